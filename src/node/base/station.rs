//! The base station's side of polling.

use std::time::Duration;

use super::{
    estimate::Estimator,
    pipeline::{Asked, Completion, Fit, Pipeline},
};
use crate::{
    limits,
    model::{Goals, Grid, Nanos, PollOutcome, Profile, Slot, SourceId, View},
    theory,
    wire::{Poll, PollId, Reply, Request},
};

/// What a base station is told of its network.
#[derive(Clone, Debug)]
pub struct StationConfig {
    /// The sources as the policy knows them at the start.
    pub profiles: Vec<Profile>,
    pub goals: Goals,
    pub update_bytes: Vec<u32>,
    pub grid: Grid,
    /// The most polls in flight for one source.
    pub poll_window: u32,
    pub estimate_reliability: bool,
    /// Whether to poll as releases 0.1 and 0.2 did.
    pub is_legacy: bool,
    pub channels: u32,
    /// Under a medium: the mean time of a poll for one chunk, and the scenario's `grant`.
    pub medium_turn: Option<Duration>,
    pub grant: Option<u32>,
}

impl StationConfig {
    /// The station's own grid, which its polls name. It has at most one for a source in a tick.
    pub fn ticks(&self) -> Grid {
        self.medium_turn.map_or(self.grid, |_| Grid::TICKS)
    }

    pub fn turn(&self) -> Duration {
        self.medium_turn.unwrap_or(self.grid.slot())
    }
}

/// Turns a policy's choices into polls, and the answers into updates and a [`View`].
///
/// It does no I/O and reads no clock. In each slot, call [`poll`](Self::poll) at most once, and
/// [`end_slot`](Self::end_slot) once; or from event to event, [`grant`](Self::grant),
/// [`pass_to`](Self::pass_to) and [`show_changes`](Self::show_changes).
/// Give it each answer with [`receive`](Self::receive), in any
/// order and however late, and each poll whose answer is overdue with [`give_up`](Self::give_up).
/// It is told nothing else of links, so it can let nothing slip to a policy.
pub struct Station {
    pub view: View,
    grid: Grid,
    pipelines: Vec<Pipeline>,
    estimator: Option<Estimator>,
    /// The source of this slot's poll, if the view does not show that poll yet.
    unshown: Option<SourceId>,
    /// Where chunks come in bursts: the sources that have changed since the last decision.
    changed: Option<Vec<SourceId>>,
}

impl Station {
    pub fn new(config: &StationConfig) -> Self {
        let count = config.profiles.len();
        let pipeline = |(&profile, &bytes): (&Profile, &u32)| {
            let overlaps = limits::OVERLAP_BYTES / (count as u64 * u64::from(bytes));
            let most_transfers = 1 + overlaps.min(config.poll_window.into()) as usize;
            Pipeline::new(profile, config, most_transfers)
        };
        let ticks_a_turn = config.turn().div_duration_f64(config.ticks().slot()).ceil() as u64;
        let has_events = config.medium_turn.is_some() || config.channels > 1;
        let mut station = Self {
            view: View::new(&config.profiles),
            grid: config.ticks(),
            pipelines: config
                .profiles
                .iter()
                .zip(&config.update_bytes)
                .map(pipeline)
                .collect(),
            estimator: config
                .estimate_reliability
                .then(|| Estimator::new(count, ticks_a_turn)),
            unshown: None,
            changed: has_events.then(Vec::new),
        };
        station
            .view
            .set_units(config.grid, config.ticks(), config.turn());
        if config.medium_turn.is_some() {
            station.view.largest_grant = config.grant.unwrap_or(limits::GRANT);
            station.view.is_grant_auto = config.grant.is_none();
        }
        station.view.set_goals(config.goals.clone());
        station.view.poll_window = config.poll_window;
        station.view.is_legacy = config.is_legacy;
        station.fit_pacing();
        station
    }

    fn fit_pacing(&mut self) {
        let profiles = self.view.profiles();
        let sources = profiles.iter().zip(theory::periods(&profiles));
        for (pipeline, (profile, period)) in self.pipelines.iter_mut().zip(sources) {
            pipeline.pacing().fit(
                period * self.view.stretch / self.view.tick_turns,
                profile.work(),
            );
        }
    }

    pub fn set_stretch(&mut self, stretch: f64) {
        if std::mem::replace(&mut self.view.stretch, stretch) != stretch {
            self.fit_pacing();
        }
    }

    /// For chunks that come without their bytes, as in `sim`.
    pub fn expect_no_payload(&mut self) {
        for pipeline in &mut self.pipelines {
            pipeline.expect_no_payload();
        }
    }

    /// Sets how long after a poll of `source` its outcome is known.
    pub fn set_timeout(&mut self, source: SourceId, timeout: Duration) {
        let lag = self.grid.slot_at(Nanos(0) + timeout).0 - 1;
        self.pipelines[source.index()].pacing().lag = lag;
        self.view.set_lag(source, lag);
    }

    /// This slot's poll, sent at `now`. A source that is absent, or whose window is full, gets
    /// none.
    #[inline]
    pub fn poll(&mut self, source: SourceId, now: Nanos) -> Option<(Poll, Asked)> {
        if self.view.source(source).is_absent() {
            return None;
        }
        let polled = self.ask(source, self.view.tick(), now)?;
        self.view.spend_slots(source, 1);
        self.unshown = Some(source);
        Some(polled)
    }

