//! Slots on a fixed grid of the monotonic clock. The grid never shifts and never catches up.

use std::{thread, time::Duration};

use super::slot_driver::SlotDriver;
use crate::{model::Slot, node::Roster, platform, results::Ending, transport::Wait};

/// How long before a slot the base station stops sleeping and spins. A sleep can end far too
/// late, so short slots never sleep; long ones spin for a twentieth, to spare the core.
fn spin_margin(slot: Duration) -> Duration {
    if slot <= Duration::from_millis(2) {
        slot
    } else {
        (slot / 20).clamp(Duration::from_micros(300), Duration::from_millis(1))
    }
}

pub fn run(driver: &mut SlotDriver) -> Result<(), Ending> {
    platform::sharpen_timers();
    let grid = driver.grid;
    let margin = spin_margin(grid.slot());
    let mut last_polled = Slot(0);
    // Whether the last poll is still unanswered.
    let mut owed = false;
    loop {
        let now = driver.now();
        driver
            .emulator
            .advance_to(grid.slot_at(now), driver.recorder);
        let next_arrival = driver.recorder.release(now);
        if driver.emulator.is_over() {
            return Ok(());
        }
        let slot = driver.emulator.slot();
        if !driver.emulator.is_decided() {
            // The policy should know of a late chunk that is already here. Once is enough.
            if std::mem::take(&mut owed) && driver.receive(Wait::No)?.is_some() {
                continue;
            }
            let (choice, decided) = driver.decide()?;
            // A decision that outlasts its slot is carried out in the slot where it ends.
            driver
                .emulator
                .advance_to(grid.slot_at(decided), driver.recorder);
            if driver.emulator.is_over() {
                return Ok(());
            }
            driver.poll(choice, decided);
            let polled = driver.emulator.slot();
            if driver.measured.contains(slot) {
                driver.timing.lateness.record(now - grid.start(slot));
                if polled > last_polled.next() {
                    driver
                        .timing
                        .stalls
                        .record(decided - grid.start(last_polled.next()));
                }
            }
            last_polled = polled;
            owed = driver.emulator.awaited().is_some();
            if owed {
                // The source may share this core.
                thread::yield_now();
            }
            driver.tend(decided)?;
            continue;
        }

        let end = grid.start(slot.next());
        let wake = next_arrival.map_or(end, |arrival| arrival.min(end));
        let wait = match wake.since(now).checked_sub(margin) {
            Some(sleep) if !sleep.is_zero() => Wait::Exactly(sleep.min(Roster::TICK)),
            _ => Wait::No,
        };
        if driver.receive(wait)?.is_none() && wait == Wait::No {
            thread::yield_now();
        }
        owed &= driver.emulator.slot() != slot || driver.emulator.awaited().is_some();
        driver.tend(now)?;
    }
}
