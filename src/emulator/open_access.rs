//! Sources that just send on a medium with air time. It goes from one access to the next.

use super::{
    Observer, Outcome, Progress, Setup, SlotRecord, Summary, fair_access::by_radio, ledger::Ledger,
};
use crate::{
    channel::Channel,
    medium::{AirTime, Contention, Fate, Medium, Traffic},
    model::{Grid, Nanos, Slot, SourceId, Stamp, Timeline, View},
    node::{Sender, SentChunk},
};

/// Sources sample by it, so that no result depends on the slot.
const FINE: Grid = Grid::CONTINUOUS;

pub struct OpenAccess {
    /// One for each channel that has a radio.
    contentions: Vec<Contention<SentChunk>>,
    channel: Channel,
    network: Network,
    /// All before it is booked.
    now: Nanos,
    end: Nanos,
    /// Tells the books the slot and the reliabilities.
    view: View,
}

/// All but the radios.
struct Network {
    members: Vec<Member>,
    /// The sources on each radio.
    radios: Vec<Vec<SourceId>>,
    /// Whether a sample is fixed once it is handed to the radio, and not only when it is first sent.
    is_fixed_early: bool,
    /// Chunks that have left their radio, before the link's delay.
    settled: Vec<(SourceId, SentChunk, Fate)>,
    in_flight: Timeline<(SourceId, SentChunk, bool)>,
    ledger: Ledger,
    grid: Grid,
}

/// A first-in, first-out queue hands the radio each sample at once. Any other sender hands it the
/// next when the last has left.
struct Member {
    sender: Sender,
    radio: usize,
    /// When its next chunk was or will be handed over, which is its place in the radio's queue.
    ready: Nanos,
    /// Its chunks that the radio has begun with, and whether the last of a sample is among them.
    in_radio: u32,
    is_draining: bool,
    /// When its last sample left.
    left: Nanos,
}

impl Member {
    fn reconsider(&mut self, now: Nanos) {
        self.ready = match self.sender.oldest_unsent() {
            Some(stamp) if self.sender.is_fifo() => stamp.time,
            _ if self.is_draining => Nanos::NEVER,
            Some(_) => self.ready.min(now).max(self.left),
            None => self.sender.next_sample().max(self.left),
        };
    }
}

impl Traffic for Network {
    type Chunk = SentChunk;

    fn take(&mut self, radio: usize, now: Nanos) -> Option<(SourceId, u32, SentChunk)> {
        let sources = self.radios[radio].iter();
        let source = *sources.min_by_key(|source| self.members[source.index()].ready)?;
        let member = &mut self.members[source.index()];
        if member.ready > now {
            return None;
        }
        let is_fixed = self.is_fixed_early && !member.sender.is_fifo();
        let chosen = if is_fixed { member.ready } else { now };
        member.sender.catch_up(FINE, FINE.slot_at(chosen));
        let chunk = member.sender.send(now)?;
        member.in_radio += 1;
        member.is_draining = chunk.ends_sample && !member.sender.is_fifo();
        member.reconsider(now);
        Some((source, chunk.bytes, chunk))
    }

    fn settle(&mut self, source: SourceId, chunk: SentChunk, fate: Fate) {
        let member = &mut self.members[source.index()];
        member.in_radio -= 1;
        if member.in_radio == 0 && member.is_draining {
            (member.is_draining, member.left) = (false, fate.known);
            member.reconsider(fate.known);
        }
        self.settled.push((source, chunk, fate));
    }

    fn spend(&mut self, source: SourceId, sent: Nanos, air: AirTime) {
        self.ledger.spend(source, self.grid.slot_at(sent), air);
    }

    fn ready(&self, radio: usize) -> Nanos {
        let ready = |source: &SourceId| self.members[source.index()].ready;
        (self.radios[radio].iter().map(ready).min()).unwrap_or(Nanos::NEVER)
    }
}

impl Network {
    /// Puts the chunks that have left their radios through the links' delays.
    fn launch(&mut self, channel: &Channel) {
        for (place, (source, chunk, fate)) in (0..).zip(self.settled.drain(..)) {
            // A sender learns of a loss when a base station would: once the chunk is overdue.
            let (outcome, wait) = if fate.arrives {
                let delay = channel.delay(source, Slot(fate.end.0 as u64 + place));
                (Outcome::Delivered, delay.unwrap_or_default())
            } else {
                (Outcome::Lost, channel.longest_delay(source))
            };
            self.ledger.note(Some(source), outcome);
            (self.in_flight).add(fate.end + wait, (source, chunk, fate.arrives));
        }
    }

