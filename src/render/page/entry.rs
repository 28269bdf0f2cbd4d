//! A run as one entry of the page, with its mark.

use maud::{Markup, html};

use crate::{
    model::{AgeUnit, SlotRange},
    render::{
        chart::{Axis, Look, Symbol},
        format, side_by_side,
    },
    results::{Estimate, Report, SourceReport},
    store::SavedRun,
    text::show_span,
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
    /// What the whole page shows ages in.
    pub unit: AgeUnit,
}

impl<'a> PageRun<'a> {
    pub fn all(runs: &'a [SavedRun]) -> Vec<Self> {
        let policies: Vec<_> = runs
            .iter()
            .map(|run| &run.scenario.settings.policy)
            .collect();
        let (looks, unit) = (Look::of_each(&policies), side_by_side::unit(runs));
        runs.iter()
            .enumerate()
            .map(|(index, run)| Self {
                run,
                figures: &run.figures,
                index,
                look: looks[index],
                compared: runs.len() > 1,
                unit,
            })
            .collect()
    }

    pub fn bound(self) -> Option<f64> {
        self.figures.sharp_lower_bound
    }

    /// A bound or a closed form, which is in slots, in the page's unit.
    pub fn theory(self, slots: f64) -> f64 {
        match self.unit {
            AgeUnit::Slots => slots,
            AgeUnit::Seconds => self.run.scenario.theory_in_seconds(slots),
        }
    }

    pub fn mean_age(self, source: &SourceReport) -> Option<f64> {
        [source.mean_age_slots, source.mean_age_seconds][self.unit as usize]
    }

    /// An axis over some of the run's slots. With no labels, it has those of the chart below.
    pub fn axis(self, slots: SlotRange, is_labelled: bool) -> Axis {
        let title = |title| if is_labelled { title } else { "" };
        match self.unit {
            AgeUnit::Slots => Axis::slots(title("slot"), slots),
            AgeUnit::Seconds => Axis::times(title("time"), slots, self.figures.slot_seconds),
        }
    }

    /// `The first 100 measured slots`, without its article.
    pub fn first(self, slots: u64) -> String {
        match self.unit {
            AgeUnit::Slots => format!("first {} measured slots", format::count(slots)),
            AgeUnit::Seconds => format!("first {} after the warm-up", self.time(slots)),
        }
    }

    /// How long so many slots last.
    pub fn time(self, slots: u64) -> String {
        show_span(slots as f64 * self.figures.slot_seconds)
    }

    /// The weighted age and its interval.
    pub fn estimate(self) -> Option<Estimate> {
        let report = self.figures;
        let (mean, ci95) = if self.unit == AgeUnit::Seconds {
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

/// Which colour is which run, if there are several.
pub fn run_keys(entries: &[PageRun]) -> Markup {
    html! { @for entry in entries.iter().filter(|entry| entry.compared) { (entry.tag()) } }
}
