//! Testbeds across several hosts. They need root, iproute2, nftables and OpenSSH.

mod bottleneck;
mod delay;
mod link_local;
mod logins;
mod network;

use network::{HOSTS, Lan};
use rustix::process::{Signal, kill_process};

use crate::{
    engines::outcome,
    faults::children,
    joining::{PAIR, TRANSPORTS, port_of},
    realtime::{assert_ages_follow_from_the_log, next_update, updates},
    support::{BINARY, Running, assert_near, eventually},
};

const FLEET: &str = r#"
    warmup = 0
    policy = "mwl1"
    [[source]]
    name = "imu"
    count = 4
    reliability = 0.7
    [[source]]
    name = "it's $(touch pwned); x"
    chunks = 4
    reliability = 0.7
"#;
const THROUGH_SSH: &str = "run s.toml --hosts hosts.toml --ssh-config ssh_config --json";

fn fleet() -> Lan {
    let lan = Lan::new(FLEET).with_ssh();
    lan.scratch.write(
        "hosts.toml",
        (1..HOSTS)
            .map(|host| format!("[[host]]\nssh = 'node{host}'\nprogram = '{BINARY}'\n"))
            .collect::<String>(),
    );
    lan
}

/// A base station on host 0, with source `a` on host 1 and `b` on host 2, by these addresses.
fn pair(lan: &Lan, transport: &str, flags: &str, addresses: [&str; 2]) -> (Running, [Running; 2]) {
    let common = format!("--key-file key --transport {transport}");
    let base = lan.start(
        0,
        &format!("base s.toml --listen [::]:0 --json {common} {flags}"),
    );
    let port = port_of(&base);
    (
        base,
        [(1, "a"), (2, "b")].map(|(host, name)| {
            lan.start(
                host,
                &format!(
                    "source --connect {}:{port} --name {name} {common}",
                    addresses[host - 1]
                ),
            )
        }),
    )
}

const PLAIN: [&str; 2] = ["192.0.2.10", "[2001:db8::10]"];

