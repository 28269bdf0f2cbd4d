//! Decisions by the monotonic clock: on a fixed grid of slots, or when a medium is free. Lost time
//! is never made up.

use std::{thread, time::Duration};

use super::slot_driver::SlotDriver;
use crate::{model::Nanos, node::Roster, platform, results::Ending, transport::Wait};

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
    let margin = spin_margin(driver.turn);
    // When the channel was to be free after the last poll.
    let mut due = Nanos(0);
    // Whether the last poll is still unanswered.
    let mut owed = false;
    loop {
        let now = driver.now();
        driver.emulator.catch_up(now, driver.recorder);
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
            let start = driver.emulator.decision_time();
            let mut decided = now;
            if !driver.emulator.hold(now) {
                let choice;
                (choice, decided) = driver.decide()?;
                // A decision that outlasts its slot is carried out in the slot where it ends.
                driver.emulator.catch_up(decided, driver.recorder);
                if driver.emulator.is_over() {
                    return Ok(());
                }
                driver.poll(choice, decided);
            }
            if driver.measured.contains(slot) {
                driver.timing.lateness.record(now - start);
                if decided >= due + driver.turn {
                    driver.timing.stalls.record(decided - due);
                }
            }
            due = driver.emulator.decision_time();
            owed = driver.emulator.awaited().is_some();
            if owed {
                // The source may share this core.
                thread::yield_now();
            }
            driver.tend(decided)?;
            continue;
        }

        due = driver.emulator.decision_time();
        let wake = next_arrival.map_or(due, |arrival| arrival.min(due));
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
