//! A comparison or a sweep as a page.

use maud::{Markup, PreEscaped, html};

use super::{extent, figure, findings, grid, how, plots::looks, ranking, sources};
use crate::{
    render::{
        Description, Table, air_time,
        chart::{Drawing, Look, Symbol},
        format::clip,
        page::{
            document,
            dots::{self, Dot, Quantity},
            parts::Section,
        },
    },
    results::Estimate,
    sweep::{Criterion, Results, Standing, Statistic, Units},
    text::{MOST_ROWS, counted},
};

const MOST_PLOTS: usize = 12;
const MOST_WARNINGS: usize = 20;

struct Page<'a> {
    results: &'a Results<'a>,
    /// By the policy's place.
    looks: Vec<Look>,
    /// For each position that there is room for.
    rankings: Vec<Vec<Standing<'a>>>,
}

pub fn page(results: &Results, plots: &[(String, Drawing)]) -> String {
    let positions = 0..results.sweep.positions().min(MOST_ROWS);
    let page = Page {
        results,
        looks: looks(results.sweep),
        rankings: positions.map(|position| results.ranked(position)).collect(),
    };
    let sections = [
        page.overview(plots),
        Some(page.scores()),
        page.sources(),
        page.air_time(),
        page.timing(),
        Some(page.settings()),
    ];
    let sections: Vec<Section> = sections.into_iter().flatten().collect();
    document(&results.sweep.title, &page.header(), &sections)
}

