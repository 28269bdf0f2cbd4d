//! The flags of `sweep`, laid over the file's `[sweep]` table.

use super::{
    keys::Keys,
    repeats::{parse_criteria, parse_policies},
};
use crate::{
    error::{Error, Result},
    policy::PolicySpec,
    scenario::{Document, Draft, parse_flag, scalar},
    sweep::{Criterion, Engine, LabelledPolicy},
};

/// What flags put in place of the file's values.
#[derive(Clone, Copy, Default)]
pub struct Overrides<'a> {
    pub slots: Option<&'a str>,
    pub seeds: Option<&'a str>,
    pub policies: Option<&'a [LabelledPolicy]>,
    /// These follow the other policies. Commands come only this way, and never from the file.
    pub more_policies: &'a [LabelledPolicy],
    pub rank_by: &'a [Criterion],
    pub time_decisions: bool,
    /// Either of these two has the sweep run over sockets.
    pub clock: Option<&'a str>,
    pub transport: Option<&'a str>,
    /// From [`Runner::placement`](crate::sweep::Runner::placement).
    pub placement: &'a [String],
}

impl Overrides<'_> {
    /// `usual` is the scenario's own policy.
    pub(super) fn policies(
        self,
        own: &Keys,
        usual: &PolicySpec,
        document: &Document,
    ) -> Result<Vec<LabelledPolicy>> {
        let listed = own.get("policies", |value| {
            parse_policies(value, self.more_policies)
        })?;
        let mut policies = match self.policies.map(<[_]>::to_vec).or(listed) {
            Some(policies) => policies,
            None if *usual == PolicySpec::External && !self.more_policies.is_empty() => Vec::new(),
            None => {
                let usual = LabelledPolicy::parse(&usual.to_string());
                vec![usual.map_err(|cause| document.error(None, cause))?]
            }
        };
        LabelledPolicy::append(&mut policies, self.more_policies);
        LabelledPolicy::check_labels(&policies).map_err(Error::input)?;
        Ok(policies)
    }

    pub(super) fn criteria(self, own: &Keys) -> Result<Vec<Criterion>> {
        let listed = own.get("rank_by", parse_criteria)?;
        Ok(match self.rank_by {
            [] => listed.unwrap_or(vec![Criterion::WeightedAge]),
            given => given.to_vec(),
        })
    }

    /// It also gives `base` the clock and the transport.
    pub(super) fn engine(self, own: &Keys, by: &[Criterion], base: &mut Draft) -> Result<Engine> {
        let is_asked = own.get("time_decisions", |value| parse_flag(&scalar(value)?))?;
        let is_timed =
            is_asked == Some(true) || self.time_decisions || by.iter().any(Criterion::needs_timing);
        let mut engine = Engine::Memory.timed_if(is_timed);
        for (key, value) in [("clock", self.clock), ("transport", self.transport)] {
            if let Some(value) = value {
                base.set(key, &value.into())
                    .map_err(|cause| Error::input(format!("--{}", cause.replacen('`', "", 2))))?;
                engine = Engine::Sockets;
            }
        }
        Ok(engine)
    }
}
