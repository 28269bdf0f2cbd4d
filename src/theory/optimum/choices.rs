//! The sets of sources that several channels can poll in one slot.

use crate::model::Profile;

/// A set of the sources before the last. Bit k of a set stands for the k-th of them from the end.
pub struct Choice {
    /// Each subset whose chunks may be the ones that arrive, with its chance.
    pub outcomes: Vec<(usize, f64)>,
    /// Whether the last source can be polled as well.
    pub has_room: bool,
}

/// Those of at most K sources, each on another radio. The empty set is among them.
pub fn choices(sources: &[Profile]) -> Vec<Choice> {
    let Some((last, others)) = sources.split_last() else {
        return Vec::new();
    };
    let mut sets: Vec<Vec<(usize, &Profile)>> = vec![Vec::new()];
    for (bit, source) in others.iter().rev().enumerate() {
        let open = sets.iter().filter(|set| has_room(set, source));
        let grown: Vec<_> = open
            .map(|set| [set, &[(bit, source)][..]].concat())
            .collect();
        sets.extend(grown);
    }
    let choice = |set: &Vec<(usize, &Profile)>| {
        let mut outcomes = vec![(0, 1.0)];
        for &(bit, source) in set {
            let p = source.reliability;
            let split = |(arrived, chance): (usize, f64)| {
                [
                    (arrived, chance * (1.0 - p)),
                    (arrived | 1 << bit, chance * p),
                ]
            };
            outcomes = outcomes.into_iter().flat_map(split).collect();
        }
        Choice {
            outcomes,
            has_room: has_room(set, last),
        }
    };
    sets.iter().map(choice).collect()
}

fn has_room(set: &[(usize, &Profile)], source: &Profile) -> bool {
    let is_mate =
        |other: &(usize, &Profile)| source.radio.is_some() && other.1.radio == source.radio;
    set.len() < source.channels as usize && !set.iter().any(is_mate)
}