    pub fn can_poll(&self, source: SourceId) -> bool {
        !self.view.source(source).is_absent() && !self.pipelines[source.index()].is_full()
    }

    /// A poll that will reach `source` in `tick`, for up to so many chunks or else the usual, and
    /// no more than the path has `room` for. They are listed in `asked`.
    pub fn grant(
        &mut self,
        source: SourceId,
        tick: Slot,
        chunks: Option<u32>,
        room: u32,
        asked: &mut Vec<Asked>,
    ) -> Option<Poll> {
        let (poll, first) = self.ask(source, tick, Nanos(0))?;
        let known = self.view.source(source);
        let mut usual = known.grant_plan().chunks;
        if self.view.is_grant_auto {
            usual = usual.min(known.grant_before_repairs());
        }
        let most = chunks
            .unwrap_or(usual)
            .min(room)
            .clamp(1, self.view.largest_grant);
        asked.clear();
        asked.push(first);
        // Only a ticket or a name can stand for further chunks.
        if !matches!(poll.request, Request::Sample { .. }) {
            self.pipelines[source.index()].ask_more(tick, most, asked);
        }
        if let Some(estimator) = &mut self.estimator {
            (1..asked.len()).for_each(|_| estimator.polled(source));
        }
        self.show(source);
        Some(poll)
    }

    #[inline]
    fn ask(&mut self, source: SourceId, slot: Slot, now: Nanos) -> Option<(Poll, Asked)> {
        let (request, asked) = self.pipelines[source.index()].ask(slot)?;
        if let Some(estimator) = &mut self.estimator {
            estimator.polled(source);
        }
        let poll = Poll {
            source,
            slot,
            grid: self.grid,
            sent: now,
            request,
        };
        Some((poll, asked))
    }

    /// Takes an answer, with what its poll had `asked` unless that was given up. Tells what became
    /// of its chunk if it has one. `completed` hears of each update that is now complete.
    #[inline]
    pub fn receive(
        &mut self,
        reply: &Reply,
        asked: Option<Asked>,
        completed: impl FnMut(Completion),
    ) -> Option<Fit> {
        let source = reply.source;
        let pipeline = &mut self.pipelines[source.index()];
        let fit = pipeline.receive(reply, asked, self.view.tick(), completed);
        let rests = pipeline.rests() && matches!(fit, None | Some(Fit::Used));
        if let Some(estimator) = &mut self.estimator {
            estimator.answered(source);
        }
        let outcome = fit.map_or(PollOutcome::Empty, |_| PollOutcome::Delivered);
        self.view.resolve(source, reply.slot, outcome);
        if fit == Some(Fit::Used) {
            self.view.count_chunk(source);
        }
        self.show(source);
        if rests {
            self.view.rest(source, reply.ready);
        }
        fit
    }

    /// Takes a poll as lost.
    #[inline]
    pub fn give_up(&mut self, poll: PollId, asked: Asked) {
        self.pipelines[poll.source.index()].give_up(asked, self.view.tick());
        self.view.resolve(poll.source, poll.slot, PollOutcome::Lost);
        self.show(poll.source);
    }

    /// Ends the flight of a chunk that the source has turned out not to have.
    pub fn cancel(&mut self, source: SourceId, asked: Asked) {
        self.pipelines[source.index()].cancel(asked, self.view.tick());
        if let Some(estimator) = &mut self.estimator {
            estimator.answered(source);
        }
        self.show(source);
    }

    /// Begins the next slot.
    #[inline]
    pub fn end_slot(&mut self) {
        if let Some(source) = self.unshown {
            self.show(source);
        }
        let slot = self.view.slot().next();
        self.pass_to(slot, slot);
    }

    #[inline]
    pub fn pass_to(&mut self, tick: Slot, slot: Slot) {
        self.view.pass_to(tick, slot);
        if let Some(estimator) = &mut self.estimator
            && estimator.falls_due(tick)
        {
            self.view.revise(estimator.estimates());
            self.fit_pacing();
        }
    }

    /// Brings the view up to date for a decision, where chunks come in bursts.
    pub fn show_changes(&mut self) {
        self.view.date_results();
        for source in self
            .changed
            .iter_mut()
            .flat_map(|changed| changed.drain(..))
        {
            self.view
                .show(source, self.pipelines[source.index()].progress());
        }
    }

    /// Starts afresh with a process that has joined as `source`, and sets room aside for its
    /// updates.
    pub fn admit(&mut self, source: SourceId, takes_tickets: bool, update_bytes: usize) {
        self.pipelines[source.index()].restart(self.view.tick(), takes_tickets, update_bytes);
        self.show(source);
    }

    #[inline]
    fn show(&mut self, source: SourceId) {
        match &mut self.changed {
            Some(changed) if changed.last() == Some(&source) => {}
            Some(changed) => changed.push(source),
            None => {
                self.unshown.take_if(|unshown| *unshown == source);
                self.view
                    .show(source, self.pipelines[source.index()].progress());
            }
        }
    }
}
