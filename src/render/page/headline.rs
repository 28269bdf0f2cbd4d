//! What was run, how it ended, and its main figures.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::{
    dots::{self, Dot, Quantity},
    entry::PageRun,
    parts::{Section, key, sentence, table},
    verdict::verdict,
};
use crate::{
    model::AgeUnit,
    render::{
        PARTIAL, bound,
        chart::Symbol,
        deadline,
        format::{self, clip, count},
        goals, network,
        side_by_side::{self, differ},
        summary::policy_name,
    },
    results::{Alike, Estimate, OutageReport, Status},
    scenario::Clock,
    store::SavedRun,
    text::{show_figure, show_percent, show_seconds},
};

/// Of warnings, and of outages, for each run.
const MOST_NOTES: usize = 10;
const MOST_DEADLINES: usize = 2;

const INTERRUPTED: &str = "a signal ended the run early, so this is a partial result";
const DEGRADED: &str = "a source was away for a part of the run, and the ages include that";
const NO_LOG: &str =
    "updates.csv is missing or incomplete, so age over time is drawn in part or not at all";

pub fn title(entries: &[PageRun]) -> String {
    match entries {
        [only] => only.run.scenario.settings.name.clone(),
        _ => format!("{} runs side by side", entries.len()),
    }
}

pub fn header(runs: &[SavedRun], entries: &[PageRun]) -> Markup {
    html! {
        header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (title(entries)) } @if let [only] = entries { " " (badge(*only)) } }
            @if let [only] = entries { p.lead { (description(*only)) } }
            @if !differ(runs, |run| network::summary(&run.scenario)) {
                p.lead { (network::summary(&runs[0].scenario)) }
            }
            (verdict(entries))
            @for entry in entries {
                @if let Some(note) = &entry.figures.baseline_note {
                    p.notice { @if entry.compared { (entry.tag()) " " } (note) }
                }
            }
            @for &entry in entries { (notices(entry)) }
            @if let [only] = entries { (tiles(*only)) } @else { (comparison(runs, entries)) }
        }
    }
}

fn badge(entry: PageRun) -> Markup {
    html! { span class={ "badge " (entry.status()) } { (entry.status()) } }
}

fn description(entry: PageRun) -> String {
    match entry.run.report() {
        Some(report) => format!("{}, {}", report.network(), report.manner()),
        None => entry.figures.network(),
    }
}

