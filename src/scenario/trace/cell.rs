//! What one cell of a table holds.

/// What a column's cells mean. An empty cell is a loss in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CellMeaning {
    /// Zero or false is a loss.
    Received,
    /// Zero or false is a delivery.
    Lost,
    /// Any number, such as a signal strength, is a delivery.
    Readings,
}

impl CellMeaning {
    pub const NAMES: [(&str, Self); 3] = [
        ("received", Self::Received),
        ("lost", Self::Lost),
        ("readings", Self::Readings),
    ];

    pub fn delivered(self, cell: TraceCell) -> bool {
        match cell {
            TraceCell::Empty | TraceCell::Loss => false,
            TraceCell::Delivery => true,
            TraceCell::Zero => self != Self::Received,
            TraceCell::One | TraceCell::Other => self != Self::Lost,
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Received => "0, false or an empty cell is a loss",
            Self::Lost => "only 0 or false is a delivery",
            Self::Readings => "any number is a delivery, and an empty cell a loss",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceCell {
    Empty,
    Zero,
    One,
    Other,
    /// A word, or a `loss_value`, that says so.
    Loss,
    /// A word, or a `delivery_value`, that says so.
    Delivery,
}

impl TraceCell {
    pub fn parse(text: &str) -> Option<Self> {
        const EMPTY: [&str; 10] = [
            "", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none",
        ];
        const LOSS: [&str; 12] = [
            "timeout",
            "timedout",
            "timed out",
            "time-out",
            "lost",
            "loss",
            "dropped",
            "fail",
            "failed",
            "failure",
            "unsuccessful",
            "*",
        ];
        let among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        match number(text) {
            Some(0.0) => Some(Self::Zero),
            Some(1.0) => Some(Self::One),
            Some(_) => Some(Self::Other),
            None if among(&EMPTY) => Some(Self::Empty),
            None if among(&["false", "no"]) => Some(Self::Zero),
            None if among(&["true", "yes"]) => Some(Self::One),
            None if among(&LOSS) => Some(Self::Loss),
            None if among(&[
                "ok",
                "success",
                "successful",
                "succeeded",
                "received",
                "delivered",
            ]) =>
            {
                Some(Self::Delivery)
            }
            None => None,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Zero | Self::One | Self::Other)
    }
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
    if let Ok(whole) = text.strip_suffix(".0").unwrap_or(text).parse() {
        return Some(whole);
    }
    if let Some(whole) = hexadecimal(text) {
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

/// The words of a column's name, in lower case.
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
