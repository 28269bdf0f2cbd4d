//! Any bytes as what a program writes to a source's pipe.

#![no_main]

use freshnet::internal::experiment::Framing;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for framing in [Framing::Lines, Framing::Length] {
        let mut input = bytes;
        let mut total = 0;
        while let Ok(Some(sample)) = framing.read(&mut input) {
            total += sample.len();
            assert!(!sample.is_empty() && total <= bytes.len());
        }
    }
});
