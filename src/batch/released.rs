//! The journals of release 0.1.0, which are named by a hash of its types' `Debug` text.
//!
//! That text is spelt out here, and is frozen. Only [`runs_as_released`] follows later changes.

use std::path::Path;

use serde::Deserialize;

use super::journal;
use crate::{
    channel::Loss,
    error::Result,
    model::{Sampling, Threshold},
    scenario::{Scenario, SourceSpec},
    sweep::{
        Plan, Record, RunKey,
        description::{TraceDigests, describe, hash, key_of},
    },
};

const POLICIES: &str = "round-robin no-switching cyclic greedy mwl1 srp nsrp max-weight index";
const DEFAULT_POLICY: &str = "index";
/// The keys that the release could write in a [description](describe).
const KEYS: &str = "name slots warmup slot chunk_bytes hide_reliability age_threshold count \
                    weight chunks size reliability channel poll_loss delay jitter sampling trace \
                    window";

/// Whether today's runs of a scenario give what the release's did, so that its records may be used.
fn runs_as_released(scenario: &Scenario, description: &str) -> bool {
    let window_is_one = scenario.settings.poll_window == Some(1);
    let unchanged = |source: &SourceSpec| {
        // The release left slots idle while a newer sample of such a source waited.
        let corrected = source.chunks > 1 && source.sampling.is_unprompted();
        source.sampling == source.sampling.rounded()
            && (!source.link.is_delayed() || (window_is_one && !corrected))
    };
    let is_released = |line: &str| KEYS.split(' ').any(|key| key == key_of(line));
    let mut lines = description.lines().filter(|line| !line.is_empty());
    scenario.sources.iter().all(unchanged) && lines.all(is_released)
}

/// A sweep as the release saw it.
pub struct ReleasedSweep<'a> {
    plan: &'a Plan,
    fingerprint: String,
    policies: Vec<String>,
    /// For each point, whether its records still hold.
    reusable: Vec<bool>,
}

#[derive(Deserialize)]
struct RunNumber {
    run: usize,
}

impl<'a> ReleasedSweep<'a> {
    /// The sweep with this fingerprint, if it has the plan's points and seeds. Policies may have
    /// been appended since, `"all"` may have grown, and the default may be another.
    pub fn find(plan: &'a Plan, fingerprint: &str) -> Result<Option<Self>> {
        let sweep = &plan.sweep;
        let known: Vec<String> = sweep
            .policies
            .iter()
            .filter(|policy| POLICIES.split(' ').any(|name| name == policy.spec.name()))
            .map(|policy| policy.spec.to_string())
            .collect();
        let traces = TraceDigests::default();
        for listed in [known, vec![DEFAULT_POLICY.to_owned()]] {
            let Some(first) = listed.first() else {
                continue;
            };
            let mut digests = Vec::new();
            let mut reusable = Vec::new();
            for point in 0..sweep.points() {
                let scenario = sweep.scenario(point)?;
                digests.extend(hash(scenario_text(&scenario, first, &traces)));
                reusable.push(runs_as_released(
                    &scenario,
                    &describe(&scenario, &traces).text,
                ));
            }
            for count in 1..=listed.len() {
                let policies = &listed[..count];
                let head = format!("0.1.0 {policies:?} {:?}", sweep.seeds);
                if hex::encode(&hash([head.as_bytes(), &digests].concat())[..8]) == fingerprint {
                    return Ok(Some(Self {
                        plan,
                        fingerprint: fingerprint.to_owned(),
                        policies: policies.to_vec(),
                        reusable,
                    }));
                }
            }
        }
        Ok(None)
    }

    /// Hands each record of a journal to `take`, and whether the next release would have kept it.
    pub fn read(
        &self,
        path: &Path,
        mut take: impl FnMut(RunKey, Record, bool) -> Result<()>,
    ) -> Result<()> {
        let seeds = &self.plan.sweep.seeds;
        journal::read(path, &self.fingerprint, |RunNumber { run }, record| {
            let point = run / seeds.len() / self.policies.len();
            let Some(&is_reusable) = self.reusable.get(point) else {
                return Ok(());
            };
            let key = RunKey {
                scenario: self.plan.scenario_digest(point),
                policy: self.policies[run / seeds.len() % self.policies.len()].clone(),
                seed: seeds[run % seeds.len()],
                engine: String::new(),
                conditions: Vec::new(),
                revision: 0,
            };
            take(key, record, is_reusable)
        })
    }
}

