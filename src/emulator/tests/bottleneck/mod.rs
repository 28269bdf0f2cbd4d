//! The limit on chunks in flight, against the best slot that could be set by hand.

mod drawn;
mod link;
mod network;

use link::Link;
use network::{Network, Run, Stalled};

use crate::emulator::PathCounts;

const FLEET: &str = "[[source]]\ncount = 3\nweight = 5\nchunks = 2\nreliability = 0.8
    [[source]]\ncount = 2\nchunks = 30\nreliability = 0.7";
const PAIR: &str = "[[source]]\nweight = 5\nchunks = 2\n[[source]]\nchunks = 30";

const SECONDS: f64 = 10.0;

/// Measures from one second after any change.
fn scenario(slot: f64, rest: &str) -> String {
    let (micros, warmup) = ((slot * 1e6).round(), (4.0 / slot).round());
    format!(
        "slot = '{micros}us'\nwarmup = {warmup}\nduration = '{SECONDS}s'\nchunk_bytes = 16\n{rest}"
    )
}

/// The least age with no limit, on the link as it is after the change. No shorter slot than
/// these fits what is left of its capacity.
fn best_fixed(network: &Network, rest: &str) -> f64 {
    let mut network = network.without_limit();
    network.change = 0.0;
    let link = network.links[0];
    let fits = (1.0 - link.loss) / link.capacity[1] / (1.0 - link.cross_traffic);
    let age = |factor: f64| network.run(&scenario(factor * fits, rest)).age;
    let is_random = link.loss + link.cross_traffic > 0.0 || !network.stalls.is_empty();
    if is_random {
        age(1.1).min(age(1.25))
    } else {
        age(1.001)
    }
}

#[track_caller]
fn assert_near_the_best(network: &Network, slot: f64, rest: &str, most: f64) -> Run {
    let run = network.run(&scenario(slot, rest));
    let ratio = run.age / best_fixed(network, rest);
    assert!(ratio <= most, "{ratio} times the best fixed slot");
    run
}

fn total(run: &Run) -> PathCounts {
    PathCounts::total(&run.summary.paths.parts)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value / expected - 1.0).abs() <= tolerance,
        "{value} is not {expected}"
    );
}

fn stalls() -> Vec<(Stalled, std::ops::Range<f64>)> {
    let lengths = [0.003, 0.008, 0.02, 0.004, 0.06];
    let who = [Stalled::Base, Stalled::Source, Stalled::Links];
    let stall = |n: usize| {
        let start = n as f64 * 0.062;
        (who[n % 3], start..start + lengths[n % 5])
    };
    (0..15).map(stall).collect()
}

#[test]
fn too_short_a_slot_costs_little() {
    for (round_trip, slot) in [(0.0, 1.8e-3), (0.0, 1e-3), (0.0, 4e-4), (0.04, 1e-3)] {
        let network = Network::behind(Link::new(500.0, round_trip));
        let run = assert_near_the_best(&network, slot, FLEET, 1.2);
        assert_near(total(&run).capacity().unwrap(), 500.0, 0.05);
        assert!(total(&run).queueing_delay().unwrap() < 0.008);
        // What the link does not carry is held.
        assert_near(1.0 / slot - run.held_slots as f64 / SECONDS, 500.0, 0.06);
    }
}

#[test]
fn without_the_limit_the_queue_is_measured_and_sets_the_age() {
    let network = Network::behind(Link::new(500.0, 0.0)).without_limit();
    let run = network.run(&scenario(1e-3, FLEET));
    assert!(run.age > 10.0 * best_fixed(&network, FLEET));
    assert_eq!(run.held_slots, 0);
    assert_near(total(&run).capacity().unwrap(), 500.0, 0.02);
    // The buffer is full.
    assert_near(total(&run).queueing_delay().unwrap(), 2.0, 0.02);
}

#[test]
fn every_policy_gains() {
    let network = Network::behind(Link::new(500.0, 0.004));
    for policy in ["round-robin", "max-weight", "srp"] {
        assert_near_the_best(
            &network,
            1e-3,
            &format!("policy = '{policy}'\n{FLEET}"),
            1.2,
        );
    }
}

