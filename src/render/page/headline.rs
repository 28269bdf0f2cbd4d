//! What was run, how it ended, and its main figures.

use maud::{Markup, html};

use super::{
    dots::{self, Dot, Quantity},
    entry::{PageRun, slots_differ},
    parts::{Section, key, table},
    verdict::verdict,
};
use crate::{
    render::{
        PARTIAL, bound,
        chart::Symbol,
        format::{self, clip, count},
        goals,
        side_by_side::{self, differ},
        summary::policy_name,
    },
    results::{Estimate, OutageReport, Status},
    scenario::Clock,
    store::SavedRun,
    text::{show_figure, show_percent, show_seconds},
};

/// Of warnings, and of outages, for each run.
const MOST_NOTES: usize = 10;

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
            Some((age, half_width)) => (age, format!("± {half_width} at 95%")),
            None if entry.run.is_partial => (&*estimate, "as far as the log goes".into()),
            None => (&*estimate, String::new()),
        };
        tile(name, format!("{age}{unit}"), note)
    };
    let extent = if slots == report.planned_slots {
        format!("after a warm-up of {}", count(report.warmup))
    } else {
        format!("of {} planned", count(report.planned_slots))
    };
    html! {
        dl.tiles {
            @if let Some(cost) = goals::weighted_cost(report) { (age_tile("Weighted cost", cost, "")) }
            @if let Some(cost) = goals::worst_cost(report) { (age_tile("Worst weighted cost", cost, "")) }
            @if let Some(age) = report.age_in_slots() { (age_tile("Weighted age", age, " slots")) }
            @if let Some(age) = report.age_in_time() { (age_tile("Weighted age in time", age, "")) }
            @if let Some((ratio, bound)) = report.ratio().zip(entry.bound()) {
                @let note = format!("{}: {} slots", bound::NAME, show_figure(bound));
                (tile("Ratio to the bound", ratio + " ×", note))
            }
            (tile("Slots measured", count(slots), extent))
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

/// A browser would break a flag between its dashes.
fn sentence(text: &str) -> Markup {
    html! {
        @for word in clip(text, 500).split(' ') {
            " " @if word.starts_with("--") { span.flag { (word) } } @else { (word) }
        }
        "."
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
    let in_time = slots_differ(entries);
    let mut rows = Vec::new();
    for &entry in entries {
        let Some(Estimate { mean, ci95 }) = entry.estimate(in_time) else {
            continue;
        };
        let half = ci95.unwrap_or(0.0);
        let in_seconds = |bound| entry.run.scenario.theory_in_seconds(bound);
        let dot = Dot {
            look: entry.look,
            value: mean,
            range: (mean - half, mean + half),
            reference: if in_time {
                entry.bound().map(in_seconds)
            } else {
                entry.bound()
            },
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
    let mut quantity = Quantity::age("weighted age (slots)");
    if in_time {
        quantity.title = "weighted age in time";
        quantity.exact = show_seconds;
        quantity.round = format::round_seconds;
    }
    let chart = dots::chart(&quantity, &rows)?;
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
                    (entry.prefix()) "The policy's closed form predicts " (show_figure(age)) " slots."
                } }
            }
        },
    })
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
