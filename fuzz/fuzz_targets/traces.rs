//! Any bytes as a trace file. The first byte picks the options.

#![no_main]

use std::time::Duration;

use freshnet::internal::scenario::TraceSpec;

const OPTIONS: [&str; 16] = [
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
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else {
        return;
    };
    let spec = TraceSpec::from_options(OPTIONS[usize::from(choice) % OPTIONS.len()]).unwrap();
    if let Ok(trace) = spec.read(bytes.to_vec(), Some(Duration::from_secs(1))) {
        assert!(trace.reliability() > 0.0 && trace.reliability() <= 1.0);
    }
});