#[test]
fn periodic_samples_are_still_fetched_in_time() {
    let sources = "[[source]]\nweight = 5\nchunks = 2\nsampling = { periodic = '47ms' }
        [[source]]\nchunks = 20\nsampling = { periodic = '10 Hz' }\n[[source]]\nchunks = 30";
    assert_near_the_best(&Network::behind(Link::new(250.0, 0.0)), 1e-3, sources, 1.25);
}

#[test]
fn it_follows_the_capacity_down_and_up() {
    for round_trip in [0.0, 0.04] {
        for capacity in [[500.0, 125.0], [125.0, 500.0], [2000.0, 500.0]] {
            let link = Link {
                capacity,
                ..Link::new(0.0, round_trip)
            };
            let run = assert_near_the_best(&Network::behind(link), 1e-3, FLEET, 1.25);
            assert_near(total(&run).capacity().unwrap(), capacity[1], 0.05);
        }
    }
}

#[test]
fn it_follows_the_round_trip_up_and_down() {
    for round_trip in [[0.002, 0.04], [0.04, 0.002], [0.02, 0.03]] {
        let link = Link {
            round_trip,
            ..Link::new(500.0, 0.0)
        };
        assert_near_the_best(&Network::behind(link), 1e-3, FLEET, 1.2);
    }
}

#[test]
fn loss_jitter_stalls_and_another_flow_leave_the_link_full() {
    for round_trip in [0.0, 0.04] {
        let plain = Link::new(500.0, round_trip);
        let (loss, jitter, cross_traffic) = (0.2, 0.01, 0.5);
        for link in [Link { loss, ..plain }, Link { jitter, ..plain }] {
            assert_near_the_best(&Network::behind(link), 1e-3, FLEET, 1.2);
        }
        let shared = Link {
            cross_traffic,
            ..plain
        };
        assert_near_the_best(&Network::behind(shared), 1e-3, FLEET, 1.25);
        let network = Network {
            stalls: stalls(),
            ..Network::behind(plain)
        };
        assert_near_the_best(&network, 1e-3, FLEET, 1.2);
    }
}

#[test]
fn jitter_that_lets_a_source_overtake_does_not_halve_the_capacity() {
    let network = Network::behind(Link {
        jitter: 0.008,
        burst: 2.0,
        loss: 0.04,
        ..Link::new(250.0, 0.016)
    });
    let best = best_fixed(&network, PAIR);
    for seed in 0..60 {
        let run = network.run(&scenario(1e-3, &format!("seed = {seed}\n{PAIR}")));
        assert_near(total(&run).capacity().unwrap(), 250.0, 0.03);
        assert!(run.age < 1.2 * best, "seed {seed}");
    }
}

#[test]
fn senders_that_take_turns_share_one_capacity_with_or_without_a_limit() {
    for round_trip in [0.0, 0.01] {
        let network = Network::behind(Link {
            is_fair: true,
            ..Link::new(500.0, round_trip)
        });
        for rest in [PAIR, FLEET] {
            let run = assert_near_the_best(&network, 1e-3, rest, 1.25);
            assert_near(total(&run).capacity().unwrap(), 500.0, 0.05);
            assert_eq!(total(&run).among_several, 0);
            let run = network.without_limit().run(&scenario(1e-3, rest));
            assert_near(total(&run).capacity().unwrap(), 500.0, 0.05);
        }
    }
}

#[test]
fn with_no_bottleneck_the_schedule_is_the_same() {
    let (loss, jitter) = (0.3, 0.02);
    let far = Link::new(1e9, 0.04);
    for link in [Link::FAST, Link { loss, ..far }, Link { jitter, ..far }] {
        for stalls in [Vec::new(), stalls()] {
            let network = Network {
                stalls,
                routes: vec![(0, 0.0), (0, 0.01)],
                ..Network::behind(link)
            };
            let digest = |network: &Network| network.run(&scenario(1e-3, FLEET)).summary.digest;
            assert_eq!(
                digest(&network),
                digest(&network.without_limit()),
                "jitter {}, loss {}, {} stalls",
                link.jitter,
                link.loss,
                network.stalls.len()
            );
        }
    }
}

