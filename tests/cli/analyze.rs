//! `analyze`, against values from an independent implementation.

use crate::support::{Scratch, assert_near};

#[test]
fn the_closed_forms_are_printed() {
    let scratch = Scratch::new();
    let analysis = scratch.json("analyze mixed");
    assert_near(&analysis["lower_bound"], 273.6962, 1e-6);
    assert_near(&analysis["tight_lower_bound"], 302.1962, 1e-6);
    assert_near(&analysis["sharp_lower_bound"], 339.5078, 1e-6);
    assert_near(&analysis["srp"]["weighted_age_slots"], 777.4168, 1e-6);
    assert_near(&analysis["nsrp"]["weighted_age_slots"], 681.4052, 1e-6);
    assert_eq!(
        analysis["nsrp"]["probabilities"].as_array().unwrap().len(),
        10
    );
    assert!(analysis.get("optimum").is_none());

    // μ goes as √(α(3L − 1)/p), which is 5.590 for an imu and 19.300 for a camera.
    let text = scratch.run("analyze mixed").expect(0).stdout;
    assert!(
        text.lines()
            .any(|line| line.starts_with("camera-1 to camera-5") && line.contains("0.1551")),
        "{text}"
    );
}

#[test]
fn the_optimum_is_found_or_refused() {
    let scratch = Scratch::new();
    assert_near(
        &scratch.json("analyze two-sources --optimum")["optimum"],
        21.8694,
        1e-5,
    );
    assert_eq!(
        scratch
            .run("analyze mixed --optimum --json")
            .expect(2)
            .says("too large")
            .stdout,
        ""
    );
}

#[test]
fn nothing_is_claimed_outside_the_theory() {
    let scratch =
        Scratch::with("[[source]]\nchunks = 2\nchannel = { reliability = 0.5, burst = 10 }");
    let analysis = scratch.json("analyze s.toml");
    for field in [
        "lower_bound",
        "tight_lower_bound",
        "sharp_lower_bound",
        "srp",
        "nsrp",
        "max_weight_optimality_ratio",
    ] {
        assert!(analysis[field].is_null(), "{field}");
    }
    assert!(
        scratch
            .run("analyze s.toml")
            .expect(0)
            .stdout
            .contains("not independent")
    );
    scratch
        .run("analyze s.toml --optimum")
        .expect(2)
        .says("not independent");
}
