//! Why deadlines were missed, where the policy can tell.

use super::{Report, SourceReport, holds};
use crate::{
    model::{SourceId, Strain},
    scenario::Scenario,
};

/// Deadlines are in each other's way only if their sources take this share of the channels.
const CROWDED: f64 = 0.25;
/// A warning names at most so many sources.
const MOST_NAMES: usize = 6;

impl Report {
    /// Warns of the missed deadlines that no price could meet, and marks those that conflict.
    pub fn explain_misses(&mut self, scenario: &Scenario, strains: &[(SourceId, Strain)]) {
        let (mut unreachable, mut outbid, mut rivals) = (Vec::new(), Vec::new(), Vec::new());
        for &(id, strain) in strains {
            let Some(deadline) = self.sources[id.index()].deadline else {
                continue;
            };
            let least_share = deadline.evidence.map_or(0.0, |known| known.least_share);
            if deadline.met == Some(false) {
                if strain == Strain::Unreachable || !holds(least_share, deadline.must_hold) {
                    unreachable.push(id);
                } else if strain == Strain::AtLimit {
                    outbid.push(id);
                }
            }
            if strain != Strain::Unreachable {
                rivals.push(id);
            }
        }
        if !unreachable.is_empty() {
            self.warnings.push(format!(
                "the deadline of {} is out of reach even with the channel to itself: its size, \
                 link, delay, sampling or budget does not allow it",
                self.names(&unreachable)
            ));
        }
        if outbid.is_empty() {
            return;
        }
        let share = |id: &SourceId| self.sources[id.index()].channel_share;
        let taken: f64 = rivals.iter().filter_map(share).sum();
        let is_crowded = taken > CROWDED * f64::from(scenario.settings.channels);
        let warning = if is_crowded && rivals.len() > 1 {
            for id in &rivals {
                if let Some(deadline) = &mut self.sources[id.index()].deadline {
                    deadline.conflicts = true;
                }
            }
            format!(
                "the deadlines of {} conflict: with {:.0}% of the air time, {} of these {} missed; \
                 relax a deadline, or send less",
                self.names(&rivals),
                100.0 * taken / f64::from(scenario.settings.channels),
                outbid.len(),
                rivals.len()
            )
        } else {
            format!(
                "the deadline of {} was missed even at its highest price, beyond which other \
                 sources would starve",
                self.names(&outbid)
            )
        };
        self.warnings.push(warning);
    }

    /// Numbered sources that follow each other are given by their first and last.
    fn names(&self, ids: &[SourceId]) -> String {
        let source = |id: &SourceId| &self.sources[id.index()];
        let follows = |one: &SourceId, next: &SourceId| {
            let table = table_of(source(one));
            one.index() + 1 == next.index() && table.is_some() && table == table_of(source(next))
        };
        let name = |run: &[SourceId]| match run {
            [first, .., last] => format!("`{}` to `{}`", source(first).name, source(last).name),
            _ => format!("`{}`", source(&run[0]).name),
        };
        let runs: Vec<&[SourceId]> = ids.chunk_by(follows).collect();
        let (named, others) = runs.split_at(runs.len().min(MOST_NAMES));
        let mut names: Vec<String> = named.iter().copied().map(name).collect();
        if !others.is_empty() {
            names.push(format!("{} more", others.concat().len()));
        }
        let last = names.pop().unwrap_or_default();
        if names.is_empty() {
            last
        } else {
            format!("{} and {last}", names.join(", "))
        }
    }
}

fn table_of(source: &SourceReport) -> Option<&str> {
    let (table, number) = source.name.rsplit_once('-')?;
    number.parse::<u32>().is_ok().then_some(table)
}
