//! Ours beside `sockperf` and `irtt`, if they are installed, on the same CPU.

use std::{
    net::UdpSocket,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use crate::{
    measure::{Product, Target, in_turn, number, row},
    sockets::{TEN, cpu, flag, placed},
};

/// What `tool`'s client prints against its own server. `PORT` stands for a free loopback port.
fn against_server(tool: &str, server: &str, client: &str) -> String {
    let port = UdpSocket::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
        .to_string();
    let command = |arguments: &str| {
        let mut command = Command::new(tool);
        command
            .args(arguments.replace("PORT", &port).split(' '))
            .stderr(Stdio::null());
        command
    };
    let mut server = command(server).stdout(Stdio::null()).spawn().unwrap();
    thread::sleep(Duration::from_millis(500));
    let output = command(client).output();
    server.kill().and_then(|()| server.wait()).unwrap();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

fn installed(tool: &str) -> bool {
    let found = Command::new(tool).arg("--version").output().is_ok();
    if !found {
        println!("{tool} is not installed");
    }
    found
}

pub fn compare() {
    let cpu = cpu();
    if installed("sockperf") {
        // One source, as sockperf has one server.
        let product = Product::with("[[source]]");
        let ours = || {
            number(
                &product.report(&format!(
                    "run s.toml --clock lockstep --slots 100000 {}",
                    flag(cpu)
                ))["round_trip_ns"]["p50"],
            ) / 1e3
        };
        let theirs = || {
            let text = against_server(
                "sockperf",
                "server -i 127.0.0.1 -p PORT",
                "ping-pong -i 127.0.0.1 -p PORT -m 1131 -t 1 --full-rtt",
            );
            text.split_once("percentile 50.000 =")
                .unwrap()
                .1
                .split_whitespace()
                .next()
                .unwrap()
                .parse()
                .unwrap()
        };
        row(
            "median round trip, µs, against sockperf",
            in_turn(3, ours, || placed(cpu, theirs)),
            Target::None,
        );
    }
    if installed("irtt") {
        let product = Product::with(TEN);
        for millis in [1, 10] {
            let ours = || {
                number(
                    &product.report(&format!(
                        "run s.toml --slot {millis}ms --slots {} {}",
                        2000 / millis,
                        flag(cpu)
                    ))["slot_lateness_ns"]["mean"],
                ) / 1e3
            };
            let theirs = || {
                let text = against_server(
                    "irtt",
                    "server -b 127.0.0.1:PORT -i 0",
                    &format!("client -i {millis}ms -d 2s -l 1131 -Q -o - 127.0.0.1:PORT"),
                );
                number(&text.parse::<serde_json::Value>().unwrap()["stats"]["timer_error"]["mean"])
                    / 1e3
            };
            row(
                &format!("mean timer error at {millis} ms, µs, against irtt"),
                in_turn(3, ours, || placed(cpu, theirs)),
                Target::None,
            );
        }
    }
}
