//! A sweep's sources for a terminal.

use std::fmt::{self, Formatter};

use super::Results;
use crate::{
    sweep::source_tables::{self, SourceTableText, source_tables},
    text::excerpt,
};

const MOST_SOURCE_TABLES: usize = 4;
const MOST_SOURCE_ROWS: usize = 48;

impl Results<'_> {
    /// Each source's ages at each point, for as many sources as there is room for.
    pub(super) fn sources(&self, out: &mut Formatter) -> fmt::Result {
        let sweep = &self.plan.sweep;
        let policies = sweep.policies.len();
        let room = MOST_SOURCE_ROWS / (sweep.points() * policies);
        if room == 0 || sweep.networks.is_some() {
            return Ok(());
        }
        let unit = self.age_unit();
        let mut tables: Vec<SourceTableText> = Vec::new();
        for point in 0..sweep.points() {
            let scenario = sweep.scenario(point).map_err(|_| fmt::Error)?;
            let means: Vec<_> = (0..policies)
                .map(|policy| self.sources_at(point, policy))
                .collect();
            let means: Vec<_> = means.iter().map(Vec::as_slice).collect();
            let (here, _) = source_tables(&scenario, &means, unit, room.min(MOST_SOURCE_TABLES));
            for mut table in here {
                for (place, _) in &mut table.rows {
                    *place += point * policies;
                }
                match tables
                    .iter_mut()
                    .find(|earlier| earlier.header[0] == table.header[0])
                {
                    Some(earlier) => earlier.append(table),
                    None => tables.push(table),
                }
            }
        }
        let label = |place: usize| {
            let mut parts = self.values_at(place / policies);
            parts.push(excerpt(&sweep.policies[place % policies].label));
            parts.join(", ")
        };
        for table in &tables {
            writeln!(out, "\n{}", table.text(label))?;
        }
        if !tables.is_empty() {
            writeln!(
                out,
                "\n{}\nsources.csv lists every source.",
                source_tables::LEGEND
            )?;
        }
        Ok(())
    }
}
