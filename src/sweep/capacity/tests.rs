use super::{ladder::Span, quantity::Unit, *};
use crate::results::Verdict::{self, Met, Missed, Undecided};

/// For a key whose value in the scenario is `start`.
fn ladder(key: &str, start: &str, span: Span) -> Ladder {
    let nature = Nature::of(key, None, true).unwrap();
    let start = nature.read(start).unwrap();
    let (unit, find) = (Unit::of(&start), nature.find_for(start.kind));
    Ladder::new(unit, find, start.amount, span, None).unwrap()
}

fn counts(start: usize, last: usize) -> Ladder {
    let span = Span {
        from: Some(1.0),
        to: Some(last as f64 + 1.0),
        step: None,
    };
    ladder("count", &(start + 1).to_string(), span)
}

fn search(ladder: &Ladder, is_one_way: bool, truth: impl Fn(usize) -> Verdict) -> Verdicts {
    let mut verdicts = Verdicts::default();
    while let Some(rung) = verdicts.next(ladder, is_one_way) {
        assert_eq!(verdicts.0.insert(rung, truth(rung)), None, "tried twice");
    }
    verdicts
}

#[test]
fn it_finds_both_edges_wherever_they_lie_and_from_any_start() {
    const RUNGS: usize = 20;
    for start in 0..RUNGS {
        let ladder = counts(start, RUNGS - 1);
        for (met, missed) in (0..=RUNGS).flat_map(|met| (met..=RUNGS).map(move |to| (met, to))) {
            let truth = |rung| match rung {
                _ if rung < met => Met,
                _ if rung < missed => Undecided,
                _ => Missed,
            };
            for is_one_way in [true, false] {
                let found = search(&ladder, is_one_way, truth);
                assert_eq!(found.limit(), met.checked_sub(1));
                assert_eq!(found.missed(), (missed < RUNGS).then_some(missed));
                assert_eq!(found.undecided(), (met < missed).then(|| (met, missed - 1)));
            }
        }
    }
}

#[test]
fn its_trials_grow_with_the_logarithm_of_the_range() {
    let ladder = counts(7, 99_999);
    for limit in [0, 6, 7, 8, 1234, 99_998] {
        let found = search(&ladder, true, |rung| {
            [Met, Missed][usize::from(rung > limit)]
        });
        assert_eq!(found.limit(), Some(limit));
        assert!(found.0.len() <= 26, "{limit}: {}", found.0.len());
    }
}

#[test]
fn values_that_work_between_others_are_found_if_the_key_has_two_sides() {
    let truth = |rung| [Missed, Met][usize::from((10..40).contains(&rung))];
    assert_eq!(search(&counts(2, 99), false, truth).limit(), Some(39));
    assert_eq!(search(&counts(2, 99), true, truth).limit(), None);
}

#[test]
fn values_are_round_and_in_the_unit_that_was_written() {
    for (key, start, around) in [
        ("size", "40 KiB", ["39.5 KiB", "40 KiB", "40.5 KiB"]),
        ("size", "64", ["63 B", "64 B", "65 B"]),
        ("rate", "2MB/s", ["2.05 MB/s", "2 MB/s", "1.98 MB/s"]),
        (
            "rate",
            "54000000 bit/s",
            ["55 Mbit/s", "54 Mbit/s", "53 Mbit/s"],
        ),
        ("must_hold", "99.9%", ["99.898%", "99.9%", "99.901%"]),
        ("reliability", "0.945", ["0.946", "0.945", "0.944"]),
        (
            "age_threshold",
            "333 slots",
            ["334 slots", "333 slots", "332 slots"],
        ),
        ("periodic", "30 Hz", ["29.5 Hz", "30 Hz", "30.5 Hz"]),
        ("periodic", "30ms", ["30.5 ms", "30 ms", "29.5 ms"]),
    ] {
        let ladder = ladder(key, start, Span::default());
        assert_eq!(
            [0, 1, 2].map(|at| ladder.text(ladder.start + at - 1)),
            around
        );
    }
}

#[test]
fn a_step_counts_from_the_start_of_the_range_and_keeps_its_end() {
    let span = Span {
        from: Some(1e-4),
        to: Some(7.5e-4),
        step: Some(2e-4),
    };
    let ladder = ladder("delay", "2ms", span);
    let values = Vec::from_iter((0..=ladder.last()).map(|rung| ladder.value(rung).0));
    assert_eq!(values, [0.1, 0.3, 0.5, 0.7, 0.75]);
}

#[test]
fn only_a_wide_step_gets_a_run_past_the_usual_length() {
    let last_length = |vary: &str, most_slots, wanted| {
        let text = "[[source]]\ncount = 8\nage_threshold = '1s'\nmust_hold = 0.9";
        let draft = Draft::read(crate::scenario::Document::inline("s.toml", text)).unwrap();
        let request = Request {
            vary: vec![vary.into()],
            to: Some(if vary == "count" { "20" } else { "2 KiB" }.into()),
            most_slots,
            ..Request::default()
        };
        let question = Question::new(draft, Overrides::default(), &request).unwrap();
        question.last_length(question.ladder.start, wanted)
    };
    assert_eq!(last_length("count", None, 50_000_000), Some(50_000_000));
    assert_eq!(last_length("count", None, 200_000_000), None);
    assert_eq!(last_length("count", Some(10_000_000), 50_000_000), None);
    assert_eq!(last_length("size", None, 50_000_000), None);
}
