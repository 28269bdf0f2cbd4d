//! Slots as discrete events: each ends when its outcome is known.

use std::time::Duration;

use super::slot_driver::SlotDriver;
use crate::{error::Error, results::Ending, text::exact_duration, transport::Wait};

/// A source is given up only after this many polls, in case it was the base station that stood
/// still.
const FEWEST_REPEATS: u32 = 16;

pub fn run(driver: &mut SlotDriver, round_trip: Duration, timeout: Duration) -> Result<(), Ending> {
    let retry = (3 * round_trip).max(Duration::from_millis(4));
    let mut idle_turns = 0u64;
    while !driver.emulator.is_over() {
        let (choice, first) = driver.decide()?;
        driver.poll(choice, first);
        let (mut now, mut sent, mut repeats) = (first, first, 0);
        while let Some(source) = driver.emulator.awaited() {
            if now.since(sent) >= retry {
                if now.since(first) > timeout && repeats >= FEWEST_REPEATS {
                    let name = driver.exchange.roster.name(source);
                    return Err(Error::failure(format!(
                        "`{name}` did not answer for {} in slot {}",
                        exact_duration(timeout),
                        driver.emulator.slot().0
                    ))
                    .into());
                }
                driver.tend(now)?;
                if let Some(poll) = driver.emulator.repeat_poll(now) {
                    driver.send(poll);
                }
                sent = now;
                repeats += 1;
            }
            let awaited = driver.emulator.awaited_chunk();
            now = match driver.receive(Wait::Roughly(retry))? {
                // A burst that is still coming needs no repeat.
                Some(arrival) if driver.emulator.awaited_chunk() != awaited => {
                    sent = arrival;
                    arrival
                }
                Some(arrival) => arrival,
                None => driver.now(),
            };
        }
        // A slot without a poll waits for nothing, so the socket is looked at now and then.
        idle_turns += u64::from(now == first);
        if now == first && idle_turns.is_multiple_of(64) {
            driver.receive(Wait::No)?;
        }
        driver.emulator.advance(driver.recorder);
        driver.tend(now)?;
    }
    Ok(())
}
