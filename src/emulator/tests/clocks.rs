//! A source whose clock is far off, and drifts.

use super::*;
use crate::{
    channel::{Draws, Purpose},
    model::{Nanos, Slot},
    node::Roster,
    wire::{ClockId, Features, Frame, PeerId},
};

#[test]
fn a_drifting_clock_is_corrected_within_the_reported_bound() {
    const SLOTS: u64 = 60_000;
    for ppm in [100, -100] {
        let source_clock = |now: Nanos| Nanos(1_000_000 * MS + now.0 + now.0 * ppm / 1_000_000);
        let config = config(1, Sampling::OnDemand);
        let (mut emulator, mut source) =
            (emulator(&config, 1, SLOTS), SourceNode::new(config, None));
        let mut roster = Roster::new([("far".to_owned(), config)].into_iter(), ClockId(1), 0);
        roster.receive(
            PeerId(1),
            &Frame::Join {
                name: "far".into(),
                clock: ClockId(2),
                features: Features::default(),
            },
            Nanos(0),
        );
        let (mut completed, mut truths) = (Completed::default(), Vec::new());
        let noise = Draws::new(9, Purpose::Delay, SOURCE);

        for slot in (1..=SLOTS).step_by(20).map(Slot) {
            emulator.advance_to(slot, &mut ());
            let sent = grid().start(slot);
            // The way back is slower and noisier than the way out.
            let taken = sent.shifted(20_000 + (30_000.0 * noise.unit(slot)) as i64);
            let received = taken.shifted(60_000 + (300_000.0 * noise.unit(slot.next())) as i64);
            let mut reply = source
                .answer(
                    &emulator.poll(Some(SOURCE), sent).unwrap(),
                    source_clock(taken),
                )
                .unwrap();
            assert!(roster.answered(PeerId(1), &mut reply, Nanos(0), received));
            emulator.receive(&reply, received, &mut completed);
            truths.push(taken);
        }

        let estimate = roster.clock_estimate(SOURCE).unwrap();
        // Uncorrected, the drift alone would come to 6 ms.
        assert!(estimate.bound < 210_000, "{estimate:?}");
        assert_eq!(completed.updates.len(), truths.len());
        for (update, truth) in completed.updates.iter().zip(truths) {
            assert!((update.sampled.time - truth).abs() <= estimate.bound);
        }
        let (drift, error) = estimate.drift.unwrap();
        assert!(
            (drift - ppm as f64).abs() <= error && error < 5.0,
            "{estimate:?}"
        );
    }
}
