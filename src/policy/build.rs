//! From a policy's name to a policy that is ready to decide.

use serde_json::{Map, Value, json};

use super::{
    Policy, PolicySpec,
    adaptive::Adaptive,
    age_based::{Greedy, Mwl1, Whittle},
    cyclic::Cyclic,
    index::{Constants, Index},
    max_weight::MaxWeight,
    randomized::Randomized,
    scoreboard::Scoreboard,
    turns::{NoSwitching, RoundRobin},
    whittle::CostWhittle,
};
use crate::{
    error::{Error, Result},
    model::{Goals, Profile, SourceId, View},
    theory,
};

/// A policy, and what was chosen for it.
pub struct Prepared {
    pub policy: Box<dyn Policy>,
    /// With tuned constants filled in, so that it repeats the run.
    pub spec: PolicySpec,
    pub parameters: Map<String, Value>,
    /// The weighted age by a closed form, for on-demand sampling and independent losses.
    pub prediction: Option<f64>,
}

impl Prepared {
    pub fn external(policy: Box<dyn Policy>) -> Self {
        Self {
            policy,
            spec: PolicySpec::External,
            parameters: Map::new(),
            prediction: None,
        }
    }
}

/// Builds a built-in policy for the `sources` as the base station knows them at the start.
pub fn prepare(
    spec: &PolicySpec,
    sources: &[Profile],
    goals: &Goals,
    names: &[&str],
    seed: u64,
) -> Result<Prepared> {
    let (mut spec, mut parameters, mut prediction) = (spec.clone(), Map::new(), None);
    let policy: Box<dyn Policy> = match &mut spec {
        PolicySpec::RoundRobin => Box::new(RoundRobin::default()),
        PolicySpec::NoSwitching => Box::new(NoSwitching::default()),
        PolicySpec::Greedy => Box::new(Scoreboard::new(Greedy, sources)),
        PolicySpec::Mwl1 => Box::new(Scoreboard::new(Mwl1, sources)),
        PolicySpec::Whittle if theory::has_costs(goals) => Box::new(CostWhittle::default()),
        PolicySpec::Whittle => Box::new(Scoreboard::new(Whittle, sources)),
        PolicySpec::Cyclic { pattern } => {
            parameters.insert("pattern".into(), json!(pattern));
            Box::new(Cyclic::new(pattern, names, theory::channels(sources)).map_err(Error::input)?)
        }
        PolicySpec::Randomized { switching, mu } => {
            let probabilities = mu.clone().unwrap_or_else(|| switching.best(sources));
            prediction = switching.age(sources, &probabilities);
            parameters.insert("probabilities".into(), json!(probabilities));
            Box::new(Randomized::new(
                *switching,
                sources,
                &probabilities,
                mu.is_some(),
                seed,
            ))
        }
        PolicySpec::MaxWeight { gamma, v } => {
            let gamma = *gamma.get_or_insert_with(|| MaxWeight::best_gamma(*v, sources));
            parameters.extend([("gamma".into(), json!(gamma)), ("v".into(), json!(v))]);
            Box::new(MaxWeight::policy(gamma, *v, sources))
        }
        PolicySpec::Index { constants } => {
            let constants = *constants.get_or_insert_with(|| Constants::tuned(sources));
            parameters = named(constants);
            Box::new(Index::policy(constants, sources))
        }
        PolicySpec::Adaptive { constants } => {
            let constants = *constants.get_or_insert_with(|| Adaptive::constants(sources, goals));
            parameters = named(constants);
            Box::new(Adaptive::new(constants, sources))
        }
        // Its engines ask no policy.
        PolicySpec::Baseline(_) => Box::new(NoPolls),
        PolicySpec::External => {
            return Err(Error::input(
                "the policy `external` needs --policy-command CMD",
            ));
        }
    };
    Ok(Prepared {
        policy,
        spec,
        parameters,
        prediction,
    })
}

struct NoPolls;

impl Policy for NoPolls {
    fn decide(&mut self, _: &View) -> Result<Option<SourceId>> {
        Ok(None)
    }
}

fn named(constants: Constants) -> Map<String, Value> {
    let entry = |(name, value): (&str, f64)| (name.into(), json!(value));
    constants.named().map(entry).into_iter().collect()
}
