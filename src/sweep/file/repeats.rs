//! The lists of `[sweep]`: policies, seeds and networks.

use std::{collections::HashSet, fmt::Display, hash::Hash};

use toml::Value;

use super::values::Values;
use crate::{
    limits,
    scenario::{parse_name, scalar},
    sweep::{Criterion, LabelledPolicy},
    text::{excerpt, parse_count},
};

/// `"all"`, a list of policies, or a table of labels and their policies.
pub fn parse_policies(
    value: &Value,
    own: &[LabelledPolicy],
) -> Result<Vec<LabelledPolicy>, String> {
    let one = |value: &Value| LabelledPolicy::find(&scalar(value)?, own);
    let labelled = |(label, value): (&String, &Value)| {
        Ok(LabelledPolicy {
            label: parse_name(label)?,
            ..one(value)?
        })
    };
    let policies = match value {
        Value::Array(list) => list.iter().map(one).collect(),
        Value::Table(table) => table.iter().map(labelled).collect(),
        _ => LabelledPolicy::parse_list(&scalar(value)?, own),
    }?;
    distinct(policies.iter().map(|policy| &policy.label))?;
    Ok(policies)
}

/// One figure, or a list of them.
pub fn parse_criteria(value: &Value) -> Result<Vec<Criterion>, String> {
    let listed = value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice);
    let texts = listed.iter().map(scalar).collect::<Result<Vec<_>, _>>()?;
    distinct(texts.iter())?;
    texts.iter().map(|text| text.parse()).collect()
}

/// A count of numbers from `first` on, or the numbers themselves as a list or a range.
pub fn parse_numbers(value: &Value, first: u64) -> Result<Vec<u64>, String> {
    if let Ok(text) = scalar(value) {
        let count = parse_count(&text, 1, u64::MAX)?;
        within_limit(count)?;
        return Ok((0..count).map(|index| first.wrapping_add(index)).collect());
    }
    let values = Values::parse(value)?;
    let numbers = (0..within_limit(values.len())?)
        .map(|index| parse_count(&values.text(index as usize), 0, u64::MAX));
    let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
    // A repeated seed would narrow the intervals with no new evidence.
    distinct(numbers.iter())?;
    Ok(numbers)
}

pub fn within_limit(runs: u64) -> Result<u64, String> {
    if runs > limits::SWEEP_RUNS {
        return Err(format!(
            "this takes the sweep over the limit of {} runs \
             (points times policies times seeds); split it",
            limits::SWEEP_RUNS
        ));
    }
    Ok(runs)
}

fn distinct<T: Copy + Display + Eq + Hash>(
    mut items: impl Iterator<Item = T>,
) -> Result<(), String> {
    let mut seen = HashSet::new();
    match items.find(|&item| !seen.insert(item)) {
        Some(repeat) => Err(format!("`{}` is given twice", excerpt(&repeat.to_string()))),
        None if seen.is_empty() => Err("the list is empty".into()),
        None => Ok(()),
    }
}
