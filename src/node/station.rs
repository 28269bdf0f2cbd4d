//! The base station's slot: the poll, the loss layer, and what an answer does.

use std::collections::BTreeMap;

use super::{
    Ledger, Observer, Outcome, Setup, SlotRecord, Summary,
    assembly::{Assembly, Fit},
    estimate::Estimator,
};
use crate::{
    channel::Channel,
    model::{Grid, Nanos, Slot, SourceId, View},
    wire::{Answer, Chunk, Poll, Reply},
};

/// What the loss layer and the clock made of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    OnTime,
    Late,
    /// An injected loss.
    Dropped,
    /// Held back by an injected delay.
    Delayed,
    /// A repeat, or an answer to no poll.
    Ignored,
}

pub struct Station {
    ledger: Ledger,
    channel: Channel,
    grid: Grid,
    realtime: bool,
    assemblies: Vec<Assembly>,
    estimator: Option<Estimator>,
    /// Answers held back, by when they are due and the slot of their poll.
    held: BTreeMap<(Nanos, Slot), (Reply<'static>, Vec<u8>)>,
    /// The current slot, once it has been decided.
    turn: Option<SlotRecord>,
    /// Whether a chunk has been used in the current slot.
    used: bool,
    stopped: bool,
}

impl Station {
    /// Room for an update of each of `update_bytes` is set aside now, off the slot's path.
    pub fn new(setup: &Setup, channel: Channel, update_bytes: impl Iterator<Item = usize>) -> Self {
        Self {
            ledger: Ledger::new(setup),
            channel,
            grid: setup.grid,
            realtime: setup.realtime,
            assemblies: update_bytes.map(Assembly::new).collect(),
            estimator: setup
                .estimate_reliability
                .then(|| Estimator::new(setup.profiles.len())),
            held: BTreeMap::new(),
            turn: None,
            used: false,
            stopped: false,
        }
    }

    pub fn view(&self) -> &View {
        self.ledger.view()
    }

    pub fn slot(&self) -> Slot {
        self.view().slot()
    }

    /// Notes that the policy has seen the view as it is.
    pub fn mark_seen(&mut self) {
        self.ledger.mark_seen();
    }

    pub fn is_over(&self) -> bool {
        self.stopped || self.ledger.is_over()
    }

    pub fn is_decided(&self) -> bool {
        self.turn.is_some()
    }

    /// The source whose answer to this slot's poll is still to come.
    pub fn awaited(&self) -> Option<SourceId> {
        self.turn
            .filter(|turn| turn.outcome == Outcome::Silent)?
            .source
    }

    /// Acts on the policy's choice. Returns the poll to send, unless the slot idles or the loss
    /// layer takes the poll.
    pub fn poll(&mut self, choice: Option<SourceId>, now: Nanos) -> Option<Poll> {
        let slot = self.slot();
        // A policy that insists on an absent source gets an idle slot.
        let choice = choice.filter(|&source| !self.view().source(source).is_absent());
        self.turn = Some(SlotRecord {
            source: choice,
            outcome: Outcome::Idle,
        });
        let source = choice?;
        if let Some(estimator) = &mut self.estimator {
            estimator.polled(source);
        }
        if !self.channel.passes_poll(source, slot) {
            self.ledger.counts(source, slot).injected_losses += 1;
            self.settle(slot, Outcome::PollLost);
            return None;
        }
        self.settle(slot, Outcome::Silent);
        self.ledger.counts(source, slot).unanswered += 1;
        Some(self.poll_of(source, now))
    }

    /// This slot's poll, if the loss layer took it.
    pub fn lost_poll(&self, now: Nanos) -> Option<Poll> {
        Some(
            self.poll_of(
                self.turn
                    .filter(|turn| turn.outcome == Outcome::PollLost)?
                    .source?,
                now,
            ),
        )
    }

    /// This slot's poll again, after the real network lost it or its answer.
    pub fn repeat_poll(&mut self, now: Nanos) -> Option<Poll> {
        let source = self.awaited()?;
        let counts = self.ledger.counts(source, self.slot());
        counts.repeated_polls += 1;
        counts.unanswered += 1;
        Some(self.poll_of(source, now))
    }

    fn poll_of(&self, source: SourceId, sent: Nanos) -> Poll {
        Poll {
            source,
            slot: self.slot(),
            grid: self.grid,
            sent,
            request: self.assemblies[source.index()].request(),
        }
    }

    /// Takes an answer whose stamp is on the base station's clock. In virtual time `now` is unused.
    pub fn receive(
        &mut self,
        reply: &Reply,
        now: Nanos,
        observer: &mut impl Observer,
    ) -> Reception {
        let Reply { source, slot, .. } = *reply;
        let from_the_future = slot > self.slot()
            || matches!(reply.answer, Answer::Chunk(chunk) if chunk.sampled.slot > slot);
        if from_the_future || source.index() >= self.assemblies.len() {
            return Reception::Ignored;
        }
        self.ledger.counts(source, slot).unanswered -= 1;
        let late = slot < self.slot();
        if (late && !self.realtime) || (!late && self.awaited() != Some(source)) {
            return Reception::Ignored;
        }
        if !self.channel.passes_chunk(source, slot) {
            self.ledger.counts(source, slot).injected_losses += 1;
            self.settle(slot, Outcome::Lost);
            return Reception::Dropped;
        }
        self.ledger.counts(source, slot).late_chunks += u64::from(late);
        let now = if self.realtime {
            now
        } else {
            self.grid.start(slot)
        };
        if let Some(delay) = self.channel.delay(source, slot) {
            self.held.insert((now + delay, slot), detach(reply));
            self.settle(slot, Outcome::Delayed);
            return Reception::Delayed;
        }
        self.apply(reply, now, observer);
        if late {
            Reception::Late
        } else {
            Reception::OnTime
        }
    }

