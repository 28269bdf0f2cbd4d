//! Counts, round values and names as pages and plots print them. Measured figures are in `text`.

use unicode_width::UnicodeWidthStr;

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
}
