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

const GROUPS: &[(&str, fn())] = &[
    ("lockstep", sockets::lockstep),
    ("realtime", sockets::realtime),
    ("pipelining", pipelining::all),
    ("congestion", congestion::all),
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
        if arguments.is_empty() || arguments.iter().any(|argument| argument == name) {
            run();
        }
    }
}