    fn land(
        &mut self,
        source: SourceId,
        chunk: SentChunk,
        arrives: bool,
        now: Nanos,
        observer: &mut impl Observer,
    ) {
        let slot = self.grid.slot_at(now);
        let outcome = if arrives {
            Outcome::Delivered
        } else {
            Outcome::Lost
        };
        observer.slot(
            slot,
            SlotRecord {
                source: Some(source),
                outcome,
            },
        );
        let counts = self.ledger.counts(source, slot);
        counts.polls += 1;
        counts.chunks += u64::from(arrives);
        counts.injected_losses += u64::from(!arrives);
        let member = &mut self.members[source.index()];
        if member.sender.is_fifo() {
            member.sender.catch_up(FINE, FINE.slot_at(now));
        }
        let completed = member.sender.learn(chunk, arrives, FINE.slot_at(now));
        member.reconsider(now);
        if let Some(Stamp { time, .. }) = completed {
            let sampled = Stamp {
                slot: self.grid.slot_at(time),
                time,
            };
            self.ledger.pass_to(slot);
            self.ledger.count_skipped(source, slot, chunk.sample);
            self.ledger.complete(source, sampled, slot, now, observer);
        }
    }
}

impl OpenAccess {
    pub fn new(setup: &Setup, channel: Channel, medium: Medium, senders: Vec<Sender>) -> Self {
        let radios = by_radio(setup);
        let member = |sender| Member {
            sender,
            radio: 0,
            ready: Nanos(0),
            in_radio: 0,
            is_draining: false,
            left: Nanos(0),
        };
        let mut members: Vec<_> = senders.into_iter().map(member).collect();
        for (radio, sources) in radios.iter().enumerate() {
            for source in sources {
                members[source.index()].radio = radio;
            }
        }
        let channels = radios.len().min(setup.station.channels as usize);
        let contention = |channel| Contention::new(&medium, channel, channels);
        let contentions: Vec<_> = (0..channels).map(contention).collect();
        let grid = setup.station.grid;
        Self {
            network: Network {
                members,
                radios,
                is_fixed_early: contentions[0].backs_off(),
                settled: Vec::new(),
                in_flight: Timeline::default(),
                ledger: Ledger::new(setup),
                grid,
            },
            contentions,
            channel,
            now: Nanos(0),
            end: grid.start(setup.measured.end),
            view: View::new(&setup.station.profiles),
        }
    }

    /// Goes on to the next access, or to an arrival before it.
    pub fn step(&mut self, observer: &mut impl Observer) {
        let accesses = self.contentions.iter_mut().map(Contention::next_access);
        let (next, first) = accesses.zip(0..).fold((self.end, 0), Ord::min);
        if self.land_before(next.shifted(1), observer) {
            return;
        }
        self.now = next;
        if next < self.end {
            self.contentions[first].access(next, &mut self.channel, &mut self.network);
            self.network.launch(&self.channel);
            // With one channel, nothing else can happen until it is quiet.
            while let [only] = &self.contentions[..]
                && self.land_before(only.quiet().shifted(1), observer)
            {}
        }
    }

    /// Lands the first chunk that is due before `limit` and within the run, if there is one.
    fn land_before(&mut self, limit: Nanos, observer: &mut impl Observer) -> bool {
        let network = &mut self.network;
        let Some((due, flight)) = network.in_flight.take_before(limit.min(self.end)) else {
            return false;
        };
        let (source, chunk, arrives) = flight;
        network.land(source, chunk, arrives, due, observer);
        let radio = network.members[source.index()].radio;
        let channel = radio % self.contentions.len();
        self.contentions[channel].offer(radio, network.ready(radio), due);
        self.now = due;
        true
    }

    pub fn finish(mut self) -> Summary {
        // A run that is stopped early ends with the slot that it has reached.
        let end = self.network.grid.first_slot_from(self.now.shifted(1));
        let end = end.min(self.network.ledger.measured.end);
        self.network.ledger.pass_to(end);
        self.view.pass_slots(end.0 - Slot::FIRST.0);
        self.network.ledger.finish(&self.view)
    }
}

impl Progress for OpenAccess {
    fn slot(&self) -> Slot {
        self.network.grid.slot_at(self.now)
    }

    fn is_over(&self) -> bool {
        self.now >= self.end
    }

    fn mean_age(&self) -> Option<f64> {
        self.network.ledger.mean_age(self.slot())
    }
}
