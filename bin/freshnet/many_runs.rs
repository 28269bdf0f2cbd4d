//! What `compare`, `sweep` and `capacity` share.

use std::{num::NonZero, time::Duration};

use freshnet::internal::{
    batch::{Batch, Runner},
    control::Control,
    error::{Context, Result},
    limits,
    sweep::{LabelledPolicy, Overrides, Workers},
    testbed::{Cpu, RunOptions},
    text::{counted, excerpt, parse_count},
};

use crate::{options::positive_duration, terminal};

#[derive(clap::Args)]
pub struct PolicyArgs {
    /// Built-in policies and labels of --external, with commas between or the flag repeated; or
    /// all, or none
    #[arg(long, alias = "policies", value_name = "POLICIES")]
    policy: Vec<String>,
    /// Add a policy of your own, as a shell command under a label; may be repeated
    #[arg(long, value_name = "LABEL=COMMAND")]
    external: Vec<String>,
    /// Add just sending: fair access with a first-in, first-out queue, and with only the
    /// newest sample; under a [medium], best-effort too
    #[arg(long)]
    baselines: bool,
}

impl PolicyArgs {
    fn added(&self) -> Result<Vec<LabelledPolicy>> {
        let mut policies = Vec::new();
        for text in &self.external {
            let place = format!("--external {}", excerpt(text));
            policies.push(LabelledPolicy::parse_command(text).or_reject(place)?);
        }
        if self.baselines {
            policies.extend(LabelledPolicy::baselines());
        }
        Ok(policies)
    }

    pub fn overrides(&self) -> Result<Overrides> {
        let (mut named, added) = (Vec::new(), self.added()?);
        for list in &self.policy {
            named.extend(LabelledPolicy::parse_list(list, &added).or_reject("--policy")?);
        }
        Ok(Overrides {
            policies: (!self.policy.is_empty()).then_some(named),
            more_policies: added,
            has_baselines: self.baselines,
            ..Overrides::default()
        })
    }
}

#[derive(clap::Args)]
pub struct WorkerArgs {
    /// Runs at a time; the results do not depend on it [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = parse_jobs)]
    jobs: Option<usize>,
    /// How long a silent policy command or source is waited for
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = positive_duration)]
    timeout: Duration,
}

impl WorkerArgs {
    pub fn runner(&self, sockets: RunOptions) -> Result<Runner> {
        Ok(Runner {
            workers: Workers::new(self.jobs)?,
            sockets,
            timeout: self.timeout,
        })
    }
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("sockets").multiple(true).conflicts_with("jobs"))]
pub struct EngineArgs {
    #[command(flatten)]
    workers: WorkerArgs,
    /// Time every decision in memory too. Timed runs go one at a time
    #[arg(long)]
    time_decisions: bool,
    /// Use real sockets, with this clock: realtime or lockstep
    #[arg(long, group = "sockets", help_heading = "Over sockets")]
    clock: Option<String>,
    /// Use real sockets, with this transport: udp or quic
    #[arg(long, group = "sockets", help_heading = "Over sockets")]
    transport: Option<String>,
    /// The CPU that all processes share: a number, auto for a free one, or any to leave it to
    /// the kernel
    #[arg(long, requires = "sockets", help_heading = "Over sockets")]
    cpu: Option<Cpu>,
    /// Sources in each process [default: 1]
    #[arg(
        long,
        value_name = "N",
        requires = "sockets",
        help_heading = "Over sockets"
    )]
    pack: Option<NonZero<usize>>,
}

fn parse_jobs(text: &str) -> Result<usize, String> {
    Ok(parse_count(text, 1, limits::JOBS)? as usize)
}

impl EngineArgs {
    pub fn overrides(&self, policies: &PolicyArgs, runner: &Runner) -> Result<Overrides> {
        Ok(Overrides {
            time_decisions: self.time_decisions,
            clock: self.clock.clone(),
            transport: self.transport.clone(),
            placement: runner.placement(),
            ..policies.overrides()?
        })
    }

    pub fn runner(&self) -> Result<Runner> {
        self.workers.runner(RunOptions {
            cpu: self.cpu.unwrap_or(Cpu::Auto),
            pack: self.pack.map_or(1, NonZero::get),
            ..RunOptions::default()
        })
    }
}

/// Does the batch's pending runs behind a progress bar, and says whether it got to their end.
pub fn work(batch: &mut Batch, runner: &Runner, control: &Control) -> Result<bool> {
    let (name, all) = (
        &batch.plan.sweep.name,
        batch.shard().runs(batch.plan).count(),
    );
    let pending = batch.pending().len();
    if pending < all {
        tracing::info!("{name}: {} of {all} runs are already done", all - pending);
    } else if !batch.plan.sweep.is_comparison {
        tracing::info!("{name}: starting {}", counted(all, "run"));
    }
    control.set_progress(0);
    terminal::with_progress(control, pending as u64, "runs", || {
        batch.run(runner, control)
    })?;
    let left = batch.pending().len();
    if left > 0 && batch.store.is_some() && control.signal().is_some() {
        let done = all - left;
        tracing::warn!("interrupted after {done} of {all} runs; the same command resumes");
    }
    Ok(left == 0)
}
