//! What a view tells of one source.

use std::time::Duration;

use super::{PollResult, Source, SourceState};
use crate::model::{Deadline, Goal, GrantPlan, RadioId, Slot, SourceId};

/// So many lost chunks are expected of an update that is worth waiting for.
const LIKELY_LOSS: f64 = 0.1;

impl<'a> Source<'a> {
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
        let (tick, outcome) = self.state.last_poll?;
        Some(PollResult {
            source: self.id,
            slot: self.view.slot_of(tick),
            outcome,
            tick,
        })
    }

    /// Its age at the base station in slots, h.
    pub fn age(self) -> u64 {
        self.slots_since(self.state.progress.newest)
    }

    /// Its age as a time. Without a medium, that counts from the start of the sample's slot.
    pub fn age_time(self) -> Duration {
        let Self { view, state, .. } = self;
        view.grid
            .start(view.tick)
            .since(view.grid.start(state.progress.newest))
    }

    /// The system time of the update being sent in slots, z. It is 1 until the sample is settled.
    pub fn system_time(self) -> u64 {
        self.slots_since(self.state.progress.sampled.unwrap_or(self.view.tick))
    }

    fn slots_since(self, tick: Slot) -> u64 {
        (self.view.slot.0 + 1).saturating_sub(self.view.slot_of(tick).0)
    }

    /// The radio that it shares with others, if the scenario gives it one. They meet one link.
    pub fn radio(self) -> Option<RadioId> {
        self.state.profile.radio
    }

    /// How long a grant of so many chunks holds a channel on average, with its poll and retries.
    pub fn air_time(self, chunks: u32) -> Duration {
        let ticks = self.grant_plan().turns(chunks) / self.view.tick_turns;
        self.view.grid.slot().mul_f64(ticks)
    }

    /// The cost of its age, without its weight. With no `cost` in the scenario, that is the age.
    pub fn cost(self) -> f64 {
        self.cost_at(self.age() as f64)
    }

    /// The same at any age in slots.
    pub fn cost_at(self, age: f64) -> f64 {
        self.goal().cost_at(age)
    }

    /// The most of one channel's time that it may use, as a share.
    pub fn budget(self) -> Option<f64> {
        self.goal().budget
    }

    /// How long its grants have held a channel since slot 1. A grant counts once it is over. Its
    /// budget is kept so far if this is within that share of [`View::time`](super::View::time).
    pub fn channel_time(self) -> Duration {
        Duration::from_nanos(self.state.channel_time)
    }

    /// Its `age_threshold`, if that has a `must_hold`.
    pub fn deadline(self) -> Option<Deadline> {
        self.goal().deadline
    }

    #[inline]
    pub(crate) fn goal(self) -> &'a Goal {
        self.view.goals().of(self.id)
    }

    /// The chunks delivered since slot 1.
    pub fn delivered(self) -> u64 {
        self.state.delivered
    }

    /// False while a poll would likely be wasted: the source has nothing new, all that it has is in
    /// flight, its radio is sending on another channel, or it has stopped answering.
    #[inline]
    pub fn is_ready(self) -> bool {
        let state = self.state;
        !self.is_absent()
            && state.progress.waits_until <= self.view.tick
            && (self.is_started() || state.rests_until <= self.view.tick)
    }

    /// The length that the scenario gives.
    pub(crate) fn usual_chunks(self) -> u32 {
        self.state.profile.chunks
    }

    pub(crate) fn grant_plan(self) -> GrantPlan {
        self.state.profile.grant
    }

    /// The most chunks worth granting. An earlier update that is in flight may need repairs, and a
    /// burst for the next one should be over by the time that is known.
    pub(crate) fn grant_before_repairs(self) -> u32 {
        let SourceState {
            progress,
            profile,
            lag,
            ..
        } = self.state;
        let likely_lost = f64::from(progress.in_flight) * (1.0 - profile.reliability);
        if *lag == 0 || progress.expected.newest == progress.newest || likely_lost < LIKELY_LOSS {
            return u32::MAX;
        }
        (*lag as f64 * self.view.tick_turns / profile.grant.chunk).ceil() as u32
    }

    /// Its [`channel_time`](Self::channel_time) in turns.
    pub(crate) fn spent(self) -> f64 {
        let tick = self.view.grid.slot().as_nanos() as u64;
        self.state.channel_time as f64 / tick as f64 * self.view.tick_turns
    }

    /// The turns after which a poll's outcome is known.
    pub(crate) fn lag(self) -> f64 {
        self.state.lag as f64 * self.view.tick_turns
    }

    /// See [`Profile::air`](crate::model::Profile::air).
    pub(crate) fn air(self) -> f64 {
        self.state.profile.air
    }

    /// h, in turns.
    #[inline]
    pub(crate) fn age_in_turns(self) -> f64 {
        self.view.now() + 1.0 - self.view.turn_of(self.state.progress.newest)
    }

    /// Whether it cannot be polled now.
    pub(crate) fn is_absent(self) -> bool {
        self.state.absent | self.state.is_busy | self.state.is_held
    }

    /// Whether its radio is sending on another channel.
    pub(crate) fn is_busy(self) -> bool {
        self.state.is_busy
    }

    /// Whether all that it has is in flight.
    pub(crate) fn is_awaited(self) -> bool {
        self.state.progress.waits_until > self.view.tick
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

    /// The turn in which the update before the one being sent was sampled.
    #[inline]
    pub(crate) fn newest(self) -> f64 {
        self.view.turn_of(self.state.progress.expected.newest)
    }

    /// The turn in which the update being sent was sampled, if that is settled.
    #[inline]
    pub(crate) fn sampled(self) -> Option<f64> {
        Some(self.view.turn_of(self.state.progress.expected.sampled?))
    }
}
