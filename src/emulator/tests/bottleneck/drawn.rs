//! Networks drawn from a seed, where the features of links meet. `FRESHNET_DRAWS` sets how many of
//! each kind are tried, and `--nocapture` shows the figures.

use super::{FLEET, Link, Network, PAIR, SECONDS, best_fixed, scenario, total};
use crate::{
    channel::{Draws, Purpose},
    emulator::PathCounts,
    model::{Slot, SourceId},
};

struct Dice {
    draws: Draws,
    thrown: u64,
}

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.thrown += 1;
        choices[(self.draws.unit(Slot(self.thrown)) * choices.len() as f64) as usize]
    }

    fn link(&mut self, capacity: f64) -> Link {
        let round_trip = self.pick(&[0.0, 0.002, 0.008, 0.016, 0.04, 0.08]);
        Link {
            jitter: self.pick(&[0.0, 0.0, 0.002, 0.008, 0.016]),
            jitters_late: self.pick(&[false, false, true]),
            burst: self.pick(&[0.0, 0.0, 2.0, 5.0]),
            loss: self.pick(&[0.0, 0.0, 0.04, 0.15]),
            ..Link::new(capacity, round_trip)
        }
    }
}

fn seeds() -> impl Iterator<Item = (u64, Dice)> {
    let count = std::env::var("FRESHNET_DRAWS").map_or(40, |count| count.parse().unwrap());
    (0..count).map(|seed| {
        let draws = Draws::new(seed, Purpose::Network, SourceId(0));
        (seed, Dice { draws, thrown: 0 })
    })
}

/// Requires that the median and nine in ten are at most so much.
#[track_caller]
fn assert_at_most(what: &str, mut values: Vec<f64>, median: f64, most: f64) {
    values.sort_by(f64::total_cmp);
    let found = [0.5, 0.9, 1.0].map(|share| values[(share * (values.len() - 1) as f64) as usize]);
    let text = format!("{what}: median, nine in ten, worst {found:.3?}");
    println!("{text}");
    assert!(found[0] <= median && found[1] <= most, "{text}");
}

fn capacity_error(counts: PathCounts, capacity: f64) -> f64 {
    (counts.capacity().unwrap_or(0.0) / capacity - 1.0).abs()
}

/// Each draw's error of capacity, and its age over that of the best fixed slot.
fn behind_one_link(is_fair: bool) -> (Vec<f64>, Vec<f64>) {
    let figures = |(seed, mut dice): (u64, Dice)| {
        let capacity = dice.pick(&[100.0, 250.0, 500.0, 2000.0]);
        let mut link = dice.link(capacity);
        // A fair link gives more senders more, so beside another flow it has no one capacity.
        link.cross_traffic = dice.pick(&[0.0, 0.0, 0.0, if is_fair { 0.0 } else { 0.4 }]);
        link.is_fair = is_fair;
        let network = Network {
            routes: vec![(0, 0.0), (0, dice.pick(&[0.0, 0.0, 0.003, 0.03]))],
            ..Network::behind(link)
        };
        let (many, long) = ("count = 30\nchunks = 3", "count = 4\nchunks = 20");
        let alike = format!("[[source]]\n{}", dice.pick(&[many, long]));
        let rest = format!(
            "seed = {seed}\n{}",
            dice.pick(&[PAIR, FLEET, &alike, &alike])
        );
        let run = network.run(&scenario(dice.pick(&[0.25, 0.5, 0.6]) / capacity, &rest));
        (
            capacity_error(total(&run), capacity * (1.0 - link.cross_traffic)),
            run.age / best_fixed(&network, &rest),
        )
    };
    seeds().map(figures).unzip()
}

#[test]
fn one_queue_is_measured_and_kept_short() {
    let (errors, ages) = behind_one_link(false);
    assert_at_most("one queue, capacity", errors, 0.02, 0.1);
    assert_at_most("one queue, age", ages, 1.15, 1.25);
}

#[test]
fn a_queue_for_each_source_is_still_one_link() {
    let (errors, ages) = behind_one_link(true);
    assert_at_most("a queue each, capacity", errors, 0.04, 0.15);
    assert_at_most("a queue each, age", ages, 1.2, 1.45);
}

/// Of each draw and link: the error of its capacity, and the share of what it could carry that it
/// does not. One that is faster than the slots could carry all that the others leave.
fn behind_several_links(choices: &[&[f64]], sizes: &[u32]) -> (Vec<f64>, Vec<f64>) {
    const SLOTS_A_SECOND: f64 = 1000.0;
    let (mut errors, mut unused) = (Vec::new(), Vec::new());
    for (seed, mut dice) in seeds() {
        let capacities = dice.pick(choices);
        let network = Network {
            links: capacities.iter().map(|&each| dice.link(each)).collect(),
            routes: (0..capacities.len()).map(|link| (link, 0.0)).collect(),
            ..Network::behind(Link::FAST)
        };
        let count = dice.pick(&[1, 2, 5]) * capacities.len();
        let chunks = dice.pick(sizes);
        let rest = format!("seed = {seed}\n[[source]]\ncount = {count}\nchunks = {chunks}");
        let run = network.run(&scenario(1.0 / SLOTS_A_SECOND, &rest));
        for (place, link) in network.links.iter().enumerate() {
            let own = run.summary.paths.sources.iter().skip(place);
            let counts = PathCounts::total(&Vec::from_iter(own.step_by(capacities.len()).copied()));
            let possible = if capacities[place] < SLOTS_A_SECOND {
                errors.push(capacity_error(counts, capacities[place]));
                capacities[place]
            } else {
                (SLOTS_A_SECOND - capacities[0]) * (1.0 - link.loss)
            };
            unused.push((1.0 - counts.answers as f64 / SECONDS / possible).max(0.0));
        }
    }
    (errors, unused)
}

#[test]
fn a_slow_link_is_told_from_a_fast_one() {
    let (errors, unused) = behind_several_links(&[&[50.0, 1e9], &[200.0, 1e9]], &[2, 2, 30]);
    assert_at_most("slow and fast, capacity", errors, 0.02, 0.1);
    assert_at_most("slow and fast, unused", unused, 0.05, 0.1);
}

const BOTTLENECKS: [&[f64]; 3] = [&[200.0, 200.0], &[100.0, 400.0], &[100.0, 150.0, 250.0]];

#[test]
fn several_bottlenecks_are_told_apart() {
    let (errors, unused) = behind_several_links(&BOTTLENECKS, &[2]);
    assert_at_most("several, capacity", errors, 0.05, 0.5);
    assert_at_most("several, unused", unused, 0.1, 0.3);
}

/// Long updates use the links in turn, so their chunks seldom meet. One limit for all links would
/// leave half of them unused, or more.
#[test]
fn several_bottlenecks_with_long_updates_are_told_apart_more_often_than_not() {
    let (errors, unused) = behind_several_links(&BOTTLENECKS, &[30]);
    assert_at_most("several, long, capacity", errors, 0.1, 0.5);
    assert_at_most("several, long, unused", unused, 0.4, 0.8);
}
