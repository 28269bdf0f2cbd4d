//! What the real paths carried, and whether they set the age.

use serde::{Deserialize, Serialize};

use super::Report;
use crate::{
    emulator::{PathCounts, PathLog},
    model::Slot,
    scenario::Settings,
    text::{show_percent, show_seconds, some_sources},
};

/// A path was a bottleneck if it was full for this share of the answers, and so many.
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
            source.queueing_delay_seconds = counts.queueing_delay();
            source.path_chunks_per_second = sure_capacity(*counts);
        }
        let names: Vec<&str> = self.sources.iter().map(|each| each.name.as_str()).collect();
        let held = self.held_slots as f64 / self.slots as f64;
        let full = full_warning(&names, log, settings.congestion_control.then_some(held));
        self.path_chunks_per_second = full.as_ref().and(total.capacity());
        let warning = full.or_else(|| holding_warning(held));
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
}

fn sure_capacity(counts: PathCounts) -> Option<f64> {
    let is_often_full = counts.full_answers >= OFTEN_FULL.1
        && counts.full_answers as f64 >= OFTEN_FULL.0 * counts.answers as f64;
    counts.capacity().filter(|_| is_often_full)
}

/// `held` is the share of the slots that congestion control held, if that was on.
fn full_warning(names: &[&str], log: &PathLog, held: Option<f64>) -> Option<String> {
    let total = PathCounts::total(&log.parts);
    let limited: Vec<(&str, PathCounts, f64)> = (names.iter().zip(&log.sources))
        .filter_map(|(&name, &counts)| Some((name, counts, sure_capacity(counts)?)))
        .collect();
    let (whom, counts) = match limited.iter().min_by(|a, b| a.2.total_cmp(&b.2)) {
        Some(&(name, counts, _)) => (some_sources(name, limited.len()), counts),
        // Of many sources, none may have answered often enough.
        None => ("the sources".into(), total),
    };
    let capacity = show_capacity(sure_capacity(counts)?);
    let wait = show_seconds(counts.queueing_delay()?);
    let effect = match held.map(show_percent) {
        Some(held) => {
            format!("{held} of the slots were held, which kept the queueing delay at {wait}")
        }
        None => format!(
            "The queueing delay was {wait}; set `congestion_control = true` to keep the queue short"
        ),
    };
    let doubt = if total.among_several as f64 > NOTABLE * total.full_answers as f64 {
        ". The sources seemed to be behind several bottlenecks, so each capacity is rough, and may \
         be a share of a link that they have in common"
    } else {
        ""
    };
    Some(format!(
        "the real path, and not the scenario, set the age: for {whom} it was full at about \
         {capacity} chunks a second. {effect}{doubt}"
    ))
}

fn holding_warning(held: f64) -> Option<String> {
    (held > NOTABLE).then(|| {
        format!(
            "the real path added to the age: {} of the slots were held to keep its queue short. Its \
             capacity could not be measured",
            show_percent(held)
        )
    })
}

/// It is known to a few percent at best.
fn show_capacity(chunks_per_second: f64) -> String {
    let decimals = usize::from(chunks_per_second < 10.0);
    format!("{chunks_per_second:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{SlotRange, SourceId},
        node::Passage,
    };

    /// The warning after 100 answers through a link of 250 chunks a second, from sources in turn.
    fn warning(sources: usize, full_answers: usize, is_one_of_several: bool) -> Option<String> {
        let mut log = PathLog::new(SlotRange::new(0, 100));
        for answer in 0..100 {
            let passage = Passage {
                wait: 0.006,
                service_time: (answer < full_answers).then_some(0.004),
                is_one_of_several,
            };
            log.answer(SourceId::new(answer % sources), Slot::FIRST, passage);
        }
        full_warning(&vec!["a"; sources], &log, Some(0.5))
    }

    #[test]
    fn a_full_path_is_told_of_however_many_sources_share_it() {
        let (few, many) = (warning(2, 100, false), warning(50, 100, false));
        assert!(
            few.unwrap()
                .contains("for `a` and 1 more it was full at about 250 chunks")
        );
        assert!(
            many.unwrap()
                .contains("for the sources it was full at about 250 chunks")
        );
        assert_eq!(warning(2, 19, false), None);
    }

    #[test]
    fn a_capacity_among_several_is_called_rough() {
        for is_one_of_several in [false, true] {
            let text = warning(2, 100, is_one_of_several).unwrap();
            assert_eq!(text.contains("several bottlenecks"), is_one_of_several);
        }
    }

    #[test]
    fn only_many_held_slots_are_told_of_without_a_capacity() {
        assert_eq!(holding_warning(0.01), None);
        assert!(
            holding_warning(0.25)
                .unwrap()
                .contains("25.0% of the slots")
        );
    }
}
