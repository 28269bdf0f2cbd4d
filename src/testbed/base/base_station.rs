//! A base station from start to end: gather the sources, run the slots, and report.

use std::{
    net::{SocketAddr, UdpSocket},
    time::{Duration, SystemTime},
};

use super::{
    auto_slot,
    exchange::Exchange,
    findings,
    join::await_sources,
    lockstep,
    path_probe::{padding_for, probe_paths},
    realtime,
    slot_driver::SlotDriver,
    tap::Tap,
    unpolled::{self, UnpolledDriver},
};
use crate::{
    emulator::{Emulator, Summary},
    error::{Context, Result},
    experiment,
    experiment::{Experiment, Finished},
    model::{Nanos, SourceId},
    node::{Congestion, Roster},
    platform,
    policy::{Baseline, Policy},
    results::{Ending, PolicyNotes, Report, Timing},
    scenario::{Clock, Scenario},
    store::{Folder, Recorder},
    testbed::launch::{Launcher, Placement},
    text::counted,
    transport,
    transport::Key,
    wire::ClockId,
};

struct BaseStation {
    scenario: Scenario,
    exchange: Exchange,
    address: SocketAddr,
    timeout: Duration,
    launcher: Option<Launcher>,
    recorder: Recorder,
    timing: Timing,
    slot_warning: Option<String>,
    started: SystemTime,
    elapsed: Duration,
}

/// Once the run's folder exists, every ending gives a report. `launch` starts the sources, unless
/// the user does.
pub fn run_base_station(
    mut experiment: Experiment,
    socket: UdpSocket,
    key: Option<Key>,
    wait: Duration,
    placement: &Placement,
    launch: impl FnOnce() -> Result<Option<Launcher>>,
) -> Result<Finished> {
    let (mut policy, notes) = experiment.prepare_policy()?;
    let Experiment {
        scenario,
        output,
        timeout,
        control,
        ..
    } = experiment;
    let settings = &scenario.settings;
    let realtime = settings.clock == Clock::Realtime;
    let seats = scenario
        .sources
        .iter()
        .map(|source| source.name.clone())
        .zip(scenario.source_configs(realtime, timeout));
    let mut roster = Roster::new(
        seats,
        ClockId(platform::clock_identity()),
        padding_for(settings.chunk_bytes),
    );
    roster.is_unpolled = scenario.baseline().is_some();
    let mut base = BaseStation {
        address: socket.local_addr().or_fail("cannot listen")?,
        exchange: Exchange {
            transport: transport::listen(settings.transport, socket, key)?,
            roster,
            control,
            misplaced: 0,
        },
        recorder: placement.aside(|| Recorder::start(&scenario, &output))?,
        scenario,
        timeout,
        launcher: None,
        timing: Timing::default(),
        slot_warning: None,
        started: SystemTime::now(),
        elapsed: Duration::ZERO,
    };

    let ready = base.get_ready(launch, wait);
    // Only now is the slot's length settled.
    let (mut summary, ending) = match base.scenario.baseline() {
        Some(baseline) => base.listen(baseline, ready.map(drop)),
        None => base.poll(&mut *policy, ready),
    };
    let mut ending = ending.map(|ending| ending.unless_interrupted(&base.exchange.control));

    for (index, source) in summary.sources.iter_mut().enumerate() {
        source.features = base.exchange.roster.features(SourceId::new(index));
    }
    experiment::close_open_end(&mut base.scenario, &summary, &mut ending);
    let mut report = base.conclude(&summary, notes, ending.clone());
    report.cpu = placement.cpu();
    report.explain_misses(&base.scenario, &policy.strains());
    report.warnings.extend(policy.finish());
    let finished = experiment::save(&base.scenario, report, base.recorder);
    match ending {
        Some(Ending::Failed(error)) if error.is_bad_input() => Err(error),
        _ => Ok(finished),
    }
}

impl BaseStation {
    /// Returns the round trip to expect.
    fn get_ready(
        &mut self,
        launch: impl FnOnce() -> Result<Option<Launcher>>,
        wait: Duration,
    ) -> Result<Duration, Ending> {
        let (sources, settings) = (self.scenario.sources.len(), &self.scenario.settings);
        self.launcher = launch()?;
        if self.launcher.is_none() {
            tracing::info!(
                "listening on {} ({}); waiting for {}",
                self.address,
                settings.transport.name(),
                counted(sources, "source")
            );
        }
        await_sources(&mut self.exchange, self.launcher.as_mut(), sources, wait)?;
        let automatic = settings.slot.is_none();
        let with_spacing = automatic && settings.most_in_flight() > 1;
        let paths = probe_paths(
            &mut self.exchange,
            settings.chunk_bytes,
            self.timeout,
            with_spacing,
        )?;
        self.slot_warning = auto_slot::fit_slot(&mut self.scenario, paths)?;
        if automatic {
            self.recorder.save_scenario(&self.scenario)?;
        }
        Ok(paths.round_trip)
    }

