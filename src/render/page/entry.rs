//! A run as one entry of the page, with its mark.

use maud::{Markup, html};

use crate::{
    render::{
        chart::{Look, Symbol},
        format,
    },
    results::{Estimate, Report},
    store::SavedRun,
};

#[derive(Clone, Copy)]
pub struct PageRun<'a> {
    pub run: &'a SavedRun,
    /// A partial run has only some.
    pub figures: &'a Report,
    index: usize,
    pub look: Look,
    /// Whether other runs share the page.
    pub compared: bool,
}

impl<'a> PageRun<'a> {
    pub fn all(runs: &'a [SavedRun]) -> Vec<Self> {
        let policies: Vec<_> = runs
            .iter()
            .map(|run| (&*run.label, &run.scenario.settings.policy))
            .collect();
        let looks = Look::of_each(&policies);
        runs.iter()
            .enumerate()
            .map(|(index, run)| Self {
                run,
                figures: &run.figures,
                index,
                look: looks[index],
                compared: runs.len() > 1,
            })
            .collect()
    }

    pub fn bound(self) -> Option<f64> {
        self.figures.sharp_lower_bound
    }

    /// The weighted age and its interval, in s or in slots.
    pub fn estimate(self, in_time: bool) -> Option<Estimate> {
        let report = self.figures;
        let (mean, ci95) = if in_time {
            (
                report.weighted_age_seconds?,
                report.weighted_age_seconds_ci95,
            )
        } else {
            (report.weighted_age_slots?, report.weighted_age_slots_ci95)
        };
        Some(Estimate { mean, ci95 })
    }

    /// With a letter, since folders may share a name and colours may be lost in print.
    pub fn label(self) -> String {
        format!(
            "{}: {}",
            char::from(b'A' + (self.index % 26) as u8),
            format::clip(&self.run.label, 26)
        )
    }

    /// Its colour and its label.
    pub fn tag(self) -> Markup {
        html! { span.key { (Symbol::MarkedLine(self.look)) bdi { (self.label()) } } }
    }

    /// What starts a sentence about this run alone.
    pub fn prefix(self) -> Markup {
        html! { @if self.compared { (self.tag()) " · " } }
    }

    /// The heading of a panel that shows this run alone.
    pub fn heading(self) -> Markup {
        html! { @if self.compared { h3 { (self.tag()) } } }
    }

    pub fn status(self) -> &'static str {
        self.run
            .report()
            .map_or("partial", |report| report.status.name())
    }
}

/// If so, weighted ages can be compared only in time.
pub fn slots_differ(entries: &[PageRun]) -> bool {
    entries
        .iter()
        .any(|entry| entry.figures.slot_seconds != entries[0].figures.slot_seconds)
}

/// Which colour is which run, if there are several.
pub fn run_keys(entries: &[PageRun]) -> Markup {
    html! { @for entry in entries.iter().filter(|entry| entry.compared) { (entry.tag()) } }
}
