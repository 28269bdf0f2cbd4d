//! Many polls in flight: the age under delay, and the use of a long path.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Stdio},
    time::Duration,
};

use freshnet::internal::testbed::{Cpu, Placement};
use serde_json::Value;

use crate::{
    measure::{Product, Target, in_turn, lone, median, number, row},
    relay::Relay,
};

const ONE_WAY: Duration = Duration::from_millis(2);

pub const FLEET: &str = "
    [[source]]\nname = 'a'\ncount = 3\nweight = 5\nchunks = 2\nreliability = 0.8
    [[source]]\nname = 'b'\ncount = 2\nchunks = 30\nreliability = 0.7";
pub const NAMES: [&str; 5] = ["a-1", "a-2", "a-3", "b-1", "b-2"];

fn delaying(one_way: Option<Duration>) -> Option<impl FnMut(usize) -> Vec<Duration>> {
    one_way.map(|delay| move |_| vec![delay])
}

/// The ten sources of `mixed`.
fn mixed(delay_slots: u32) -> Product {
    Product::with(&format!(
        "[[source]]\ncount = 5\nweight = 5\nchunks = 2\nreliability = 0.8\ndelay = '{delay_slots}ms'
         [[source]]\ncount = 5\nchunks = 50\nreliability = 0.4\ndelay = '{delay_slots}ms'"
    ))
}

pub fn injected_delay() {
    for (delay, most) in [(1, 361.0), (5, 385.0), (20, 470.0)] {
        let report = mixed(delay).report("sim s.toml --slots 1e6");
        let work = format!("`mixed` with a delay of {delay}, weighted age");
        lone(&work, number(&report["weighted_age_slots"]), Some(most));
    }
    let (delayed, prompt) = (mixed(5), mixed(0));
    for policy in ["", "--policy index", "--policy round-robin"] {
        let rate = |product: &Product| {
            let report = product.report(&format!("sim s.toml --slots 3e6 --warmup 0 {policy}"));
            3.0 / number(&report["elapsed_seconds"])
        };
        row(
            &format!("sim with delay, million slots/s {policy}"),
            in_turn(5, || rate(&delayed), || rate(&prompt)),
            Target::RatioAtLeast(0.5),
        );
    }
}

pub fn real_delay() {
    let product = Product::with(FLEET);
    for transport in ["udp", "quic"] {
        let age = |one_way| {
            let report = run(&product, transport, "", &NAMES, delaying(one_way));
            1e3 * number(&report["weighted_age_seconds"])
        };
        row(
            &format!("weighted age in ms over a 4 ms round trip, {transport}"),
            in_turn(1, || age(Some(ONE_WAY)), || age(None)),
            Target::RatioAtMost(1.35),
        );
    }
}

pub fn short_slots() {
    let product = Product::with(
        "slot = '100us'\nslots = 20000\n[[source]]\nname = 'a'\ncount = 4\nsize = '60 KiB'",
    );
    let useful = |one_way| {
        let report = run(
            &product,
            "udp",
            "",
            &["a-1", "a-2", "a-3", "a-4"],
            delaying(one_way),
        );
        let sources = report["sources"].as_array().unwrap().iter();
        let chunks: f64 = sources.map(|source| number(&source["chunks"])).sum();
        let missed = number(&report["missed_slots"]);
        (100.0 * chunks / (20_000.0 - missed), missed / 200.0)
    };
    let (useful, missed) = (0..3).map(|_| useful(Some(ONE_WAY))).unzip();
    row(
        "100 µs slots over that round trip, % of unmissed ones used",
        (median(useful), 100.0),
        Target::RatioAtLeast(0.9),
    );
    lone("the same, % of slots missed", median(missed), None);
}

/// A realtime run with a process for each source, through the relay if packets have a `fate`.
pub fn run(
    product: &Product,
    transport: &str,
    flags: &str,
    names: &[&str],
    fate: Option<impl FnMut(usize) -> Vec<Duration> + Send + 'static>,
) -> Value {
    let placement = Placement::choose(Cpu::Auto).unwrap();
    let base = format!("base s.toml --listen 127.0.0.1:0 --transport {transport} --json {flags}");
    let mut base = product.command(&base).spawn().unwrap();
    let mut log = BufReader::new(base.stderr.take().unwrap()).lines();
    let listening = log.find_map(|line| {
        let line = line.unwrap();
        line.strip_prefix("listening on ")?
            .split(' ')
            .next()?
            .parse()
            .ok()
    });
    let mut address = listening.unwrap();
    let relay = fate.map(|fate| placement.aside(|| Relay::start(address, fate)));
    if let Some(relay) = &relay {
        address = relay.address;
    }
    let start = |name: &&str| {
        let source = format!("source --connect {address} --transport {transport} --name {name}");
        product
            .command(&source)
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let sources: Vec<Child> = names.iter().map(start).collect();
    let output = base.wait_with_output().unwrap();
    for mut source in sources {
        source.wait().unwrap();
    }
    serde_json::from_slice(&output.stdout).unwrap()
}
