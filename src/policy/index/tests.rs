use proptest::prelude::*;

use super::*;
use crate::{
    model::{Progress, Slot, SourceId, View},
    policy::{Policy, PolicySpec},
};

/// Polls over perfect links, with the true lengths in `chunks`, and counts each source's updates.
fn updates(sources: &[Profile], chunks: &[u32], constants: Constants, slots: u32) -> Vec<u32> {
    let (mut policy, mut view) = (Index::policy(constants, sources), View::new(sources));
    let mut updates = vec![0; sources.len()];
    for (index, &chunks) in chunks.iter().enumerate() {
        let progress = Progress::at_rest(Slot::FIRST, None, chunks, 0);
        view.show(SourceId::new(index), progress);
    }
    for _ in 0..slots {
        let id = policy.decide(&view).unwrap().expect("a source is ready");
        view.mark_seen();
        updates[id.index()] += u32::from(view.deliver(id, 1).is_some());
        view.pass_slots(1);
    }
    updates
}

#[test]
fn a_source_that_is_always_due_starves_nobody() {
    let sources = [Profile::new(1.0, 1.0, 10), Profile::new(1000.0, 1.0, 1)];
    let timid = Constants {
        urgency: 0.01,
        guard: 0.01,
        ..Constants::default()
    };
    for constants in [Constants::default(), timid] {
        let [short, long] =
            [100_000, 400_000].map(|slots| updates(&sources, &[10, 1], constants, slots)[0]);
        assert!(long > short && short > 0, "{short} updates, then {long}");
    }
}

#[test]
fn the_rates_follow_the_true_lengths() {
    // At the lower bound, rates go as √(α/L), so 16 times the length is polled a quarter as often.
    let sources = [Profile::new(1.0, 1.0, 2); 8];
    let updates = updates(
        &sources,
        &[2, 2, 2, 2, 32, 32, 32, 32],
        Constants::default(),
        50_000,
    );
    let ratio = f64::from(updates[0]) / f64::from(updates[7]);
    assert!((3.0..5.5).contains(&ratio), "{updates:?}");
}

#[test]
fn a_source_that_is_not_ready_is_passed_over() {
    let sources = [Profile::new(100.0, 1.0, 1), Profile::new(1.0, 1.0, 1)];
    let (mut policy, mut view) = (
        Index::policy(Constants::default(), &sources),
        View::new(&sources),
    );
    view.set_absent(SourceId(0), true);
    assert_eq!(policy.decide(&view), Ok(Some(SourceId(1))));
    view.set_absent(SourceId(1), true);
    assert_eq!(policy.decide(&view), Ok(None));
}

#[test]
fn constants_are_read_back_as_they_are_written() {
    let spec: PolicySpec = "index:guard=1.5, early=0.1".parse().unwrap();
    let constants = Some(Constants {
        guard: 1.5,
        early: 0.1,
        ..Constants::default()
    });
    assert_eq!(spec, PolicySpec::Index { constants });
    assert_eq!(spec.to_string().parse(), Ok(spec));
    for (text, words) in [
        ("index:urgency=0", "from 0.01 to 100"),
        ("index:gard=1", "did you mean `guard`"),
    ] {
        assert!(text.parse::<PolicySpec>().unwrap_err().contains(words));
    }
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn scores_are_finite_and_grow_at_the_limits_of_the_input(
        powers in prop::collection::vec((-9..=9, -6..=0, 0..=6u32), 1..5),
    ) {
        let profile = |&(weight, p, chunks)| Profile::new(10f64.powi(weight), 10f64.powi(p), 10u32.pow(chunks));
        let sources: Vec<_> = powers.iter().map(profile).collect();
        let (mut index, mut view) = (Index::new(Constants::default()), View::new(&sources));
        index.fit(&sources);
        for _ in 0..2 {
            for id in (0..sources.len()).map(SourceId::new) {
                let Curve { b, c, d, e, .. } = index.curve(view.source(id));
                prop_assert!((b + c + d + e).is_finite() && b + d > 0.0);
                view.deliver(id, 1);
            }
        }
    }
}
