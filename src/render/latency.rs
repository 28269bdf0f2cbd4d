//! The latencies of a run over sockets.

use super::{
    Table,
    format::{count, nanos},
};
use crate::results::{Latency, Report};

/// A latency's tag in the histogram log, its name, and its place in a report.
type LatencyKind = (&'static str, &'static str, fn(&Report) -> Option<Latency>);

pub const KINDS: [LatencyKind; 3] = [
    ("decision", "Decision", |report| report.decision_ns),
    ("round_trip", "Round trip", |report| report.round_trip_ns),
    ("slot_lateness", "Slot lateness", |report| {
        report.slot_lateness_ns
    }),
];

/// A row for each named latency.
pub fn table(rows: &[(String, Latency)]) -> Table {
    Table::new(
        "latency",
        &Vec::from_iter(rows),
        |row| row.0.clone(),
        &[
            ("median", &|row| Some(nanos(row.1.p50 as f64))),
            ("p99", &|row| Some(nanos(row.1.p99 as f64))),
            ("p99.9", &|row| Some(nanos(row.1.p999 as f64))),
            ("max", &|row| Some(nanos(row.1.max as f64))),
            ("samples", &|row| Some(count(row.1.count))),
        ],
    )
}
