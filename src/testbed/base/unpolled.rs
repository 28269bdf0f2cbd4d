//! A run in which the sources just send. The base station gives them leave, and takes what comes.

use std::time::Duration;

use super::{exchange::Exchange, tap::Tap};
use crate::{
    emulator::{Listener, Progress, Sending},
    error::Result,
    model::{Nanos, Slot, SourceId},
    node::{Change, Roster},
    platform,
    policy::Baseline,
    results::{Ending, Report, Timing},
    scenario::Scenario,
    store::Recorder,
    text::{show_percent, some_sources},
    transport::Wait,
    wire::{Answer, Frame, Go, SampleOrigin},
};

/// The time in which every source's leave is renewed. It is longer for hundreds of sources.
const SHORTEST_ROUND: Duration = Duration::from_millis(100);
const LONGEST_ROUND: Duration = Duration::from_millis(500);
const ROUND_PER_SOURCE: Duration = Duration::from_micros(500);

/// The share of the time that a source may oversleep.
const DOUBTFUL: f64 = 0.01;

pub struct UnpolledDriver<'a> {
    pub scenario: &'a Scenario,
    pub exchange: &'a mut Exchange,
    pub recorder: &'a mut Recorder,
    pub timing: &'a mut Timing,
    /// The start of slot 1, on the monotonic clock.
    pub epoch: Nanos,
    pub tap: Tap,
}

/// The state of one run.
pub struct Run {
    pub listener: Listener,
    /// Each source's share of the channel, as the time from chunk to chunk.
    gaps: Vec<Duration>,
    repairs: bool,
    /// The µs that each source has overslept: as it last said, and within the measured slots.
    overslept: Vec<(u64, u64)>,
}

impl Run {
    pub fn new(scenario: &Scenario, baseline: Baseline) -> Self {
        let repairs = baseline.repairs();
        let paces = scenario.paces(repairs);
        let has_medium = scenario.settings.medium.is_some();
        let sources = scenario
            .sources
            .iter()
            .zip(&paces)
            .map(|(source, pace)| Sending {
                has_line: baseline.queue(source.queue).is_fifo(),
                air_time: pace.chunk_time * u32::from(has_medium),
            });
        let (setup, channel) = (scenario.setup(true), scenario.channel());
        Self {
            listener: Listener::new(&setup, channel, sources.collect(), repairs),
            gaps: paces.iter().map(|pace| pace.gap).collect(),
            repairs,
            overslept: vec![(0, 0); paces.len()],
        }
    }

    /// A warning, if a source lost much of the measured time by waking late.
    pub fn oversleeping(&self, scenario: &Scenario) -> Option<String> {
        let slots = self
            .listener
            .slot()
            .0
            .checked_sub(scenario.measured().first.0)?;
        let micros = slots.max(1) as f64 * scenario.grid().slot().as_secs_f64() * 1e6;
        let shares = self.overslept.iter().map(|own| own.1 as f64 / micros);
        let late = Vec::from_iter(shares.zip(&scenario.sources).filter(|own| own.0 > DOUBTFUL));
        let (share, worst) = late.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!(
            "{} woke too late to send for up to {} of the time, so the age is partly the \
             machine's timing; repeat the run on a quieter machine, or use `sim`",
            some_sources(&worst.name, late.len()),
            show_percent(share.min(1.0))
        ))
    }
}

