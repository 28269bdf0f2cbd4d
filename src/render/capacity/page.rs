//! The limits as a page.

use maud::{Markup, html};

use super::{answer, binding, limits, notes, share_above, span, value};
use crate::{
    render::{
        Table,
        chart::{Axis, Look, Pen, Plot, Scale, Symbol, extent},
        deadline,
        format::{self, clip},
        network,
        page::{
            document,
            parts::{Section, notice, warnings},
        },
    },
    scenario::Scenario,
    sweep::capacity::{Capacity, Limit, Number, Trial},
    text::{exact_percent, show_span},
};

/// The time above a threshold is drawn within these multiples of what is allowed.
const DRAWN: (f64, f64) = (1e-2, 1e3);
/// Values further apart than this get a logarithmic axis.
const WIDE_RATIO: f64 = 20.0;
/// Charts of one width, also in a row that is not full.
const GRID: &str =
    "display:grid;gap:6px 24px;grid-template-columns:repeat(auto-fill,minmax(min(100%,316px),1fr))";

struct Page<'a> {
    capacity: &'a Capacity<'a>,
    /// In the order of the limits.
    looks: Vec<Look>,
}

/// `scenario` is that at the best limit.
pub fn page(capacity: &Capacity, scenario: &Scenario) -> String {
    let limits = capacity.policies.iter();
    let page = Page {
        capacity,
        looks: Look::of_each(&Vec::from_iter(limits.map(|limit| &limit.entrant.spec))),
    };
    let sections = [
        page.limits(),
        page.margins(),
        network(scenario),
        page.trials(),
    ];
    document(capacity.name, &page.header(scenario), &sections)
}

