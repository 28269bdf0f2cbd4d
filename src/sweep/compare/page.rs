//! A comparison as a page.

use maud::{Markup, html};

use super::{Comparison, Standing, text::StandingColumn};
use crate::{
    render::{
        chart::{Look, Symbol},
        format::{self, clip},
        page::{
            document,
            dots::{self, Dot, Quantity},
            parts::{self, Section},
        },
    },
    results::Estimate,
    sweep::{
        Criterion,
        breakdown::{AgeUnit, Statistic},
        criterion::Units,
        source_tables::{self, SourceTableText, threshold_in},
    },
    text::{counted, show_seconds},
};

const MOST_SOURCE_TABLES: usize = 24;
const MOST_WARNINGS: usize = 20;

/// The policies in the order of rank, each with its look.
struct Ranked<'a> {
    comparison: &'a Comparison,
    policies: Vec<(&'a Standing, Look)>,
}

impl Comparison {
    pub fn page(&self) -> String {
        let given = &self.contest.policies;
        let labelled: Vec<_> = given
            .iter()
            .map(|policy| (&*policy.label, &policy.spec))
            .collect();
        let mut policies: Vec<_> = self.policies.iter().zip(Look::of_each(&labelled)).collect();
        policies.sort_by_key(|(standing, _)| standing.rank);
        let ranking = Ranked {
            comparison: self,
            policies,
        };
        let mut sections = vec![ranking.scores()];
        sections.extend(ranking.sources());
        sections.extend(ranking.timing());
        sections.push(ranking.settings());
        document(&self.name, &ranking.header(), &sections)
    }
}

