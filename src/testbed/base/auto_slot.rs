//! Fits the slot to the paths.

use std::time::Duration;

use super::path_probe::PathTiming;
use crate::{
    error::Result,
    results::round_up_slot,
    scenario::{Clock, Scenario},
    text::{exact_duration, show_percent, show_seconds},
};

/// Below this, a common kernel's own hiccups cost more than a slot in a hundred.
const SHORTEST_AUTOMATIC_SLOT: Duration = Duration::from_micros(500);

/// Settles `slot = "auto"`. For a slot that is given, returns a warning if the round trip does not
/// fit the window.
pub fn fit_slot(scenario: &mut Scenario, paths: PathTiming) -> Result<Option<String>> {
    let settings = &scenario.settings;
    if settings.clock == Clock::Lockstep {
        return scenario.set_slot(settings.slot_or_default()).map(|()| None);
    }
    let window = settings.most_in_flight();
    let holds = round_up_slot(4 * paths.round_trip / window);
    let trip = show_seconds(paths.round_trip.as_secs_f64());
    let Some(slot) = settings.slot else {
        // Delays were checked against their limit in slots of the default length.
        let is_delayed = scenario
            .sources
            .iter()
            .any(|source| source.link.is_delayed());
        let shortest = if is_delayed {
            settings.slot_or_default()
        } else {
            SHORTEST_AUTOMATIC_SLOT
        };
        // Under a limit the path sets the pace, so the slots ask for more than it carries. With
        // none, they must keep well clear of its queue.
        let paced = if settings.congestion_control {
            paths.spacing / 3
        } else {
            2 * paths.spacing
        };
        let slot = holds.max(round_up_slot(paced)).max(shortest);
        tracing::info!(
            "round trips take up to {trip}, and the paths carry a chunk every {}, so the slot is \
             {}",
            show_seconds(paths.spacing.as_secs_f64()),
            exact_duration(slot)
        );
        return scenario.set_slot(slot).map(|()| None);
    };
    if scenario.baseline().is_some() || slot * window >= paths.round_trip * 5 / 4 {
        return Ok(None);
    }
    let remedy = match settings.poll_window {
        Some(_) => "--window auto, or ",
        None => "",
    };
    let warning = format!(
        "round trips took {trip} before the run, which a window of {window} at {} slots does not \
         hold; use {remedy}--slot {}, which cuts the channel's capacity to {} of this run's",
        exact_duration(slot),
        exact_duration(holds),
        show_percent(slot.div_duration_f64(holds))
    );
    tracing::warn!("{warning}");
    Ok(Some(warning))
}