fn tiles(entry: PageRun) -> Markup {
    let (report, slots) = (entry.figures, entry.figures.slots);
    let tile = |name: &str, value: String, note: String| {
        html! { div.tile { dt { (name) } dd { b { (value) } (note) } } }
    };
    let age_tile = |name: &str, estimate: String, unit: &str| {
        let (age, note) = match estimate.split_once(" ± ") {
            Some((age, half_width)) => {
                // A time has its unit after the interval.
                let unit = half_width.find(' ').map_or(unit, |at| &half_width[at..]);
                return tile(
                    name,
                    format!("{age}{unit}"),
                    format!("± {half_width} at 95%"),
                );
            }
            None if entry.run.is_partial => (&*estimate, "as far as the log goes".into()),
            None => (&*estimate, String::new()),
        };
        tile(name, format!("{age}{unit}"), note)
    };
    let in_slots = entry.unit == AgeUnit::Slots;
    let length = |slots| {
        if in_slots {
            count(slots)
        } else {
            entry.time(slots)
        }
    };
    let extent = if slots == report.planned_slots {
        format!("after a warm-up of {}", length(report.warmup))
    } else {
        format!("of {} planned", length(report.planned_slots))
    };
    let held = |table: Alike| {
        let (source, name) = (table.worst(), clip(&table.sources[0].name, 24));
        let (deadline, name) = (
            source.deadline?,
            format::worst_of(&name, table.sources.len()),
        );
        let (age, limit) = (
            table.highest(|source| source.deadline?.age_held)?,
            deadline.threshold()?,
        );
        let name = format!("{name}: {}", deadline::percentile(deadline.must_hold));
        let note = format!("against a deadline of {}", deadline::threshold(limit));
        Some(tile(&name, deadline::age_against(age, limit), note))
    };
    let mut tables = report.tables();
    tables.sort_by_key(|table| Reverse(deadline::of_source(table.worst())));
    html! {
        dl.tiles {
            @for tile in tables.into_iter().filter_map(held).take(MOST_DEADLINES) { (tile) }
            @if let Some(cost) = goals::weighted_cost(report) { (age_tile("Weighted cost", cost, "")) }
            @if let Some(cost) = goals::worst_cost(report) { (age_tile("Worst weighted cost", cost, "")) }
            @if let Some(age) = report.age_in_slots().filter(|_| in_slots) {
                (age_tile("Weighted age", age, " slots"))
            }
            @if let Some(age) = report.age_in_time() {
                (age_tile(if in_slots { "Weighted age in time" } else { "Weighted age" }, age, ""))
            }
            @if let Some((bound, subject)) = bound::on_objective(report) {
                (tile("Lower bound", bound, subject))
            } @else if let Some((ratio, bound)) = report.ratio().zip(entry.bound()) {
                @let note = format!("{}: {} slots", bound::NAME, show_figure(bound));
                (tile("Ratio to the bound", ratio + " ×", note))
            }
            (tile(if in_slots { "Slots measured" } else { "Time measured" }, length(slots), extent))
            @if report.clock == Some(Clock::Realtime) && slots > 0 {
                @let (missed, late) = (report.missed_slots, report.late_chunks);
                @let note = format!("{} missed, {} late", count(missed), count(late));
                (tile("Slots missed", show_percent(missed as f64 / slots as f64), note))
            }
        }
    }
}

fn comparison(runs: &[SavedRun], entries: &[PageRun]) -> Markup {
    let labels: Vec<_> = entries.iter().map(|entry| entry.label()).collect();
    let table = side_by_side::table(&labels, runs).without(&["deadlines", "result"]);
    let name = |place: usize| html! { (entries[place].tag()) " " (badge(entries[place])) };
    html! {
        div.card { (table.with_names(name)) }
        @if differ(runs, |run| &run.scenario.sources) { p.notice {
            "These runs differ in their sources or links, so their ages differ by more than the \
             policy."
        } }
    }
}

fn notices(entry: PageRun) -> Markup {
    let notice = |grave: bool, kind: &str, text: &str| {
        html! { p.notice.grave[grave] { (entry.prefix()) b { (kind) ": " } (sentence(text)) } }
    };
    let Some(report) = entry.run.report() else {
        return notice(true, "Partial", PARTIAL);
    };
    let logged = entry
        .run
        .history
        .as_ref()
        .map(|history| history.measured().slots());
    html! {
        @if let Some(error) = &report.error { (notice(true, "Failed", error)) }
        @match report.status {
            Status::Interrupted => (notice(true, "Interrupted", INTERRUPTED)),
            Status::Degraded => (notice(true, "Degraded", DEGRADED)),
            _ => {}
        }
        @if report.slots == 0 {
            (notice(false, "No result", "the run ended before its first measured slot"))
        } @else if logged != Some(report.slots) {
            (notice(false, "Note", NO_LOG))
        }
        @for warning in report.warnings.iter().take(MOST_NOTES) {
            (notice(false, "Warning", warning))
        }
        @if report.warnings.len() > MOST_NOTES {
            (notice(false, "Note", "report.json has more warnings"))
        }
        @if !report.outages.is_empty() { div.card { (entry.heading()) (outages(&report.outages)) } }
    }
}

fn outages(all: &[OutageReport]) -> Markup {
    let shown: Vec<_> = all.iter().take(MOST_NOTES).collect();
    let corner = format!("outage ({} of {})", shown.len(), count(all.len() as u64));
    table(
        &corner,
        &shown,
        |outage| html! { bdi { (clip(&outage.source, 40)) } },
        &[
            ("from slot", &|outage| Some(count(outage.from_slot.0))),
            ("until slot", &|outage| {
                Some(
                    outage
                        .until_slot
                        .map_or_else(|| "the end".into(), |slot| count(slot.0)),
                )
            }),
            ("came back as", &|outage| {
                outage.restarted.then(|| "a new process".into())
            }),
        ],
    )
}

