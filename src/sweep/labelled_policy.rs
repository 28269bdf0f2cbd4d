//! A policy among others.

use std::{
    collections::HashSet,
    fmt::{self, Debug, Formatter},
    sync::Arc,
};

use super::{command_version::command_version, description::hash};
use crate::{
    error::Result,
    policy::{self, Baseline, Policy, PolicySpec},
    scenario::{Scenario, parse_name},
    text::{excerpt, fold},
};

#[derive(Clone, Debug)]
pub struct LabelledPolicy {
    /// What tables and plots call it.
    pub label: String,
    /// `External` for all but a built-in policy.
    pub spec: PolicySpec,
    pub kind: PolicyKind,
    /// What a sweep knows its runs by.
    pub key: String,
}

#[derive(Clone, Debug)]
pub enum PolicyKind {
    BuiltIn,
    /// A shell command, started afresh for each run.
    Command(String),
    Factory(PolicyFactory),
}

type Make = dyn Fn(&Scenario) -> Result<Box<dyn Policy>> + Send + Sync;

/// Makes the policy of one run from that run's scenario, on the thread that will run it.
#[derive(Clone)]
pub struct PolicyFactory(pub Arc<Make>);

impl Debug for PolicyFactory {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str("PolicyFactory")
    }
}

impl LabelledPolicy {
    /// Every policy that needs nothing from the user.
    pub fn all() -> Vec<Self> {
        let standalone =
            |spec: &PolicySpec| !matches!(spec, PolicySpec::Cyclic { .. } | PolicySpec::External);
        PolicySpec::all()
            .into_iter()
            .map(|(_, spec)| spec)
            .filter(standalone)
            .map(Self::new)
            .collect()
    }

    pub fn baselines() -> Vec<Self> {
        [Baseline::Fifo(None), Baseline::Newest]
            .map(|baseline| Self::new(PolicySpec::Baseline(baseline)))
            .into()
    }

    pub fn new(spec: PolicySpec) -> Self {
        let plain = PolicySpec::all()
            .iter()
            .any(|(_, default)| *default == spec);
        Self {
            label: if plain {
                spec.name().to_owned()
            } else {
                spec.to_string()
            },
            key: spec.to_string(),
            spec,
            kind: PolicyKind::BuiltIn,
        }
    }

    /// A sweep keeps its runs while the label, the command and the scripts that it names stay.
    pub fn command(label: &str, command: &str) -> Result<Self, String> {
        if command.trim().is_empty() {
            return Err("the command is empty".into());
        }
        let version = command_version(command);
        Self::external(label, &version, PolicyKind::Command(command.to_owned()))
    }

    /// A sweep keeps its runs while `label` and `version` stay, so `version` should change
    /// whenever the policy does.
    pub fn factory(
        label: &str,
        version: &str,
        make: impl Fn(&Scenario) -> Result<Box<dyn Policy>> + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let kind = PolicyKind::Factory(PolicyFactory(Arc::new(make)));
        Self::external(label, version.as_bytes(), kind)
    }

    fn external(label: &str, version: &[u8], kind: PolicyKind) -> Result<Self, String> {
        let label = parse_name(label.trim()).map_err(|cause| format!("the label {cause}"))?;
        Ok(Self {
            key: format!("external:{}:{label}", hex::encode(&hash(version)[..8])),
            label,
            spec: PolicySpec::External,
            kind,
        })
    }

    /// The label in the key of a command or a factory.
    pub fn external_label(key: &str) -> Option<&str> {
        Some(key.strip_prefix("external:")?.split_once(':')?.1)
    }

