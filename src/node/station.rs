//! The base station's side of polling.

use std::time::Duration;

use super::{
    estimate::Estimator,
    pipeline::{Completion, Fit, Pipeline},
    poll_table::{Outstanding, PollTable},
};
use crate::{
    limits,
    model::{Grid, Nanos, PollOutcome, Profile, SourceId, View},
    theory,
    wire::{Answer, Poll, Reply},
};

/// What a base station is told of its network.
#[derive(Clone, Debug)]
pub struct StationConfig {
    /// The sources as the policy knows them at the start.
    pub profiles: Vec<Profile>,
    pub update_bytes: Vec<u32>,
    pub grid: Grid,
    /// The most polls in flight for one source.
    pub poll_window: u32,
    pub estimate_reliability: bool,
    /// Whether to poll as releases 0.1 and 0.2 did.
    pub is_legacy: bool,
}

/// Turns a policy's choices into polls, and the answers into updates and a [`View`].
///
/// It does no I/O and reads no clock. In each slot, call [`poll`](Self::poll) at most once, and
/// [`end_slot`](Self::end_slot) once; give it each answer with [`receive`](Self::receive), in any
/// order and however late. It is told nothing of links. It learns of a loss, injected or real,
/// only by an answer that is overdue, so it can let nothing slip to a policy.
pub struct Station {
    pub view: View,
    grid: Grid,
    pipelines: Vec<Pipeline>,
    /// For each source, how long after a poll its answer is overdue.
    timeouts: Vec<Duration>,
    outstanding: PollTable,
    estimator: Option<Estimator>,
    /// The source of this slot's poll, if the view does not show that poll yet.
    unshown: Option<SourceId>,
}

impl Station {
    pub fn new(config: &StationConfig) -> Self {
        let count = config.profiles.len();
        let pipeline = |(&profile, &bytes): (&Profile, &u32)| {
            let overlaps = limits::OVERLAP_BYTES / (count as u64 * u64::from(bytes));
            let most_transfers = 1 + overlaps.min(config.poll_window.into()) as usize;
            Pipeline::new(profile, config, most_transfers)
        };
        let mut station = Self {
            view: View::new(&config.profiles),
            grid: config.grid,
            pipelines: config
                .profiles
                .iter()
                .zip(&config.update_bytes)
                .map(pipeline)
                .collect(),
            timeouts: vec![Duration::ZERO; count],
            outstanding: PollTable::new(),
            estimator: config.estimate_reliability.then(|| Estimator::new(count)),
            unshown: None,
        };
        station.view.grid = config.grid;
        station.view.poll_window = config.poll_window;
        station.view.is_legacy = config.is_legacy;
        station.fit_pacing();
        station
    }

    fn fit_pacing(&mut self) {
        let profiles = self.view.profiles();
        let sources = profiles.iter().zip(theory::periods(&profiles));
        for (pipeline, (profile, period)) in self.pipelines.iter_mut().zip(sources) {
            pipeline.pacing.fit(period, profile.polls());
        }
    }

    pub fn pipeline(&mut self, source: SourceId) -> &mut Pipeline {
        &mut self.pipelines[source.index()]
    }

    /// Sets how long after a poll of `source` its answer is overdue.
    pub fn set_timeout(&mut self, source: SourceId, timeout: Duration) {
        self.timeouts[source.index()] = timeout;
        self.pipeline(source).pacing.lag = self.grid.slot_at(Nanos(0) + timeout).0 - 1;
    }

    /// This slot's poll, sent at `now`. A source that is absent, or whose window is full, gets
    /// none.
    #[inline]
    pub fn poll(&mut self, source: SourceId, now: Nanos) -> Option<Poll> {
        let slot = self.view.slot();
        if self.view.source(source).is_absent() {
            return None;
        }
        let (request, asked) = self.pipelines[source.index()].ask(slot)?;
        let deadline = now + self.timeouts[source.index()];
        self.outstanding.add(
            Outstanding {
                source,
                slot,
                asked,
            },
            deadline,
        );
        self.unshown = Some(source);
        if let Some(estimator) = &mut self.estimator {
            estimator.polled(source);
        }
        Some(Poll {
            source,
            slot,
            grid: self.grid,
            sent: now,
            request,
        })
    }

    /// Takes an answer, and tells what became of its chunk if it has one. `completed` hears of each
    /// update that is now complete, oldest first.
    #[inline]
    pub fn receive(&mut self, reply: &Reply, mut completed: impl FnMut(Completion)) -> Option<Fit> {
        let Reply {
            source,
            slot: polled,
            ..
        } = *reply;
        let slot = self.view.slot();
        let asked = self
            .outstanding
            .answer(source, polled)
            .map(|poll| poll.asked);
        let pipeline = &mut self.pipelines[source.index()];
        pipeline.hear(reply.ready, polled, asked);
        let mut fit = None;
        match (&reply.answer, asked) {
            (Answer::Chunk(chunk), _) => fit = Some(pipeline.offer(chunk, polled, asked)),
            (&Answer::Gone(update), _) => pipeline.abandon(update),
            (Answer::NothingNew, Some(asked)) => pipeline.void(asked, polled),
            (Answer::NothingNew, None) => {}
        }
        while let Some(update) = pipeline.take_update(slot) {
            completed(update);
        }
        if let Some(asked) = asked {
            pipeline.release(asked, false, slot);
        }
        if let Some(estimator) = &mut self.estimator {
            estimator.answered(source);
        }
        let outcome = if fit.is_some() {
            PollOutcome::Delivered
        } else {
            PollOutcome::Empty
        };
        self.view.resolve(source, polled, outcome);
        self.show(source, fit == Some(Fit::Used));
        if self.pipelines[source.index()].rests && !matches!(fit, Some(Fit::Stale | Fit::Corrupt)) {
            self.view.rest(source, reply.ready);
        }
        fit
    }

    /// Takes the answers that are now overdue as lost, and begins the next slot.
    #[inline]
    pub fn end_slot(&mut self) {
        let slot = self.view.slot();
        while let Some(poll) = self.outstanding.take_overdue(self.grid.start(slot.next())) {
            self.pipelines[poll.source.index()].release(poll.asked, true, slot);
            self.view.resolve(poll.source, poll.slot, PollOutcome::Lost);
            self.show(poll.source, false);
        }
        if let Some(source) = self.unshown {
            self.show(source, false);
        }
        self.view.pass_slots(1);
        if let Some(estimator) = &self.estimator
            && estimator.is_due(self.view.slot())
        {
            self.view.revise(estimator.estimates());
            self.fit_pacing();
        }
    }

    /// Forgets what a source's earlier process had begun.
    pub fn restart(&mut self, source: SourceId) {
        self.pipelines[source.index()].restart(self.view.slot());
        self.show(source, false);
    }

    #[inline]
    fn show(&mut self, source: SourceId, used_a_chunk: bool) {
        self.unshown.take_if(|unshown| *unshown == source);
        let progress = self.pipelines[source.index()].progress();
        self.view.show(source, progress, u32::from(used_a_chunk));
    }
}
