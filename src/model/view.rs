//! What the base station knows about its sources.
//!
//! Ages are kept as the slots of the samples, so a passing slot changes nothing here.

use std::{cmp::Reverse, collections::BinaryHeap, time::Duration};

use serde::Serialize;

use super::{Grid, Profile, Sampling, Slot, SourceId};

/// All that a policy may know when it decides.
///
/// It holds what a real base station could know at the start of a slot, and nothing of the
/// channel's state. An injected loss looks exactly like a real one, and shows no sooner: once the
/// answer is overdue.
#[derive(Clone, Debug)]
pub struct View {
    slot: Slot,
    states: Vec<SourceState>,
    changed: Vec<SourceId>,
    results: Vec<PollResult>,
    revision: u64,
    waking: BinaryHeap<Reverse<(Slot, SourceId)>>,
    pub(crate) grid: Grid,
    /// The most polls in flight for one source.
    pub(crate) poll_window: u32,
    /// Whether the built-in policies decide as those of release 0.2 did.
    pub(crate) is_legacy: bool,
}

/// What came of a poll, as far as the base station can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PollOutcome {
    /// A chunk came back.
    Delivered,
    /// The source answered that it had nothing to send.
    Empty,
    /// No answer had come when it was due.
    Lost,
}

/// A poll whose outcome is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PollResult {
    /// The source that was polled.
    pub source: SourceId,
    /// The slot in which the poll was sent.
    pub slot: Slot,
    /// What came of it.
    pub outcome: PollOutcome,
}

/// How far a source's updates have come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// When the newest complete update was sampled.
    pub newest: Slot,
    /// When the update being sent was sampled, once that is settled.
    pub sampled: Option<Slot>,
    pub chunks: u32,
    pub received: u32,
    pub in_flight: u32,
    /// Before this slot there is nothing to ask for, unless an answer comes or fails to.
    pub waits_until: Slot,
    pub expected: Expected,
}

/// The same once the chunks in flight have arrived. The built-in policies plan by it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expected {
    pub newest: Slot,
    pub sampled: Option<Slot>,
    /// The chunks of the update being sent that need no further poll. At least one is left.
    pub covered: u32,
    pub is_started: bool,
}

#[derive(Clone, Debug)]
struct SourceState {
    profile: Profile,
    progress: Progress,
    delivered: u64,
    last_poll: Option<(Slot, PollOutcome)>,
    rests_until: Slot,
    absent: bool,
}

/// One source, as the base station knows it at the start of a slot.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    id: SourceId,
    slot: Slot,
    state: &'a SourceState,
}

impl Progress {
    /// With nothing in flight.
    #[inline]
    pub fn at_rest(newest: Slot, sampled: Option<Slot>, chunks: u32, received: u32) -> Self {
        Self {
            newest,
            sampled,
            chunks,
            received,
            in_flight: 0,
            waits_until: Slot::FIRST,
            expected: Expected {
                newest,
                sampled,
                covered: received,
                is_started: received > 0,
            },
        }
    }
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

    /// The sources that have changed since the last decision, other than by growing older or in
    /// their [`last_poll`](Source::last_poll) alone. A source may be listed twice.
    pub fn changed(&self) -> &[SourceId] {
        &self.changed
    }

    /// The polls whose outcomes have become known since the last decision, in that order. A poll
    /// whose answer is overdue and then comes is listed twice: as lost, and as what it was.
    pub fn poll_results(&self) -> &[PollResult] {
        &self.results
    }

