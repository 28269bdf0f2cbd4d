//! What the base station knows about its sources.
//!
//! Ages are kept as the slots of the samples, so a passing slot changes nothing here.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Profile, Sampling, Slot, SourceId};

/// All that a policy may know when it decides. It holds nothing of the channel's state.
#[derive(Clone, Debug)]
pub struct View {
    slot: Slot,
    states: Vec<State>,
    changed: Vec<SourceId>,
    revision: u64,
    waking: BinaryHeap<Reverse<(Slot, SourceId)>>,
}

#[derive(Clone, Debug)]
struct State {
    profile: Profile,
    /// When the newest complete update was sampled.
    newest: Slot,
    /// When the next update was sampled, once that is settled.
    sampled: Option<Slot>,
    chunks: u32,
    received: u32,
    delivered: u64,
    rests_until: Slot,
    absent: bool,
}

/// One source, as the base station knows it at the start of a slot.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    id: SourceId,
    slot: Slot,
    state: &'a State,
}

impl View {
    /// The slot being decided.
    pub fn slot(&self) -> Slot {
        self.slot
    }

    /// Every source, in the scenario's order.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = Source<'_>> {
        (0..self.states.len()).map(|index| self.source(SourceId::new(index)))
    }

    /// One source.
    ///
    /// # Panics
    /// If the scenario has no such source.
    #[inline]
    pub fn source(&self, id: SourceId) -> Source<'_> {
        Source {
            id,
            slot: self.slot,
            state: &self.states[id.index()],
        }
    }

    /// The sources that have changed since the last decision, other than by growing older.
    /// A source may be listed twice.
    pub fn changed(&self) -> &[SourceId] {
        &self.changed
    }

    /// Grows whenever the reliabilities are estimated anew. [`changed`](Self::changed) does not
    /// list the sources for that.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn new(profiles: &[Profile]) -> Self {
        let start = |&profile: &Profile| State {
            profile,
            newest: Slot::FIRST,
            sampled: (profile.sampling == Sampling::OnDelivery).then_some(Slot::FIRST),
            chunks: profile.chunks,
            received: 0,
            delivered: 0,
            rests_until: Slot::FIRST,
            absent: false,
        };
        Self {
            slot: Slot::FIRST,
            states: profiles.iter().map(start).collect(),
            changed: Vec::with_capacity(64),
            revision: 0,
            waking: BinaryHeap::new(),
        }
    }

    pub(crate) fn profiles(&self) -> Vec<Profile> {
        self.states.iter().map(|state| state.profile).collect()
    }

    /// Notes that the policy has seen the changes so far.
    #[inline]
    pub(crate) fn mark_seen(&mut self) {
        self.changed.clear();
    }

    #[inline]
    pub(crate) fn next_slot(&mut self) {
        self.slot = self.slot.next();
        while let Some(&Reverse((due, id))) = self.waking.peek()
            && due <= self.slot
        {
            self.waking.pop();
            self.changed.push(id);
        }
    }

    /// Takes the next chunk of an update of `chunks`, and tells whether it was the last.
    #[inline]
    pub(crate) fn deliver(&mut self, id: SourceId, sampled: Slot, chunks: u32) -> bool {
        let next = self.slot.next();
        let state = self.change(id);
        state.delivered += 1;
        state.received += 1;
        state.chunks = chunks;
        state.sampled = Some(sampled);
        let complete = state.received == chunks;
        if complete {
            state.received = 0;
            state.newest = state.newest.max(sampled);
            state.sampled = (state.profile.sampling == Sampling::OnDelivery).then_some(next);
        }
        complete
    }

    /// One successful poll under the plain dynamics, where the sample's slot follows from the
    /// rule. Returns that slot if the update is now complete.
    #[inline]
    pub(crate) fn deliver_next(&mut self, id: SourceId) -> Option<Slot> {
        let state = &self.states[id.index()];
        let sampled = state.sampled.unwrap_or(self.slot);
        self.deliver(id, sampled, state.chunks).then_some(sampled)
    }

    /// Passes `slots` in which only `chunks` arrive, from the middle of one source's update.
    #[inline]
    pub(crate) fn skip(&mut self, slots: u64, id: SourceId, chunks: u32) {
        let state = self.change(id);
        state.delivered += u64::from(chunks);
        state.received += chunks;
        self.slot.0 += slots - 1;
        self.next_slot();
    }

    /// Forgets an update that can no longer be finished.
    pub(crate) fn abandon(&mut self, id: SourceId) {
        let state = self.change(id);
        state.received = 0;
        if state.profile.sampling != Sampling::OnDelivery {
            state.sampled = None;
        }
    }

    /// Notes that the source will have nothing new before `until`.
    pub(crate) fn rest(&mut self, id: SourceId, until: Slot) {
        if until > self.slot.next() && until > self.states[id.index()].rests_until {
            self.change(id).rests_until = until;
            self.waking.push(Reverse((until, id)));
        }
    }

    pub(crate) fn set_absent(&mut self, id: SourceId, absent: bool) {
        self.change(id).absent = absent;
    }

    pub(crate) fn revise(&mut self, reliabilities: impl Iterator<Item = f64>) {
        for (state, reliability) in self.states.iter_mut().zip(reliabilities) {
            state.profile.reliability = reliability;
        }
        self.revision += 1;
    }

    #[inline]
    fn change(&mut self, id: SourceId) -> &mut State {
        self.changed.push(id);
        &mut self.states[id.index()]
    }
}

impl Source<'_> {
    /// Which source this is.
    pub fn id(self) -> SourceId {
        self.id
    }

    /// Its weight, α.
    pub fn weight(self) -> f64 {
        self.state.profile.weight
    }

    /// The chance that a poll brings a chunk, p: the link's mean, or an online estimate if the
    /// scenario hides it.
    pub fn reliability(self) -> f64 {
        self.state.profile.reliability
    }

    /// The chunks in an update, L. Where sizes vary, that of the latest update seen.
    pub fn chunks(self) -> u32 {
        self.state.chunks
    }

    /// The chunks still to deliver, l.
    pub fn remaining(self) -> u32 {
        self.state.chunks - self.state.received
    }

    /// Its age at the base station in slots, h.
    pub fn age(self) -> u64 {
        self.slot.0 + 1 - self.state.newest.0
    }

    /// The system time of the update being sent in slots, z. It is 1 until the sample is known.
    pub fn system_time(self) -> u64 {
        self.state
            .sampled
            .map_or(1, |sampled| self.slot.0 + 1 - sampled.0)
    }

    /// The chunks delivered since slot 1.
    pub fn delivered(self) -> u64 {
        self.state.delivered
    }

    /// False while a poll would be wasted: the source has nothing new, or has stopped answering.
    pub fn is_ready(self) -> bool {
        !self.state.absent && (self.is_started() || self.state.rests_until <= self.slot)
    }

    pub(crate) fn is_started(self) -> bool {
        self.state.received > 0
    }

    /// The length that the scenario gives.
    pub(crate) fn usual_chunks(self) -> u32 {
        self.state.profile.chunks
    }

    pub(crate) fn is_absent(self) -> bool {
        self.state.absent
    }

    /// When the newest complete update was sampled.
    pub(crate) fn newest(self) -> Slot {
        self.state.newest
    }

    /// When the update being sent was sampled, if that is settled.
    pub(crate) fn sampled(self) -> Option<Slot> {
        self.state.sampled
    }
}
