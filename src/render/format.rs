//! Counts, round values and names as pages and plots print them. Measured figures are in `text`.

use unicode_width::UnicodeWidthStr;

use crate::{
    model::AgeUnit,
    text::{show_figure, show_seconds},
};

/// With a comma between thousands.
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

pub fn to_figures(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures - 1).parse().unwrap_or(value)
}

/// A round value on an axis, without the noise of its arithmetic.
pub fn round(value: f64) -> String {
    let value = to_figures(value, 9);
    match value {
        0.0 => "0".into(),
        ..0.0 => format!("-{}", round(-value)),
        1000.0..1e7 if value.fract() == 0.0 => count(value as u64),
        1e-4..1e7 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A round value in a few characters, so that charts above each other get the same margin.
pub fn short(value: f64) -> String {
    match value {
        1e9.. => round(value / 1e9) + "G",
        1e6.. => round(value / 1e6) + "M",
        1e3.. => round(value / 1e3) + "k",
        _ => round(value),
    }
}

pub fn round_percent(share: f64) -> String {
    round(100.0 * share) + "%"
}

pub fn nanos(nanos: f64) -> String {
    show_seconds(nanos / 1e9)
}

pub fn round_seconds(seconds: f64) -> String {
    match to_figures(seconds, 9) {
        0.0 => "0".into(),
        1.0.. => round(seconds) + " s",
        1e-3.. => round(seconds * 1e3) + " ms",
        1e-6.. => round(seconds * 1e6) + " µs",
        _ => round(seconds * 1e9) + " ns",
    }
}

pub fn round_nanos(nanos: f64) -> String {
    round_seconds(nanos / 1e9)
}

/// The unit in which a time is shown, and its length in s.
pub fn time_unit(seconds: f64) -> (f64, &'static str) {
    let mut units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")].into_iter();
    (units.find(|unit| seconds.abs() >= unit.0)).unwrap_or((1e-9, "ns"))
}

/// A time and half the width of its interval, in one unit. An exact one has no interval.
pub fn time_estimate(seconds: f64, half_width: Option<f64>) -> String {
    let Some(half_width) = half_width.filter(|&half_width| half_width > 1e-9 * seconds.abs())
    else {
        return show_seconds(seconds);
    };
    let (scale, unit) = time_unit(half_width.max(seconds.abs()));
    let (value, half_width) = (seconds / scale, half_width / scale);
    // Three figures of the time, or more if the interval would have none.
    let decimals = |number: f64, figures: f64| figures - 1.0 - number.abs().log10().floor();
    let decimals = decimals(half_width.max(value.abs()), 3.0)
        .max(decimals(half_width, 1.0))
        .clamp(0.0, 12.0) as usize;
    format!("{value:.decimals$} ± {half_width:.decimals$} {unit}")
}

/// An age with its unit.
pub fn age(age: f64, unit: AgeUnit) -> String {
    match unit {
        AgeUnit::Slots => show_figure(age) + " slots",
        AgeUnit::Seconds => show_seconds(age),
    }
}

/// How an axis of ages shows its ticks.
pub fn round_age(unit: AgeUnit) -> fn(f64) -> String {
    match unit {
        AgeUnit::Slots => round,
        AgeUnit::Seconds => round_seconds,
    }
}

/// The title of such an axis. Times carry their unit themselves.
pub fn titled(quantity: &str, unit: AgeUnit) -> String {
    match unit {
        AgeUnit::Slots => format!("{quantity} (slots)"),
        AgeUnit::Seconds => quantity.into(),
    }
}

/// The name of a table of so many sources, from that of its first.
pub fn stem(first: &str, count: usize) -> &str {
    first
        .strip_suffix("-1")
        .filter(|_| count > 1)
        .unwrap_or(first)
}

/// `camera ×8`, for a row.
pub fn alike(first: &str, many: usize) -> String {
    match many {
        1 => first.into(),
        _ => format!("{} ×{}", stem(first, many), count(many as u64)),
    }
}

/// `camera, worst of 8`, for a heading.
pub fn worst_of(first: &str, many: usize) -> String {
    match many {
        1 => first.into(),
        _ => format!("{}, worst of {}", stem(first, many), count(many as u64)),
    }
}

/// At most `most` characters. The middle goes, since names often differ only at their end.
pub fn clip(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return text.to_owned();
    }
    let tail = most / 3;
    text.chars()
        .take(most - tail - 1)
        .chain(['…'])
        .chain(text.chars().skip(length - tail))
        .collect()
}

/// The same for a terminal, by the columns that it takes there.
pub fn fitted(name: &str, width: usize) -> String {
    // These would break the line, or turn the rest of it round.
    let is_unruly = |c| matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let name = name.replace(is_unruly, "?");
    if name.width() <= width {
        return name;
    }
    let mut ends = name.char_indices().map(|(at, _)| &name[at..]);
    let end = ends.find(|end| end.width() <= width / 3).unwrap_or("");
    format!("{}…{end}", start_of(&name, width - 1 - end.width()))
}

/// As much of a text as fits so many columns.
pub fn start_of(text: &str, width: usize) -> &str {
    let mut ends = (0..=text.len())
        .rev()
        .filter(|&end| text.is_char_boundary(end));
    &text[..ends.find(|&end| text[..end].width() <= width).unwrap_or(0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn round_values_have_no_noise_and_names_keep_their_end() {
        assert_eq!([0.1 + 0.2, 2000.0, 5e7].map(round), ["0.3", "2,000", "5e7"]);
        assert_eq!(clip("température-1234", 12), "tempéra…1234");
    }

    #[test]
    fn a_time_and_its_interval_share_a_unit() {
        for (seconds, half_width, shown) in [
            (0.08193, 312e-6, "81.9 ± 0.3 ms"),
            (0.353, 0.00808, "353 ± 8 ms"),
            (0.35312, 4e-5, "353.12 ± 0.04 ms"),
            (3.32, 1.87, "3.32 ± 1.87 s"),
            (941e-6, 2.232e-3, "0.94 ± 2.23 ms"),
            (2e-3, 1e-18, "2.00 ms"),
        ] {
            assert_eq!(time_estimate(seconds, Some(half_width)), shown);
        }
    }
}
