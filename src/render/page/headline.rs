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
        bound,
        chart::Symbol,
        format::{self, clip, count, figure, percent},
    },
    results::{Estimate, OutageReport, Report, Status},
    scenario::Clock,
    store::Salvage,
    text::show_seconds,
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

pub fn header(entries: &[PageRun]) -> Markup {
    html! {
        header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (title(entries)) } @if let [only] = entries { " " (badge(*only)) } }
            @if let [only] = entries { p.lead { (description(*only)) } }
            (verdict(entries))
            @for &entry in entries { (notices(entry)) }
            @if let [only] = entries { (tiles(*only)) } @else { (comparison(entries)) }
        }
    }
}

fn badge(entry: PageRun) -> Markup {
    html! { span class={ "badge " (entry.status()) } { (entry.status()) } }
}

/// Without its constants, which the settings give.
fn policy(entry: PageRun) -> String {
    entry.run.scenario.settings.policy.name().to_owned()
}

fn description(entry: PageRun) -> String {
    let sources = entry.run.scenario.sources.len() as u64;
    let manner = entry
        .report()
        .map_or_else(String::new, |report| format!(", {}", report.manner()));
    format!(
        "{} source{} under {}{manner}",
        count(sources),
        if sources == 1 { "" } else { "s" },
        policy(entry)
    )
}

fn tiles(entry: PageRun) -> Markup {
    let (age, report, settings) = (
        entry.weighted_age(),
        entry.report(),
        &entry.run.scenario.settings,
    );
    let tile = |name: &str, value: String, note: String| {
        html! { div.tile { dt { (name) } dd { b { (value) } (note) } } }
    };
    let interval = |pick: fn(&Report) -> Option<f64>, show: fn(f64) -> String| match report {
        Some(report) => {
            pick(report).map_or_else(String::new, |half| format!("± {} at 95%", show(half)))
        }
        None => "as far as the log goes".into(),
    };
    let slots = entry.measured_slots();
    let extent = if slots == settings.slots {
        format!("after a warm-up of {}", count(settings.warmup()))
    } else {
        format!("of {} planned", count(settings.slots))
    };
    let realtime = report.filter(|report| report.clock == Some(Clock::Realtime) && slots > 0);
    html! {
        dl.tiles {
            @if let Some(age) = age.slots {
                @let note = interval(|report| report.weighted_age_slots_ci95, figure);
                (tile("Weighted age", figure(age) + " slots", note))
            }
            @if let Some(age) = age.seconds {
                @let note = interval(|report| report.weighted_age_seconds_ci95, show_seconds);
                (tile("Weighted age in time", show_seconds(age), note))
            }
            @if let Some((age, bound)) = age.slots.zip(entry.bound()) {
                @let note = format!("{}: {} slots", bound::NAME, figure(bound));
                (tile("Ratio to the bound", figure(age / bound) + " ×", note))
            }
            (tile("Slots measured", count(slots), extent))
            @if let Some(report) = realtime {
                @let (missed, late) = (report.missed_slots, report.late_chunks);
                @let note = format!("{} missed, {} late", count(missed), count(late));
                (tile("Slots missed", percent(missed as f64 / slots as f64), note))
            }
        }
    }
}

fn comparison(entries: &[PageRun]) -> Markup {
    let within = |estimate: Option<Estimate>, show: fn(f64) -> String| {
        let Estimate { mean, ci95 } = estimate?;
        Some(show(mean) + &ci95.map_or_else(String::new, |half| format!(" ± {}", show(half))))
    };
    let alike = entries
        .windows(2)
        .all(|pair| pair[0].run.scenario.sources == pair[1].run.scenario.sources);
    html! {
        div.card { (table("run", entries, |entry| html! { (entry.tag()) " " (badge(entry)) }, &[
            ("policy", &|entry| Some(policy(entry))),
            ("weighted age (slots)", &|entry| within(entry.estimate(false), figure)),
            ("in time", &|entry| within(entry.estimate(true), show_seconds)),
            ("slot", &|entry| slots_differ(entries).then(|| show_seconds(entry.slot_seconds()))),
            ("ratio to the bound", &|entry| {
                Some(figure(entry.weighted_age().slots? / entry.bound()?) + " ×")
            }),
            ("slots", &|entry| Some(count(entry.measured_slots()))),
        ])) }
        @if !alike { p.notice {
            "These runs differ in their sources or links, so their ages differ by more than the \
             policy."
        } }
    }
}

fn notices(entry: PageRun) -> Markup {
    let notice = |grave: bool, kind: &str, text: &str| {
        html! { p.notice.grave[grave] { (entry.prefix()) b { (kind) ": " } (sentence(text)) } }
    };
    let Some(report) = entry.report() else {
        return notice(true, "Partial", Salvage::CAVEAT);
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
    let predicted = |entry: &PageRun| entry.report()?.predicted_weighted_age_slots;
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
                @if let Some(age) = predicted(entry) { p.about {
                    (entry.prefix()) "The policy's closed form predicts " (figure(age)) " slots."
                } }
            }
        },
    })
}

pub fn settings(entries: &[PageRun]) -> Option<Section> {
    let name =
        |entry: PageRun| html! { @if entry.compared { (entry.tag()) } @else { (policy(entry)) } };
    let runs = table(
        "run",
        entries,
        name,
        &[
            ("scenario", &|entry| {
                Some(clip(&entry.run.scenario.settings.name, 30))
            }),
            ("sources", &|entry| {
                Some(count(entry.run.scenario.sources.len() as u64))
            }),
            ("engine", &|entry| Some(entry.report()?.manner())),
            ("seed", &|entry| {
                Some(entry.run.scenario.settings.seed.to_string())
            }),
            ("took", &|entry| {
                Some(show_seconds(entry.report()?.elapsed_seconds))
            }),
            ("digest", &|entry| {
                Some(clip(&entry.report()?.schedule_digest, 16))
            }),
            ("version", &|entry| Some(clip(&entry.report()?.version, 16))),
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
                    @if let Some(command) = entry.report().and_then(|run| run.policy_command.as_ref()) {
                        ", which was the command " code { (clip(command, 300)) }
                    }
                }
            }
        },
    })
}