    /// Acts on an answer that has come through the loss layer.
    fn apply(&mut self, reply: &Reply, now: Nanos, observer: &mut impl Observer) {
        if self.is_over() {
            return;
        }
        let Reply { source, slot, .. } = *reply;
        if let Some(estimator) = &mut self.estimator {
            estimator.answered(source);
        }
        let outcome = match reply.answer {
            Answer::Chunk(chunk) => self.assemble(source, slot, &chunk, now, observer),
            answer => {
                if matches!(answer, Answer::Gone(update) if self.assemblies[source.index()].abandon(update))
                {
                    self.ledger.view.abandon(source);
                }
                self.ledger.counts(source, slot).empty_polls += 1;
                Outcome::Empty
            }
        };
        if outcome != Outcome::Stale {
            self.ledger.view.rest(source, reply.ready);
        }
        if !self.settle(slot, outcome) {
            self.ledger.note(SlotRecord {
                source: Some(source),
                outcome,
            });
        }
    }

    fn assemble(
        &mut self,
        source: SourceId,
        polled: Slot,
        chunk: &Chunk,
        now: Nanos,
        observer: &mut impl Observer,
    ) -> Outcome {
        let assembly = &mut self.assemblies[source.index()];
        let fit = assembly.offer(chunk, self.ledger.view.slot());
        let resized = chunk.count != self.ledger.view.source(source).usual_chunks();
        let counts = self.ledger.counts(source, polled);
        match fit {
            Fit::Used {
                mut sampled,
                complete,
            } => {
                counts.chunks += 1;
                counts.resized_chunks += u64::from(resized);
                counts.bytes += chunk.payload.len() as u64;
                sampled.time = sampled.time.min(now);
                self.ledger
                    .deliver(source, sampled, chunk.count, now, observer);
                if complete {
                    observer.content(source, assembly.bytes());
                }
                self.used = true;
                return Outcome::Delivered;
            }
            Fit::Stale => counts.stale_chunks += 1,
            Fit::Corrupt => {
                counts.corrupt_chunks += 1;
                self.ledger.view.abandon(source);
            }
        }
        Outcome::Stale
    }

    /// Sets the outcome of the poll of `slot`, and tells whether that slot was still open.
    fn settle(&mut self, slot: Slot, outcome: Outcome) -> bool {
        let open = slot == self.slot();
        self.turn
            .as_mut()
            .filter(|_| open)
            .map(|turn| turn.outcome = outcome)
            .is_some()
    }

    /// Ends every slot before `slot`. Those that were never decided are missed.
    pub fn advance_to(&mut self, slot: Slot, observer: &mut impl Observer) {
        while self.slot() < slot && !self.is_over() {
            let end = self.grid.start(self.slot().next());
            while let Some(entry) = self.held.first_entry().filter(|entry| entry.key().0 < end) {
                let ((due, _), (reply, payload)) = entry.remove_entry();
                self.apply(&with_payload(&reply, &payload), due, observer);
            }
            let turn = self.turn.take().unwrap_or(SlotRecord {
                source: None,
                outcome: Outcome::Missed,
            });
            self.ledger.close(turn, observer);
            self.used = false;
            if let Some(estimates) = self
                .estimator
                .as_ref()
                .and_then(|estimator| estimator.revision(self.ledger.view.slot()))
            {
                self.ledger.view.revise(estimates);
            }
        }
    }

    /// An absent source is not ready, and is never polled.
    pub fn set_absent(&mut self, source: SourceId, absent: bool) {
        self.ledger.view.set_absent(source, absent);
    }

    /// Forgets what a source's earlier process had begun.
    pub fn restart(&mut self, source: SourceId) {
        self.assemblies[source.index()].restart();
        self.held.retain(|_, (reply, _)| reply.source != source);
        self.ledger.view.abandon(source);
    }

    /// Ends the run, with the current slot if anything has happened in it. Answers that still
    /// come are counted, and not used.
    pub fn stop(&mut self, observer: &mut impl Observer) {
        if !self.realtime && self.awaited().is_some() {
            // A virtual slot has not happened until its outcome is known. So a partial run equals `sim` too.
            self.turn = None;
        }
        if self.is_decided() || self.used {
            self.advance_to(self.slot().next(), observer);
        }
        self.stopped = true;
    }

    pub fn finish(mut self, observer: &mut impl Observer) -> Summary {
        self.stop(observer);
        self.ledger.finish()
    }
}

/// A reply and its payload, apart from the transport's buffer.
fn detach(reply: &Reply) -> (Reply<'static>, Vec<u8>) {
    let payload = match reply.answer {
        Answer::Chunk(chunk) => chunk.payload.to_vec(),
        _ => Vec::new(),
    };
    (with_payload(reply, &[]), payload)
}

fn with_payload<'a>(reply: &Reply, payload: &'a [u8]) -> Reply<'a> {
    let Reply {
        source,
        slot,
        sent,
        clock,
        ready,
        answer,
    } = *reply;
    let answer = match answer {
        Answer::Chunk(Chunk {
            update,
            index,
            count,
            sampled,
            checksum,
            ..
        }) => Answer::Chunk(Chunk {
            update,
            index,
            count,
            sampled,
            checksum,
            payload,
        }),
        Answer::NothingNew => Answer::NothingNew,
        Answer::Gone(update) => Answer::Gone(update),
    };
    Reply {
        source,
        slot,
        sent,
        clock,
        ready,
        answer,
    }
}
