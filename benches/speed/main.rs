//! Each speed target beside its baseline, measured in turn in one run:
//!
//!     cargo bench --bench speed [-- GROUP…]

mod bare;
mod congestion;
mod measure;
mod memory;
mod pipelining;
#[path = "../../tests/cli/pipelining/relay.rs"]
mod relay;
mod scale;
mod sockets;
mod tools;

use std::path::Path;

/// A name also picks the groups below it, as `congestion` and `congestion/udp` do.
const GROUPS: &[(&str, fn())] = &[
    ("lockstep", sockets::lockstep),
    ("realtime", sockets::realtime),
    ("pipelining/injected", pipelining::injected_delay),
    ("pipelining/real", pipelining::real_delay),
    ("pipelining/short", pipelining::short_slots),
    ("congestion/udp/steady", || congestion::steady("udp")),
    ("congestion/udp/fall", || congestion::fall("udp")),
    ("congestion/udp/rise", || congestion::rise("udp")),
    ("congestion/quic/steady", || congestion::steady("quic")),
    ("congestion/quic/fall", || congestion::fall("quic")),
    ("congestion/quic/rise", || congestion::rise("quic")),
    ("tools", tools::compare),
    ("decision", memory::decisions),
    ("sim", memory::simulations),
    ("sweep", scale::sweep),
    ("scale", scale::all),
];

fn main() {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .collect();
    if let [role, transport, address] = arguments.as_slice()
        && role == bare::ECHO
    {
        return bare::echo(transport, address);
    }
    measure::header();
    for (name, run) in GROUPS {
        let is_named = |argument: &String| Path::new(name).starts_with(argument);
        if arguments.is_empty() || arguments.iter().any(is_named) {
            run();
        }
    }
}
