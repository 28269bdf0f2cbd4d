//! Which lower bound is "the bound" on a page and in a plot.

use crate::{model::Profile, results::Report, theory};

/// What a legend calls it.
pub const NAME: &str = "tight lower bound";

/// The bounds that a run has, in slots.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub tight: Option<f64>,
}

impl Bounds {
    pub fn of(report: &Report) -> Self {
        Self {
            tight: report.tight_lower_bound,
        }
    }

    pub fn the_bound(self) -> Option<f64> {
        self.tight
    }
}

/// Each source's term of the bound, L/(2q) + L + ½. Their weighted mean is [`Bounds::the_bound`].
pub fn terms(sources: &[Profile]) -> Vec<f64> {
    let term = |(source, rate): (&Profile, f64)| {
        let chunks = f64::from(source.chunks);
        chunks / (2.0 * rate) + chunks + 0.5
    };
    sources
        .iter()
        .zip(theory::chunk_rates(sources))
        .map(term)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terms_average_to_the_reference_bound() {
        let terms = terms(&[
            Profile::new(5.0, 0.8, 2),
            Profile::new(1.0, 0.4, 20),
            Profile::new(2.0, 0.6, 5),
        ]);
        let mean = (5.0 * terms[0] + terms[1] + 2.0 * terms[2]) / 3.0;
        assert!((mean - 50.6282).abs() < 1e-4, "{mean}");
    }
}