    /// Grows whenever the reliabilities are estimated anew. [`changed`](Self::changed) does not
    /// list the sources for that.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn new(profiles: &[Profile]) -> Self {
        let start = |&profile: &Profile| {
            let sampled = (profile.sampling == Sampling::OnDelivery).then_some(Slot::FIRST);
            SourceState {
                profile,
                progress: Progress::at_rest(Slot::FIRST, sampled, profile.chunks, 0),
                delivered: 0,
                last_poll: None,
                rests_until: Slot::FIRST,
                absent: false,
            }
        };
        Self {
            slot: Slot::FIRST,
            states: profiles.iter().map(start).collect(),
            changed: Vec::with_capacity(64),
            results: Vec::with_capacity(64),
            revision: 0,
            waking: BinaryHeap::new(),
            grid: Grid::new(Duration::from_millis(1)),
            poll_window: 1,
            is_legacy: false,
        }
    }

    pub(crate) fn profiles(&self) -> Vec<Profile> {
        self.states.iter().map(|state| state.profile).collect()
    }

    /// Notes that the policy has seen the changes so far.
    #[inline]
    pub(crate) fn mark_seen(&mut self) {
        self.changed.clear();
        self.results.clear();
    }

    #[inline]
    pub(crate) fn pass_slots(&mut self, slots: u64) {
        self.slot.0 += slots;
        while let Some(&Reverse((due, id))) = self.waking.peek()
            && due <= self.slot
        {
            self.waking.pop();
            self.changed.push(id);
        }
    }

    /// Notes what came of the poll of `slot`.
    #[inline]
    pub(crate) fn resolve(&mut self, source: SourceId, slot: Slot, outcome: PollOutcome) {
        let last_poll = &mut self.states[source.index()].last_poll;
        if last_poll.is_none_or(|last| last.0 <= slot) {
            *last_poll = Some((slot, outcome));
        }
        self.results.push(PollResult {
            source,
            slot,
            outcome,
        });
    }

    /// Shows a source's progress, after `chunks` more were used.
    #[inline]
    pub(crate) fn show(&mut self, id: SourceId, progress: Progress, chunks: u32) {
        let state = &mut self.states[id.index()];
        let wakes = progress.waits_until;
        if wakes > self.slot && wakes != Slot::NEVER && wakes != state.progress.waits_until {
            self.waking.push(Reverse((wakes, id)));
        }
        state.progress = progress;
        state.delivered += u64::from(chunks);
        if self.changed.last() != Some(&id) {
            self.changed.push(id);
        }
    }

    /// Takes the next `chunks` of an update under the plain dynamics, where nothing is in flight
    /// and a sample's slot follows from the rule. Returns that slot if the update is now complete.
    #[inline]
    pub(crate) fn deliver(&mut self, id: SourceId, chunks: u32) -> Option<Slot> {
        self.changed.push(id);
        let state = &mut self.states[id.index()];
        state.delivered += u64::from(chunks);
        let progress = &mut state.progress;
        let sampled = progress.sampled.unwrap_or(self.slot);
        let received = progress.received + chunks;
        if received < progress.chunks {
            *progress =
                Progress::at_rest(progress.newest, Some(sampled), progress.chunks, received);
            return None;
        }
        let next = (state.profile.sampling == Sampling::OnDelivery).then_some(self.slot.next());
        *progress = Progress::at_rest(sampled, next, progress.chunks, 0);
        Some(sampled)
    }

    /// Notes that the source will have nothing new before `until`.
    #[inline]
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

    fn change(&mut self, id: SourceId) -> &mut SourceState {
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
        self.state.progress.chunks
    }

    /// The chunks of the update being sent that are still to deliver, l. Some may be in flight.
    pub fn remaining(self) -> u32 {
        self.state.progress.chunks - self.state.progress.received
    }

    /// The chunks that have been asked for, and have neither come nor become overdue.
    pub fn in_flight(self) -> u32 {
        self.state.progress.in_flight
    }

    /// Its latest poll whose outcome is known.
    pub fn last_poll(self) -> Option<PollResult> {
        let (slot, outcome) = self.state.last_poll?;
        Some(PollResult {
            source: self.id,
            slot,
            outcome,
        })
    }

    /// Its age at the base station in slots, h.
    pub fn age(self) -> u64 {
        self.slot.0 + 1 - self.state.progress.newest.0
    }

    /// The system time of the update being sent in slots, z. It is 1 until the sample is settled.
    pub fn system_time(self) -> u64 {
        let sampled = self.state.progress.sampled.unwrap_or(self.slot);
        self.slot.0 + 1 - sampled.0
    }

    /// The chunks delivered since slot 1.
    pub fn delivered(self) -> u64 {
        self.state.delivered
    }

    /// False while a poll would likely be wasted: the source has nothing new, all that it has is in
    /// flight, or it has stopped answering.
    #[inline]
    pub fn is_ready(self) -> bool {
        let state = self.state;
        !state.absent
            && state.progress.waits_until <= self.slot
            && (self.is_started() || state.rests_until <= self.slot)
    }

    /// The length that the scenario gives.
    pub(crate) fn usual_chunks(self) -> u32 {
        self.state.profile.chunks
    }

    pub(crate) fn is_absent(self) -> bool {
        self.state.absent
    }

    /// Whether all that it has is in flight.
    pub(crate) fn is_awaited(self) -> bool {
        self.state.progress.waits_until > self.slot
    }

    // The rest look ahead to when the polls in flight have had their answers.

    /// Whether a poll would go on with an update, and not begin one.
    pub(crate) fn is_started(self) -> bool {
        self.state.progress.expected.is_started
    }

    /// The chunks that are likely to need another poll, at least one.
    pub(crate) fn unasked(self) -> u32 {
        self.state.progress.chunks - self.state.progress.expected.covered
    }

    /// When the update before the one being sent was sampled.
    pub(crate) fn newest(self) -> Slot {
        self.state.progress.expected.newest
    }

    /// When the update being sent was sampled, if that is settled.
    pub(crate) fn sampled(self) -> Option<Slot> {
        self.state.progress.expected.sampled
    }
}
