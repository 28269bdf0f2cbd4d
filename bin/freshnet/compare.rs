use std::{path::PathBuf, process::ExitCode};

use freshnet::internal::{
    control::Control,
    error::{Context, Result},
    scenario::Clock,
    store::Destination,
    sweep::{Contest, Criterion, Engine, LabelledPolicy, compare},
    text::{counted, parse_count, show_seconds},
};

use crate::{
    many_runs::{EngineArgs, PolicyArgs},
    options::{ScenarioArg, SettingArgs},
    terminal::{self, print},
};

/// Run many policies on the same channel draws, and rank them
///
/// Without --policy, it runs every built-in policy that needs no parameters.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet compare mixed --slots 1e6
  freshnet compare wifi-robot --baselines --out decision
  freshnet compare mixed --policy index --external mine='python3 mine.py'
  freshnet compare my.toml --policy mwl1,max-weight:gamma=16 --seeds 20 --json
  freshnet compare mixed --policy srp,index --clock lockstep --transport quic")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    #[command(flatten)]
    policies: PolicyArgs,
    /// How many seeds, from --seed on [default: 5, or 3 over sockets]
    #[arg(long, value_name = "N")]
    seeds: Option<String>,
    /// weighted or decision; or mean, peak, p99, max or above, of the worst source, or of one as
    /// in camera.p99
    #[arg(long, value_name = "FIGURE", default_value = "weighted")]
    rank_by: Criterion,
    #[command(flatten)]
    settings: SettingArgs,
    /// Save the results and a page in this folder, new or empty
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    engine: EngineArgs,
}

impl Args {
    fn contest(&self) -> Result<Contest> {
        let sockets = [
            ("clock", self.engine.clock.as_deref()),
            ("transport", self.engine.transport.as_deref()),
        ];
        let overrides = [&self.settings.overrides()[..], &sockets].concat();
        let scenario = self.scenario.draft(&overrides)?.resolve()?;
        self.settings.check_deadlines(&scenario)?;
        let mut policies = self.policies.named()?.unwrap_or_else(LabelledPolicy::all);
        LabelledPolicy::append(&mut policies, &self.policies.added()?);
        let (engine, usual_seeds) = if self.engine.uses_sockets() {
            (Engine::Sockets, 3)
        } else {
            (Engine::Memory.timed_if(self.engine.time_decisions), 5)
        };
        let seeds = match &self.seeds {
            Some(text) => parse_count(text, 1, u64::MAX).or_reject("--seeds")?,
            None => usual_seeds,
        };
        Ok(Contest {
            scenario,
            policies,
            seeds,
            engine,
            rank_by: self.rank_by.clone(),
        })
    }
}

fn announce_real_time(contest: &Contest) {
    let settings = &contest.scenario.settings;
    if let (Engine::Sockets, Clock::Realtime, Some(slot)) =
        (contest.engine, settings.clock, settings.slot)
    {
        let real = contest
            .policies
            .iter()
            .filter(|policy| !policy.is_baseline());
        let runs = real.count() * contest.seeds as usize;
        let seconds = runs as f64 * slot.as_secs_f64() * settings.measured().end.0 as f64;
        tracing::info!(
            "{} in real time will take about {}",
            counted(runs, "run"),
            show_seconds(seconds)
        );
    }
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let contest = args.contest()?;
    contest.check()?;
    let runner = args.engine.runner()?;
    let claim = |path| contest.claim(&Destination::At(path));
    let folder = args.out.clone().map(claim).transpose()?;
    announce_real_time(&contest);

    let control = Control::default();
    terminal::catch_signals(&control)?;
    let comparison = terminal::with_progress(&control, contest.runs(), "runs", || {
        compare(contest, &runner, &control)
    })?;
    // Saved first, so that a closed output loses nothing, and printed even if that fails.
    let saved = folder.as_ref().map(|folder| comparison.save(folder));
    if args.json {
        print(comparison.to_json())?;
        for warning in &comparison.warnings {
            tracing::warn!("{warning}");
        }
    } else {
        print(&comparison)?;
    }
    saved.transpose()?;
    if let Some(folder) = folder {
        tracing::info!("saved in {}", folder.path().display());
    }
    if let Some(error) = &comparison.error {
        terminal::show_error(error);
    }
    let missed = args.settings.fail_on_miss && comparison.deadlines_met == Some(false);
    Ok(terminal::exit_status(comparison.status, missed, &control))
}