pub fn against_bound(entries: &[PageRun]) -> Option<Section> {
    let mut rows = Vec::new();
    for &entry in entries {
        let Some(Estimate { mean, ci95 }) = entry.estimate() else {
            continue;
        };
        let half = ci95.unwrap_or(0.0);
        let dot = Dot {
            look: entry.look,
            value: mean,
            range: (mean - half, mean + half),
            reference: entry.bound().map(|bound| entry.theory(bound)),
        };
        rows.push((
            if entry.compared {
                entry.label()
            } else {
                "this run".into()
            },
            vec![dot],
        ));
    }
    let unit = entries.first()?.unit;
    let title = format::titled("weighted age", unit);
    let chart = dots::chart(&Quantity::age(&title, unit), &rows)?;
    let bounded = rows.iter().any(|row| row.1[0].reference.is_some());
    (bounded || entries.len() > 1).then(|| Section {
        id: "weighted",
        short_title: "Weighted age",
        title: "Weighted age",
        about: "The mean over sources of weight times age: a score that grows with the weights, \
            and lower is better. A line through a dot is its 95% interval. No policy beats the \
            bound in the long run."
            .into(),
        body: html! {
            @if bounded { p.legend { (key(Symbol::Tick(dots::BOUND), bound::NAME)) } }
            (chart)
            @for entry in entries {
                @if let Some(age) = entry.figures.predicted_weighted_age_slots { p.about {
                    (entry.prefix()) "The policy's closed form predicts "
                    (format::age(entry.theory(age), unit)) "."
                } }
            }
        },
    })
}

/// Runs of one network share its table.
pub fn network(entries: &[PageRun]) -> Section {
    let mut networks: Vec<(Markup, Vec<PageRun>)> = Vec::new();
    for &entry in entries {
        let details = network::details(&entry.run.scenario);
        match networks.iter_mut().find(|known| known.0.0 == details.0) {
            Some((_, runs)) => runs.push(entry),
            None => networks.push((details, vec![entry])),
        }
    }
    network::section(html! { @for (details, runs) in &networks {
        @if networks.len() > 1 { p.legend { @for entry in runs { (entry.tag()) } } }
        (details)
    } })
}

pub fn settings(entries: &[PageRun]) -> Option<Section> {
    let name = |entry: PageRun| {
        html! { @if entry.compared { (entry.tag()) } @else { (policy_name(&entry.figures.policy)) } }
    };
    let runs = table(
        "run",
        entries,
        name,
        &[
            ("scenario", &|entry| Some(clip(&entry.figures.name, 30))),
            ("sources", &|entry| {
                Some(count(entry.figures.sources.len() as u64))
            }),
            ("engine", &|entry| Some(entry.run.report()?.manner())),
            ("seed", &|entry| Some(entry.figures.seed.to_string())),
            ("took", &|entry| {
                Some(show_seconds(entry.run.report()?.elapsed_seconds))
            }),
            ("digest", &|entry| {
                Some(clip(&entry.run.report()?.schedule_digest, 16))
            }),
            ("version", &|entry| {
                Some(clip(&entry.run.report()?.version, 16))
            }),
        ],
    );
    Some(Section {
        id: "settings",
        short_title: "Settings",
        title: "How it was run",
        about: "The scenario.toml in a run's folder repeats it. Runs with one digest had the \
            same polls and outcomes."
            .into(),
        body: html! {
            (runs)
            @for entry in entries {
                p.about {
                    (entry.prefix())
                    @let policy = entry.run.scenario.settings.policy.to_string();
                    code { "--policy " (clip(&policy, 300)) }
                    @if let Some(command) = &entry.figures.policy_command {
                        ", which was the command " code { (clip(command, 300)) }
                    }
                }
            }
        },
    })
}
