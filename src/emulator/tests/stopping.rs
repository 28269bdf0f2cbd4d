//! A run that ends in the middle of a slot.

use super::*;
use crate::model::{Nanos, Slot};

/// One answered slot, and a second that is stopped before its answer comes.
fn stopped_early(realtime: bool) -> Summary {
    let config = SourceConfig {
        realtime,
        ..config(1, Sampling::OnDemand)
    };
    let (mut emulator, mut source) = (emulator(&config, 1, 10), SourceNode::new(config, None));
    let (mut observer, now) = (Completed::default(), Nanos(0));
    let poll = emulator.poll(Some(SOURCE), now).unwrap();
    emulator.receive(&source.answer(&poll, now).unwrap(), now, &mut observer);
    emulator.advance_to(Slot(2), &mut observer);
    let poll = emulator.poll(Some(SOURCE), now).unwrap();
    emulator.stop(&mut observer);
    emulator.receive(&source.answer(&poll, now).unwrap(), now, &mut observer);
    emulator.finish(&mut observer)
}

#[test]
fn a_slot_without_an_outcome_counts_only_in_realtime() {
    for (realtime, slots) in [(true, 2), (false, 1)] {
        let summary = stopped_early(realtime);
        let counts = &summary.sources[0].counts;
        assert_eq!(
            (
                summary.measured.slots(),
                counts.polls,
                counts.chunks,
                counts.unanswered
            ),
            (slots, slots, 1, 0)
        );
    }
}
