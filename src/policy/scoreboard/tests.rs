use proptest::prelude::*;

use super::{tournament::Tournament, *};
use crate::{
    channel::{Draws, Purpose},
    model::{Progress, Sampling, Slot},
    policy::{
        age_based::{Greedy, Mwl1, Whittle},
        index::{Constants, Index},
        max_weight::MaxWeight,
    },
};

fn scan(curves: impl Iterator<Item = Option<Curve>>, slot: f64) -> Option<SourceId> {
    let scores = curves
        .enumerate()
        .filter_map(|(index, curve)| Some((index, curve?.at(slot))));
    scores
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map(|best| SourceId::new(best.0))
}

/// Runs with everything that can befall a source, and checks each decision against a scan.
fn agrees_with_a_scan(rule: impl Rule, sources: &[Profile], seed: u64) {
    let (mut board, mut view) = (Scoreboard::new(rule, sources), View::new(sources));
    let (draws, mut drawn) = (Draws::new(seed, Purpose::Policy, SourceId(0)), 0);
    let mut below = |bound: u64| {
        drawn += 1;
        draws.word(drawn) % bound
    };
    for _ in 0..1500 {
        let choice = board.decide(&view).unwrap();
        assert_eq!(
            choice,
            scan(
                view.sources().map(|source| curve(&board.rule, source)),
                view.slot().0 as f64
            )
        );
        view.mark_seen();
        if let Some(id) =
            choice.filter(|&id| (below(100) as f64) < 100.0 * view.source(id).reliability())
        {
            view.deliver(id, 1);
        }
        let other = SourceId(below(sources.len() as u64) as u32);
        match below(400) {
            0..4 => view.set_absent(other, below(3) == 0),
            4..8 => view.rest(other, Slot(view.slot().0 + below(50))),
            8 => {
                let mut progress =
                    Progress::at_rest(Slot(view.source(other).newest() as u64), None, 1, 0);
                progress.waits_until = Slot(view.slot().0 + below(20));
                view.show(other, progress);
            }
            9 => view.revise(sources.iter().map(|_| (1 + below(10)) as f64 / 10.0)),
            10..14 if !view.source(other).is_started() => {
                let (newest, chunks) = (
                    Slot(view.source(other).newest() as u64),
                    2 + below(9) as u32,
                );
                let progress = Progress::at_rest(newest, Some(view.slot()), chunks, 1);
                view.show(other, progress);
            }
            // Slots that a realtime run misses.
            14 => view.pass_slots(below(300)),
            _ => {}
        }
        view.pass_slots(1);
    }
}

/// Checks each streak that is promised against the decisions that follow, and counts its slots.
fn keeps_its_promises(rule: impl Rule, sources: &[Profile], seed: u64) -> u64 {
    let (mut board, mut view) = (Scoreboard::new(rule, sources), View::new(sources));
    let (draws, mut promised) = (Draws::new(seed, Purpose::Policy, SourceId(0)), 0);
    let (mut holder, mut until) = (SourceId(0), 0);
    for slot in 1..4000 {
        let id = board.decide(&view).unwrap().unwrap();
        view.mark_seen();
        if slot < until && view.source(holder).remaining() >= 2 {
            assert_eq!(id, holder, "in slot {slot}");
            promised += 1;
        } else {
            (holder, until) = (id, 0);
        }
        if view.source(id).is_started() && view.source(id).remaining() >= 2 {
            until = until.max(board.streak(view.source(id)).saturating_add(slot));
        }
        if draws.unit(Slot(slot)) < view.source(id).reliability() {
            view.deliver(id, 1);
        }
        view.pass_slots(1);
    }
    promised
}

fn promised_by_each_rule(sources: &[Profile], seed: u64) -> [u64; 4] {
    [
        keeps_its_promises(Greedy, sources, seed),
        keeps_its_promises(Mwl1, sources, seed),
        keeps_its_promises(MaxWeight::new(64.0, 0.1), sources, seed),
        keeps_its_promises(Index::new(Constants::default()), sources, seed),
    ]
}

#[test]
fn long_updates_give_streaks() {
    let sources = [
        [Profile::new(5.0, 0.8, 2); 5],
        [Profile::new(1.0, 0.4, 50); 5],
    ]
    .concat();
    let promised = promised_by_each_rule(&sources, 1);
    assert!(
        promised.iter().all(|&slots| slots > 1000),
        "{promised:?} of 4000"
    );
}

/// Few kinds, so that ties are common.
fn source() -> impl Strategy<Value = Profile> {
    let sampling =
        prop::sample::select(&[Sampling::OnDemand, Sampling::OnDemand, Sampling::OnDelivery][..]);
    (
        1..4,
        1..4,
        prop::sample::select(&[1, 2, 5, 30][..]),
        sampling,
    )
        .prop_map(|(weight, p, chunks, sampling)| Profile {
            sampling,
            ..Profile::new(f64::from(weight * weight), f64::from(p) / 3.0, chunks)
        })
}

/// Curves that differ by rounding alone, or whose terms cancel, as well as ones that cross.
fn awkward_curve() -> impl Strategy<Value = Curve> {
    let term = |scale: f64| {
        (-2..3, -2..3)
            .prop_map(move |(n, ulps)| scale * f64::from(n) * (1.0 + f64::from(ulps) * 2e-16))
    };
    (
        0..3,
        prop_oneof![Just(0.0), term(1e-3)],
        term(0.1),
        term(3.3),
        term(0.1),
        term(3.3),
        0..3,
    )
        .prop_map(|(origin, a, b, c, d, e, large)| {
            let large = if large == 0 { 0.0 } else { 1e15 };
            Curve {
                origin: f64::from(origin),
                a,
                b,
                c: c - large,
                d,
                e: e + large,
            }
        })
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn every_rule_decides_as_a_scan_does(sources in prop::collection::vec(source(), 1..40), seed: u64) {
        agrees_with_a_scan(Greedy, &sources, seed);
        agrees_with_a_scan(Mwl1, &sources, seed);
        agrees_with_a_scan(Whittle, &sources, seed);
        agrees_with_a_scan(MaxWeight::new(1.0, 0.1), &sources, seed);
        agrees_with_a_scan(MaxWeight::new(16.0, 1e6), &sources, seed);
        agrees_with_a_scan(Index::new(Constants::default()), &sources, seed);
    }

    #[test]
    fn every_streak_holds(mut sources in prop::collection::vec(source(), 1..8), seed: u64) {
        sources.push(Profile::new(1.0, 0.9, 120));
        promised_by_each_rule(&sources, seed);
    }
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn rounding_never_misleads_the_tournament(curves in prop::collection::vec(awkward_curve(), 1..6)) {
        let curves = || curves.iter().copied().map(Some);
        let mut tournament = Tournament::<false>::new(curves());
        for slot in (2..200).map(f64::from) {
            prop_assert_eq!(tournament.leader(slot).map(|leader| leader.0), scan(curves(), slot));
        }
    }
}
