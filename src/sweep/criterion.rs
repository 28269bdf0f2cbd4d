//! A figure of a run, by which policies are ranked and plotted. Lower is always better.

use std::{
    fmt::{self, Display, Formatter},
    str::FromStr,
};

use super::{
    breakdown::{AgeUnit, Breakdown, MOST_SOURCES, Statistic, worst_source},
    source_tables::show_age,
};
use crate::{
    render::deadline::share_above,
    results::Latency,
    scenario::{Scenario, SourceSpec, is_numbered},
    text::{choose, excerpt, show_seconds},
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

/// Whether `name` is the source's own, or its table's.
fn is_called(source: &str, name: &str) -> bool {
    source == name || is_numbered(source, name)
}

impl Criterion {
    pub fn units(&self) -> Units {
        match self {
            Self::Decision | Self::DecisionP99 => Units::Seconds,
            Self::Source(_, Statistic::Above) => Units::Share,
            _ => Units::Age,
        }
    }

    /// One of its values.
    pub fn show(&self, value: f64, unit: AgeUnit) -> String {
        match self.units() {
            Units::Age => show_age(value, unit),
            Units::Seconds => show_seconds(value),
            Units::Share => share_above(value),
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

    /// Those that it is about.
    pub fn sources<'a>(&self, scenario: &'a Scenario) -> Vec<&'a SourceSpec> {
        let is_meant = |source: &&SourceSpec| match self {
            Self::Source(Some(name), _) => is_called(&source.name, name),
            _ => true,
        };
        scenario.sources.iter().filter(is_meant).collect()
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
        let Self::Source(name, statistic) = self else {
            return self.clone();
        };
        let chosen = |source: &str| name.as_ref().is_none_or(|name| is_called(source, name));
        match worst_source(runs, *statistic, unit, chosen) {
            Some(worst) => Self::Source(Some(worst.to_owned()), *statistic),
            None => self.clone(),
        }
    }

    pub(super) fn value(
        &self,
        unit: AgeUnit,
        [slots, seconds]: [Option<f64>; 2],
        decision_ns: Option<Latency>,
        breakdown: &Breakdown,
    ) -> Option<f64> {
        match self {
            Self::WeightedAge if unit == AgeUnit::Slots => slots,
            Self::WeightedAge => seconds,
            Self::Decision => Some(decision_ns?.p50 as f64 / 1e9),
            Self::DecisionP99 => Some(decision_ns?.p99 as f64 / 1e9),
            Self::Source(None, statistic) => breakdown.worst(*statistic, unit),
            Self::Source(Some(name), statistic) => {
                breakdown.worst_among(*statistic, unit, |source| is_called(source, name))
            }
        }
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
