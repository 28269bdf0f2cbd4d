//! Any bytes as a trace file. The first byte picks the options.

#![no_main]

use std::time::Duration;

use freshnet::internal::{
    model::{Grid, Nanos},
    scenario::{Fit, TraceSpec},
};

const OPTIONS: [&str; 20] = [
    "",
    "column = 'a'",
    "column = 2",
    "column = 'a', sequence = 'seq'",
    "column = 2, sequence = 1, restarts = true",
    "sequence = 1, counter_bits = 4, restarts = false",
    "column = 'a', loss_value = -1, order = 'newest-first'",
    "sequence = 2, sender_column = 1, sender = 'a'",
    "restarts = true",
    "sender = '::1'",
    "format = 'sequence'",
    "bin = '300us'",
    "delay = true, restarts = true",
    "time = 1, time_unit = 'ms', column = 2",
    "sequence = 1, time = 2, delay = 3, delay_unit = 's'",
    "interval = '1h'",
    "time = true, delay = true",
    "time = 't', delay = 'rtt_ms'",
    "time = 1, column = 2, order = 'newest-first'",
    "interval = '30 Hz', delay = 1, delay_unit = 'us'",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else {
        return;
    };
    let spec = TraceSpec::from_options(OPTIONS[usize::from(choice) % OPTIONS.len()]).unwrap();
    let slot = Duration::from_secs(1);
    let Ok(trace) = spec.read(bytes.to_vec(), Some(slot)) else {
        return;
    };
    assert!(trace.reliability() > 0.0 && trace.reliability() <= 1.0);
    Fit::new(&trace.reading().figures, slot).lines();
    // Any entry can come first, and comes again after one loop.
    let (grid, count) = (Grid::new(slot), trace.entries().len());
    let again = Nanos(0) + trace.length().unwrap_or(slot * count as u32);
    for offset in [0, count / 2, count - 1] {
        for instant in [Nanos(0), again] {
            assert_eq!(trace.entry_at(offset as u64, grid, instant), offset);
        }
    }
});
