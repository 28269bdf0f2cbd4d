//! The expected values come from an independent implementation.

use super::*;

const THREE: [Profile; 3] = [Profile::new(5.0, 0.8, 2), Profile::new(1.0, 0.4, 20), Profile::new(2.0, 0.6, 5)];

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?} against {expected:?}");
}

#[test]
fn closed_forms_match_the_reference() {
    let ten = [[Profile::new(5.0, 0.8, 2); 5], [Profile::new(1.0, 0.4, 50); 5]].concat();
    for (sources, expected) in
        [(&THREE[..], [38.6282, 50.6282, 103.2516, 105.1537]), (&ten, [273.6962, 302.1962, 777.4168, 681.4052])]
    {
        let (srp, nsrp) = (srp_age(sources, &best_srp(sources)), nsrp_age(sources, &best_nsrp(sources)));
        assert_close(&[lower_bound(sources), tight_lower_bound(sources), srp, nsrp], &expected);
    }
    assert_close(&best_nsrp(&THREE), &[0.6397, 0.0847, 0.2755]);
    assert_close(&[nsrp_age(&THREE, &[0.6, 0.1, 0.3])], &[105.7730]);
}

#[test]
fn no_nudge_improves_the_best_nsrp() {
    let sources = [Profile::new(30.0, 0.1, 1), Profile::new(0.01, 1.0, 5000), Profile::new(2.0, 0.02, 70)];
    let best = best_nsrp(&sources);
    for (index, factor) in (0..3).flat_map(|index| [(index, 0.99), (index, 1.01)]) {
        // The age depends on the ratios alone, so the sum need not be restored.
        let mut nudged = best.clone();
        nudged[index] *= factor;
        assert!(nsrp_age(&sources, &nudged) > nsrp_age(&sources, &best));
    }
}
