//! Sources that just send, taking turns on an ideal shared medium: what a schedule is set against.
//!
//! No base station polls them. They meet the channel and the arrivals of a scheduled run with the
//! same seed, and are measured by the same books.

use super::{Arrival, Observer, Outcome, Progress, Setup, SlotRecord, Summary, ledger::Ledger};
use crate::{
    channel::Channel,
    model::{Grid, Slot, SourceId, Timeline, View, first_on_radios},
    node::{Sender, SentChunk},
};

/// In each slot, the next radio that has a chunk to send sends it, and so on for each channel. So
/// no slot is idle while one has, and none is spent on a radio that has not.
pub struct FairAccess {
    senders: Vec<Sender>,
    radios: Vec<Vec<SourceId>>,
    next_turn: usize,
    channels: usize,
    /// Who has sent in the current slot, and what has come of it so far.
    sent: Vec<(SourceId, Outcome)>,
    channel: Channel,
    in_flight: Timeline<Flight>,
    ledger: Ledger,
    grid: Grid,
    /// Tells the books the slot and the reliabilities.
    view: View,
}

/// A chunk whose sender has yet to learn what became of it.
struct Flight {
    source: SourceId,
    slot: Slot,
    chunk: SentChunk,
    arrives: bool,
}

/// The sources on each radio, in the order of the first.
pub(super) fn by_radio(setup: &Setup) -> Vec<Vec<SourceId>> {
    let profiles = &setup.station.profiles;
    let firsts = first_on_radios(profiles.iter().map(|profile| profile.radio));
    let mut radios = vec![Vec::new(); profiles.len()];
    for (index, first) in firsts.into_iter().enumerate() {
        radios[first.index()].push(SourceId::new(index));
    }
    radios.retain(|sources| !sources.is_empty());
    radios
}

impl FairAccess {
    pub fn new(setup: &Setup, channel: Channel, senders: Vec<Sender>) -> Self {
        Self {
            senders,
            radios: by_radio(setup),
            next_turn: 0,
            channels: setup.station.channels as usize,
            sent: Vec::new(),
            channel,
            in_flight: Timeline::default(),
            ledger: Ledger::new(setup),
            grid: setup.station.grid,
            view: View::new(&setup.station.profiles),
        }
    }

    pub fn step(&mut self, observer: &mut impl Observer) {
        let slot = self.slot();
        self.sent.clear();
        for radio in (self.next_turn..self.radios.len()).chain(0..self.next_turn) {
            self.send(radio, slot);
            if self.sent.len() == self.channels {
                break;
            }
        }
        while let Some((due, flight)) = self.in_flight.take_before(self.grid.start(slot.next())) {
            let sender = &mut self.senders[flight.source.index()];
            sender.catch_up(self.grid, slot);
            let counts = self.ledger.counts(flight.source, flight.slot);
            counts.chunks += u64::from(flight.arrives);
            counts.injected_losses += u64::from(!flight.arrives);
            if flight.arrives && flight.slot == slot {
                let own = self.sent.iter_mut().filter(|sent| sent.0 == flight.source);
                own.for_each(|sent| sent.1 = Outcome::Delivered);
            } else if flight.arrives {
                observer.arrival(Arrival {
                    slot,
                    source: flight.source,
                    outcome: Outcome::Delivered,
                    poll_slot: flight.slot,
                });
            }
            if let Some(sampled) = sender.learn(flight.chunk, flight.arrives, slot.next()) {
                (self.ledger).count_skipped(flight.source, slot, flight.chunk.sample);
                (self.ledger).complete(flight.source, sampled, slot, due, observer);
            }
        }
        for &(source, outcome) in &self.sent {
            let source = Some(source);
            (self.ledger).count(slot, SlotRecord { source, outcome }, observer);
        }
        if self.sent.is_empty() {
            let (source, outcome) = (None, Outcome::Idle);
            self.ledger.note(source, outcome);
            (self.ledger).count(slot, SlotRecord { source, outcome }, observer);
        }
        self.ledger.reach(slot.next());
        self.view.pass_slots(1);
    }

    /// Sends the radio's next chunk, if it has one.
    fn send(&mut self, radio: usize, slot: Slot) -> Option<()> {
        let waiting = self.radios[radio].iter().filter_map(|&source| {
            let sender = &mut self.senders[source.index()];
            sender.catch_up(self.grid, slot);
            Some((sender.place()?, source))
        });
        let source = waiting.min()?.1;
        self.next_turn = radio + 1;
        let chunk = self.senders[source.index()].send(self.grid.start(slot))?;
        let arrives = self.channel.passes_chunk(source, slot);
        // A sender learns of a loss when a base station would: once the chunk is overdue.
        let (outcome, wait) = if arrives {
            let delay = self.channel.delay(source, slot);
            (Outcome::Delivered, delay.unwrap_or_default())
        } else {
            (Outcome::Lost, self.channel.longest_delay(source))
        };
        let flight = Flight {
            source,
            slot,
            chunk,
            arrives,
        };
        self.in_flight.add(self.grid.start(slot) + wait, flight);
        self.ledger.note(Some(source), outcome);
        let so_far = if arrives { Outcome::Delayed } else { outcome };
        self.sent.push((source, so_far));
        Some(())
    }

    pub fn finish(self) -> Summary {
        self.ledger.finish(&self.view)
    }
}

impl Progress for FairAccess {
    fn slot(&self) -> Slot {
        self.view.slot()
    }

    fn is_over(&self) -> bool {
        self.slot() >= self.ledger.measured.end
    }

    fn mean_age(&self) -> Option<f64> {
        self.ledger.mean_age(self.slot())
    }
}