    /// Begins slot 1, and tells when that is on the monotonic clock.
    fn begin(&mut self) -> Nanos {
        let settings = &self.scenario.settings;
        let realtime = settings.clock == Clock::Realtime;
        self.started = SystemTime::now();
        let epoch = platform::now();
        if let Some(outlet) = &mut self.recorder.outlet {
            outlet.epoch = realtime.then_some(self.started);
        }
        if realtime && settings.has_air_time() {
            self.recorder.hold_until_arrival();
        }
        epoch
    }

    fn listen(
        &mut self,
        baseline: Baseline,
        ready: Result<(), Ending>,
    ) -> (Summary, Option<Ending>) {
        let mut run = unpolled::Run::new(&self.scenario, baseline);
        let outcome = ready.and_then(|()| {
            let epoch = self.begin();
            let mut driver = UnpolledDriver {
                scenario: &self.scenario,
                exchange: &mut self.exchange,
                recorder: &mut self.recorder,
                timing: &mut self.timing,
                epoch,
                tap: Tap {
                    address: self.address,
                    started: self.started,
                },
            };
            let outcome = driver.run_slots(&mut run);
            self.elapsed = platform::now().since(epoch);
            outcome
        });
        self.slot_warning = run.oversleeping(&self.scenario);
        (run.listener.finish(&mut self.recorder), outcome.err())
    }

    fn poll(
        &mut self,
        policy: &mut dyn Policy,
        ready: Result<Duration, Ending>,
    ) -> (Summary, Option<Ending>) {
        let setup = self
            .scenario
            .setup(self.scenario.settings.clock == Clock::Realtime);
        let mut emulator = Emulator::new(&setup, self.scenario.channel());
        for (index, source) in self.scenario.sources.iter().enumerate() {
            let id = SourceId::new(index);
            emulator.admit(
                id,
                self.exchange.roster.features(id).takes_tickets,
                source.bytes as usize,
            );
        }
        if setup.realtime {
            let sources = (0..self.scenario.sources.len()).map(SourceId::new);
            let round_trips = sources.map(|source| self.exchange.roster.idle_round_trips(source));
            let sets_limits = self.scenario.settings.congestion_control;
            emulator.follow_paths(Congestion::new(round_trips, sets_limits));
        }
        let outcome =
            ready.and_then(|round_trip| self.run_slots(&mut emulator, policy, round_trip));
        (emulator.finish(&mut self.recorder), outcome.err())
    }

    fn run_slots(
        &mut self,
        emulator: &mut Emulator,
        policy: &mut dyn Policy,
        round_trip: Duration,
    ) -> Result<(), Ending> {
        let epoch = (self.begin(), self.started);
        let Self {
            exchange,
            recorder,
            timing,
            scenario,
            ..
        } = self;
        let (realtime, turn, measured) = (
            scenario.settings.clock == Clock::Realtime,
            scenario.turn(),
            scenario.measured(),
        );
        let mut driver = SlotDriver {
            exchange,
            emulator,
            policy,
            recorder,
            timing,
            turn,
            realtime,
            measured,
            epoch,
            address: self.address,
        };
        let outcome = if realtime {
            realtime::run(&mut driver)
        } else {
            lockstep::run(&mut driver, round_trip, self.timeout)
        };
        self.elapsed = platform::now().since(epoch.0);
        outcome.and(driver.stop(round_trip).map_err(Ending::from))
    }

    /// Stops the sources, and puts the report together.
    fn conclude(
        &mut self,
        summary: &Summary,
        notes: PolicyNotes,
        ending: Option<Ending>,
    ) -> Report {
        let mut report = Report::new(
            &self.scenario,
            Some(self.scenario.settings.clock),
            notes,
            summary,
            self.elapsed,
        );
        report.timer_cost_ns = Some(platform::timer_cost());
        report.stray_packets = self.exchange.transport.strays() + self.exchange.misplaced;
        report.warnings.extend(self.slot_warning.take());
        self.timing.is_fed = findings::is_fed(&report, &self.exchange.roster);
        if self.scenario.baseline().is_some() {
            unpolled::amend(&mut report, &self.scenario, self.timing.is_fed);
            // Lockstep is no remedy here either.
            self.timing.is_fed = true;
        }
        self.timing.add_to(&mut report);

        self.exchange
            .dismiss(matches!(ending, Some(Ending::Failed(_))));
        self.launcher = None;
        findings::warn_of_old_sources(&mut report, &self.exchange.roster, &self.scenario);

        findings::add_roster(&mut report, &self.exchange.roster, ending.is_none());
        if let Some(ending) = ending {
            report.end(ending);
        }
        if let Some(folder) = &self.recorder.folder
            && let Err(error) = self
                .timing
                .log(self.started, self.elapsed)
                .and_then(|log| folder.write(Folder::HISTOGRAMS, log))
        {
            report.fail(error);
        }
        report
    }
}