    /// A built-in policy. Never a command, since this text may come from a file.
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.parse()? {
            PolicySpec::External => Err("`external` cannot be compared or swept by that name; \
                                         pass --external LABEL=COMMAND"
                .into()),
            spec => Ok(Self::new(spec)),
        }
    }

    /// The same, or else the one with this label among the user's `own`.
    pub fn find(text: &str, own: &[Self]) -> Result<Self, String> {
        let labelled = own.iter().find(|policy| policy.label == text.trim());
        Self::parse(text).or_else(|unknown| labelled.cloned().ok_or(unknown))
    }

    /// Reads `LABEL=COMMAND`.
    pub fn parse_command(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            // In `python3 mine.py --rate=2`, the label was forgotten.
            Some((label, command)) if !label.contains(" -") => Self::command(label, command),
            _ => Err("write LABEL=COMMAND, as in mine=\"python3 mine.py\"".into()),
        }
    }

    /// Reads `srp,max-weight:gamma=16,v=0,index`, where only a comma before a policy's name parts
    /// two. The words `all` and `none` are lists too.
    pub fn parse_list(text: &str, own: &[Self]) -> Result<Vec<Self>, String> {
        let mut names: Vec<String> = Vec::new();
        for piece in text.split(',') {
            let is_policy = Self::find(piece, own).is_ok() || piece.contains(':');
            match names.last_mut() {
                Some(last) if last.contains(':') && !is_policy => last.extend([",", piece]),
                _ => names.push(piece.to_owned()),
            }
        }
        let mut policies = Vec::new();
        for name in names {
            match fold(name.trim()).as_str() {
                "all" => policies.extend(Self::all()),
                "none" => {}
                _ => policies.push(Self::find(&name, own)?),
            }
        }
        Ok(policies)
    }

    /// Adds those of `more` that are not listed already.
    pub fn append(policies: &mut Vec<Self>, more: &[Self]) {
        let mut new = more.to_vec();
        new.retain(|policy| policies.iter().all(|listed| listed.key != policy.key));
        policies.extend(new);
    }

    /// Fails unless there are policies, and each has a label of its own.
    pub fn check_labels(policies: &[Self]) -> Result<(), String> {
        let mut seen = HashSet::new();
        if let Some(second) = policies.iter().find(|policy| !seen.insert(&policy.label)) {
            return Err(format!(
                "the policy `{}` is given twice",
                excerpt(&second.label)
            ));
        }
        if policies.is_empty() {
            return Err("there is no policy to run".into());
        }
        Ok(())
    }

    /// Checks its parameters against the sources.
    pub fn check(&self, scenario: &Scenario) -> Result<(), String> {
        self.spec.check(&scenario.names())
    }

    pub fn is_baseline(&self) -> bool {
        self.spec.baseline().is_some()
    }

    /// Whether it is the user's own, which may not decide the same way twice.
    pub fn is_external(&self) -> bool {
        matches!(self.kind, PolicyKind::Command(_) | PolicyKind::Factory(_))
    }

    pub fn command_line(&self) -> Option<&str> {
        match &self.kind {
            PolicyKind::Command(command) => Some(command),
            _ => None,
        }
    }

    /// The policy with the constants that it tunes filled in. They do not depend on the seed, so
    /// all runs on a network can share them.
    pub fn tuned(&self, scenario: &Scenario) -> Result<PolicySpec> {
        if self.spec == PolicySpec::External {
            return Ok(PolicySpec::External);
        }
        Ok(policy::prepare(
            &self.spec,
            &scenario.known_profiles(),
            &scenario.heeded_goals(),
            &scenario.names(),
            scenario.settings.seed,
        )?
        .spec)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_parted_between_policies_only() {
        let list =
            LabelledPolicy::parse_list("SRP,max-weight:gamma=16,v=0,nsrp:mu=0.5,0.5, mwl1", &[])
                .unwrap();
        let labels: Vec<_> = list
            .iter()
            .map(|contender| contender.label.as_str())
            .collect();
        assert_eq!(
            labels,
            ["srp", "max-weight:gamma=16,v=0", "nsrp:mu=0.5/0.5", "mwl1"]
        );
        assert!(
            LabelledPolicy::parse_list("srp,gredy", &[])
                .unwrap_err()
                .contains("did you mean `greedy`")
        );
    }
}
