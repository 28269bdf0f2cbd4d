//! The distribution of each table's age, in the runs of a page.

use maud::html;

use super::{
    entry::{PageRun, run_keys},
    parts::Section,
};
use crate::{
    model::{AgeUnit, Distribution},
    render::{
        chart::Look,
        distribution::{ABOUT, AgeLimit},
        format,
    },
    scenario::SourceSpec,
    text::counted,
};

const MOST_PANELS: usize = 8;

/// The runs in which a table of sources has one name, size, unit and deadline.
struct Panel<'a> {
    name: String,
    limit: AgeLimit,
    unit: AgeUnit,
    lines: Vec<(Look, &'a Distribution)>,
}

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let mut panels: Vec<Panel> = Vec::new();
    let mut undrawn = 0;
    for entry in entries {
        let scenario = &entry.run.scenario;
        let tails = &entry.figures.tails;
        undrawn = undrawn.max(scenario.tables().count().saturating_sub(tails.len()));
        for tail in tails {
            let has_it = |table: &&[SourceSpec]| table.iter().any(|one| one.name == tail.source);
            let Some(table) = scenario.tables().find(has_it) else {
                continue;
            };
            let (source, unit) = (&table[0], tail.ages.unit);
            let name = format::worst_of(&format::clip(&source.name, 40), table.len());
            let limit = AgeLimit::of(source);
            let fits =
                |panel: &Panel| (&panel.name, panel.unit, panel.limit) == (&name, unit, limit);
            let place = panels.iter().position(fits).unwrap_or_else(|| {
                panels.push(Panel {
                    name,
                    limit,
                    unit,
                    lines: Vec::new(),
                });
                panels.len() - 1
            });
            panels[place].lines.push((entry.look, &tail.ages));
        }
    }
    panels.first()?;
    undrawn = undrawn.max(panels.len().saturating_sub(MOST_PANELS));
    Some(Section {
        id: "distribution",
        short_title: "Distribution",
        title: "How often the data is old",
        about: ABOUT.into(),
        body: html! {
            @if entries.len() > 1 { p.legend { (run_keys(entries)) } }
            div.panels.even { @for panel in panels.iter().take(MOST_PANELS) {
                @if let Some(chart) = panel.limit.chart(&panel.lines) { div {
                    h3 { bdi { (panel.name) } }
                    (chart)
                } }
            } }
            @if undrawn > 0 {
                p.about { "This leaves out " (counted(undrawn, "more table")) " of sources." }
            }
        },
    })
}
