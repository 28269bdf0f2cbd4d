//! The expected values come from an independent implementation.

use proptest::prelude::*;

use super::*;
use crate::model::RadioId;

const THREE: [Profile; 3] = [
    Profile::new(5.0, 0.8, 2),
    Profile::new(1.0, 0.4, 20),
    Profile::new(2.0, 0.6, 5),
];

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-4),
        "{found:?} against {expected:?}"
    );
}

#[test]
fn closed_forms_match_the_reference() {
    let ten = [
        [Profile::new(5.0, 0.8, 2); 5],
        [Profile::new(1.0, 0.4, 50); 5],
    ]
    .concat();
    for (sources, expected) in [
        (&THREE[..], [38.6282, 50.6282, 103.2516, 105.1537]),
        (&ten, [273.6962, 302.1962, 777.4168, 681.4052]),
    ] {
        let (srp, nsrp) = (
            srp_age(sources, &best_srp(sources)),
            nsrp_age(sources, &best_nsrp(sources)),
        );
        assert_close(
            &[lower_bound(sources), tight_lower_bound(sources), srp, nsrp],
            &expected,
        );
    }
    assert_close(&best_nsrp(&THREE), &[0.6397, 0.0847, 0.2755]);
    assert_close(&[nsrp_age(&THREE, &[0.6, 0.1, 0.3])], &[105.7730]);
}

#[test]
fn no_nudge_improves_the_best_nsrp() {
    let sources = [
        Profile::new(30.0, 0.1, 1),
        Profile::new(0.01, 1.0, 5000),
        Profile::new(2.0, 0.02, 70),
    ];
    let best = best_nsrp(&sources);
    for (index, factor) in (0..3).flat_map(|index| [(index, 0.99), (index, 1.01)]) {
        // The age depends on the ratios alone, so the sum need not be restored.
        let mut nudged = best.clone();
        nudged[index] *= factor;
        assert!(nsrp_age(&sources, &nudged) > nsrp_age(&sources, &best));
    }
}

#[test]
fn the_optimality_ratios_match_the_reference() {
    assert_close(
        &[srp_ratio(&THREE), max_weight_ratio(&THREE)],
        &[103.2516 / 38.6282, 14.19136],
    );
}

fn optimum_of(sources: &[(f64, f64, u32)]) -> crate::error::Result<f64> {
    let sources: Vec<_> = sources
        .iter()
        .map(|&(weight, p, chunks)| Profile::new(weight, p, chunks))
        .collect();
    optimum(&sources, OPTIMUM_PRECISION)
}

#[test]
fn the_optimum_matches_the_reference() {
    let networks = [
        [(1.0, 0.8, 1), (3.0, 0.5, 1)],
        [(1.0, 0.8, 4), (4.0, 0.6, 1)],
        [(1.0, 0.9, 6), (5.0, 0.8, 2)],
        [(1.0, 1.0, 10), (10.0, 1.0, 1)],
    ];
    assert_close(
        &networks.map(|sources| optimum_of(&sources).unwrap()),
        &[6.9445, 13.0822, 21.8694, 25.9118],
    );
}

#[test]
fn the_optimum_matches_the_cases_that_have_a_closed_form() {
    // Alike sources of one chunk are best served oldest first, for (N + 1)/(2p) + 1.
    for (count, p) in [(1, 0.3), (2, 0.25), (3, 0.5), (4, 1.0)] {
        assert_close(
            &[optimum_of(&vec![(1.0, p, 1); count]).unwrap()],
            &[(count + 1) as f64 / (2.0 * p) + 1.0],
        );
    }
    // One perfect link is best polled in every slot, and h runs from L + 1 to 2L.
    assert_close(&[optimum_of(&[(2.0, 1.0, 7)]).unwrap()], &[2.0 * 11.0]);
}

#[test]
fn the_optimum_refuses_what_is_too_large() {
    let networks = [
        vec![(1.0, 0.5, 50); 2],
        vec![(1.0, 1.0, 1); 100_000],
        vec![(1.0, 1e-6, 1)],
        vec![(1e-9, 1e-6, 1_000_000), (1e9, 1e-6, 1_000_000)],
    ];
    for sources in networks {
        assert!(optimum_of(&sources).is_err_and(|error| error.is_bad_input()));
    }
}

#[test]
fn the_sharp_bound_matches_the_reference() {
    let ten = [
        [Profile::new(5.0, 0.8, 2); 5],
        [Profile::new(1.0, 0.4, 50); 5],
    ]
    .concat();
    let two = [Profile::new(1.0, 0.8, 4), Profile::new(4.0, 0.6, 1)];
    let one = [Profile::new(1.0, 0.3, 30)];
    assert_close(
        &[&ten[..], &THREE, &two, &one].map(sharp_lower_bound),
        &[339.5078, 62.1336, 11.4066, 147.0325],
    );
    // One perfect link attains it: h runs from L + 1 to 2L.
    assert_close(&[sharp_lower_bound(&[Profile::new(2.0, 1.0, 7)])], &[22.0]);
}

