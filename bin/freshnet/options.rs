//! Flags that several commands share.

use std::{path::PathBuf, time::Duration};

use freshnet::internal::{
    error::{Context, Error, Result},
    experiment::{ContentPath, Experiment, Framing, PolicySource},
    scenario::{Document, Draft, Scenario, built_in_files, locate},
    store::Destination,
    text::parse_duration,
};

use crate::terminal::Presentation;

#[derive(clap::Args)]
pub struct ScenarioArg {
    /// A scenario file, a saved run's folder, or the name of a built-in scenario
    scenario: PathBuf,
}

impl ScenarioArg {
    pub fn document(&self) -> Result<Document> {
        locate(&self.scenario, &built_in_files())
    }

    /// The scenario with these keys overridden by their flags.
    pub fn draft(&self, overrides: &[(&str, Option<&str>)]) -> Result<Draft> {
        let mut draft = Draft::read(self.document()?)?;
        for (key, value) in overrides
            .iter()
            .filter_map(|&(key, value)| Some((key, value?)))
        {
            let flag = format!("--{}", key.replace('_', "-"));
            draft
                .set(key, &value.into())
                .map_err(|cause| Error::input(cause.replacen(&format!("`{key}`"), &flag, 1)))?;
        }
        Ok(draft)
    }
}

/// For `run`, `base`, `sim` and `compare`.
#[derive(clap::Args)]
pub struct SettingArgs {
    /// Slots to measure, after the warm-up
    #[arg(long, value_name = "N")]
    slots: Option<String>,
    /// The time to measure, in place of --slots; forever keeps one run going until it is stopped
    #[arg(long, value_name = "TIME", overrides_with = "slots")]
    duration: Option<String>,
    /// Slots before the measurement [default: a tenth of --slots]
    #[arg(long, value_name = "N")]
    warmup: Option<String>,
    /// Fixes the losses and every other draw
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// The slot's length, such as 1ms or 200us, or auto
    #[arg(long, value_name = "TIME")]
    slot: Option<String>,
    /// The channel's rate, such as "20 Mbit/s", in place of --slot: a slot is the time of one chunk
    #[arg(long, overrides_with = "slot")]
    rate: Option<String>,
    /// The most polls in flight for one source, or auto
    #[arg(long, value_name = "N")]
    window: Option<String>,
    /// The most chunks for one poll, or auto; it needs a medium in the scenario
    #[arg(long, value_name = "N")]
    grant: Option<String>,
    /// So many polls at once, each of another radio
    #[arg(long, value_name = "N")]
    channels: Option<String>,
    /// Give the policy online estimates in place of the configured reliabilities
    #[arg(long)]
    hide_reliability: bool,
    /// In realtime, poll on when the real path is full, and let its queue grow
    #[arg(long)]
    no_congestion_control: bool,
    /// Report each source's share of time above this age, such as 50ms or "200 slots"
    #[arg(long, value_name = "AGE")]
    age_threshold: Option<String>,
    /// Make each threshold a deadline: the age must be within it for this share of the time,
    /// such as 99%
    #[arg(long, value_name = "SHARE")]
    must_hold: Option<String>,
    /// What an age costs, such as "age^2", "exp(ms/200)" or "age > 16"
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    cost: Option<String>,
    /// What to make low: the mean of the sources' weighted costs, or the worst
    #[arg(long, value_name = "mean|worst")]
    objective: Option<String>,
    /// Exit with status 3 if a deadline is missed
    #[arg(long)]
    pub fail_on_miss: bool,
}

impl SettingArgs {
    pub fn overrides(&self) -> [(&str, Option<&str>); 15] {
        [
            ("slots", self.slots.as_deref()),
            ("duration", self.duration.as_deref()),
            ("rate", self.rate.as_deref()),
            ("window", self.window.as_deref()),
            ("grant", self.grant.as_deref()),
            ("channels", self.channels.as_deref()),
            ("warmup", self.warmup.as_deref()),
            ("seed", self.seed.as_deref()),
            ("slot", self.slot.as_deref()),
            ("hide_reliability", self.hide_reliability.then_some("true")),
            (
                "congestion_control",
                self.no_congestion_control.then_some("false"),
            ),
            ("age_threshold", self.age_threshold.as_deref()),
            ("must_hold", self.must_hold.as_deref()),
            ("cost", self.cost.as_deref()),
            ("objective", self.objective.as_deref()),
        ]
    }

    /// A flag that changes nothing, or a check that cannot fail, would pass in silence.
    pub fn check_deadlines(&self, scenario: &Scenario) -> Result<()> {
        for (key, value) in self.overrides() {
            if let Some(value) = value {
                scenario.warn_of_kept_values(key, value);
            }
        }
        if self.fail_on_miss && !scenario.has_deadlines() {
            return Err(Error::input(
                "--fail-on-miss needs a deadline, as in --age-threshold 200ms --must-hold 99%",
            ));
        }
        Ok(())
    }
}

