//! Any text as a cost. One that is accepted must read back the same, be finite and never fall.

#![no_main]

use std::time::Duration;

use freshnet::internal::model::Cost;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let parse = |text: &str| Cost::parse(text, Duration::from_micros(250));
    let Ok(cost) = parse(text) else {
        return;
    };
    let again = parse(cost.text()).unwrap();
    assert_eq!(again.overflows_at(), cost.overflows_at());
    let mut highest = -Cost::CEILING;
    for age in 1..200 {
        let value = cost.at(f64::from(age));
        assert_eq!(value.to_bits(), again.at(f64::from(age)).to_bits());
        assert!(value.abs() <= Cost::CEILING && value >= highest - 1e-8 * highest.abs());
        highest = highest.max(value);
    }
    assert!(cost.at(1e13).is_finite() && cost.at(0.5).is_finite());
});