impl Page<'_> {
    fn tag(&self, place: usize) -> Markup {
        let label = clip(self.capacity.policies[place].policy, 32);
        html! { span.key.whole { (Symbol::Marker(self.looks[place])) bdi { (label) } } }
    }

    fn header(&self, scenario: &Scenario) -> Markup {
        let (capacity, status) = (self.capacity, self.capacity.status.name());
        html! { header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (capacity.name) } " " span class={ "badge " (status) } { (status) } }
            p.lead { (network::summary(scenario)) }
            p.verdict { b { (answer(capacity)) } }
            @if let Some(binding) = binding(capacity) { p.finding { (binding) } }
            @if let Some(error) = &capacity.error { (notice(true, "Failed", error)) }
            (warnings(&capacity.warnings))
        } }
    }

    fn limits(&self) -> Section {
        let capacity = self.capacity;
        let mut about = "A limit is the last value at which every deadline is met in the long \
                         run. The weighted age is the mean over all sources of weight times age."
            .to_owned();
        if capacity.policies.iter().any(|limit| limit.baseline) {
            let method = capacity.question.scenario.baseline_method(false);
            about += &format!(" The baselines just send, with no polls. They {method}");
        }
        Section {
            id: "limits",
            short_title: "Limits",
            title: "Each policy's limit",
            about,
            body: html! {
                (limits(capacity).with_names(|place| self.tag(place)))
                @for note in notes(capacity) { p.about { (note) } }
            },
        }
    }

    fn margins(&self) -> Section {
        let places = self.capacity.policies.iter().enumerate();
        Section {
            id: "margins",
            short_title: "Margins",
            title: "How close each value is",
            about:
                "Each mark is the time that a run's tightest deadline spent above its threshold, \
                    as a multiple of the time that is allowed. A value is met if its bar, the 95% \
                    interval, is all below the dotted line. The dashed line is the limit. What \
                    would be off the scale is at its edge."
                    .into(),
            body: html! { div style=(GRID) { @for (place, limit) in places {
                @if let Some(chart) = self.chart(limit, self.looks[place]) {
                    div { h3 { (self.tag(place)) } (chart) }
                }
            } } },
        }
    }

    /// All policies have the same axes.
    fn chart(&self, limit: &Limit, look: Look) -> Option<Markup> {
        let (capacity, question) = (self.capacity, self.capacity.question);
        let all = capacity.policies.iter().flat_map(|limit| &limit.trials);
        let ends = extent(all.map(|trial| trial.value.0))?;
        let mut title = question.keys();
        if !question.ladder.unit.name.is_empty() {
            title += &format!(" ({})", question.ladder.unit.name);
        }
        let scale = if ends.0 > 0.0 && ends.1 > WIDE_RATIO * ends.0 {
            title += ", log scale";
            Scale::Log
        } else {
            Scale::Linear
        };
        let mut across = Axis::around(&title, ends, scale, 5, format::round);
        let exists = |value| question.ladder.unit.can_give(value);
        across.ticks.retain(|tick| exists(tick.0));
        let times = |multiple| format::round(multiple) + "×";
        let up = Axis::around("of the allowed time", DRAWN, Scale::Log, 5, times);
        let mut plot = Plot::on_page(130.0, across, up);
        plot.level(Pen::SETTING, 1.0);
        if let Some(Number(met)) = limit.limit {
            plot.line(Pen::BOUND, [(met, DRAWN.0), (met, DRAWN.1)]);
        }
        let point = |trial: &Trial| {
            let multiple = trial.tightest.of_allowed();
            (trial.value.0, multiple.clamp(DRAWN.0, DRAWN.1))
        };
        for trial in &limit.trials {
            if let Some(ends) = trial.tightest.interval_of_allowed() {
                let ends = ends.map(|end| (trial.value.0, end.clamp(DRAWN.0, DRAWN.1)));
                plot.line(Pen::solid(look.pen.colour.tint(0.5), 3.0), ends);
            }
        }
        // It is alone in its chart, where a dash is the limit.
        plot.line(
            Pen::solid(look.pen.colour, look.pen.width),
            limit.trials.iter().map(point),
        );
        for trial in &limit.trials {
            let tip = format!("{}: {}", value(capacity, trial.value), trial.verdict.name());
            plot.marker(look, point(trial), &tip);
        }
        Some(plot.drawing.fluid("time above the threshold at each value"))
    }

    fn trials(&self) -> Section {
        let (capacity, question) = (self.capacity, self.capacity.question);
        let places = capacity.policies.iter().enumerate();
        Section {
            id: "runs",
            short_title: "Runs",
            title: "Every value that was tried",
            about: format!(
                "The search had the values from {}, and takes those between two that are met to \
                 be met too. It simulated each with seed {}, in ever longer runs, until the 95% \
                 interval on the time above lay on one side of the allowed share or the runs \
                 grew too long.",
                span(capacity, capacity.range),
                question.scenario.settings.seed
            ),
            body: html! { @for (place, limit) in places {
                details open[place == 0] { summary { (self.tag(place)) } (self.runs(limit)) }
            } },
        }
    }

    fn runs(&self, limit: &Limit) -> Table {
        let allowed = |trial: &Trial| {
            let deadline = trial.tightest.deadline;
            let threshold = deadline::threshold(deadline.threshold()?);
            Some(format!(
                "{} above {threshold}",
                exact_percent(1.0 - deadline.must_hold)
            ))
        };
        Table::new(
            &self.capacity.question.keys(),
            &Vec::from_iter(&limit.trials),
            |trial| value(self.capacity, trial.value),
            &[
                ("verdict", &|trial| Some(trial.verdict.name().into())),
                ("tightest", &|trial| Some(trial.tightest.source.clone())),
                ("allowed", &allowed),
                ("time above", &|trial| Some(share_above(trial))),
                ("in the long run", &|trial| {
                    deadline::interval(trial.tightest.deadline)
                }),
                ("run", &|trial| {
                    Some(show_span(trial.slots as f64 * trial.slot_seconds))
                }),
            ],
        )
    }
}

fn network(scenario: &Scenario) -> Section {
    Section {
        about: "This is the network at the best limit. scenario.toml, beside this page, repeats \
                that run."
            .into(),
        ..network::section(network::details(scenario))
    }
}
