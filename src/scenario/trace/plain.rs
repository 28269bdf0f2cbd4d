//! Files of one whole number a line: 0/1 traces, and Mahimahi's.

use std::time::Duration;

use super::{Format, lines, within_limit};
use crate::text::excerpt;

/// Goes by the first lines, so that a later stray one is an error and not another format.
pub(super) fn recognise(text: &str) -> Option<Format> {
    let start: Vec<u64> = lines(text)
        .take(1000)
        .map_while(|(_, line)| line.parse().ok())
        .collect();
    Some(if *start.last()? > 1 && start.is_sorted() {
        Format::Mahimahi
    } else {
        Format::Bits
    })
}

pub fn bits(text: &str) -> Result<Vec<bool>, String> {
    let bit = |(number, line)| match line {
        "0" => Ok(false),
        "1" => Ok(true),
        _ => Err(format!(
            "line {number}: `{}` is not 0 or 1, and the file is no Mahimahi trace, whose times ascend",
            excerpt(line)
        )),
    };
    lines(text).map(bit).collect()
}

/// Each line is a millisecond at which a packet can pass. A bin with none is a loss.
pub fn mahimahi(text: &str, bin: Duration) -> Result<Vec<bool>, String> {
    let bin_of = |nanos: u128| u64::try_from(nanos / bin.as_nanos()).unwrap_or(u64::MAX);
    let (mut entries, mut last) = (Vec::new(), 0);
    for (number, line) in lines(text) {
        let at_line = |cause: String| format!("line {number}: {cause}");
        let millis = line.parse::<u64>().ok().filter(|&millis| millis >= last);
        last = millis.ok_or_else(|| {
            at_line(format!(
                "`{}` is not a time in whole milliseconds, at or after {last}",
                excerpt(line)
            ))
        })?;
        let length = within_limit(bin_of(u128::from(last) * 1_000_000).saturating_add(1))
            .map_err(at_line)?;
        entries.resize(length, false);
        entries[length - 1] = true;
    }
    Ok(entries)
}
