//! Sources that just send, taking turns on an ideal shared medium: what a schedule is set against.
//!
//! No base station polls them. They meet the channel and the arrivals of a scheduled run with the
//! same seed, and are measured by the same books.

use super::{Outcome, Setup, SlotRecord, Summary, ledger::Ledger};
use crate::{
    channel::Channel,
    model::{Grid, Slot, SourceId, Timeline, View},
    node::Sender,
    wire::SourceConfig,
};

/// In each slot, the next source that has a chunk to send sends it. So no slot is idle while one
/// has, and none is spent on a source that has not.
pub struct FairAccess {
    senders: Vec<Sender>,
    next_turn: usize,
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
    sample: u64,
    arrives: bool,
}

impl FairAccess {
    /// Each source comes with the length of its queue, or `None` to keep only its newest sample.
    pub fn new(
        setup: &Setup,
        channel: Channel,
        sources: impl Iterator<Item = (SourceConfig, Option<usize>)>,
    ) -> Self {
        Self {
            senders: sources
                .map(|(config, capacity)| Sender::new(&config, capacity))
                .collect(),
            next_turn: 0,
            channel,
            in_flight: Timeline::default(),
            ledger: Ledger::new(setup),
            grid: setup.station.grid,
            view: View::new(&setup.station.profiles),
        }
    }

    pub fn slot(&self) -> Slot {
        self.view.slot()
    }

    pub fn is_over(&self) -> bool {
        self.slot() >= self.ledger.measured.end
    }

    /// The weighted age over the measured slots so far.
    pub fn mean_age(&self) -> Option<f64> {
        self.ledger.mean_age(self.slot())
    }

    pub fn step(&mut self) {
        let slot = self.slot();
        let record = self.send(slot).unwrap_or(SlotRecord {
            source: None,
            outcome: Outcome::Idle,
        });
        while let Some((due, flight)) = self.in_flight.take_before(self.grid.start(slot.next())) {
            let sender = &mut self.senders[flight.source.index()];
            sender.catch_up(self.grid, slot);
            let counts = self.ledger.counts(flight.source, flight.slot);
            counts.chunks += u64::from(flight.arrives);
            counts.injected_losses += u64::from(!flight.arrives);
            if let Some(sampled) = sender.learn(flight.sample, flight.arrives, slot) {
                self.ledger
                    .complete(flight.source, sampled, slot, due, &mut ());
            }
        }
        self.ledger.close(slot, record, &mut ());
        self.view.pass_slots(1);
    }

    fn send(&mut self, slot: Slot) -> Option<SlotRecord> {
        let mut turns = (self.next_turn..self.senders.len()).chain(0..self.next_turn);
        let (source, sample) = turns.find_map(|index| {
            let sender = &mut self.senders[index];
            sender.catch_up(self.grid, slot);
            Some((SourceId::new(index), sender.send()?))
        })?;
        self.next_turn = source.index() + 1;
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
            sample,
            arrives,
        };
        self.in_flight.add(self.grid.start(slot) + wait, flight);
        Some(SlotRecord {
            source: Some(source),
            outcome,
        })
    }

    pub fn finish(self) -> Summary {
        self.ledger.finish(&self.view)
    }
}
