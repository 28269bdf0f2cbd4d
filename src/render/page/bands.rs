//! The rows of a chart of sources: one for each, or for each band of neighbours in a large network.

use std::ops::Range;

use crate::{
    render::format::{alike, clip, count},
    scenario::Scenario,
};

const MOST_ROWS: usize = 24;
/// The rows that a large network is cut into, unless it has more tables than this.
const BANDS: usize = 12;

pub struct Band {
    pub sources: Range<usize>,
    pub label: String,
}

pub fn is_banded(scenario: &Scenario) -> bool {
    scenario.sources.len() > MOST_ROWS
}

/// A row for each `[[source]]` table, unless there are too many.
pub fn tables(scenario: &Scenario) -> Vec<Band> {
    if scenario.tables().count() > MOST_ROWS {
        return bands(scenario);
    }
    let mut end = 0;
    let rows = scenario.tables().map(|table| {
        end += table.len();
        Band {
            sources: end - table.len()..end,
            label: clip(&alike(&table[0].name, table.len()), 22),
        }
    });
    rows.collect()
}

/// A band stays within one `[[source]]` table, unless there are too many tables for that.
pub fn bands(scenario: &Scenario) -> Vec<Band> {
    let sources = &scenario.sources;
    let mut lengths: Vec<_> = scenario.tables().map(<[_]>::len).collect();
    if lengths.len() > MOST_ROWS {
        lengths = vec![sources.len()];
    }
    let cuts = if is_banded(scenario) {
        (BANDS / lengths.len()).max(1)
    } else {
        MOST_ROWS
    };
    let (mut bands, mut start) = (Vec::new(), 0);
    for length in lengths {
        let cuts = cuts.min(length);
        for cut in 0..cuts {
            let range = start + cut * length / cuts..start + (cut + 1) * length / cuts;
            let first = &sources[range.start].name;
            let label = match range.len() - 1 {
                0 => clip(first, 22),
                more => format!("{} +{}", clip(first, 12), count(more as u64)),
            };
            bands.push(Band {
                sources: range,
                label,
            });
        }
        start += length;
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Document, Draft};

    #[test]
    fn every_source_is_in_one_of_a_few_rows() {
        let table = |count| format!("[[source]]\ncount = {count}\n");
        for (text, rows) in [
            (table(24), 24),
            (table(1) + &table(999), 7),
            (table(3).repeat(24), 24),
            (table(2).repeat(25), 12),
        ] {
            let scenario = Draft::read(Document::inline("test", &text))
                .unwrap()
                .resolve()
                .unwrap();
            let bands = bands(&scenario);
            assert_eq!(bands.len(), rows);
            assert!(
                bands
                    .into_iter()
                    .flat_map(|band| band.sources)
                    .eq(0..scenario.sources.len())
            );
        }
    }
}
