//! Which saved runs a correction of the results has put out of date.
//!
//! A run's key holds the number of the last correction that can touch it, or 0. So a resumed sweep
//! makes those runs again, and no others. Each row of corrected results in
//! `docs/tasks/upgrading.md` that changes a record needs its case here.

use super::{LabelledPolicy, description::Description};
use crate::{
    policy::{Baseline, PolicySpec},
    scenario::{Scenario, SourceSpec},
};

/// The corrections that came with format 3.
const FORMAT_3: u32 = 3;
/// Congestion control could take one real link for several.
const SHARED_LINKS: u32 = 4;

/// The revision of a policy's results on a scenario.
pub fn revision(
    scenario: &Scenario,
    description: &Description,
    policy: &LabelledPolicy,
    is_realtime: bool,
) -> u32 {
    let settings = &scenario.settings;
    if is_realtime && settings.congestion_control && policy.spec.baseline().is_none() {
        return SHARED_LINKS;
    }
    let is_touched = |source: &SourceSpec| match policy.spec.baseline() {
        // It gave up its repairs.
        Some(Baseline::Newest) => source.link.is_delayed(),
        Some(_) => false,
        None => {
            let could_stall = source.queue.is_fifo() && source.link.is_delayed();
            let is_adaptive = matches!(policy.spec, PolicySpec::Adaptive { .. });
            let differs =
                source.has_new_polling(settings) || (is_adaptive && source.is_new_to_adaptive());
            let is_polled_anew = differs && !settings.legacy_scheduling;
            // A real path has delay too, and the key did not say with which window it was run.
            could_stall || is_polled_anew || is_realtime
        }
    };
    // Periods were whole ns, and under a `rate` a chunk came at the start of its air time.
    if !description.exact.is_empty() || scenario.sources.iter().any(is_touched) {
        FORMAT_3
    } else {
        0
    }
}
