//! Measured links: from the bytes of a file to deliveries and losses, with their times and delays.
//!
//! A reader guesses only where the evidence leaves one meaning. Otherwise it refuses, and names the
//! option that settles it. Where one meaning is far likelier than the other, it reads and warns.

mod clock;
mod counter;
mod decode;
mod foreign;
mod irtt;
mod log;
mod mahimahi;
mod measures;
mod pings;
mod plain;
mod scan;
mod spec;
mod table;
mod timing;
mod warnings;

use std::time::Duration;

pub use clock::unit;
pub use log::within_limit;
use log::{Log, NO_DELIVERY, Result};
pub use spec::{Format, Meaning, OPTIONS, Order, Role, TraceSpec};
pub use warnings::trace_warnings;

use crate::channel::Trace;

impl TraceSpec {
    /// Reads a file's bytes. `slot` is the width of a Mahimahi trace's bins unless `bin` is given.
    pub fn read(&self, bytes: Vec<u8>, slot: Option<Duration>) -> Result<Trace> {
        let mut log = Log::new(self);
        let text = decode::text_of(bytes, &mut log)?;
        log.text = &text;
        let trace = read(&mut log, slot).map_err(|cause| match log.reading.encoding {
            Some(guess) if !cause.is_ascii() => {
                format!("{cause} (the file was taken for {guess}; if it is not, save it as UTF-8)")
            }
            _ => cause,
        })?;
        log.reading
            .warnings
            .extend(warnings::of_skipped(&log.reading));
        log.reading.warnings.extend(warnings::of_entries(&trace));
        Ok(trace.with_reading(log.reading))
    }
}

fn read(log: &mut Log, slot: Option<Duration>) -> Result<Trace> {
    let format = log.spec.format.map_or_else(|| recognise(log), Ok)?;
    log.spec.check_options(format)?;
    log.reading.format = format.name();
    let entries = match format {
        Format::Bits => plain::bits(log),
        Format::Sequence => plain::sequence(log),
        Format::Mahimahi => mahimahi::read(log, slot),
        Format::Ping => pings::unix::read(log),
        Format::WindowsPing => pings::windows::read(log),
        Format::Fping => pings::fping::read(log),
        Format::Capture => pings::capture::read(log),
        Format::Irtt => irtt::read(log),
        Format::Table => table::read(log).map_err(|cause| foreign::text(log).unwrap_or(cause)),
    }?;
    if within_limit(entries.len() as u64)? == 0 {
        return Err("the trace has no entries".into());
    }
    timing::apply(Trace::new(entries).ok_or(NO_DELIVERY)?, format, slot, log)
}

fn recognise(log: &Log) -> Result<Format> {
    if irtt::recognise(log.text)? {
        return Ok(Format::Irtt);
    }
    if log.spec.names_columns() {
        return Ok(Format::Table);
    }
    let format = plain::recognise(log)?.or_else(|| pings::recognise(log));
    Ok(format.unwrap_or(Format::Table))
}

#[cfg(test)]
mod tests;
