//! Any text as a scenario. One that is accepted must be saved as one that reads back the same.

#![no_main]

use freshnet::internal::scenario::{Document, Draft};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let parse = |text: &str| Draft::read(Document::inline("fuzz", text))?.resolve();
    // A trace would have the fuzzer open files.
    if text.to_lowercase().contains("trace") || text.contains('\\') {
        return;
    }
    if let Ok(mut scenario) = parse(text) {
        scenario.settings.warmup = Some(scenario.settings.warmup());
        assert_eq!(parse(&scenario.files()[0].1).unwrap(), scenario);
    }
});
