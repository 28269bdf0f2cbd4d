//! Which lower bound is "the bound" on a page and in a plot, and what it proves of a run.

use crate::{
    results::{Report, Status},
    text::show_percent,
};

/// What a legend calls it.
pub const NAME: &str = "sharp lower bound";

/// A run that attains the bound can end this share below it, by where its last period is cut.
const EDGE: f64 = 1e-3;

/// How far a run can be from the best policy, as a sentence. `None` where no bound is proved.
pub fn closeness(report: &Report) -> Option<String> {
    if !matches!(report.status, Status::Complete | Status::Degraded) {
        return None;
    }
    let above = above_the_best(
        report.weighted_age_slots?,
        report.weighted_age_slots_ci95,
        report.sharp_lower_bound?,
    );
    Some(match above {
        Some(above) if report.settled == Some(false) => {
            format!("At most {above} above the best possible, but the run has not settled.")
        }
        Some(above) => format!("At most {above} above the best possible."),
        None => "Under the bound on the long-run age: the run is too short to judge.".into(),
    })
}

/// The share by which an age exceeds the bound, as in `4.0% ± 0.2%`. `None` if it is clearly
/// lower, as only a short run's can be.
pub fn above_the_best(age: f64, ci95: Option<f64>, bound: f64) -> Option<String> {
    let excess = age / bound - 1.0;
    let error = ci95.unwrap_or(0.0) / bound;
    if excess + error < -EDGE {
        return None;
    }
    let excess = show_percent(excess.max(0.0));
    Some(if error < 0.0005 {
        excess
    } else {
        format!("{excess} ± {}", show_percent(error))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_is_placed_above_the_bound_or_not_at_all() {
        let above = |age, ci95| above_the_best(age, ci95, 200.0);
        assert_eq!(above(208.0, Some(1.0)).unwrap(), "4.0% ± 0.5%");
        assert_eq!(above(200.0, Some(0.0)).unwrap(), "0.0%");
        assert_eq!(above(199.0, Some(2.0)).unwrap(), "0.0% ± 1.0%");
        assert_eq!(above(190.0, Some(2.0)), None);
    }
}
