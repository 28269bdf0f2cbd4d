//! Any bytes as a trace file. The first byte picks the options.

#![no_main]

use std::time::Duration;

use freshnet::internal::{scenario::TraceSpec, text::decode};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((options, bytes)) = data.split_first() else {
        return;
    };
    let mut spec = TraceSpec::default();
    let column = |choice: u8, name: &str| {
        [None, Some(name), Some("1"), Some("2")][usize::from(choice & 3)].map(str::to_owned)
    };
    (spec.column, spec.sequence) = (column(*options, "a"), column(options >> 2, "seq"));
    if let Ok(trace) =
        decode(bytes.to_vec()).and_then(|text| spec.read(&text, Some(Duration::from_secs(1))))
    {
        assert!(trace.reliability() > 0.0 && trace.reliability() <= 1.0);
    }
});
