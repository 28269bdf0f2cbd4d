//! Slots as discrete events: each ends when its outcome is known.

use std::time::Duration;

use super::session::Session;
use crate::{error::Error, report::Ending, text::exact_duration, transport::Wait};

/// A source is given up only after this many polls, in case it was the base station that stood still.
const FEWEST_REPEATS: u32 = 16;

pub fn run(session: &mut Session, round_trip: Duration, timeout: Duration) -> Result<(), Ending> {
    let retry = (3 * round_trip).max(Duration::from_millis(4));
    while !session.station.is_over() {
        let (choice, first) = session.decide()?;
        session.poll(choice, first);
        let (mut now, mut sent, mut repeats) = (first, first, 0);
        while let Some(source) = session.station.awaited() {
            if now.since(sent) >= retry {
                if now.since(first) > timeout && repeats >= FEWEST_REPEATS {
                    let name = session.exchange.roster.name(source);
                    return Err(Error::failure(format!(
                        "`{name}` did not answer for {} in slot {}",
                        exact_duration(timeout),
                        session.station.slot().0
                    ))
                    .into());
                }
                session.tend(now)?;
                session
                    .station
                    .repeat_poll(now)
                    .into_iter()
                    .for_each(|poll| session.send(poll));
                (sent, repeats) = (now, repeats + 1);
            }
            now = match session.receive(Wait::Roughly(retry))? {
                Some(arrival) => arrival,
                None => session.now(),
            };
        }
        // A slot without a poll waits for nothing, so the socket is looked at now and then.
        if now == first && session.station.slot().0.is_multiple_of(64) {
            session.receive(Wait::No)?;
        }
        session
            .station
            .advance_to(session.station.slot().next(), session.recorder);
        session.tend(now)?;
    }
    Ok(())
}
