//! Measured figures for a reader, at any scale.

/// With two decimals, or with as many more as give three significant figures.
pub fn show_figure(value: f64) -> String {
    match decimals(value, 3) {
        Some(decimals) => format!("{value:.decimals$}"),
        None => format!("{value:.2e}"),
    }
}

/// A figure and half the width of its interval, which is shown to two significant figures or more.
pub fn show_estimate(value: f64, half_width: Option<f64>) -> String {
    let Some(half_width) = half_width else {
        return show_figure(value);
    };
    // Equal batches differ by their rounding errors.
    let is_exact = half_width < 1e-9 * value.abs();
    let half_width = if is_exact { 0.0 } else { half_width };
    match (decimals(value, 3), decimals(half_width, 2)) {
        (Some(of_value), Some(of_interval)) => {
            let decimals = of_value.max(of_interval);
            format!("{value:.decimals$} ± {half_width:.decimals$}")
        }
        _ => format!("{} ± {half_width:.1e}", show_figure(value)),
    }
}

/// The same for a figure that `show` gives a unit. An exact one has no interval.
pub fn show_with_unit(value: f64, half_width: Option<f64>, show: impl Fn(f64) -> String) -> String {
    match half_width.filter(|&half_width| half_width > 1e-9 * value.abs()) {
        Some(half_width) => format!("{} ± {}", show(value), show(half_width)),
        None => show(value),
    }
}

/// A share that is not quite none, or not quite all, is never rounded to that.
pub fn show_percent(share: f64) -> String {
    if share > 1e-12 && share < 0.0005 {
        "<0.1%".into()
    } else if (0.9995..1.0).contains(&share) {
        ">99.9%".into()
    } else {
        format!("{:.1}%", 100.0 * share.abs())
    }
}

/// At least two. `None` if an exponent would read better.
fn decimals(value: f64, figures: i32) -> Option<usize> {
    if value == 0.0 {
        return Some(2);
    }
    let magnitude = value.abs().log10().floor() as i32;
    (-5..12)
        .contains(&magnitude)
        .then(|| (figures - 1 - magnitude).max(2) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_figure_is_rounded_to_nothing() {
        assert_eq!(
            [353.127, 2.5, 0.0025, 2.5e-9, 0.0].map(show_figure),
            ["353.13", "2.50", "0.00250", "2.50e-9", "0.00"]
        );
        for (value, half_width, shown) in [
            (353.127, 4.2, "353.13 ± 4.20"),
            (3.0, 0.0031, "3.0000 ± 0.0031"),
            (0.003, 0.00004, "0.003000 ± 0.000040"),
            (2.5, 1e-15, "2.50 ± 0.00"),
            (2.5e-9, 1e-11, "2.50e-9 ± 1.0e-11"),
        ] {
            assert_eq!(show_estimate(value, Some(half_width)), shown);
        }
        assert_eq!(
            [0.0, 1e-5, 0.25, 0.99999].map(show_percent),
            ["0.0%", "<0.1%", "25.0%", ">99.9%"]
        );
    }
}
