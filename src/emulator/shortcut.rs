//! A private accelerator for the plain dynamics, where every poll that passes the link brings the
//! next chunk at once. It writes a poll's outcome straight into the view and the books. A test
//! holds it equal to the long way.

use super::{Emulator, Observer, Outcome, Setup, SlotRecord};
use crate::{
    channel::Channel,
    model::{PollOutcome, Sampling, Slot, SourceId, Stamp},
};

pub fn suits(setup: &Setup, channel: &Channel) -> bool {
    let is_plain = |rule| matches!(rule, Sampling::OnDemand | Sampling::OnDelivery);
    let mut rules = setup
        .station
        .profiles
        .iter()
        .map(|profile| profile.sampling);
    let is_slotted = setup.medium.is_none() && setup.station.channels == 1;
    is_slotted
        && !setup.station.estimate_reliability
        && !channel.is_delayed()
        && rules.all(is_plain)
}

/// Runs one slot.
#[inline]
pub fn step(emulator: &mut Emulator, choice: Option<SourceId>, observer: &mut impl Observer) {
    let Emulator {
        station,
        channel,
        ledger,
        grid,
        ..
    } = emulator;
    let slot = station.view.slot();
    let mut outcome = Outcome::Idle;
    if let Some(source) = choice {
        station.view.spend_slots(source, 1);
        let was_polled = channel.passes_poll(source, slot);
        if was_polled && channel.passes_chunk(source, slot) {
            outcome = Outcome::Delivered;
            ledger.counts(source, slot).chunks += 1;
            station.view.resolve(source, slot, PollOutcome::Delivered);
            if let Some(sampled) = station.view.deliver(source, 1) {
                let sampled = Stamp {
                    slot: sampled,
                    time: grid.start(sampled),
                };
                let update = ledger.complete(source, sampled, slot, grid.start(slot), observer);
                station.view.note_update(update);
            }
        } else {
            outcome = if was_polled {
                Outcome::Lost
            } else {
                Outcome::PollLost
            };
            ledger.counts(source, slot).injected_losses += 1;
            station.view.resolve(source, slot, PollOutcome::Lost);
        }
    }
    ledger.close(
        slot,
        SlotRecord {
            source: choice,
            outcome,
        },
        observer,
    );
    station.view.pass_slots(1);
}

/// Polls a source that is in the middle of an update for up to `slots`, and stops before its last
/// chunk. The loop has no branch on whether a chunk arrives. Returns false, having done nothing,
/// unless the link is steady.
///
/// The view is told of no poll's result, so only a policy that reads none may ask for this.
#[inline]
pub fn streak(emulator: &mut Emulator, source: SourceId, slots: u64) -> bool {
    let Emulator {
        station,
        channel,
        ledger,
        ..
    } = emulator;
    let Some(mut arrives) = channel.steady(source) else {
        return false;
    };
    let first = station.view.slot();
    let slots = slots.min(ledger.next_boundary(first).0 - first.0);
    let most_chunks = station.view.source(source).remaining() - 1;
    let (mut polls, mut chunks) = (0, 0);
    while polls < slots && chunks < most_chunks {
        let arrived = arrives(Slot(first.0 + polls));
        ledger.note(
            Some(source),
            if arrived {
                Outcome::Delivered
            } else {
                Outcome::Lost
            },
        );
        polls += 1;
        chunks += u32::from(arrived);
    }
    let counts = ledger.counts(source, first);
    counts.polls += polls;
    counts.chunks += u64::from(chunks);
    counts.injected_losses += polls - u64::from(chunks);
    station.view.spend_slots(source, polls);
    station.view.deliver(source, chunks);
    station.view.pass_slots(polls);
    ledger.reach(station.view.slot());
    true
}