proptest! {
    #![proptest_config(crate::seeded(16))]

    #[test]
    fn the_sharp_bound_lies_between_the_tight_one_and_the_optimum(
        drawn in prop::collection::vec((1.0..6.0, 0.5..1.0, 1..=3u32), 1..=2),
    ) {
        let sources: Vec<_> = drawn
            .into_iter()
            .map(|(weight, p, chunks)| Profile::new(weight, p, chunks))
            .collect();
        let sharp = sharp_lower_bound(&sources);
        prop_assert!(tight_lower_bound(&sources) <= sharp * (1.0 + 1e-12));
        prop_assert!(sharp <= optimum(&sources, 1e-3).unwrap() * 1.001);
    }
}

fn on_channels(channels: u32, sources: &[(f64, f64, u32)]) -> Vec<Profile> {
    let profile = |&(weight, p, chunks)| Profile {
        channels,
        ..Profile::new(weight, p, chunks)
    };
    sources.iter().map(profile).collect()
}

#[test]
fn the_optimum_on_two_channels_matches_the_reference() {
    let four = [(4.0, 0.5, 1), (2.0, 0.7, 1), (1.0, 0.9, 1), (1.0, 0.6, 1)];
    let three = [(1.0, 0.8, 4), (4.0, 0.6, 1), (2.0, 0.9, 1)];
    let solve = |sources| optimum(&on_channels(2, sources), OPTIMUM_PRECISION).unwrap();
    assert_close(&[solve(&four), solve(&three)], &[6.5811, 8.6776]);
}

#[test]
fn a_radio_that_would_fill_more_than_a_channel_gets_one() {
    // The first has a channel to itself, and the others take turns on the second.
    let mut sources = on_channels(2, &[(100.0, 1.0, 1), (1.0, 1.0, 1), (1.0, 1.0, 1)]);
    assert_close(&periods(&sources), &[1.0, 2.0, 2.0]);
    assert_close(&best_srp(&sources), &[0.5, 0.25, 0.25]);
    let found = [
        sharp_lower_bound(&sources),
        optimum(&sources, 1e-6).unwrap(),
    ];
    assert_close(&found, &[(100.0 * 2.0 + 2.5 + 2.5) / 3.0; 2]);
    // Channels that no radio can use change nothing.
    for source in &mut sources {
        source.channels = 5;
    }
    assert_close(&chunk_rates(&sources), &[1.0; 3]);
    assert_close(&[sharp_lower_bound(&sources)], &[102.0 * 2.0 / 3.0]);
}

#[test]
fn sources_on_one_radio_gain_nothing_from_a_second_channel() {
    let mut sources = on_channels(2, &[(1.0, 0.8, 4), (4.0, 0.6, 1)]);
    for source in &mut sources {
        source.radio = Some(RadioId::new(0));
    }
    let best = optimum(&sources, OPTIMUM_PRECISION).unwrap();
    assert_close(&[tight_lower_bound(&sources), best], &[11.0534, 13.0822]);
}

#[test]
fn the_sharp_bound_on_several_channels_has_the_best_price() {
    let sources = [(1.0, 0.3, 4), (4.0, 0.6, 1), (2.0, 0.2, 2), (90.0, 0.5, 3)];
    // Each source alone, at a price for a poll, with an interval of at least L/p.
    let at_price = |price: f64| {
        let alone = |&(weight, p, chunks): &(f64, f64, u32)| {
            let (polls, service) = (f64::from(chunks) / p, f64::from(chunks - 1) / p);
            let variance = service * (1.0 - p) / p;
            let interval = (2.0 * price * polls / weight - variance).sqrt().max(polls);
            weight * (interval / 2.0 + service - variance / (2.0 * interval) + 1.5)
                + price * polls / interval
        };
        (sources.iter().map(alone).sum::<f64>() - 2.0 * price) / 4.0
    };
    let prices = (1..20_000).map(|step| f64::from(step) / 50.0);
    let best = prices.map(at_price).fold(0.0, f64::max);
    assert_close(&[sharp_lower_bound(&on_channels(2, &sources))], &[best]);
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn on_two_channels_the_optimum_lies_between_the_bounds_and_srp(
        long in (1.0..20.0, 0.6..1.0, 1..=3u32),
        short in prop::collection::vec((1.0..6.0, 0.6..1.0, 1..=1u32), 1..=2),
        shares_radio: bool,
    ) {
        let mut sources = on_channels(2, &[&short[..], &[long]].concat());
        for source in &mut sources[..2] {
            source.radio = shares_radio.then(|| RadioId::new(0));
        }
        let rising = [
            tight_lower_bound(&sources),
            sharp_lower_bound(&sources),
            optimum(&sources, 1e-4).unwrap(),
            srp_age(&sources, &best_srp(&sources)),
        ];
        prop_assert!(rising.is_sorted_by(|a, b| *a <= b * 1.001), "{rising:?}");
    }
}
