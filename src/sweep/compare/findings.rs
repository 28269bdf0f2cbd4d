//! What a comparison shows, in a few sentences.

use super::{Comparison, Standing};
use crate::{
    render::bound,
    sweep::{Criterion, source_tables::is_close_call},
    text::excerpt,
};

fn names(standings: &[&Standing]) -> String {
    let names: Vec<String> = standings.iter().map(|row| excerpt(&row.policy)).collect();
    match &names[..] {
        [before @ .., last] if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        _ => names.concat(),
    }
}

impl Comparison {
    /// Are the deadlines met, which policy is best, and is it better than just sending?
    pub(super) fn findings(&self) -> Vec<String> {
        let mut ranked = self.ranked();
        ranked.retain(|row| !row.runs.is_empty());
        let mut findings = deadlines(&ranked);
        findings.extend(self.best(&ranked));
        findings.extend(self.closeness(&ranked));
        findings.extend(self.against_baselines(&ranked));
        findings
    }

    /// What the bound proves of the first policy.
    fn closeness(&self, ranked: &[&Standing]) -> Option<String> {
        let first = ranked.iter().find(|row| !row.baseline)?;
        let above = bound::above_the_best(
            first.weighted_age_slots?,
            first.weighted_age_slots_ci95,
            self.sharp_lower_bound?,
        )?;
        let name = excerpt(&first.policy);
        (first.settled != Some(false)).then(|| {
            format!("The weighted age of {name} is at most {above} above the best possible.")
        })
    }

    /// What the policies are ranked by.
    fn figure(&self) -> String {
        match &self.contest.rank_by {
            Criterion::Source(Some(name), statistic) => {
                format!("{} for {}", statistic.meaning(), excerpt(name))
            }
            Criterion::Source(None, statistic) => {
                format!("{} for the worst source", statistic.meaning())
            }
            criterion => criterion.meaning(),
        }
    }

    fn against_baselines(&self, ranked: &[&Standing]) -> Option<String> {
        let under = |row: &&Standing| {
            let score = self
                .contest
                .rank_by
                .show(row.shown_score?.mean, self.age_unit());
            Some(format!("{score} under {}", excerpt(&row.policy)))
        };
        let best = under(ranked.iter().find(|row| !row.baseline)?)?;
        let baselines = ranked.iter().filter(|row| row.baseline);
        let scores: Vec<String> = baselines.filter_map(under).collect();
        (!scores.is_empty()).then(|| {
            format!(
                "With just sending the {} is {}, against {best}.",
                self.figure(),
                scores.join(" and ")
            )
        })
    }

    fn best(&self, ranked: &[&Standing]) -> Option<String> {
        let [first, others @ ..] = ranked else {
            return None;
        };
        first.score?;
        let rivals: Vec<&Standing> = others
            .iter()
            .copied()
            .filter(|row| row.deadlines_met == first.deadlines_met)
            .collect();
        if rivals.is_empty() {
            return None;
        }
        let among = if rivals.len() < others.len() {
            "Of those that meet them, "
        } else {
            ""
        };
        let figure = self.figure();
        let mut finding = format!("{among}{} has the lowest {figure}.", excerpt(&first.policy));
        if first.settled == Some(false) {
            finding += " Its age has not settled, so read the warning.";
        }
        let is_level = |row: &&Standing| {
            row.shown_behind_first
                .is_some_and(|gap| gap.mean <= gap.ci95.unwrap_or(0.0))
        };
        let level: Vec<&Standing> = rivals.into_iter().filter(is_level).collect();
        if !level.is_empty() {
            finding += &format!(" These seeds do not tell it from {}.", names(&level));
        }
        Some(finding)
    }
}

fn deadlines(ranked: &[&Standing]) -> Vec<String> {
    let those = |test: &dyn Fn(&Standing) -> bool| -> Vec<&Standing> {
        ranked.iter().copied().filter(|row| test(row)).collect()
    };
    let met = those(&|row| row.deadlines_met == Some(true));
    let missed = those(&|row| row.deadlines_met == Some(false));
    let mut findings = match (met.is_empty(), missed.is_empty()) {
        (true, true) => return Vec::new(),
        (false, true) => vec!["Deadlines met, by every policy.".to_owned()],
        (true, false) => vec!["Deadlines missed, by every policy.".to_owned()],
        (false, false) if met.len() > 3 && missed.len() <= 3 => vec![format!(
            "Deadlines missed by {}, and met by all the others.",
            names(&missed)
        )],
        (false, false) => vec![format!(
            "Deadlines met by {}; missed by {}.",
            names(&met),
            names(&missed)
        )],
    };
    let close = those(&|row| is_close_call(&row.sources));
    if !close.is_empty() {
        findings.push(format!(
            "For {} that is a close call (?): raise --duration or --seeds.",
            names(&close)
        ));
    }
    findings
}
