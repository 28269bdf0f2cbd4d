//! The numbers, words, dates and addresses in a line or in a table's cell.

use std::net::IpAddr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    Empty,
    Zero,
    One,
    Other,
    /// A word, or a `loss_value`, that says so.
    Loss,
    /// A word, or a `delivery_value`, that says so.
    Delivery,
}

impl Cell {
    pub fn parse(text: &str) -> Option<Self> {
        Some(match number(text) {
            Some(0.0) => Self::Zero,
            Some(1.0) => Self::One,
            Some(_) => Self::Other,
            None => match &text.to_ascii_lowercase()[..] {
                "" | "-" | "–" | "—" | "na" | "n/a" | "#n/a" | "nan" | "null" | "none" => {
                    Self::Empty
                }
                "false" | "no" => Self::Zero,
                "true" | "yes" => Self::One,
                "timeout" | "timedout" | "timed out" | "time-out" | "lost" | "loss" | "dropped"
                | "fail" | "failed" | "failure" | "unsuccessful" | "*" => Self::Loss,
                "ok" | "success" | "successful" | "succeeded" | "received" | "delivered" => {
                    Self::Delivery
                }
                _ => return None,
            },
        })
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Zero | Self::One | Self::Other)
    }
}

pub fn is_empty(text: &str) -> bool {
    Cell::parse(text) == Some(Cell::Empty)
}

pub fn is_loss(text: &str) -> bool {
    Cell::parse(text) == Some(Cell::Loss)
}

/// Whether the text is anything but an unknown word.
pub fn is_known(text: &str) -> bool {
    Cell::parse(text).is_some()
}

pub fn is_number(text: &str) -> bool {
    Cell::parse(text).is_some_and(Cell::is_number)
}

/// A number with either decimal mark. Its exact size never matters.
pub fn number(text: &str) -> Option<f64> {
    text.parse()
        .or_else(|_| text.replace(',', ".").replace('−', "-").parse())
        .ok()
        .filter(|number: &f64| number.is_finite())
        .or_else(|| Some(hexadecimal(text)? as f64))
}

fn hexadecimal(text: &str) -> Option<u64> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    u64::from_str_radix(digits, 16).ok()
}

/// How to read a column of sequence numbers that starts with `cells`. Without `0x`, it takes
/// several with letters to show that they are hexadecimal, since one may be damage.
pub fn counter_of<'a>(cells: impl Iterator<Item = &'a str>) -> fn(&str) -> Option<u64> {
    let bare = |text: &str| u64::from_str_radix(text, 16).ok();
    let (mut all, mut lettered) = (0, 0);
    for cell in cells.filter(|cell| bare(cell).is_some()) {
        all += 1;
        lettered += usize::from(number(cell).is_none());
    }
    if lettered >= 2 && 8 * lettered >= all {
        bare
    } else {
        whole
    }
}

/// Whether two cells hold the same word or the same number.
pub fn same(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
        || number(one).is_some_and(|one| number(other) == Some(one))
}

/// A date or a time of day.
pub fn is_stamp(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
        && number(text).is_none()
        && (text.contains(':') || text.matches(['-', '/', '.']).count() >= 2)
}

/// A sequence number. A spreadsheet may give it an exponent, which must have cost it no digit.
pub fn whole(text: &str) -> Option<u64> {
    let decimal = text.strip_suffix(".0").unwrap_or(text).parse().ok();
    if let Some(whole) = decimal.or_else(|| hexadecimal(text)) {
        return Some(whole);
    }
    let (mantissa, _) = text.split_once(['e', 'E'])?;
    let number = number(text)?;
    if number.fract() != 0.0 || !(0.0..9e15).contains(&number) {
        return None;
    }
    let whole = number as u64;
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    (digits >= whole.to_string().len()).then_some(whole)
}

/// In lower case, and parted also where a capital follows.
pub fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for c in name.chars() {
        if after_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        after_lower = c.is_lowercase();
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Each run of digits in `text`.
pub fn integers(text: &str) -> impl DoubleEndedIterator<Item = u64> {
    text.split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok())
}

pub fn deliveries(entries: &[bool]) -> usize {
    entries.iter().filter(|&&delivered| delivered).count()
}

/// The IP addresses in `text`.
pub fn addresses(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_graphic() || "()[],;%'\"".contains(c))
        .filter_map(|word| {
            [word.strip_suffix(':').unwrap_or(word), word]
                .into_iter()
                .find(|form| form.parse::<IpAddr>().is_ok())
        })
}

pub fn has_any(text: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| text.contains(part))
}

pub fn ends_with_any(text: &str, ends: &[&str]) -> bool {
    ends.iter().any(|end| text.ends_with(end))
}
