//! Link-local IPv6, whose addresses mean nothing without an interface.

use super::{BINARY, Lan, PAIR, THROUGH_SSH, TRANSPORTS, outcome, pair};

const BRIEFLY: &str = "--clock lockstep --slots 200";

#[test]
#[ignore = "needs root and network namespaces"]
fn sources_started_by_hand_join_by_an_interfaces_name_or_number() {
    let lan = Lan::new(PAIR);
    let simulated = outcome(&lan.scratch.json("sim s.toml --slots 200"));
    lan.ip(
        2,
        "link add link eth0 name other index 77 up address 02:00:00:00:00:77 type macvlan",
    );
    lan.ip(2, "addr add fe80::77/64 dev other nodad");
    for transport in TRANSPORTS {
        let (base, _sources) = pair(
            &lan,
            transport,
            BRIEFLY,
            ["[fe80::10%eth0]", "[fe80::10%77]"],
        );
        let ended = base.end().expect(0).says("fe80::11").says("fe80::77");
        assert_eq!(outcome(&ended.json()), simulated);
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn launched_sources_each_use_their_own_hosts_scope() {
    let lan = Lan::new(PAIR).with_ssh();
    let simulated = outcome(&lan.scratch.json("sim s.toml --slots 200"));
    // The base station's name and number for the link are not those of the others.
    lan.ip(0, "link add link eth0 name lab index 77 up type macvlan");
    lan.ip(0, "addr add fe80::77/64 dev lab nodad");
    let config = lan.scratch.read("ssh_config");
    lan.scratch
        .write("ssh_config", config.replace("192.0.2.11", "fe80::11%%lab"));
    // Source `b` stays on the base station's host.
    let run = |host: &str, flags: &str| {
        let table = format!("[[host]]\nsources = ['a']\nprogram = '{BINARY}'\n{host}");
        lan.scratch.write("hosts.toml", table);
        lan.start(0, &format!("{THROUGH_SSH} {BRIEFLY} {flags}"))
            .end()
    };
    for transport in TRANSPORTS {
        for (host, listen) in [
            ("ssh = 'node1'", ""),
            ("ssh = 'node1'", "--listen [fe80::77%lab]:0"),
            ("ssh = 'node1'\nconnect = 'fe80::77'", ""),
            (
                "ssh = 'node2'\nconnect = '[fe80::77%eth0]'",
                "--listen [fe80::77%77]:0",
            ),
        ] {
            let ended = run(host, &format!("{listen} --transport {transport}"));
            assert_eq!(
                outcome(&ended.expect(0).json()),
                simulated,
                "{host} {listen}"
            );
        }
    }
    run("ssh = 'node2'", "--listen [fe80::77%lab]:0")
        .expect(1)
        .says("connect = \"fe80::77%eth0\"");
}
