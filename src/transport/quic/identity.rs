//! TLS identities derived from the testbed's key.
//!
//! Both ends derive both certificates, present their own, and trust the other's alone. rustls's
//! ordinary verifiers then prove that the peer holds the key.

use std::{error::Error, sync::Arc};

use quinn::rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    client::Resumption,
    crypto::{CryptoProvider, ring::kx_group::X25519},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer},
    server::WebPkiClientVerifier,
    version::TLS13,
};
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair, PKCS_ED25519};

use crate::{transport::Key, wire::VERSION};

pub const BASE_NAME: &str = "base.freshnet.invalid";
const SOURCE_NAME: &str = "source.freshnet.invalid";
/// QUIC cannot run without TLS, so a testbed with no key uses one that everybody knows.
const OPEN: Key = Key([0; 32]);

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

pub fn base(key: Option<&Key>) -> Result<ServerConfig> {
    let provider = Arc::new(provider());
    let (certificate, secret) = derive(key, BASE_NAME)?;
    let mut config = ServerConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])?
        .with_client_cert_verifier(
            WebPkiClientVerifier::builder_with_provider(trust(key, SOURCE_NAME)?, provider)
                .build()?,
        )
        .with_single_cert(vec![certificate], secret.into())?;
    config.alpn_protocols = protocols();
    config.send_tls13_tickets = 0;
    Ok(config)
}

pub fn source(key: Option<&Key>) -> Result<ClientConfig> {
    let (certificate, secret) = derive(key, SOURCE_NAME)?;
    // If P-384 is on offer at all, rustls's server asks for it, at many times the cost.
    let provider = CryptoProvider {
        kx_groups: vec![X25519],
        ..provider()
    };
    let mut config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&[&TLS13])?
        .with_root_certificates(trust(key, BASE_NAME)?)
        .with_client_auth_cert(vec![certificate], secret.into())?;
    config.alpn_protocols = protocols();
    config.resumption = Resumption::disabled();
    Ok(config)
}

#[allow(
    deprecated,
    reason = "rustls prefers a provider with post-quantum key exchange, but that one is harder to build"
)]
fn provider() -> CryptoProvider {
    quinn::rustls::crypto::ring::default_provider()
}

fn protocols() -> Vec<Vec<u8>> {
    vec![format!("freshnet/{VERSION}").into_bytes()]
}

fn trust(key: Option<&Key>, name: &str) -> Result<Arc<RootCertStore>> {
    let mut roots = RootCertStore::empty();
    roots.add(derive(key, name)?.0)?;
    Ok(Arc::new(roots))
}

fn derive(
    key: Option<&Key>,
    name: &str,
) -> Result<(CertificateDer<'static>, PrivatePkcs8KeyDer<'static>)> {
    // The PKCS #8 wrapping of an Ed25519 seed, from RFC 8410.
    const WRAPPING: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
    let secret = PrivatePkcs8KeyDer::from(
        [WRAPPING, key.unwrap_or(&OPEN).derive(name, &[]).as_ref()].concat(),
    );
    let mut params = CertificateParams::new([name.to_owned()])?;
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    // A board without a battery clock starts in 1970.
    params.not_before = rcgen::date_time_ymd(1970, 1, 1);
    let certificate = params.self_signed(&KeyPair::from_pkcs8_der_and_sign_algo(
        &secret,
        &PKCS_ED25519,
    )?)?;
    Ok((certificate.der().clone(), secret))
}

#[cfg(test)]
mod tests {
    use quinn::rustls::{ClientConnection, HandshakeKind, NamedGroup, ServerConnection};

    use super::*;

    #[test]
    fn the_keys_are_agreed_at_the_first_try_on_the_cheap_curve() {
        let name = BASE_NAME.try_into().unwrap();
        let mut client = ClientConnection::new(source(None).unwrap().into(), name).unwrap();
        let mut server = ServerConnection::new(base(None).unwrap().into()).unwrap();
        let mut hello = Vec::new();
        client.write_tls(&mut hello).unwrap();
        server.read_tls(&mut hello.as_slice()).unwrap();
        server.process_new_packets().unwrap();
        assert_eq!(server.handshake_kind(), Some(HandshakeKind::Full));
        let group = server.negotiated_key_exchange_group().unwrap();
        assert_eq!(group.name(), NamedGroup::X25519);
    }
}
