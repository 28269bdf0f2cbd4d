//! What the base station knows about its sources.
//!
//! Ages are kept as the ticks of the samples, so passing time changes nothing here. A tick is a
//! slot of the base station's own grid. Without a medium that is the scenario's slot.

mod source;

use std::{cmp::Reverse, collections::BinaryHeap, fmt, time::Duration};

use serde::Serialize;

use super::{
    Goals, Grid, Nanos, Objective, Profile, RadioId, Sampling, Slot, SourceId, Update,
    pauses::Pauses,
};

/// All that a policy may know when it decides.
///
/// It holds what a real base station could know at the start of a slot, and nothing of the
/// channel's state. An injected loss looks exactly like a real one, and shows no sooner: once the
/// answer is overdue.
#[derive(Clone, Debug)]
pub struct View {
    slot: Slot,
    tick: Slot,
    states: Vec<SourceState>,
    goals: Goals,
    changed: Vec<SourceId>,
    results: Vec<PollResult>,
    /// Those completed since the last decision, or `None` if no goal calls for them.
    updates: Option<Vec<Update>>,
    revision: u64,
    waking: BinaryHeap<Reverse<(Slot, SourceId)>>,
    /// The sources on each radio.
    radios: Vec<Vec<SourceId>>,
    /// The ticks, the scenario's slots, and the turns that a tick lasts.
    pub(crate) grid: Grid,
    slots: Grid,
    pub(crate) tick_turns: f64,
    /// When a real path held every poll back, and how many times longer that has lately made a turn.
    pub(crate) pauses: Pauses,
    pub(crate) stretch: f64,
    /// The most chunks for one poll, and whether that is left to be worked out.
    pub(crate) largest_grant: u32,
    pub(crate) is_grant_auto: bool,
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

/// A poll whose outcome is known. A poll that grants several chunks has one for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PollResult {
    /// The source that was polled.
    pub source: SourceId,
    /// The slot in which the poll was sent.
    pub slot: Slot,
    /// What came of it.
    pub outcome: PollOutcome,
    pub(crate) tick: Slot,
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
    /// In ns.
    channel_time: u64,
    last_poll: Option<(Slot, PollOutcome)>,
    rests_until: Slot,
    /// The ticks after which a poll's outcome is known.
    lag: u64,
    absent: bool,
    /// Whether its radio is sending on another channel.
    is_busy: bool,
    /// Whether the real path to it is full.
    is_held: bool,
}

/// One source, as the base station knows it at the start of a slot.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    id: SourceId,
    view: &'a View,
    state: &'a SourceState,
}

