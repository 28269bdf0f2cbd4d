//! A run as one entry of the page: its mark, and the figures that whole and partial runs both have.

use maud::{Markup, html};

use crate::{
    render::{
        chart::{Look, Symbol},
        format,
    },
    results::{Estimate, Report},
    store::{SavedRun, saved::Findings},
};

#[derive(Clone, Copy)]
pub struct PageRun<'a> {
    pub run: &'a SavedRun,
    index: usize,
    pub look: Look,
    /// Whether other runs share the page.
    pub compared: bool,
}

/// What is known of a source, or of the weighted mean, with or without a report.
#[derive(Clone, Copy, Default)]
pub struct Ages {
    pub slots: Option<f64>,
    pub seconds: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct SourceFigures {
    pub age: Ages,
    pub share_above_threshold: Option<f64>,
    pub updates: u64,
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
                index,
                look: looks[index],
                compared: runs.len() > 1,
            })
            .collect()
    }

    pub fn report(self) -> Option<&'a Report> {
        self.run.report()
    }

    pub fn bound(self) -> Option<f64> {
        self.report()?.sharp_lower_bound
    }

    pub fn slot_seconds(self) -> f64 {
        let planned = self.run.scenario.settings.slot_or_default().as_secs_f64();
        self.report().map_or(planned, |report| report.slot_seconds)
    }

    /// The weighted age and its interval, in s or in slots.
    pub fn estimate(self, in_time: bool) -> Option<Estimate> {
        let (age, report) = (self.weighted_age(), self.report());
        Some(if in_time {
            Estimate {
                mean: age.seconds?,
                ci95: report.and_then(|report| report.weighted_age_seconds_ci95),
            }
        } else {
            Estimate {
                mean: age.slots?,
                ci95: report.and_then(|report| report.weighted_age_slots_ci95),
            }
        })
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
        self.report()
            .map_or("partial", |report| report.status.name())
    }

    pub fn measured_slots(self) -> u64 {
        match &self.run.findings {
            Findings::Reported(report) => report.slots,
            Findings::Partial(salvage) => salvage.slots,
        }
    }

    pub fn weighted_age(self) -> Ages {
        match &self.run.findings {
            Findings::Reported(report) => Ages {
                slots: report.weighted_age_slots,
                seconds: report.weighted_age_seconds,
            },
            Findings::Partial(known) => Ages {
                slots: known.weighted_age_slots,
                seconds: known.weighted_age_seconds,
            },
        }
    }

    pub fn source(self, index: usize) -> SourceFigures {
        macro_rules! figures {
            ($source:expr) => {
                SourceFigures {
                    age: Ages {
                        slots: $source.mean_age_slots,
                        seconds: $source.mean_age_seconds,
                    },
                    share_above_threshold: $source.share_above_threshold,
                    updates: $source.updates,
                }
            };
        }
        match &self.run.findings {
            Findings::Reported(report) => figures!(report.sources[index]),
            Findings::Partial(salvage) => figures!(salvage.sources[index]),
        }
    }
}

/// If so, weighted ages can be compared only in time.
pub fn slots_differ(entries: &[PageRun]) -> bool {
    entries
        .iter()
        .any(|entry| entry.slot_seconds() != entries[0].slot_seconds())
}

/// Which colour is which run, if there are several.
pub fn run_keys(entries: &[PageRun]) -> Markup {
    html! { @for entry in entries.iter().filter(|entry| entry.compared) { (entry.tag()) } }
}
