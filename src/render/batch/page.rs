//! A comparison or a sweep as a page.

use maud::{Markup, PreEscaped, html};

use super::{
    Field, extent, figure, findings, grid, how,
    plots::{looks, plots_for_page},
    ranking, sources,
};
use crate::{
    render::{
        Description, Table, air_time,
        chart::{Look, Symbol},
        distribution::{self, AgeLimit},
        format::clip,
        network,
        page::{
            document,
            dots::{self, Dot, Quantity},
            parts::{Section, notice, warnings},
        },
    },
    sweep::{Criterion, Results, Standing, Units},
    text::{MOST_ROWS, counted, listed},
};

const MOST_PLOTS: usize = 12;
/// A longer table of a sweep is folded.
const OPEN_ROWS: usize = 12;

struct Page<'a> {
    results: &'a Results<'a>,
    /// By the policy's place.
    looks: Vec<Look>,
    /// For each position that there is room for.
    rankings: Vec<Vec<Standing<'a>>>,
    groups: sources::Groups,
}

pub fn page(results: &Results) -> String {
    let positions = 0..results.sweep.positions().min(MOST_ROWS);
    let page = Page {
        results,
        looks: looks(results),
        rankings: positions.map(|position| results.ranked(position)).collect(),
        groups: sources::groups(results, &Field::shown(results), MOST_ROWS),
    };
    let sections = [
        page.overview(),
        page.deadlines(),
        Some(page.scores()),
        Some(page.network()),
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
        html! { span.key.whole { (Symbol::MarkedLine(self.looks[policy])) bdi { (label) } } }
    }

    fn header(&self) -> Markup {
        let results = self.results;
        let (sweep, status) = (results.sweep, results.status().name());
        let mut lead = how(results);
        if sweep.is_comparison {
            lead = format!("{lead}; {}", extent(results));
        }
        let findings = match sweep.positions() {
            1 => findings::of(results, &self.rankings[0]),
            _ => findings::over_positions(results),
        };
        html! { header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (sweep.title) } " " span class={ "badge " (status) } { (status) } }
            @if sweep.points() == 1 { p.lead { (network::summary(&results.scenario)) } }
            p.lead { (lead) }
            @for (place, finding) in findings.iter().enumerate() {
                @if place == 0 { p.verdict { b { (finding) } } } @else { p.finding { (finding) } }
            }
            @if let Some(error) = results.error { (notice(true, "Failed", error)) }
            (warnings(&results.warnings()))
        } }
    }

    fn network(&self) -> Section {
        let (sweep, scenario) = (self.results.sweep, &self.results.scenario);
        let varied = sweep
            .varied_at(0)
            .map(|(varied, index)| format!("{} = {}", varied.label, varied.values.text(index)));
        let varied = clip(&listed(varied), 300);
        network::section(html! {
            @if !varied.is_empty() { p.notice { "This is the sweep's first setting: " (varied) "." } }
            @if sweep.networks.is_some() { p.notice { "This is the first of the drawn networks." } }
            (network::details(scenario))
            @if let Some(note) = self.results.baselines_note() { p.about { (note) } }
        })
    }

    fn overview(&self) -> Option<Section> {
        if self.results.sweep.axes.is_empty() {
            return None;
        }
        let mut tables = Description::default();
        grid::add_tables(&mut tables, self.results);
        tables.section().sentences(grid::unsettled(self.results));
        let (plots, notes) = plots_for_page(self.results);
        Some(Section {
            id: "overview",
            short_title: "Overview",
            title: "Overview",
            about: "The folder has every plot in plots/, and every figure in summary.csv.".into(),
            body: html! {
                div.panels.plots { @for (_, plot) in plots.iter().take(MOST_PLOTS) {
                    div { (PreEscaped(plot.svg())) }
                } }
                @if plots.len() > MOST_PLOTS {
                    p.about { "This leaves out " (counted(plots.len() - MOST_PLOTS, "more plot")) "." }
                }
                @for note in &notes { (notice(false, "Note", note)) }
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
                @if values.is_empty() { (show(ranked)) } @else {
                    details open[position == 0] {
                        summary { (grid::keys(sweep).join(", ")) " = " (values) }
                        (show(ranked))
                    }
                }
            }
            @if sweep.positions() > MOST_ROWS { p.about {
                "This leaves out " (counted(sweep.positions() - MOST_ROWS, "more setting"))
                ", which summary.csv has."
            } }
        }
    }

    fn table(&self, table: Table, rows: &[Standing]) -> Markup {
        table.with_names(|row| self.tag(rows[row].cell.place))
    }

    /// What is shown of the leading policies, and folded under it the same of the others.
    fn leading_first(&self, show: impl Fn(&[Standing]) -> Markup) -> Markup {
        if !self.results.sweep.runs_all_unasked {
            return self.at_each_position(show);
        }
        let Field { leading, others } = Field::at(self.results, 0);
        html! {
            (show(&leading))
            details { summary { "The other " (others.len()) " policies" } (show(&others)) }
        }
    }

    fn air_time(&self) -> Option<Section> {
        self.results.scenario.settings.medium.as_ref()?;
        let bars = |ranked: &[Standing]| air_time::bars(&ranking::air_time(ranked));
        Some(air_time::section(self.leading_first(bars)))
    }

    /// A dot for each policy's score, if there is one position.
    fn chart(&self, ranked: &[Standing]) -> Option<Markup> {
        let criterion = self.results.sweep.ranked_by();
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
        let row = |row: &Standing| {
            let (policy, value) = (row.cell.place, row.score);
            let (mean, half) = (value?.mean, value?.ci95.unwrap_or(0.0));
            let dot = Dot {
                look: self.looks[policy],
                value: mean,
                // A very wide interval runs off the axis.
                range: (mean - half.min(mean.abs() / 2.0), mean + half),
                reference: None,
            };
            Some((
                clip(&self.results.sweep.policies[policy].label, 26),
                vec![dot],
            ))
        };
        let rows: Vec<_> = ranked.iter().filter_map(row).collect();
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
            body: self.leading_first(|rows| {
                html! {
                    (self.table(ranking::scores(self.results, rows), rows))
                    @if let Some(chart) = self.chart(rows) { (chart) }
                }
            }),
        }
    }

    fn deadlines(&self) -> Option<Section> {
        let groups = self
            .groups
            .shown
            .iter()
            .filter(|group| group.has_deadline());
        let groups: Vec<_> = groups.collect();
        (!groups.is_empty()).then(|| Section {
            id: "deadlines",
            short_title: "Deadlines",
            title: "Deadlines",
            about: String::new(),
            body: self.of_groups(&groups),
        })
    }

    fn sources(&self) -> Option<Section> {
        let sources::Groups { shown, left_out } = &self.groups;
        let groups: Vec<_> = shown.iter().filter(|group| !group.has_deadline()).collect();
        (!groups.is_empty() || left_out.is_some()).then(|| Section {
            id: "sources",
            short_title: "Sources",
            title: if groups.len() < shown.len() {
                "The other sources"
            } else {
                "Each source's age"
            },
            about: String::new(),
            body: html! {
                @if !groups.is_empty() { (self.of_groups(&groups)) }
                @if let Some(left_out) = left_out { p.about { (left_out) } }
            },
        })
    }

    fn of_groups(&self, groups: &[&sources::Group]) -> Markup {
        let sweep = self.results.sweep;
        html! {
            @for group in groups { h3 { bdi { (group.name) } } (self.group(group)) }
            p.about {
                @if sweep.points() == 1 { (distribution::ABOUT) " " }
                (sources::legend(self.results))
                @if sweep.runs_all_unasked {
                    " Only the leading policies are shown; " code { "--policy all" } " shows every one."
                }
            }
        }
    }

    fn group(&self, group: &sources::Group) -> Markup {
        let (rows, table) = (&group.rows, group.table(self.results).headed("policy"));
        if self.results.sweep.points() > 1 {
            let keys = grid::keys(self.results.sweep).join(", ");
            return html! { details open[rows.len() <= OPEN_ROWS] {
                summary { "Each setting and policy" }
                (table.headed(&format!("{keys}, policy")))
            } };
        }
        html! { div.panels {
            div.wider { (table.with_names(|row| self.tag(rows[row].policy))) }
            @if let Some(chart) = AgeLimit::of(&rows[0].source).chart(&group.lines(&self.looks)) {
                div { (chart) }
            }
        } }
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
            body: self
                .at_each_position(|rows| self.table(ranking::timing(self.results, rows), rows)),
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
