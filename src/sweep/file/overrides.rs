//! The flags of `compare` and `sweep`, laid over a file's `[sweep]` table.

use crate::{
    error::{Error, Result},
    policy::{Baseline, PolicySpec},
    scenario::Draft,
    sweep::{Criterion, LabelledPolicy},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Memory,
    /// With every decision timed.
    TimedMemory,
    /// With the scenario's clock and transport. Every decision is timed.
    Sockets,
}

/// What flags put in place of the file's values.
#[derive(Clone, Default)]
pub struct Overrides {
    pub slots: Option<String>,
    pub seeds: Option<String>,
    pub policies: Option<Vec<LabelledPolicy>>,
    /// These follow the other policies. Commands come only this way, and never from the file.
    pub more_policies: Vec<LabelledPolicy>,
    /// Whether the baselines were asked for as a whole. Under a medium, they include `best-effort`.
    pub has_baselines: bool,
    pub rank_by: Vec<Criterion>,
    pub time_decisions: bool,
    /// Either of these two has the sweep run over sockets.
    pub clock: Option<String>,
    pub transport: Option<String>,
    /// So does this, with the scenario's clock and transport.
    pub wants_sockets: bool,
    /// Where the processes of a run over sockets are put, if not as usual.
    pub placement: Vec<String>,
}

impl Overrides {
    pub(super) fn policies(
        &self,
        usual: Vec<LabelledPolicy>,
        base: &Draft,
    ) -> Result<Vec<LabelledPolicy>> {
        let mut policies = self.policies.clone().unwrap_or(usual);
        LabelledPolicy::append(&mut policies, &self.more_policies);
        if self.has_baselines && base.settings().medium.is_some() {
            LabelledPolicy::append(
                &mut policies,
                &[LabelledPolicy::new(PolicySpec::Baseline(
                    Baseline::BestEffort,
                ))],
            );
        }
        LabelledPolicy::check_labels(&policies).map_err(Error::input)?;
        Ok(policies)
    }

    pub(super) fn criteria(&self, listed: Option<Vec<Criterion>>) -> Vec<Criterion> {
        match &self.rank_by[..] {
            [] => listed.unwrap_or(vec![Criterion::USUAL]),
            given => given.to_vec(),
        }
    }

    /// It also gives `base` the clock and the transport.
    pub(super) fn engine(
        &self,
        is_timed: bool,
        by: &[Criterion],
        base: &mut Draft,
    ) -> Result<Engine> {
        let mut engine = Engine::Memory;
        if is_timed || self.time_decisions || by.iter().any(Criterion::needs_timing) {
            engine = Engine::TimedMemory;
        }
        if self.wants_sockets {
            engine = Engine::Sockets;
        }
        for (key, value) in [("clock", &self.clock), ("transport", &self.transport)] {
            if let Some(value) = value {
                base.set(key, &value.as_str().into())
                    .map_err(|cause| Error::input(format!("--{}", cause.replacen('`', "", 2))))?;
                engine = Engine::Sockets;
            }
        }
        Ok(engine)
    }
}