impl Ranked<'_> {
    fn tag(&self, place: usize) -> Markup {
        let (standing, look) = self.policies[place];
        html! { span.key.whole { (Symbol::Marker(look)) bdi { (clip(&standing.policy, 32)) } } }
    }

    fn header(&self) -> Markup {
        let comparison = self.comparison;
        let status = comparison.status.name();
        let sources = counted(comparison.contest.scenario.sources.len(), "source");
        let notice = |grave: bool, kind: &str, text: &str| {
            html! { p.notice.grave[grave] { b { (kind) ": " } (clip(text, 500)) } }
        };
        html! { header {
            p.brand { "freshnet · Age of Information" }
            h1 { bdi { (comparison.name) } " " span class={ "badge " (status) } { (status) } }
            p.lead { (sources) ", " (comparison.manner()) "; " (comparison.extent()) }
            @for finding in comparison.findings() { p.verdict { (finding) } }
            @if let Some(error) = &comparison.error { (notice(true, "Failed", error)) }
            @if let Some(note) = comparison.baselines_note { (notice(false, "Note", note)) }
            @for warning in comparison.warnings.iter().take(MOST_WARNINGS) {
                (notice(false, "Warning", warning))
            }
        } }
    }

    fn table(&self, columns: &[StandingColumn]) -> Markup {
        let cells: Vec<_> = columns
            .iter()
            .map(|(_, cell)| move |place: usize| cell(self.policies[place].0))
            .collect();
        let columns: Vec<parts::Column<usize>> = columns
            .iter()
            .zip(&cells)
            .map(|((heading, _), cell)| (heading.as_str(), cell as _))
            .collect();
        let places: Vec<usize> = (0..self.policies.len()).collect();
        parts::table("policy", &places, |place| self.tag(place), &columns)
    }

    /// A row for each policy. Ages and `reference` are in the unit that is shown.
    fn chart(
        &self,
        criterion: &Criterion,
        title: &'static str,
        reference: Option<f64>,
        value: impl Fn(&Standing) -> Option<Estimate>,
    ) -> Option<Markup> {
        let in_time = Quantity {
            exact: show_seconds,
            round: format::round_seconds,
            ..Quantity::age(title)
        };
        let mut quantity = match (criterion.units(), self.comparison.age_unit()) {
            (Units::Share, _) => Quantity::share(title),
            (Units::Age, AgeUnit::Slots) => Quantity::age(title),
            _ => in_time,
        };
        quantity.reference = dots::SETTING;
        let row = |&(standing, look): &(&Standing, Look)| {
            let Estimate { mean, ci95 } = value(standing)?;
            let half = ci95.unwrap_or(0.0);
            let dot = Dot {
                look,
                value: mean,
                // A very wide interval runs off the axis.
                range: ((mean - half).max(mean / 2.0), mean + half),
                reference,
            };
            Some((clip(&standing.policy, 26), vec![dot]))
        };
        let rows: Vec<_> = self.policies.iter().filter_map(row).collect();
        dots::chart(&quantity, &rows)
    }

    fn scores(&self) -> Section {
        let comparison = self.comparison;
        let criterion = &comparison.contest.rank_by;
        let score = |standing: &Standing| standing.shown_score;
        let title = match criterion {
            Criterion::Source(_, statistic) => statistic.meaning(),
            Criterion::WeightedAge => "weighted age",
            _ => "decision time",
        };
        let deadlines_first = match comparison.deadlines_met {
            Some(_) => ", after whether they meet every deadline",
            None => "",
        };
        Section {
            id: "ranking",
            short_title: "Ranking",
            title: "Ranking",
            about: format!(
                "The policies are ranked by the {}{deadlines_first}. With the same seed every \
                 policy meets the same channel, so to tell two apart, read how far behind the \
                 first one is.",
                criterion.meaning()
            ),
            body: html! {
                (self.table(&comparison.age_columns()))
                @if let Some(chart) = self.chart(criterion, title, None, score) { (chart) }
            },
        }
    }

    fn sources(&self) -> Option<Section> {
        let (tables, left_out) = self.comparison.source_tables(MOST_SOURCE_TABLES);
        (!tables.is_empty()).then(|| Section {
            id: "sources",
            short_title: "Sources",
            title: "Each source's age",
            about: format!(
                "{} A line through a dot is its 95% interval, and a grey stroke is the threshold.",
                source_tables::LEGEND
            ),
            body: html! {
                @for table in &tables { (self.source(table)) }
                @if left_out > 0 { p.about { "sources.csv lists the other sources." } }
            },
        })
    }

    fn source(&self, text: &SourceTableText) -> Markup {
        let cells: Vec<_> = (0..text.header.len() - 1)
            .map(|column| move |row: &(usize, Vec<String>)| Some(row.1[column].clone()))
            .collect();
        let columns: Vec<parts::Column<&(usize, Vec<String>)>> = text.header[1..]
            .iter()
            .zip(&cells)
            .map(|(heading, cell)| (heading.as_str(), cell as _))
            .collect();
        let rows: Vec<_> = text.rows.iter().collect();
        let source = &self.comparison.contest.scenario.sources[text.sources.start];
        let unit = self.comparison.age_unit();
        let threshold = source
            .age_threshold
            .and_then(|threshold| threshold_in(threshold, unit));
        let worst = |standing: &Standing| {
            let sources = standing.sources.get(text.sources.clone())?.iter();
            let estimates = sources.filter_map(|source| source.estimate_in(Statistic::P99, unit));
            estimates.max_by(|a, b| a.mean.total_cmp(&b.mean))
        };
        let p99 = Criterion::Source(None, Statistic::P99);
        html! {
            h3 { bdi { (text.header[0]) } }
            div.panels {
                div { (parts::table("policy", &rows, |row| self.tag(row.0), &columns)) }
                @if let Some(chart) = self.chart(&p99, Statistic::P99.meaning(), threshold, worst) {
                    div { (chart) }
                }
            }
        }
    }

    fn timing(&self) -> Option<Section> {
        let is_timed = |(standing, _): &(&Standing, Look)| standing.decision_ns.is_some();
        self.policies.iter().any(is_timed).then(|| Section {
            id: "decisions",
            short_title: "Decision time",
            title: "Decision time",
            about: "How long a policy took to choose. Each percentile is the median over its runs."
                .into(),
            body: self.table(&self.comparison.timing_columns()),
        })
    }

    fn settings(&self) -> Section {
        let comparison = self.comparison;
        let mut notes = comparison.notes();
        notes.retain(|note| Some(note.as_str()) != comparison.baselines_note);
        Section {
            id: "settings",
            short_title: "Settings",
            title: "How it was run",
            about: notes.join(" "),
            body: html! { @for (place, (standing, _)) in self.policies.iter().enumerate() {
                @let how = standing.policy_command.as_ref().or(standing.tuned_policy.as_ref());
                @if let Some(how) = how.filter(|&how| *how != standing.policy) {
                    p.about { (self.tag(place)) " · " code { (clip(how, 300)) } }
                }
            } },
        }
    }
}