#[test]
#[ignore = "needs root and network namespaces"]
fn under_real_loss_lockstep_equals_sim_and_realtime_counts_it_apart() {
    let lan = fleet();
    (0..HOSTS).for_each(|host| lan.filter(host, "meta l4proto udp numgen inc mod 10 == 0 drop"));
    let simulated = lan.scratch.json("sim s.toml --slots 1000");
    for transport in TRANSPORTS {
        let lockstep = lan
            .start(
                0,
                &format!("{THROUGH_SSH} --slots 1000 --clock lockstep --transport {transport}"),
            )
            .end()
            .expect(0)
            .json();
        assert_eq!(outcome(&lockstep), outcome(&simulated));
        assert!(
            lockstep["real_losses"].as_u64().unwrap() > 150,
            "{lockstep}"
        );

        let realtime = lan
            .start(
                0,
                &format!("{THROUGH_SSH} --slots 1500 --slot 2ms --transport {transport}"),
            )
            .end()
            .expect(0)
            .json();
        let polls = 1500.0
            - realtime["missed_slots"].as_f64().unwrap()
            - realtime["idle_slots"].as_f64().unwrap();
        assert_near(&realtime["real_losses"], 0.19 * polls, 0.3);
        assert_near(&realtime["injected_losses"], 0.81 * 0.3 * polls, 0.3);
        lan.assert_nothing_is_left();
    }
    assert!((1..HOSTS).all(|host| !lan.scratch.path(&format!("home{host}/pwned")).exists()));
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_remote_program_is_checked_or_copied_and_its_errors_are_shown() {
    let lan = fleet();
    let run = |flags: &str| {
        lan.start(
            0,
            &format!("{THROUGH_SSH} --slots 100 --clock lockstep {flags}"),
        )
        .end()
    };
    run("--send imu-2=absent.jpg")
        .expect(1)
        .says("node2: error: source `imu-2`: absent.jpg");
    lan.assert_nothing_is_left();

    lan.scratch
        .write("home1/old's $x", "#!/bin/sh\necho freshnet 0.0.1");
    lan.scratch.shell("chmod +x home1/old*").status().unwrap();
    lan.scratch.write(
        "hosts.toml",
        "[[host]]\nssh = 'node1'\nsources = ['imu']\nprogram = \"./old's $x\"",
    );
    run("")
        .expect(1)
        .says("host node1: it has `freshnet 0.0.1`");
    lan.scratch.write(
        "hosts.toml",
        "[[host]]\nssh = 'node1'\nsources = ['imu']\nprogram = './absent'",
    );
    run("").expect(1).says("--copy-binary");
    run("--copy-binary").expect(0).says("copying");
    assert!(!run("--copy-binary").expect(0).stderr.contains("copying"));

    lan.filter(1, "tcp dport 22 reject with tcp reset");
    run("").expect(1).says("Connection refused");
    lan.scratch
        .write("hosts.toml", "[[host]]\nssh = '-oProxyCommand=false'");
    run("").expect(2).says("hosts.toml:2");
}

#[test]
#[ignore = "needs root and network namespaces"]
fn nothing_is_left_when_the_launcher_dies_or_a_connection_drops() {
    let lan = fleet();
    let run = lan.start(
        0,
        &format!("{THROUGH_SSH} --slots 1e9 --timeout 2s --out r"),
    );
    next_update(&lan.scratch, "r", "imu-3", 0);
    // Hosts 1 and 2 have two sources each, under a process that started them.
    let processes: Vec<_> = (1..HOSTS).map(|host| lan.processes(host)).collect();
    assert_eq!(
        processes.iter().map(Vec::len).collect::<Vec<_>>(),
        [3, 3, 1]
    );
    let is_key = |word: &str| word.len() >= 64 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    assert!(
        !processes
            .concat()
            .iter()
            .chain(&lan.processes(0))
            .any(|(_, command)| command.split(|c: char| !c.is_alphanumeric()).any(is_key))
    );

    kill_process(children(&run)[0], Signal::KILL).unwrap();
    eventually("host 1 to empty", || {
        lan.processes(1).is_empty().then_some(())
    });
    // Host 2 hears nothing more, not even that its ssh connection has closed.
    lan.filter(2, "drop");
    eventually("host 2 to empty", || {
        lan.processes(2).is_empty().then_some(())
    });
    assert_eq!(lan.processes(3).len(), 1);
    run.signal(Signal::KILL);
    eventually("host 3 to empty", || {
        lan.processes(3).is_empty().then_some(())
    });
    // The ssh to host 2 waits for a goodbye that cannot come, unless it is told to give up.
    lan.assert_nothing_is_left();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_host_with_several_addresses_answers_from_the_one_that_was_asked() {
    let lan = Lan::new(PAIR);
    lan.ip(0, "addr add 192.0.2.99/24 dev eth0");
    lan.ip(0, "addr add 2001:db8::99/64 dev eth0 nodad preferred_lft 0");
    for transport in TRANSPORTS {
        let (base, _sources) = pair(
            &lan,
            transport,
            "--clock lockstep --slots 300",
            ["192.0.2.99", "[2001:db8::99]"],
        );
        assert_eq!(
            outcome(&base.end().expect(0).says("`b` joined from").json()),
            outcome(&lan.scratch.json("sim s.toml --slots 300"))
        );
    }
    let base = lan.start(
        0,
        "base s.toml --listen 0.0.0.0:7000 --insecure --clock lockstep --slots 300",
    );
    lan.start(1, "source --connect 192.0.2.99:7000 --name a --name b")
        .end()
        .expect(0);
    base.end().expect(0);
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_chunk_too_large_for_the_path_is_refused_with_the_size_that_fits() {
    // 1500 bytes, less 20 of IPv4, 8 of UDP, 34 of envelope and 73 of chunk header.
    let lan = Lan::new(&format!("chunk_bytes = 1366\n{PAIR}"));
    pair(&lan, "udp", "", [PLAIN[0]; 2])
        .0
        .end()
        .expect(2)
        .says("that fits is 1365");
    lan.scratch
        .write("s.toml", format!("chunk_bytes = 1365\n{PAIR}"));
    pair(&lan, "udp", "--slots 50", [PLAIN[0]; 2])
        .0
        .end()
        .expect(0);
    // A path that swallows long packets without a word.
    lan.filter(0, "meta length > 1300 drop");
    pair(&lan, "udp", "", [PLAIN[0]; 2])
        .0
        .end()
        .expect(2)
        .says("that fits is 1165");
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_clock_that_is_1000_s_off_is_corrected_within_the_reported_bound() {
    let lan = Lan::new(PAIR);
    for transport in TRANSPORTS {
        let base = lan.start(0, &format!("base s.toml --listen 192.0.2.10:0 --key-file key --transport {transport} --slots 1000 --out {transport} --json"));
        let arguments = |name: &str| {
            format!(
                "source --connect 192.0.2.10:{} --name {name} --key-file key --transport {transport}",
                port_of(&base)
            )
        };
        let _shifted = lan.scratch.spawn(
            lan.on(1, "unshare")
                .args(["--time", "--monotonic", "1000", "--fork", BINARY])
                .args(arguments("a").split(' ')),
        );
        let _level = lan.start(2, &arguments("b"));
        let report = base.end().expect(0).json();

        let [offset, bound] = ["clock_offset_ns", "clock_error_bound_ns"]
            .map(|key| report["sources"][0][key].as_i64().unwrap());
        assert!(
            (offset - 1_000_000_000_000).abs() <= bound && bound < 10_000_000,
            "{offset} ± {bound}"
        );
        assert_eq!(report["sources"][1]["clock_offset_ns"], 0);
        // A sample is truly taken after its slot starts, and before its three chunks have come.
        let log: Vec<_> = updates(&lan.scratch, transport)
            .into_iter()
            .filter(|update| update.source == "a")
            .collect();
        let in_time = |update: &crate::realtime::Update| {
            ((update.generated_slot - 1) * 1_000_000 - bound..update.received_ns)
                .contains(&update.generated_ns)
        };
        assert!(log.len() > 5 && log.iter().all(in_time));
        assert_ages_follow_from_the_log(&lan.scratch, transport, &report);
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_partition_heals_a_source_restarts_and_a_killed_base_station_is_left() {
    let lan = Lan::new(PAIR);
    for transport in TRANSPORTS {
        let (base, [_cut_off, killed]) = pair(
            &lan,
            transport,
            &format!("--slots 6000 --out {transport}"),
            PLAIN,
        );
        next_update(&lan.scratch, transport, "a", 0);
        lan.filter(1, "meta l4proto udp drop");
        eventually("the outage to be noticed", || {
            base.stderr().contains("`a` does not answer").then_some(())
        });
        let during = next_update(&lan.scratch, transport, "b", 400);
        lan.filter(1, "");
        next_update(&lan.scratch, transport, "a", during);
        drop(killed);
        let _again = lan.start(
            3,
            &format!(
                "source --connect 192.0.2.10:{} --name b --key-file key --transport {transport}",
                port_of(&base)
            ),
        );

        let report = base.end().expect(1).json();
        let outages: Vec<_> = report["outages"]
            .as_array()
            .unwrap()
            .iter()
            .map(|outage| {
                (
                    outage["source"].as_str().unwrap(),
                    outage["restarted"] == true,
                    outage["until_slot"].is_u64(),
                )
            })
            .collect();
        assert_eq!(
            (report["status"].as_str().unwrap(), outages.as_slice()),
            ("degraded", &[("a", false, true), ("b", true, true)][..])
        );

        let (base, sources) = pair(
            &lan,
            transport,
            &format!("--slots 1e9 --timeout 3s --out {transport}-killed"),
            PLAIN,
        );
        next_update(&lan.scratch, &format!("{transport}-killed"), "a", 0);
        drop(base);
        sources
            .into_iter()
            .for_each(|source| drop(source.end().expect(1).says("is gone")));
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn no_icmp_error_ends_a_source() {
    let lan = Lan::new(PAIR);
    let simulated = lan.scratch.json("sim s.toml --slots 200");
    // Linux reports these as ENOPROTOOPT, ENONET and EHOSTDOWN.
    for code in [2, 8, 7] {
        let rule = format!("udp dport != 0 numgen inc mod 40 == 39 reject with icmp type {code}");
        lan.filter(0, &format!("meta nfproto ipv4 {rule}"));
        let (base, sources) = pair(&lan, "udp", "--clock lockstep --slots 200", [PLAIN[0]; 2]);
        let report = base.end().expect(0).json();
        assert_eq!(outcome(&report), outcome(&simulated));
        assert!(report["real_losses"].as_u64().unwrap() > 0);
        for source in sources {
            source.end().expect(0);
        }
    }
}
