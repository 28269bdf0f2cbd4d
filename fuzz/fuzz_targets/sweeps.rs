//! Any text as a sweep, with its first and last point.

#![no_main]

use freshnet::internal::{
    scenario::Document,
    sweep::{Overrides, Sweep},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A trace would have the fuzzer open files.
    let folded = text.to_lowercase();
    if folded.contains("trace") || folded.contains('\\') {
        return;
    }
    if let Ok(sweep) = Sweep::read(Document::inline("fuzz", text), Overrides::default()) {
        let _ = sweep.scenario(0);
        let _ = sweep.scenario(sweep.points() - 1);
    }
});
