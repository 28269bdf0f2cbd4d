//! Numbers and names as the page prints them.

use crate::text::show_seconds;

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

/// A measured value, to about four figures.
pub fn figure(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        1000.0..1e9 => count(value.round() as u64),
        100.0..1000.0 => format!("{value:.1}"),
        1.0..100.0 => format!("{value:.2}"),
        0.01..1.0 => format!("{value:.3}"),
        _ => format!("{value:.2e}"),
    }
}

/// A round value on an axis.
pub fn round(value: f64) -> String {
    match value {
        1000.0..1e7 => count(value.round() as u64),
        0.0 | 1e-4..1000.0 => format!("{}", (value * 1e6).round() / 1e6),
        _ => format!("{value:.2e}").replace(".00e", "e"),
    }
}

/// A share that is not quite none, or not quite all, is never rounded to that.
pub fn percent(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        ..0.0005 => "<0.1%".into(),
        0.9995..1.0 => ">99.9%".into(),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

pub fn round_percent(share: f64) -> String {
    round(100.0 * share) + "%"
}

pub fn nanos(nanos: f64) -> String {
    show_seconds(nanos / 1e9)
}

pub fn round_nanos(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else {
        nanos(value).replace(".00 ", " ").replace(".0 ", " ")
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_hides_nothing_that_matters() {
        assert_eq!(
            [0.0, 1e-7, 0.25, 0.99999, 1.0].map(percent),
            ["0%", "<0.1%", "25.0%", ">99.9%", "100.0%"]
        );
        assert_eq!(
            [2.5, 414.26, 1234567.8, 3e-9].map(figure),
            ["2.50", "414.3", "1,234,568", "3.00e-9"]
        );
        assert_eq!([0.1 + 0.2, 2000.0, 5e7].map(round), ["0.3", "2,000", "5e7"]);
        assert_eq!(clip("température-1234", 12), "tempéra…1234");
    }
}
