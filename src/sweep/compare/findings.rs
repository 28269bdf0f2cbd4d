//! What a comparison shows, in a few sentences.

use super::{Comparison, Standing};
use crate::{
    sweep::{Criterion, source_tables::is_close_call},
    text::{excerpt, show_figure},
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
        findings.extend(against_baselines(&ranked));
        findings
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
            " of those that meet them"
        } else {
            ""
        };
        let figure = match &self.contest.rank_by {
            Criterion::Source(..) => format!("figure for the {}", self.contest.rank_by.meaning()),
            criterion => criterion.meaning(),
        };
        let mut finding = format!("{} has the lowest {figure}{among}.", excerpt(&first.policy));
        let is_level = |row: &&Standing| {
            let half_width = row.score_behind_first_ci95.unwrap_or(0.0);
            row.score_behind_first.is_some_and(|gap| gap <= half_width)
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

fn against_baselines(ranked: &[&Standing]) -> Option<String> {
    let best = ranked.iter().find(|row| !row.baseline)?;
    let ratio = |row: &&Standing| {
        let ratio = row.weighted_age_slots? / best.weighted_age_slots?;
        let (times, name) = (show_figure(ratio), excerpt(&row.policy));
        Some(format!("{times} times under {name}"))
    };
    let baselines = ranked.iter().filter(|row| row.baseline);
    let ratios: Vec<String> = baselines.filter_map(ratio).collect();
    (!ratios.is_empty()).then(|| {
        format!(
            "Against {}, just sending makes the weighted age {}.",
            excerpt(&best.policy),
            ratios
                .join(", and ")
                .replacen(" times", " times as high", 1)
        )
    })
}
