//! The histograms of `latency.hlog`.

use std::path::Path;

use base64::{Engine, engine::general_purpose::STANDARD};
use hdrhistogram::{
    Histogram,
    serialization::{
        Deserializer,
        interval_log::{IntervalLogIterator, LogEntry},
    },
};

use crate::{
    error::{Error, Result},
    limits,
    text::read_text,
};

/// A run writes three.
const MOST_HISTOGRAMS: usize = 16;

/// Each tagged histogram that holds anything.
pub fn read(path: &Path) -> Result<Vec<(String, Histogram<u64>)>> {
    let mut histograms = Vec::new();
    // Line by line, because the parser's errors do not tell the line.
    for (number, line) in
        (1..).zip(read_text(path, limits::HISTOGRAM_LOG_BYTES)?.split_inclusive('\n'))
    {
        let damaged = || {
            Error::input(format!(
                "{}:{number}: this is no line of an HdrHistogram log",
                path.display()
            ))
        };
        for entry in IntervalLogIterator::new(line.as_bytes()) {
            if let LogEntry::Interval(interval) = entry.map_err(|_| damaged())?
                && let Some(tag) = interval.tag()
            {
                let bytes = STANDARD
                    .decode(interval.encoded_histogram())
                    .map_err(|_| damaged())?;
                let histogram: Histogram<u64> = Deserializer::new()
                    .deserialize(&mut bytes.as_slice())
                    .map_err(|_| damaged())?;
                if !histogram.is_empty() && histograms.len() < MOST_HISTOGRAMS {
                    histograms.push((tag.as_str().to_owned(), histogram));
                }
            }
        }
    }
    Ok(histograms)
}
