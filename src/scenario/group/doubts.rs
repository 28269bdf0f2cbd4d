//! What `[[source]]` tables say that their writer may not have meant.

use crate::{
    model::{Cost, Expression},
    scenario::{
        Scenario, SourceSpec,
        value::{parse_must_hold, parse_threshold},
    },
    text::{exact_percent, fold, some_sources},
};

impl Scenario {
    /// A warning, if a `must_hold` is more likely the share that may be above.
    pub(in crate::scenario) fn reversed_share(&self) -> Option<String> {
        let is_reversed = |source: &SourceSpec| source.must_hold.is_some_and(|share| share < 0.5);
        let (first, sources) = self.those(is_reversed)?;
        let share = first.must_hold?;
        Some(format!(
            "`must_hold` is the share of time within the threshold, so {sources} may be above it \
             for {0} of the time; to allow {1} above, write \"{0}\"",
            exact_percent(1.0 - share),
            exact_percent(share)
        ))
    }

    /// Warns if a top-level key was overridden with `value`, and sources kept their own.
    pub fn warn_of_kept_values(&self, key: &str, value: &str) {
        let key = fold(key);
        let cost = Expression::parse(value).ok();
        let differs = |source: &SourceSpec| match key.as_str() {
            "age_threshold" => source.age_threshold != parse_threshold(value).ok(),
            "must_hold" => source
                .must_hold
                .is_some_and(|own| Ok(own) != parse_must_hold(value)),
            "cost" => source.cost.as_ref().map(Cost::expression) != cost.as_ref(),
            _ => false,
        };
        if let Some((_, sources)) = self.those(differs) {
            tracing::warn!(
                "--{} is only for sources that set none, and {sources} keeps its own `{key}`; \
                 change it in the scenario",
                key.replace('_', "-")
            );
        }
    }

    /// The first source that passes a test, and a name for all that do.
    fn those(&self, test: impl Fn(&SourceSpec) -> bool) -> Option<(&SourceSpec, String)> {
        let mut sources = self.sources.iter().filter(|source| test(source));
        let first = sources.next()?;
        Some((first, some_sources(&first.name, 1 + sources.count())))
    }
}
