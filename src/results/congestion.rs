//! What the real paths carried, and whether they set the age.

use serde::{Deserialize, Serialize};

use super::{Report, SourceReport};
use crate::{
    emulator::{PathCounts, PathLog},
    model::Slot,
    scenario::Settings,
    text::{show_percent, show_seconds, some_sources},
};

/// A path was a source's bottleneck if it was full for this share of its answers, and so many.
const OFTEN_FULL: (f64, u64) = (0.05, 20);
/// So great a share of held slots, or of answers among several full paths, is told of.
const NOTABLE: f64 = 0.05;

/// The real paths in a stretch of the run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PathPeriod {
    pub first_slot: Slot,
    pub slots: u64,
    pub held_slots: u64,
    pub path_chunks_per_second: Option<f64>,
    pub queueing_delay_seconds: Option<f64>,
}

impl Report {
    pub(super) fn add_paths(&mut self, settings: &Settings, log: &PathLog) {
        let total = PathCounts::total(&log.parts);
        self.held_slots = total.held_slots;
        if self.air_time.is_some() || settings.channels > 1 {
            // There the idle slots are all that no poll took.
            self.idle_slots = self.idle_slots.saturating_sub(self.held_slots);
        }
        self.queueing_delay_seconds = total.queueing_delay();
        for (source, counts) in self.sources.iter_mut().zip(&log.sources) {
            let is_often_full = counts.full_answers >= OFTEN_FULL.1
                && counts.full_answers as f64 >= OFTEN_FULL.0 * counts.answers as f64;
            source.queueing_delay_seconds = counts.queueing_delay();
            source.path_chunks_per_second = counts.capacity().filter(|_| is_often_full);
        }
        let warning = self.path_warning(settings, total);
        self.path_chunks_per_second = warning.as_ref().and(total.capacity());
        let warning = warning.or_else(|| self.holding_warning());
        if warning.is_some() || self.held_slots > 0 {
            let starts = (0..self.slots).step_by(log.part_slots as usize);
            let period = |(before, counts): (u64, &PathCounts)| PathPeriod {
                first_slot: Slot(self.warmup + 1 + before),
                slots: log.part_slots.min(self.slots - before),
                held_slots: counts.held_slots,
                path_chunks_per_second: counts.capacity(),
                queueing_delay_seconds: counts.queueing_delay(),
            };
            self.path_over_time = starts.zip(&log.parts).map(period).collect();
        }
        self.warnings.extend(warning);
    }

    fn path_warning(&self, settings: &Settings, total: PathCounts) -> Option<String> {
        let limited: Vec<(&SourceReport, f64)> = (self.sources.iter())
            .filter_map(|source| Some((source, source.path_chunks_per_second?)))
            .collect();
        let &(slowest, capacity) = limited.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let wait = show_seconds(slowest.queueing_delay_seconds?);
        let effect = if settings.congestion_control {
            let held = show_percent(self.held_slots as f64 / self.slots as f64);
            format!("{held} of the slots were held, which kept the queueing delay at {wait}")
        } else {
            format!(
                "The queueing delay was {wait}; set `congestion_control = true` to keep the \
                 queue short"
            )
        };
        let is_one_of_several = total.among_several as f64 > NOTABLE * total.full_answers as f64;
        let doubt = if is_one_of_several {
            ". The sources seemed to be behind several bottlenecks, so each capacity is rough, and \
             may be a share of a link that they have in common"
        } else {
            ""
        };
        Some(format!(
            "the real path, and not the scenario, set the age: for {} it was full at about {} \
             chunks a second. {effect}{doubt}",
            some_sources(&slowest.name, limited.len()),
            show_capacity(capacity)
        ))
    }

    fn holding_warning(&self) -> Option<String> {
        let held = self.held_slots as f64 / self.slots as f64;
        (held > NOTABLE).then(|| {
            format!(
                "the real path added to the age: {} of the slots were held to keep its queue \
                 short. It was not full for long enough to measure its capacity",
                show_percent(held)
            )
        })
    }
}

/// It is known to a few percent at best.
fn show_capacity(chunks_per_second: f64) -> String {
    let decimals = usize::from(chunks_per_second < 10.0);
    format!("{chunks_per_second:.decimals$}")
}
