//! A run as one entry of the page: its mark, and the figures that whole and partial runs both have.

use maud::{Markup, html};

use super::{format, plot::Width};
use crate::{
    results::Report,
    store::{SavedRun, saved::Findings},
};

#[derive(Clone, Copy)]
pub struct PageRun<'a> {
    pub run: &'a SavedRun,
    index: usize,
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
        runs.iter()
            .enumerate()
            .map(|(index, run)| Self {
                run,
                index,
                compared: runs.len() > 1,
            })
            .collect()
    }

    pub fn report(self) -> Option<&'a Report> {
        self.run.report()
    }

    /// The classes that give its marks their colour.
    pub fn class(self) -> String {
        format!(
            "c{}{}",
            self.index % 6,
            if self.index >= 6 { " hollow" } else { "" }
        )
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
        html! { span.key { i class={ "dot " (self.class()) } {} bdi { (self.label()) } } }
    }

    /// What starts a sentence about this run alone.
    pub fn prefix(self) -> Markup {
        html! { @if self.compared { (self.tag()) " · " } }
    }

    /// The heading of a panel that shows this run alone.
    pub fn heading(self) -> Markup {
        html! { @if self.compared { h3 { (self.tag()) } } }
    }

    /// The width of a panel that shows this run alone.
    pub fn width(self) -> Width {
        if self.compared {
            Width::Half
        } else {
            Width::Full
        }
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

/// Which colour is which run, if there are several.
pub fn run_keys(entries: &[PageRun]) -> Markup {
    html! { @for entry in entries.iter().filter(|entry| entry.compared) { (entry.tag()) } }
}
