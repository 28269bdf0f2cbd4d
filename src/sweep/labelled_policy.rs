//! A policy among others.

use crate::{
    error::Result,
    policy::{self, PolicySpec},
    scenario::Scenario,
};

#[derive(Clone, Debug)]
pub struct LabelledPolicy {
    /// What tables and plots call it.
    pub label: String,
    pub spec: PolicySpec,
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
            spec,
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        match text.parse()? {
            PolicySpec::External => {
                Err("`external` cannot be compared or swept; run it with `sim` or `run`".into())
            }
            spec => Ok(Self::new(spec)),
        }
    }

    /// Reads `srp,max-weight:gamma=16,v=0,index`, where only a comma before a policy's name parts two.
    pub fn parse_list(text: &str) -> Result<Vec<Self>, String> {
        let mut policies: Vec<String> = Vec::new();
        for piece in text.split(',') {
            let is_policy = piece.parse::<PolicySpec>().is_ok() || piece.contains(':');
            match policies.last_mut() {
                Some(last) if last.contains(':') && !is_policy => last.extend([",", piece]),
                _ => policies.push(piece.to_owned()),
            }
        }
        policies.iter().map(|text| Self::parse(text)).collect()
    }

    /// The policy with the constants that it tunes filled in. They do not depend on the seed, so
    /// all runs on a network can share them.
    pub fn tuned(&self, scenario: &Scenario) -> Result<PolicySpec> {
        Ok(policy::prepare(
            &self.spec,
            &scenario.known_profiles(),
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
        let list = LabelledPolicy::parse_list("SRP,max-weight:gamma=16,v=0,nsrp:mu=0.5,0.5, mwl1")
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
            LabelledPolicy::parse_list("srp,gredy")
                .unwrap_err()
                .contains("did you mean `greedy`")
        );
    }
}
