//! What a comparison shows, in a few sentences.

use super::{Comparison, Standing};
use crate::{
    render::bound,
    results::{Verdict, advice},
    sweep::Criterion,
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
        let mut findings = Vec::from_iter(deadlines(&ranked));
        findings.extend(self.best(&ranked));
        findings.extend(self.closeness(&ranked));
        findings.extend(self.against_baselines(&ranked));
        findings
    }

    /// What the bound proves of the first policy.
    fn closeness(&self, ranked: &[&Standing]) -> Option<String> {
        let first = ranked.iter().find(|row| !row.baseline)?;
        let age = self.age_as_shown(first)?;
        let bound = self.theory_as_shown(self.sharp_lower_bound?);
        let above = bound::above_the_best(age.mean, age.ci95, bound)?;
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

fn deadlines(ranked: &[&Standing]) -> Option<String> {
    let mut groups = Vec::new();
    for verdict in [Verdict::Met, Verdict::Missed, Verdict::Undecided] {
        let mut rows = ranked.to_vec();
        rows.retain(|row| row.verdict == Some(verdict));
        let who = match rows.len() {
            0 => continue,
            count if count == ranked.len() => "every policy".into(),
            count if count > 3 && 2 * count > ranked.len() => "all the others".into(),
            _ => names(&rows),
        };
        let word = if verdict == Verdict::Undecided {
            "for"
        } else {
            "by"
        };
        groups.push(format!("{} {word} {who}", verdict.name()));
    }
    groups.sort_by_key(|group| group.ends_with(" all the others"));
    (!groups.is_empty()).then(|| format!("Deadlines {}.", groups.join("; ")))
}

/// A warning, if the seeds together leave a policy's verdict undecided.
pub fn undecided(standings: &[Standing], slot_seconds: f64) -> Option<String> {
    let is_undecided = |row: &&Standing| row.verdict == Some(Verdict::Undecided);
    let rows: Vec<&Standing> = standings.iter().filter(is_undecided).collect();
    let slots = rows.iter().filter_map(|row| row.slots_to_decide).max();
    (!rows.is_empty()).then(|| {
        let advice = advice(slots, slot_seconds);
        format!("the deadlines are undecided for {}; {advice}", names(&rows))
    })
}
