//! The few policies that matter, where the user has named none and so all were run.

use crate::{
    policy::PolicySpec,
    sweep::{LabelledPolicy, Results, Standing},
};

/// Of the built-in policies, so many of the best lead.
const BEST: usize = 3;

/// The policies at one position. Both parts are in the order of rank.
pub struct Field<'a> {
    pub leading: Vec<Standing<'a>>,
    pub others: Vec<Standing<'a>>,
}

impl<'a> Field<'a> {
    /// Beside the best there are the user's own, the baselines, the default policy, and the one
    /// that anyone would write first.
    pub fn at(results: &'a Results, position: usize) -> Self {
        let built_in = LabelledPolicy::all();
        let is_yardstick =
            |spec: &PolicySpec| *spec == PolicySpec::default() || *spec == PolicySpec::RoundRobin;
        let mut seen = 0;
        let leads = |row: &Standing| {
            let policy = row.cell.policy();
            let is_built_in = built_in.iter().any(|known| known.key == policy.key);
            seen += usize::from(is_built_in);
            !results.sweep.runs_all_unasked
                || !is_built_in
                || seen <= BEST
                || is_yardstick(&policy.spec)
        };
        let (leading, others) = results.ranked(position).into_iter().partition(leads);
        Self { leading, others }
    }

    /// Whose sources are shown, by their places: in a sweep all, in the order of its file.
    pub fn shown(results: &Results) -> Vec<usize> {
        if !results.sweep.is_comparison {
            return (0..results.sweep.policies.len()).collect();
        }
        let leading = Field::at(results, 0).leading;
        leading.iter().map(|row| row.cell.place).collect()
    }
}
