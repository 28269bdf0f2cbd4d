//! The base station's side of polling.

use std::time::Duration;

use super::{
    estimate::Estimator,
    pipeline::{Asked, Completion, Fit, Pipeline},
};
use crate::{
    limits,
    model::{Grid, Nanos, PollOutcome, Profile, SourceId, View},
    theory,
    wire::{Poll, PollId, Reply},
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
/// [`end_slot`](Self::end_slot) once. Give it each answer with [`receive`](Self::receive), in any
/// order and however late, and each poll whose answer is overdue with [`give_up`](Self::give_up).
/// It is told nothing else of links, so it can let nothing slip to a policy.
pub struct Station {
    pub view: View,
    grid: Grid,
    pipelines: Vec<Pipeline>,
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
            pipeline.pacing().fit(period, profile.polls());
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
        self.pipelines[source.index()].pacing().lag = self.grid.slot_at(Nanos(0) + timeout).0 - 1;
    }

    /// This slot's poll, sent at `now`. A source that is absent, or whose window is full, gets
    /// none.
    #[inline]
    pub fn poll(&mut self, source: SourceId, now: Nanos) -> Option<(Poll, Asked)> {
        let slot = self.view.slot();
        if self.view.source(source).is_absent() {
            return None;
        }
        let (request, asked) = self.pipelines[source.index()].ask(slot)?;
        self.unshown = Some(source);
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
        let fit = pipeline.receive(reply, asked, self.view.slot(), completed);
        let rests = pipeline.rests() && matches!(fit, None | Some(Fit::Used));
        if let Some(estimator) = &mut self.estimator {
            estimator.answered(source);
        }
        let outcome = fit.map_or(PollOutcome::Empty, |_| PollOutcome::Delivered);
        self.view.resolve(source, reply.slot, outcome);
        self.show(source, fit == Some(Fit::Used));
        if rests {
            self.view.rest(source, reply.ready);
        }
        fit
    }

    /// Takes a poll as lost.
    #[inline]
    pub fn give_up(&mut self, poll: PollId, asked: Asked) {
        self.pipelines[poll.source.index()].give_up(asked, self.view.slot());
        self.view.resolve(poll.source, poll.slot, PollOutcome::Lost);
        self.show(poll.source, false);
    }

    /// Begins the next slot.
    #[inline]
    pub fn end_slot(&mut self) {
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

    /// Starts afresh with a process that has joined as `source`, and sets room aside for its
    /// updates.
    pub fn admit(&mut self, source: SourceId, takes_tickets: bool, update_bytes: usize) {
        self.pipelines[source.index()].restart(self.view.slot(), takes_tickets, update_bytes);
        self.show(source, false);
    }

    #[inline]
    fn show(&mut self, source: SourceId, used_a_chunk: bool) {
        self.unshown.take_if(|unshown| *unshown == source);
        let progress = self.pipelines[source.index()].progress();
        self.view.show(source, progress, u32::from(used_a_chunk));
    }
}