impl UnpolledDriver<'_> {
    fn now(&self) -> Nanos {
        Nanos(platform::now() - self.epoch)
    }

    pub fn run_slots(&mut self, run: &mut Run) -> Result<(), Ending> {
        platform::sharpen_timers();
        let count = self.scenario.sources.len() as u32;
        let step = (ROUND_PER_SOURCE * count).clamp(SHORTEST_ROUND, LONGEST_ROUND) / count;
        (0..count).for_each(|source| self.give_leave(run, SourceId(source)));
        let (mut turn, mut renewal, mut wake) = (0, self.now() + step, self.now());
        loop {
            let now = self.now();
            if self.scenario.measured().contains(run.listener.slot()) && now > wake {
                self.timing.stalls.record(now - wake);
            }
            run.listener.catch_up(now, self.recorder);
            self.acknowledge(run, now);
            let on_air = self.recorder.release(now);
            if run.listener.is_over() && on_air.is_none() {
                return Ok(());
            }
            if now >= renewal {
                self.give_leave(run, SourceId(turn));
                turn = (turn + 1) % count;
                renewal = (renewal + step).max(now);
            }
            self.tend(run, now)?;
            let due = on_air.unwrap_or(Nanos::NEVER).min(run.listener.next_due());
            let sleep = due.min(renewal).since(now).min(Roster::TICK);
            wake = now + sleep;
            self.receive(
                run,
                if sleep.is_zero() {
                    Wait::No
                } else {
                    Wait::Exactly(sleep)
                },
            )?;
        }
    }

    /// The ping keeps the source's clock known, whatever queue its chunks are in.
    fn give_leave(&mut self, run: &Run, source: SourceId) {
        let (now, roster) = (self.now(), &mut self.exchange.roster);
        let has_own_times = self.scenario.sources[source.index()]
            .sampling
            .is_unprompted()
            || roster.features(source).origin != SampleOrigin::Rule;
        let is_paced = self.scenario.has_emulated_channel() || !has_own_times;
        let go = Go {
            source,
            sent: now,
            gap: run.gaps[source.index()] * u32::from(is_paced),
            hold: run.listener.hold(source),
            repairs: run.repairs,
        };
        let sent = self.epoch.shifted(now.0);
        roster.slot = Some(run.listener.slot());
        if let Some(peer) = roster.polled(source, sent) {
            (self.exchange.transport).send(peer, &Frame::Ping { sent, padding: 0 });
            self.send(source, &Frame::Go(go), now);
        }
    }

    fn acknowledge(&mut self, run: &mut Run, now: Nanos) {
        for ack in run.listener.acks.drain(..) {
            self.send(ack.source, &Frame::Ack(ack), now);
        }
    }

    fn send(&mut self, source: SourceId, frame: &Frame, now: Nanos) {
        let Some(peer) = self.exchange.roster.peer_of(source) else {
            return;
        };
        self.exchange.transport.send(peer, frame);
        if self.recorder.captures() {
            let packet = self
                .tap
                .packet(self.exchange, peer, frame.to_bytes(), now, true, None);
            packet
                .into_iter()
                .for_each(|packet| self.recorder.packet(packet));
        }
    }

    fn receive(&mut self, run: &mut Run, wait: Wait) -> Result<()> {
        let Some(arrival) = self.exchange.receive_in_run(wait, self.epoch)? else {
            return Ok(());
        };
        let now = Nanos(arrival.clock - self.epoch);
        let Some(reply) = arrival.reply else {
            if let Frame::Pong { sent, .. } = arrival.frame
                && self.scenario.measured().contains(run.listener.slot())
            {
                self.timing.round_trip.record(arrival.clock - sent);
            }
            return Ok(());
        };
        let reception = run.listener.receive(&reply, now, self.recorder);
        if let Answer::Chunk(chunk) = reply.answer {
            let (said, measured) = &mut run.overslept[reply.source.index()];
            let more = (chunk.sampled.slot.0 - 1).saturating_sub(*said);
            *said += more;
            *measured += more * u64::from(self.scenario.measured().contains(run.listener.slot()));
        }
        if self.recorder.captures() {
            let (peer, bytes) = (arrival.peer, arrival.frame.to_bytes());
            let comment = Tap::comment(reception);
            let packet = self
                .tap
                .packet(self.exchange, peer, bytes, now, false, comment);
            packet
                .into_iter()
                .for_each(|packet| self.recorder.packet(packet));
        }
        Ok(())
    }

    /// The roster, progress, and reasons to stop.
    fn tend(&mut self, run: &mut Run, now: Nanos) -> Result<(), Ending> {
        let slot = run.listener.slot();
        self.exchange.roster.slot = Some(slot);
        self.exchange.control.set_progress(slot.0 - Slot::FIRST.0);
        self.exchange.control.offer_age(|| run.listener.mean_age());
        self.exchange
            .offer_glances(|source| run.listener.glance(source, now));
        self.exchange.tend(self.epoch.shifted(now.0))?;
        self.exchange.changes(|change, exchange| {
            exchange.announce(change, slot);
            if let Change::Restarted(source) = change {
                run.listener.admit(source);
                run.overslept[source.index()].0 = 0;
            }
        });
        Ok(self.recorder.check()?)
    }
}

/// Takes out what only a simulated channel knows, and what does not hold of real sources.
pub fn amend(report: &mut Report, scenario: &Scenario, is_fed: bool) {
    report.air_time = None;
    let doubt = scenario.nothing_to_queue(&scenario.settings.policy);
    (report.warnings).retain(|warning| !is_fed || Some(warning) != doubt.as_ref());
}