impl Page<'_> {
    fn tag(&self, policy: usize) -> Markup {
        let label = clip(&self.results.sweep.policies[policy].label, 32);
        html! { span.key.whole { (Symbol::Marker(self.looks[policy])) bdi { (label) } } }
    }

    fn header(&self) -> Markup {
        let results = self.results;
        let (sweep, status) = (results.sweep, results.status().name());
        let mut lead = how(results);
        if sweep.is_comparison {
            let sources = counted(results.scenario.sources.len(), "source");
            lead = format!("{sources}, {lead}; {}", extent(results));
        }
        let notice = |grave: bool, kind: &str, text: &str| {
            html! { p.notice.grave[grave] { b { (kind) ": " } (clip(text, 500)) } }
        };
        html! { header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (sweep.title) } " " span class={ "badge " (status) } { (status) } }
            p.lead { (lead) }
            @if sweep.points() == 1 {
                @for finding in findings::of(results, &self.rankings[0]) { p.verdict { (finding) } }
            }
            @if let Some(error) = results.error { (notice(true, "Failed", error)) }
            @if let Some(note) = results.baselines_note() { (notice(false, "Note", &note)) }
            @for warning in results.warnings().iter().take(MOST_WARNINGS) {
                (notice(false, "Warning", warning))
            }
        } }
    }

    fn overview(&self, plots: &[(String, Drawing)]) -> Option<Section> {
        if self.results.sweep.axes.is_empty() {
            return None;
        }
        let mut tables = Description::default();
        grid::add_tables(&mut tables, self.results);
        Some(Section {
            id: "overview",
            short_title: "Overview",
            title: "Overview",
            about: "The folder has every plot in plots/, and every figure in summary.csv.".into(),
            body: html! {
                div.panels.plots { @for (_, plot) in plots.iter().take(MOST_PLOTS) {
                    div { (PreEscaped(plot.svg())) }
                } }
                (tables)
            },
        })
    }

    /// What is shown of each position, under the values that it has.
    fn at_each_position(&self, show: impl Fn(&[Standing]) -> Markup) -> Markup {
        let sweep = self.results.sweep;
        html! {
            @for (position, ranked) in self.rankings.iter().enumerate() {
                @let values = grid::values_at(sweep, position).join(", ");
                @if !values.is_empty() { h3 { (grid::keys(sweep).join(", ")) " = " (values) } }
                (show(ranked))
            }
            @if sweep.positions() > MOST_ROWS { p.about { "summary.csv lists the others." } }
        }
    }

    fn tables(&self, table: fn(&Results, &[Standing]) -> Table) -> Markup {
        self.at_each_position(|ranked| {
            table(self.results, ranked).with_names(|row| self.tag(ranked[row].cell.place))
        })
    }

    fn air_time(&self) -> Option<Section> {
        self.results.scenario.settings.medium.as_ref()?;
        let bars = |ranked: &[Standing]| air_time::bars(&ranking::air_time(ranked));
        Some(air_time::section(self.at_each_position(bars)))
    }

    /// A dot for each policy's value, if there is one position.
    fn chart(
        &self,
        criterion: &Criterion,
        reference: Option<f64>,
        values: impl Iterator<Item = (usize, Option<Estimate>)>,
    ) -> Option<Markup> {
        let (exact, round) = figure::notation(criterion, self.results.unit);
        let title = match criterion {
            Criterion::Source(_, statistic) => statistic.meaning(),
            _ => criterion.meaning(),
        };
        let quantity = Quantity {
            title: &title,
            exact,
            round,
            may_be_logarithmic: criterion.units() != Units::Share,
            reference: dots::SETTING,
        };
        let row = |(policy, value): (usize, Option<Estimate>)| {
            let (mean, half) = (value?.mean, value?.ci95.unwrap_or(0.0));
            let dot = Dot {
                look: self.looks[policy],
                value: mean,
                // A very wide interval runs off the axis.
                range: (mean - half.min(mean.abs() / 2.0), mean + half),
                reference,
            };
            Some((
                clip(&self.results.sweep.policies[policy].label, 26),
                vec![dot],
            ))
        };
        let rows: Vec<_> = values.filter_map(row).collect();
        dots::chart(&quantity, &rows).filter(|_| self.rankings.len() == 1)
    }

    fn scores(&self) -> Section {
        let by = self.results.sweep.ranked_by();
        let plan = self.results.plan;
        let limits_first = match (plan.has_budgets(), plan.has_deadlines()) {
            (true, true) => ", after whether they keep every budget and meet every deadline",
            (true, false) => ", after whether they keep every budget",
            (false, true) => ", after whether they meet every deadline",
            (false, false) => "",
        };
        let scores = self.rankings[0]
            .iter()
            .map(|row| (row.cell.place, row.score));
        Section {
            id: "ranking",
            short_title: "Ranking",
            title: "Ranking",
            about: format!(
                "The policies are ranked by the {}{limits_first}. With the same seed every \
                 policy meets the same channel, so to tell two apart, read how far behind the \
                 first one is.",
                by.meaning()
            ),
            body: html! {
                (self.tables(ranking::scores))
                @if let Some(chart) = self.chart(by, None, scores) { (chart) }
            },
        }
    }

    fn sources(&self) -> Option<Section> {
        let (groups, left_out) = sources::groups(self.results, MOST_ROWS);
        let mut about = sources::LEGEND.to_owned();
        if self.rankings.len() == 1 {
            about +=
                " A line through a dot is its 95% interval, and a grey stroke is the threshold.";
        }
        (!groups.is_empty()).then(|| Section {
            id: "sources",
            short_title: "Sources",
            title: "Each source's age",
            about,
            body: html! {
                @for group in &groups { (self.source(group)) }
                @if left_out > 0 { p.about { "sources.csv lists the other sources." } }
            },
        })
    }

    fn source(&self, group: &sources::Group) -> Markup {
        let (unit, rows) = (self.results.unit, &group.rows);
        let threshold = rows[0].source.age_threshold;
        let threshold = threshold.and_then(|threshold| figure::threshold(threshold, unit));
        let values = rows
            .iter()
            .map(|row| (row.policy, row.worst(Statistic::P99, unit)));
        let p99 = Criterion::Source(None, Statistic::P99);
        let table = group.table(self.results);
        html! {
            @if let Some(chart) = self.chart(&p99, threshold, values) {
                div.panels {
                    div { (table.with_names(|row| self.tag(rows[row].policy))) }
                    div { (chart) }
                }
            } @else { (table) }
        }
    }

    fn timing(&self) -> Option<Section> {
        let is_timed = self
            .results
            .runs()
            .any(|run| run.timing.decision_ns.is_some());
        is_timed.then(|| Section {
            id: "decisions",
            short_title: "Decision time",
            title: "Decision time",
            about: "How long a policy took to choose. Each percentile is the median over its runs."
                .into(),
            body: self.tables(ranking::timing),
        })
    }

    fn settings(&self) -> Section {
        // The constants of a policy that tunes them differ from point to point.
        let has_one_point = self.results.sweep.points() == 1;
        Section {
            id: "settings",
            short_title: "Settings",
            title: "How it was run",
            about: ranking::notes(self.results).join(" "),
            body: html! { @for row in &self.rankings[0] {
                @let tuned = row.tuned_policy().filter(|&tuned| has_one_point && tuned != row.label());
                @if let Some(how) = row.cell.policy().command_line().or(tuned) {
                    p.about { (self.tag(row.cell.place)) " · " code { (clip(how, 300)) } }
                }
            } },
        }
    }
}