/// For `run`, `base` and `sim`.
#[derive(clap::Args)]
pub struct ExperimentArgs {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// The policy, with any parameters, such as max-weight:gamma=16,v=0
    #[arg(long)]
    policy: Option<String>,
    /// The program behind `--policy external`, as a shell command
    #[arg(long, value_name = "CMD")]
    policy_command: Option<String>,
    #[command(flatten)]
    settings: SettingArgs,
    /// How long a silent source, base station or policy command is waited for
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = positive_duration)]
    timeout: Duration,
    /// The run's folder, new or empty [default for run and base: a new one under runs/]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Print report.json and nothing else
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write every slot's poll and outcome to slots.csv in the run's folder
    #[arg(long, help_heading = "Output")]
    slot_log: bool,
}

/// For `run` and `base`.
#[derive(clap::Args)]
pub struct SocketArgs {
    /// realtime or lockstep
    #[arg(long)]
    clock: Option<String>,
    /// udp or quic
    #[arg(long)]
    transport: Option<String>,
    /// How long the sources have to join
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = positive_duration)]
    pub wait: Duration,
    /// Write polls and answers as pcapng, with injected drops marked
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pcap: Option<PathBuf>,
    /// Keep each source's newest complete update as a file in this folder
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    keep: Option<PathBuf>,
    /// Write each complete update, after a line of JSON, to a pipe, a new file, or - for standard
    /// output
    #[arg(long, value_name = "PATH", help_heading = "Output")]
    deliver: Option<PathBuf>,
}

/// For `run` and `sim`.
#[derive(clap::Args)]
pub struct ContentArgs {
    /// Have a source send a file, a folder of frames, a pipe, or - for standard input
    #[arg(long, value_name = "NAME=PATH")]
    send: Vec<String>,
    /// How a pipe's samples are told apart: lines, or length for four big-endian bytes before each
    #[arg(long, default_value = "lines", requires = "send")]
    framing: Framing,
}

impl ExperimentArgs {
    pub fn presentation(&self) -> Presentation {
        Presentation {
            json: self.json,
            fail_on_miss: self.settings.fail_on_miss,
            knows_length: true,
        }
    }

    pub fn experiment(mut self, sockets: Option<&SocketArgs>) -> Result<Experiment> {
        let forever = self
            .settings
            .duration
            .take_if(|time| time.eq_ignore_ascii_case("forever"));
        let implied = self.policy_command.as_ref().map(|_| "external");
        let overrides = [
            ("policy", self.policy.as_deref().or(implied)),
            (
                "clock",
                sockets.and_then(|sockets| sockets.clock.as_deref()),
            ),
            (
                "transport",
                sockets.and_then(|sockets| sockets.transport.as_deref()),
            ),
        ];
        let overrides = [&overrides[..], &self.settings.overrides()].concat();
        let mut experiment = Experiment::new(self.scenario.draft(&overrides)?.resolve()?);
        self.settings.check_deadlines(&experiment.scenario)?;
        experiment.policy = self
            .policy_command
            .map_or(PolicySource::BuiltIn, PolicySource::Command);
        experiment.timeout = self.timeout;
        if forever.is_some() {
            experiment.scenario.settings.leave_end_open();
        }
        let output = &mut experiment.output;
        output.folder = self
            .out
            .map(Destination::At)
            .or(sockets.map(|_| Destination::Under("runs".into())));
        if self.slot_log && output.folder.is_none() {
            return Err(Error::input(
                "--slot-log needs a folder to write to; pass --out DIR",
            ));
        }
        output.slot_log = self.slot_log;
        if let Some(sockets) = sockets {
            output.pcap = sockets.pcap.clone();
            output.keep = sockets.keep.clone();
            output.deliver = sockets.deliver.clone();
        }
        if self.json && output.takes_standard_output() {
            return Err(Error::input(
                "--json and --deliver - both need standard output; read report.json in the run's \
                 folder",
            ));
        }
        Ok(experiment)
    }
}

impl ContentArgs {
    pub fn contents(&self, scenario: &Scenario) -> Result<Vec<(freshnet::SourceId, ContentPath)>> {
        let mut contents = Vec::new();
        for pair in &self.send {
            // A name may hold `=` too, so the first split that names a source is taken.
            let mut splits = pair.match_indices('=').map(|(at, _)| {
                scenario
                    .select(&pair[..at])
                    .map(|sources| (sources, &pair[at + 1..]))
            });
            let first = splits
                .next()
                .unwrap_or_else(|| Err("write NAME=PATH".into()));
            let (sources, path) = first
                .or_else(|unknown| splits.find_map(Result::ok).ok_or(unknown))
                .or_reject("--send")?;
            let content = ContentPath {
                path: path.into(),
                framing: self.framing,
            };
            contents.extend(sources.into_iter().map(|source| (source, content.clone())));
        }
        Ok(contents)
    }
}

pub fn positive_duration(text: &str) -> Result<Duration, String> {
    match parse_duration(text)? {
        Duration::ZERO => Err("must be above 0".into()),
        duration => Ok(duration),
    }
}
