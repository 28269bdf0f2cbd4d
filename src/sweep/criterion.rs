//! A figure of a run, by which policies are ranked and plotted. Lower is always better.

use std::{
    fmt::{self, Display, Formatter},
    str::FromStr,
};

use super::breakdown::{AgeUnit, Breakdown, MOST_SOURCES, Statistic, worst_source};
use crate::{
    scenario::{Scenario, SourceSpec, is_numbered},
    text::{choose, excerpt},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Criterion {
    #[default]
    WeightedAge,
    /// The median time of a decision.
    Decision,
    DecisionP99,
    /// The worst of the sources or the table called so, or else of all sources.
    Source(Option<String>, Statistic),
}

/// What a criterion's values are counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    /// In slots or in seconds, as asked for.
    Age,
    Seconds,
    Share,
}

impl Criterion {
    pub fn units(&self) -> Units {
        match self {
            Self::Decision | Self::DecisionP99 => Units::Seconds,
            Self::Source(_, Statistic::Above) => Units::Share,
            _ => Units::Age,
        }
    }

    pub fn needs_timing(&self) -> bool {
        self.units() == Units::Seconds
    }

    pub fn meaning(&self) -> String {
        match self {
            Self::WeightedAge => "weighted age".into(),
            Self::Decision => "median decision time".into(),
            Self::DecisionP99 => "99th-percentile decision time".into(),
            Self::Source(Some(name), statistic) => format!("{} of {name}", statistic.meaning()),
            Self::Source(None, statistic) => format!("{} of the worst source", statistic.meaning()),
        }
    }

    pub(super) fn is_about(&self, source: &str) -> bool {
        match self {
            Self::Source(Some(name), _) => source == name || is_numbered(source, name),
            _ => true,
        }
    }

    /// Those that it is about.
    pub fn sources<'a>(&self, scenario: &'a Scenario) -> Vec<&'a SourceSpec> {
        let sources = scenario.sources.iter();
        sources
            .filter(|source| self.is_about(&source.name))
            .collect()
    }

    /// Fails if the scenario's runs will not have this figure.
    pub fn check(&self, scenario: &Scenario) -> Result<(), String> {
        let Self::Source(name, statistic) = self else {
            return Ok(());
        };
        let sources = self.sources(scenario);
        if let Some(name) = name {
            if sources.is_empty() {
                let meant = &scenario.sources[scenario.select(name)?[0].index()].name;
                return Err(format!("the source's name is spelt `{meant}`"));
            } else if scenario.sources.len() > MOST_SOURCES {
                return Err(format!(
                    "of over {MOST_SOURCES} sources only the worst is kept; write `{}`",
                    statistic.name()
                ));
            }
        }
        let has_threshold = sources.iter().any(|source| source.age_threshold.is_some());
        if *statistic == Statistic::Above && !has_threshold {
            return Err(format!(
                "`{}` needs an `age_threshold`",
                excerpt(&self.to_string())
            ));
        }
        Ok(())
    }

    /// For these runs of one network, the same figure of the one source whose mean is worst. The
    /// worst of each run would be whichever was unlucky, and its mean would be no source's figure.
    pub(super) fn narrowed(&self, runs: &[&Breakdown], unit: AgeUnit) -> Self {
        if let &Self::Source(_, statistic) = self
            && let Some(worst) = worst_source(runs, statistic, unit, |name| self.is_about(name))
        {
            return Self::Source(Some(worst.to_owned()), statistic);
        }
        self.clone()
    }
}

impl FromStr for Criterion {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if let Some((name, statistic)) = text.rsplit_once('.') {
            let statistic = choose("figure", statistic, &Statistic::NAMES)?;
            return Ok(Self::Source(Some(name.to_owned()), statistic));
        }
        let mut all = vec![
            ("weighted", Self::WeightedAge),
            ("decision", Self::Decision),
            ("decision-p99", Self::DecisionP99),
        ];
        all.extend(Statistic::NAMES.map(|(name, of)| (name, Self::Source(None, of))));
        choose("figure", text, &all)
            .map_err(|unknown| format!("{unknown} (for one source, write as in camera.p99)"))
    }
}

impl Display for Criterion {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::WeightedAge => write!(out, "weighted"),
            Self::Decision => write!(out, "decision"),
            Self::DecisionP99 => write!(out, "decision-p99"),
            Self::Source(None, statistic) => write!(out, "{}", statistic.name()),
            Self::Source(Some(name), statistic) => write!(out, "{name}.{}", statistic.name()),
        }
    }
}