#[test]
fn nothing_is_held_once_the_bottleneck_is_gone_or_the_path_is_only_longer() {
    let (capacity, round_trip) = ([500.0, 1e9], [0.001, 0.03]);
    for link in [
        Link {
            capacity,
            ..Link::FAST
        },
        Link {
            round_trip,
            ..Link::FAST
        },
    ] {
        let run = Network::behind(link).run(&scenario(1e-3, FLEET));
        assert_eq!(run.held_slots, 0);
    }
}

#[test]
fn sources_that_share_a_bottleneck_are_limited_together() {
    let many = "[[source]]\ncount = 100\nchunks = 3";
    for rest in [FLEET, many] {
        let network = Network {
            routes: vec![(0, 0.0), (0, 0.03), (0, 0.005)],
            ..Network::behind(Link::new(500.0, 0.0))
        };
        let run = assert_near_the_best(&network, 1e-3, rest, 1.2);
        assert_near(total(&run).capacity().unwrap(), 500.0, 0.05);
        assert!(total(&run).queueing_delay().unwrap() < 0.012);
    }
}

/// Each source's answers a second, and their mean wait.
fn by_source(links: &[Link], routes: &[usize], slot: f64, chunks: u32) -> Vec<(f64, f64)> {
    let network = Network {
        links: links.into(),
        routes: routes.iter().map(|&link| (link, 0.0)).collect(),
        ..Network::behind(Link::FAST)
    };
    let sources = format!("[[source]]\ncount = {}\nchunks = {chunks}", routes.len());
    let run = network.run(&scenario(slot, &sources));
    let figures = |each: &PathCounts| {
        (
            each.answers as f64 / SECONDS,
            each.queueing_delay().unwrap(),
        )
    };
    run.summary.paths.sources.iter().map(figures).collect()
}

#[test]
fn a_slow_path_holds_back_no_other() {
    for chunks in [2, 30] {
        for routes in [&[0, 1, 1][..], &[0, 0, 0, 0, 1, 1]] {
            let figures = by_source(&[Link::new(50.0, 0.0), Link::FAST], routes, 4e-3, chunks);
            let (slow, fast) = figures.split_at(routes.len() - 2);
            assert_near(slow.iter().map(|each| each.0).sum(), 50.0, 0.1);
            assert!(slow.iter().all(|each| each.1 < 3.0 / 50.0));
            assert_near(fast.iter().map(|each| each.0).sum(), 200.0, 0.05);
        }
    }
}

#[test]
fn two_bottlenecks_are_both_kept_full() {
    // With long updates the links take turns, so they are seldom seen to overtake each other.
    for (chunks, unused) in [(2, 0.1), (30, 0.2)] {
        for capacities in [[200.0, 200.0], [100.0, 400.0]] {
            let links = capacities.map(|capacity| Link::new(capacity, 0.002));
            let figures = by_source(&links, &[0, 0, 1, 1], 1e-3, chunks);
            for (pair, capacity) in figures.chunks(2).zip(capacities) {
                assert_near(pair[0].0 + pair[1].0, capacity, unused);
                assert!(pair.iter().all(|each| each.1 < 3.0 / capacity), "{pair:?}");
            }
        }
    }
}

#[test]
fn grants_are_cut_to_the_room_and_only_behind_a_bottleneck() {
    // The medium carries about 2,000 chunks a second.
    let text = "warmup = 2000\nslots = 4000\n[medium]\nstandard = '802.11a'\nrate = '24 Mbit/s'
        [[source]]\ncount = 2\nweight = 5\nchunks = 2\n[[source]]\ncount = 2\nchunks = 200";
    let network = Network::behind(Link::new(500.0, 0.002));
    let (limited, unlimited) = (network.run(text), network.without_limit().run(text));
    assert_near(total(&limited).answers as f64 / 4.0, 500.0, 0.05);
    assert!(total(&limited).queueing_delay().unwrap() < 0.008);
    assert!(limited.held_slots > 2000 && 3.0 * limited.age < unlimited.age);

    let network = Network::behind(Link::new(3000.0, 0.002));
    let digest = |network: &Network| network.run(text).summary.digest;
    assert_eq!(digest(&network), digest(&network.without_limit()));
}
