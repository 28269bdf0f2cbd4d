//! Mahimahi's traces. Each line is a millisecond at which a packet can pass.
//!
//! The last line is also the period, so its time is time 0 of the next lap.

use std::time::Duration;

use super::{
    log::{Log, Result, within_limit},
    plain::steps_of,
    scan::deliveries,
};
use crate::text::exact_duration;

const MILLISECOND: u128 = 1_000_000;

pub fn read(log: &mut Log, slot: Option<Duration>) -> Result<Vec<bool>> {
    let spec = log.spec;
    let bin = spec
        .bin
        .or(slot)
        .ok_or("with `slot = \"auto\"`, a Mahimahi trace needs `bin`")?;
    let times = times(log)?;
    let (Some(&first), Some(&last)) = (times.first(), times.last()) else {
        return Ok(Vec::new());
    };
    let end = u128::from(last) * MILLISECOND;
    let period = spec.period.map_or(end, |period| period.as_nanos());
    if period == 0 {
        return Err("a Mahimahi trace must last longer than 0 ms".into());
    } else if period < end {
        return Err(format!(
            "`period` is shorter than the trace, which ends at {last} ms"
        ));
    }
    log.explain(&format!(
        "a bin of {} with no chance to send is a loss",
        exact_duration(bin)
    ));
    log.measures.interval = Some(bin);
    let width = bin.as_nanos();
    let mut entries = if width < MILLISECOND {
        spread(&times, period, width)?
    } else {
        binned(&times, period, width)?
    };
    let loss = |entries: &[bool]| 1.0 - deliveries(entries) as f64 / entries.len() as f64;
    let exact = loss(&entries);

    if width < MILLISECOND && exact > 0.0 {
        log.warn(
            "its bins are under the format's 1 ms, so each millisecond's chances are spread \
             evenly over it, and the short bursts of loss are made up; `bin` sets their width"
                .into(),
        );
    }
    // Scenarios of format 1 are pinned to one more bin here, which holds only the last line.
    let opens_first_bin = first > 0 && u128::from(first) * MILLISECOND < width;
    if spec.period.is_none() && opens_first_bin && end.is_multiple_of(width) && exact > 0.0 {
        entries.push(true);
        if entries.len() <= 1000 {
            log.warn(format!(
                "its last line has a bin of its own, so it loses {:.3}; add period = \"{last}ms\" \
                 to loop it as Mahimahi does, which loses {exact:.3}",
                loss(&entries)
            ));
        }
    }
    if spec.format.is_none() && spec.bin.is_none() && spec.period.is_none() {
        let steps = times.len() - 1;
        let repeats = steps_of(0, &times);
        let numbers = times.len() - repeats;
        let as_sequence = 1.0 - numbers as f64 / ((last - first) as f64 + 1.0);
        let counts = 20 * repeats <= steps && 5 * steps_of(1, &times) > steps;
        if counts && (as_sequence - exact).abs() > 0.005 {
            log.warn(format!(
                "it is read as Mahimahi's milliseconds and loses {exact:.3}, but as sequence \
                 numbers it would lose {as_sequence:.3}; add format = \"mahimahi\" or \"sequence\""
            ));
        }
    }
    Ok(entries)
}

fn times(log: &Log) -> Result<Vec<u64>> {
    let mut times = Vec::new();
    for line in log.lines() {
        let last = times.last().copied().unwrap_or(0);
        match line.text.parse() {
            Ok(time) if time >= last => times.push(time),
            _ => {
                return Err(format!(
                    "{line} is not a time in whole milliseconds, at or after {last}; for sequence \
                     numbers, add format = \"sequence\""
                ));
            }
        }
    }
    Ok(times)
}

fn empty_bins(count: u128) -> Result<Vec<bool>> {
    Ok(vec![
        false;
        within_limit(u64::try_from(count).unwrap_or(u64::MAX))?
    ])
}

/// `period` and `width` are in nanoseconds.
fn binned(times: &[u64], period: u128, width: u128) -> Result<Vec<bool>> {
    let count = period.div_ceil(width);
    let mut entries = empty_bins(count)?;
    for &time in times {
        entries[(u128::from(time) * MILLISECOND / width % count) as usize] = true;
    }
    Ok(entries)
}

/// For bins under a millisecond: its chances lie evenly over it.
fn spread(times: &[u64], period: u128, width: u128) -> Result<Vec<bool>> {
    let count = (period / width).max(1);
    let mut entries = empty_bins(count)?;
    let at_zero = times.partition_point(|&time| time == 0);
    for same in times.chunk_by(|one, other| one == other) {
        let start = u128::from(same[0]) * MILLISECOND;
        let chances = (same.len() + if start == period { at_zero } else { 0 }) as u128;
        for chance in 0..chances {
            let time = start % period + (chance * MILLISECOND).div_ceil(chances);
            entries[(time / width % count) as usize] = true;
        }
    }
    Ok(entries)
}