fn scenario_text(scenario: &Scenario, policy: &str, traces: &TraceDigests) -> String {
    let settings = &scenario.settings;
    let capital = |name: &str| name[..1].to_uppercase() + &name[1..];
    let mut text = format!(
        "Settings {{ name: \"\", policy: {}, slots: {}, warmup: {:?}, seed: {}, slot: {:?}, \
         clock: {}, transport: {}, chunk_bytes: {}, hide_reliability: {}, age_threshold: {} }}",
        policy_text(policy),
        settings.slots,
        settings.warmup,
        settings.seed,
        settings.slot,
        capital(settings.clock.name()),
        capital(settings.transport.name()),
        settings.chunk_bytes,
        settings.hide_reliability,
        threshold_text(settings.age_threshold),
    );
    for source in &scenario.sources {
        text += &source_text(source, traces);
    }
    text
}

fn source_text(source: &SourceSpec, traces: &TraceDigests) -> String {
    let link = &source.link;
    let mut prefix = String::new();
    let loss = match &link.loss {
        Loss::Independent(reliability) => format!("Independent({reliability:?})"),
        Loss::Bursty(bursts) => format!(
            "Bursty(Bursts {{ good_to_bad: {:?}, bad_to_good: {:?}, good: {:?}, bad: {:?} }})",
            bursts.good_to_bad, bursts.bad_to_good, bursts.good, bursts.bad
        ),
        Loss::Steps(steps) => {
            let steps: Vec<String> = steps
                .iter()
                .map(|(slot, reliability)| format!("(Slot({}), {reliability:?})", slot.0))
                .collect();
            format!("Steps([{}])", steps.join(", "))
        }
        Loss::Trace { trace, offset } => {
            prefix = format!("{:?} {offset}", traces.get(trace));
            "Independent(0.0)".into()
        }
    };
    let sampling = match source.sampling {
        Sampling::OnDemand => "OnDemand".into(),
        Sampling::OnDelivery => "OnDelivery".into(),
        Sampling::Periodic(period) => format!("Periodic({:?})", period.rounded()),
        Sampling::Random(mean) => format!("Random({mean:?})"),
    };
    format!(
        "{prefix}SourceSpec {{ name: {:?}, group: {}, weight: {:?}, chunks: {}, bytes: {}, \
         link: Link {{ loss: {loss}, poll_loss: {:?}, delay: {:?}, jitter: {:?} }}, \
         sampling: {sampling}, age_threshold: {} }}",
        source.name,
        source.group,
        source.weight,
        source.chunks,
        source.bytes,
        link.poll_loss,
        link.delay,
        link.jitter,
        threshold_text(source.age_threshold),
    )
}

fn threshold_text(threshold: Option<Threshold>) -> String {
    match threshold {
        None => "None".into(),
        Some(Threshold::Slots(slots)) => format!("Some(Slots({slots}))"),
        Some(Threshold::Time(time)) => format!("Some(Time({time:?}))"),
    }
}

/// From a policy as `--policy` takes it.
fn policy_text(policy: &str) -> String {
    let (name, parameters) = policy.split_once(':').unwrap_or((policy, ""));
    let list = parameters.split_once('=').map(|(_, list)| list.split('/'));
    let number = |text: &str| text.parse::<f64>().ok();
    let numbers = || {
        let pairs = parameters
            .split(',')
            .filter_map(|pair| pair.split_once('='));
        pairs.map(|(key, value)| (key, number(value)))
    };
    match name {
        "round-robin" => "RoundRobin".into(),
        "no-switching" => "NoSwitching".into(),
        "greedy" => "Greedy".into(),
        "mwl1" => "Mwl1".into(),
        "cyclic" => {
            let pattern: Vec<&str> = list.into_iter().flatten().collect();
            format!("Cyclic {{ pattern: {pattern:?} }}")
        }
        "srp" | "nsrp" => {
            let switching = match name {
                "srp" => "Always",
                _ => "BetweenUpdates",
            };
            let mu: Option<Vec<f64>> = list.map(|list| list.filter_map(number).collect());
            format!("Randomized {{ switching: {switching}, mu: {mu:?} }}")
        }
        "max-weight" => {
            let value = |name| numbers().find(|pair| pair.0 == name)?.1;
            let v = value("v").unwrap_or_default();
            format!("MaxWeight {{ gamma: {:?}, v: {v:?} }}", value("gamma"))
        }
        _ if parameters.is_empty() => "Index { constants: None }".into(),
        _ => {
            let fields: Vec<String> = numbers()
                .map(|(key, value)| format!("{key}: {:?}", value.unwrap_or_default()))
                .collect();
            let fields = fields.join(", ");
            format!("Index {{ constants: Some(Constants {{ {fields} }}) }}")
        }
    }
}
