use std::time::Duration;

use super::*;
use crate::{channel::Loss, model::Profile};

const DRAWN: &str =
    "[[random]]\ncount = 3\nweight = { from = 1, to = 10 }\nreliability = { from = 0.5, to = 1 }
    chunks = [{ from = 2, to = 5 }, { from = 20, to = 100 }]\n";

fn scenarios(text: &str) -> Result<Vec<Scenario>> {
    let sweep = Sweep::read(Document::inline("s.toml", text), Overrides::default())?;
    (0..sweep.points())
        .map(|point| sweep.scenario(point))
        .collect()
}

#[test]
fn the_grid_sets_the_keys_that_it_names() {
    let found = scenarios(
        "[[vary]]\nkey = 'Slot'\nvalues = ['1ms', '2ms']
        [[vary]]\nkey = 'chunks'\nvalues = [3, 4]\ntogether = true
        [[vary]]\nsource = 'B'\nkey = 'weight'\nvalues = { from = 5, to = 7 }
        [[source]]\nname = 'a'\nsize = '1 MB'\n[[source]]\nname = 'b'",
    );
    let describe = |scenario: &Scenario| {
        let sources = scenario
            .sources
            .iter()
            .map(|source| (source.weight, source.chunks));
        (scenario.settings.slot, sources.collect::<Vec<_>>())
    };
    let expected = [
        (1, 3, 5.0),
        (1, 3, 6.0),
        (1, 3, 7.0),
        (2, 4, 5.0),
        (2, 4, 6.0),
        (2, 4, 7.0),
    ]
    .map(|(slot, chunks, weight)| {
        (
            Some(Duration::from_millis(slot)),
            vec![(1.0, chunks), (weight, chunks)],
        )
    });
    assert_eq!(
        found.unwrap().iter().map(describe).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn a_field_of_the_channel_keeps_the_others() {
    let found =
        scenarios("[[vary]]\nkey = 'channel.burst'\nvalues = [4]\n[[source]]\nreliability = 0.5")
            .unwrap();
    let Loss::Bursty(bursts) = found[0].sources[0].link.loss else {
        panic!("{found:?}")
    };
    assert_eq!((bursts.good_to_bad, bursts.bad_to_good), (0.25, 0.25));
}

#[test]
fn drawn_networks_never_change() {
    let networks = scenarios(&format!("[sweep]\nnetworks = 7\n{DRAWN}")).unwrap();
    // From a separate implementation of SplitMix64 and CRC-32.
    for (network, source, profile) in [
        (
            1,
            0,
            Profile::new(2.3409716464812145, 0.5852684440213287, 80),
        ),
        (
            1,
            1,
            Profile::new(8.445624101278744, 0.9222583945581372, 53),
        ),
        (7, 2, Profile::new(4.979941034480604, 0.9126120504646609, 5)),
    ] {
        assert_eq!(networks[network - 1].profiles()[source], profile);
    }
}

#[test]
fn draws_are_uniform_and_independent() {
    let networks = scenarios(&format!(
        "[[vary]]\nkey = 'count'\nvalues = [3, 8000]\n{DRAWN}"
    ))
    .unwrap();
    let sources = networks[1].profiles();
    assert_eq!(networks[0].profiles(), sources[..3]);
    // Each share's standard deviation is at most 0.0056.
    let check = |expected: f64, test: fn(&&Profile) -> bool| {
        let share = sources.iter().filter(test).count() as f64 / 8000.0;
        assert!((share - expected).abs() < 0.02, "{share} is not {expected}");
    };
    check(1.0 / 3.0, |source| source.weight < 4.0);
    check(0.25, |source| {
        source.weight < 5.5 && source.reliability < 0.75
    });
    check(0.125, |source| source.chunks == 2);
    check(0.125, |source| source.chunks == 5);
    check(0.5 * 40.0 / 81.0, |source| source.chunks > 60);
    assert_eq!(sources.iter().map(|source| source.chunks).max(), Some(100));
}

#[test]
fn errors_name_their_line_and_cause() {
    let vary = "[[vary]]\nkey = 'chunks'\nvalues = [1, 2]\n";
    for (text, line, cause) in [
        (
            "[[vary]]\nkey = 'weight'\nvalues = [1, 0]",
            3,
            "at point 2, weight = 0",
        ),
        (
            "[[vary]]\nkey = 'chunk_bytes'\nvalues = [100, 65000]\n[[source]]\nchunks = 9000",
            4,
            "chunk_bytes = 65000",
        ),
        (
            "[[vary]]\nkey = 'slots'\nvalues = [0]",
            3,
            "`slots`: must be",
        ),
        (
            "[[vary]]\nkey = 'wieght'\nvalues = [1]",
            2,
            "did you mean `weight`",
        ),
        ("[[vary]]\nkey = 'weight'", 1, "`values` is missing"),
        ("[[vary]]\nkey = 'weight'\nvalues = []", 3, "empty"),
        (
            "[[vary]]\nkey = 'transport'\nvalues = ['udp']",
            2,
            "pass --clock or --transport",
        ),
        (
            "[[vary]]\nsource = 'nobody'\nkey = 'weight'\nvalues = [1]",
            2,
            "unknown table",
        ),
        (
            "[[vary]]\nkey = 'nobody.weight'\nvalues = [1]",
            2,
            "`key`: unknown table `nobody`",
        ),
        (
            &format!("{vary}[[vary]]\nkey = 'size'\nvalues = [9]"),
            5,
            "already varied",
        ),
        (
            &format!("{vary}[[vary]]\nkey = 'weight'\nvalues = [9]\ntogether = true"),
            6,
            "cannot go together",
        ),
        ("[sweep]\nseeds = [1, 2, 1]", 2, "`1` is given twice"),
        (
            "[sweep]\npolicies = ['srp', 'SRP']",
            2,
            "`srp` is given twice",
        ),
        ("[sweep]\npolicies = ['external']", 2, "cannot be"),
        (
            "[sweep]\npolicies = ['srp', 'cyclic:pattern=b']",
            2,
            "unknown source `b`",
        ),
        ("[sweep]\nnetworks = 2", 2, "needs a [[random]]"),
        ("seeds = 2", 1, "belongs in a [sweep]"),
        (
            "[[random]]\ncount = 2\nreliability = { from = 2, to = 3 }",
            3,
            "network 1",
        ),
    ] {
        let error = scenarios(&format!("{text}\n[[source]]\nname = 'a'"))
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with(&format!("s.toml:{line}: ")) && error.contains(cause),
            "{error}"
        );
    }
}