impl fmt::Debug for Source<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Source")
            .field(&self.id)
            .field(self.state)
            .finish()
    }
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

    /// The time since the start of slot 1. Under a medium a decision may fall anywhere in its slot,
    /// and a slot may have many decisions or none.
    pub fn time(&self) -> Duration {
        self.grid.start(self.tick).since(Nanos(0))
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
            view: self,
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

    /// What the schedule should make as low as it can, within the deadlines and budgets.
    pub fn objective(&self) -> Objective {
        self.goals.objective
    }

    pub(crate) fn new(profiles: &[Profile]) -> Self {
        let start = |&profile: &Profile| {
            let sampled = (profile.sampling == Sampling::OnDelivery).then_some(Slot::FIRST);
            SourceState {
                profile,
                progress: Progress::at_rest(Slot::FIRST, sampled, profile.chunks, 0),
                delivered: 0,
                channel_time: 0,
                last_poll: None,
                rests_until: Slot::FIRST,
                lag: 0,
                absent: false,
                is_busy: false,
                is_held: false,
            }
        };
        let mut radios = Vec::new();
        for (index, profile) in profiles.iter().enumerate() {
            if let Some(radio) = profile.radio.map(RadioId::index) {
                radios.resize(radios.len().max(radio + 1), Vec::new());
                radios[radio].push(SourceId::new(index));
            }
        }
        let grid = Grid::new(Duration::from_millis(1));
        Self {
            slot: Slot::FIRST,
            tick: Slot::FIRST,
            radios,
            slots: grid,
            tick_turns: 1.0,
            pauses: Pauses::default(),
            stretch: 1.0,
            largest_grant: 1,
            is_grant_auto: false,
            states: profiles.iter().map(start).collect(),
            goals: Goals::default(),
            changed: Vec::with_capacity(64),
            results: Vec::with_capacity(64),
            updates: None,
            revision: 0,
            waking: BinaryHeap::new(),
            grid,
            poll_window: 1,
            is_legacy: false,
        }
    }

    pub(crate) fn set_units(&mut self, slots: Grid, ticks: Grid, turn: Duration) {
        self.slots = slots;
        self.grid = ticks;
        self.tick_turns = ticks.slot().div_duration_f64(turn);
    }

    pub(crate) fn set_goals(&mut self, goals: Goals) {
        self.updates = (!goals.is_plain()).then(Vec::new);
        self.goals = goals;
    }

    #[inline]
    pub(crate) fn note_update(&mut self, update: Update) {
        if let Some(updates) = &mut self.updates {
            updates.push(update);
        }
    }

    #[inline]
    pub(crate) fn updates(&self) -> &[Update] {
        self.updates.as_deref().unwrap_or_default()
    }

    /// The turns since slot 1, with those in which a real path was full.
    pub(crate) fn elapsed(&self) -> f64 {
        (self.tick.0 - 1) as f64 * self.tick_turns
    }

    /// Not part of the API: the Python binding shows these as arrays.
    #[doc(hidden)]
    pub fn goals(&self) -> &Goals {
        &self.goals
    }

    pub(crate) fn slot_length(&self) -> Duration {
        self.slots.slot()
    }

    /// Notes that a source has held a channel for so many slots.
    #[inline]
    pub(crate) fn spend_slots(&mut self, id: SourceId, slots: u64) {
        self.spend(id, slots * self.slot_length().as_nanos() as u64);
    }

    #[inline]
    pub(crate) fn spend(&mut self, id: SourceId, nanos: u64) {
        self.states[id.index()].channel_time += nanos;
    }

    #[inline]
    pub(crate) fn tick(&self) -> Slot {
        self.tick
    }

    /// The scenario's slot in which a tick lies.
    #[inline]
    pub(crate) fn slot_of(&self, tick: Slot) -> Slot {
        if self.grid == self.slots {
            return tick;
        }
        self.slots.slot_at(self.grid.start(tick))
    }

    /// A tick, in turns.
    #[inline]
    pub(crate) fn turn_of(&self, tick: Slot) -> f64 {
        (tick.0 - self.pauses.ticks_before(tick)) as i64 as f64 * self.tick_turns
    }

    /// The present, in turns.
    #[inline]
    pub(crate) fn now(&self) -> f64 {
        self.turn_of(self.tick)
    }

    pub(crate) fn in_turns(&self, time: Duration) -> f64 {
        time.div_duration_f64(self.grid.slot()) * self.tick_turns / self.stretch
    }

    /// The sources on this one's radio, itself among them, or none if it has its own.
    #[inline]
    pub(crate) fn on_radio_of(&self, id: SourceId) -> &[SourceId] {
        let radio = self.states[id.index()].profile.radio;
        radio.map_or(&[], |radio| &self.radios[radio.index()])
    }

    pub(crate) fn profiles(&self) -> Vec<Profile> {
        self.states.iter().map(|state| state.profile).collect()
    }

    /// Notes that the policy has seen the changes so far.
    #[inline]
    pub(crate) fn mark_seen(&mut self) {
        self.changed.clear();
        self.results.clear();
        if let Some(updates) = &mut self.updates {
            updates.clear();
        }
    }

    #[inline]
    pub(crate) fn pass_slots(&mut self, slots: u64) {
        let slot = Slot(self.slot.0 + slots);
        self.pass_to(slot, slot);
    }

    #[inline]
    pub(crate) fn pass_to(&mut self, tick: Slot, slot: Slot) {
        (self.tick, self.slot) = (tick, slot);
        while let Some(&Reverse((due, id))) = self.waking.peek()
            && due <= tick
        {
            self.waking.pop();
            self.changed.push(id);
        }
    }

    /// When a source may next become ready, if no answer comes.
    pub(crate) fn next_waking(&self) -> Option<Nanos> {
        Some(self.grid.start(self.waking.peek()?.0.0))
    }

    /// Notes what came of the poll of `tick`.
    #[inline]
    pub(crate) fn resolve(&mut self, source: SourceId, tick: Slot, outcome: PollOutcome) {
        let last_poll = &mut self.states[source.index()].last_poll;
        if last_poll.is_none_or(|last| last.0 <= tick) {
            *last_poll = Some((tick, outcome));
        }
        self.results.push(PollResult {
            source,
            slot: tick,
            outcome,
            tick,
        });
    }

    /// Under a medium, dates the results by the scenario's slots.
    pub(crate) fn date_results(&mut self) {
        for place in 0..self.results.len() {
            self.results[place].slot = self.slot_of(self.results[place].tick);
        }
    }

    #[inline]
    pub(crate) fn count_chunk(&mut self, id: SourceId) {
        self.states[id.index()].delivered += 1;
    }

    #[inline]
    pub(crate) fn show(&mut self, id: SourceId, progress: Progress) {
        let state = &mut self.states[id.index()];
        let wakes = progress.waits_until;
        if wakes > self.tick && wakes != Slot::NEVER && wakes != state.progress.waits_until {
            self.waking.push(Reverse((wakes, id)));
        }
        state.progress = progress;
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
        if until > self.tick.next() && until > self.states[id.index()].rests_until {
            self.change(id).rests_until = until;
            self.waking.push(Reverse((until, id)));
        }
    }

    pub(crate) fn set_lag(&mut self, id: SourceId, ticks: u64) {
        self.states[id.index()].lag = ticks;
    }

    pub(crate) fn set_absent(&mut self, id: SourceId, absent: bool) {
        self.change(id).absent = absent;
    }

    pub(crate) fn set_held(&mut self, id: SourceId, is_held: bool) {
        self.change(id).is_held = is_held;
    }

    pub(crate) fn set_radio_busy(&mut self, id: SourceId, is_busy: bool) {
        self.change(id).is_busy = is_busy;
        for place in 0..self.on_radio_of(id).len() {
            self.change(self.on_radio_of(id)[place]).is_busy = is_busy;
        }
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
