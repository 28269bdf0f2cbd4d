//! What the cells of a CSV trace mean.

use std::cmp::Ordering;

use crate::text::fold;

/// What a column's cells mean. An empty cell is a loss in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Values {
    /// Zero or false is a loss.
    Received,
    /// Zero or false is a delivery.
    Lost,
    /// Any number, such as a signal strength, is a delivery.
    Readings,
}

impl Values {
    pub const NAMES: [(&str, Self); 3] = [
        ("received", Self::Received),
        ("lost", Self::Lost),
        ("readings", Self::Readings),
    ];

    pub fn delivered(self, cell: Cell) -> bool {
        match self {
            Self::Received => matches!(cell, Cell::One | Cell::Other),
            Self::Lost => cell == Cell::Zero,
            Self::Readings => cell != Cell::Empty,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    Empty,
    Zero,
    One,
    Other,
}

impl Cell {
    pub fn parse(text: &str) -> Option<Self> {
        let among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        match number(text) {
            Some(0.0) => Some(Self::Zero),
            Some(1.0) => Some(Self::One),
            Some(_) => Some(Self::Other),
            None if among(&["", "-", "na", "n/a", "#n/a", "nan", "null", "none"]) => {
                Some(Self::Empty)
            }
            None if among(&["false", "no"]) => Some(Self::Zero),
            None => among(&["true", "yes"]).then_some(Self::One),
        }
    }
}

/// A number with either decimal mark. Only whether it is 0 or 1, and its order, ever matter.
fn number(text: &str) -> Option<f64> {
    text.parse()
        .or_else(|_| text.replace(',', ".").replace('−', "-").parse())
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// A sequence number. A spreadsheet may give it an exponent, which must have cost it no digit.
pub fn whole(text: &str) -> Option<u64> {
    text.parse()
        .ok()
        .or_else(|| match text.split_once(['e', 'E']) {
            Some((mantissa, _)) => {
                let whole = number(text)
                    .filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number))?
                    as u64;
                (mantissa.bytes().filter(u8::is_ascii_digit).count() >= whole.to_string().len())
                    .then_some(whole)
            }
            None => text.strip_suffix(".0")?.parse().ok(),
        })
}

/// Orders numbers, and dates that start with the year. Anything else says nothing.
pub fn compare(one: &str, other: &str) -> Ordering {
    let year_first = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count() == 4;
    match number(one).zip(number(other)) {
        Some((one, other)) => one.total_cmp(&other),
        None if year_first(one) && year_first(other) => one.cmp(other),
        None => Ordering::Equal,
    }
}

pub fn infer(cells: &[Cell], name: &str) -> Result<Values, String> {
    let has = |cell| cells.contains(&cell);
    let of_losses = ["los", "drop", "miss", "fail", "err"]
        .iter()
        .any(|word| fold(name).contains(word));
    match (has(Cell::Zero), has(Cell::Other)) {
        (true, true) => Err(format!(
            "column `{name}` has zeros among other numbers; add values = \"received\" if 0 is a loss, or \"readings\" if not"
        )),
        (_, false) if of_losses => Err(format!(
            "column `{name}` seems to mark losses; add values = \"lost\" if 1 is a loss, or \"received\" if not"
        )),
        (_, false) => Ok(Values::Received),
        (false, true) => Ok(Values::Readings),
    }
}
