//! A figure of a run, by which policies are ranked and plotted. Lower is always better.

use std::{
    fmt::{self, Display, Formatter},
    str::FromStr,
};

use super::{
    AgeUnit, CostFigure, Statistic,
    breakdown::{Breakdown, MOST_SOURCES, worst_source},
};
use crate::{
    scenario::{Scenario, SourceSpec, is_numbered},
    text::{choose, excerpt},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Criterion {
    #[default]
    WeightedAge,
    Cost(CostFigure),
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
    Cost,
}

impl Criterion {
    /// What the scenario asks to be low. A [`Plan`](super::Plan) puts its plainest name in its place.
    pub const USUAL: Self = Self::Cost(CostFigure::Objective);

    pub fn units(&self) -> Units {
        match self {
            Self::Decision | Self::DecisionP99 => Units::Seconds,
            Self::Source(_, Statistic::Above) => Units::Share,
            Self::Cost(_) => Units::Cost,
            _ => Units::Age,
        }
    }

    pub fn needs_timing(&self) -> bool {
        self.units() == Units::Seconds
    }

    pub fn meaning(&self) -> String {
        match self {
            Self::WeightedAge => "weighted age".into(),
            Self::Cost(figure) => figure.meaning().into(),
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
        if let Self::Cost(figure) = self {
            return Self::Cost(figure.narrowed(runs));
        } else if let &Self::Source(_, statistic) = self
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
        let (name, figure) = split(text);
        if name.is_some() || Statistic::is_percentile(figure) {
            return Ok(Self::Source(name.map(str::to_owned), figure.parse()?));
        }
        let mut all = vec![
            ("weighted", Self::WeightedAge),
            ("decision", Self::Decision),
            ("decision-p99", Self::DecisionP99),
        ];
        let costs = [
            CostFigure::Weighted,
            CostFigure::Worst,
            CostFigure::Objective,
        ];
        all.extend(costs.map(|figure| (figure.name(), Self::Cost(figure))));
        all.extend(Statistic::NAMES.map(|(name, of)| (name, Self::Source(None, of))));
        choose("figure", text, &all).map_err(|unknown| {
            format!("{unknown} (or any percentile, or one source's, as in camera.p99.9)")
        })
    }
}

/// A source's name, if there is one, and the figure. Both may have a point in them.
fn split(text: &str) -> (Option<&str>, &str) {
    if Statistic::is_percentile(text) {
        return (None, text);
    }
    let splits = || (text.rmatch_indices('.')).map(|(at, _)| (Some(&text[..at]), &text[at + 1..]));
    let mut last_two = splits().take(2);
    let before_percentile = last_two.find(|split| Statistic::is_percentile(split.1));
    before_percentile
        .or(splits().next())
        .unwrap_or((None, text))
}

impl Display for Criterion {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::WeightedAge => write!(out, "weighted"),
            Self::Cost(figure) => write!(out, "{}", figure.name()),
            Self::Decision => write!(out, "decision"),
            Self::DecisionP99 => write!(out, "decision-p99"),
            Self::Source(None, statistic) => write!(out, "{}", statistic.name()),
            Self::Source(Some(name), statistic) => write!(out, "{name}.{}", statistic.name()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_may_be_in_a_name_or_in_a_percentile() {
        for (text, name, meaning) in [
            ("p99.9", None, "99.9th-percentile age"),
            ("P50", None, "median age"),
            ("p99.0", None, "99th-percentile age"),
            ("p100", None, "highest age"),
            ("camera.p99.99", Some("camera"), "99.99th-percentile age"),
            ("10.0.0.1.p92", Some("10.0.0.1"), "92nd-percentile age"),
            ("p99.mean", Some("p99"), "mean age"),
        ] {
            let criterion: Criterion = text.parse().unwrap();
            let Criterion::Source(found, statistic) = &criterion else {
                panic!("{text} is about sources");
            };
            assert_eq!((found.as_deref(), &*statistic.meaning()), (name, meaning));
            assert_eq!(criterion.to_string().parse(), Ok(criterion));
        }
        for text in ["p999", "camera.p0", "p1.2.3", "p99.99999999999"] {
            let error = text.parse::<Criterion>().unwrap_err();
            assert!(error.contains("p99.9"), "{text}: {error}");
        }
    }
}
