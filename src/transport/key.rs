//! The secret that a testbed's machines share.

use std::{
    fmt, fs::OpenOptions, io::Write, os::unix::fs::OpenOptionsExt, path::Path, str::FromStr,
};

use rand::{TryRng, rngs::SysRng};
use ring::hmac;

use crate::{
    error::{Context, Error, Result},
    text::read_text,
};

#[derive(Clone, PartialEq, Eq)]
pub struct Key(pub(super) [u8; 32]);

impl Key {
    pub fn generate() -> Result<Self> {
        random().map(Self)
    }

    pub fn read(path: &Path) -> Result<Self> {
        read_text(path, 4096)?
            .parse::<Self>()
            .or_reject(path.display())
    }

    /// Writes a new file that only its owner can read.
    pub fn write(&self, path: &Path) -> Result<()> {
        if path.exists() {
            return Err(Error::input(format!(
                "{} exists, and a key is never overwritten",
                path.display()
            )));
        }
        let mut file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path)
            .or_reject(path.display())?;
        writeln!(file, "{}", self.to_hex()).or_fail(path.display())
    }

    pub fn to_hex(&self) -> String {
        hex::encode(self.0)
    }

    /// HMAC-SHA256 of a label, which keeps the key's uses apart, and then `data`.
    pub(super) fn derive(&self, label: &str, data: &[u8]) -> hmac::Tag {
        hmac::sign(&self.hmac(), &[label.as_bytes(), data].concat())
    }

    pub(super) fn verifies(&self, label: &str, data: &[u8], tag: &[u8]) -> bool {
        hmac::verify(&self.hmac(), &[label.as_bytes(), data].concat(), tag).is_ok()
    }

    fn hmac(&self) -> hmac::Key {
        hmac::Key::new(hmac::HMAC_SHA256, &self.0)
    }
}

impl FromStr for Key {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits: String = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('#'))
            .flat_map(str::split_whitespace)
            .collect();
        let mut key = [0; 32];
        hex::decode_to_slice(digits, &mut key).map_err(
            |_| "this is not a key: a key is 64 hexadecimal digits, as `freshnet keygen` writes",
        )?;
        Ok(Self(key))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Key(..)")
    }
}

/// Bytes from the system's generator.
pub(super) fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    SysRng
        .try_fill_bytes(&mut bytes)
        .or_fail("the system gives no random numbers")?;
    Ok(bytes)
}
