//! The values that a key takes: a list, or a range.

use toml::Value;

use crate::{
    scenario::{Fields, scalar},
    text::{excerpt, fold, parse_number},
};

/// `{ from = 1, to = 9, step = 2 }`, all in one unit.
#[derive(Clone, Debug)]
pub struct Span {
    from: f64,
    to: f64,
    step: Option<f64>,
    unit: String,
}

impl Span {
    pub fn is_written_in(value: &Value) -> bool {
        value.as_table().is_some_and(|table| {
            table
                .keys()
                .any(|key| matches!(fold(key).as_str(), "from" | "to"))
        })
    }

    pub fn parse(value: &Value) -> Result<Self, String> {
        let fields = Fields::of(value, &["from", "to", "step"])?;
        let (from, unit) = fields.need("from", quantity)?;
        let same_unit = |text: &str| match quantity(text)? {
            (number, other) if other.to_lowercase() == unit.to_lowercase() => Ok(number),
            _ => Err(format!("`{}` is not in the unit of `from`", excerpt(text))),
        };
        let (to, step) = (
            fields.need("to", same_unit)?,
            fields.get("step", same_unit)?,
        );
        if to < from {
            Err("`to` is below `from`".into())
        } else if step.is_some_and(|step| step <= 0.0) {
            Err("`step` must be above 0".into())
        } else {
            Ok(Self {
                from,
                to,
                step,
                unit,
            })
        }
    }

    /// How many steps fit, both ends included. It saturates.
    fn len(&self) -> u64 {
        // The slack keeps an end that rounding has put just out of reach.
        ((self.to - self.from) / self.step.unwrap_or(1.0) + 1e-9 + 1.0) as u64
    }

    fn nth(&self, index: u64) -> Value {
        let number = self.from + index as f64 * self.step.unwrap_or(1.0);
        // So that 0.2 + 2 · 0.05 is the very 0.3 that a scenario would have.
        let rounded = format!("{number:.13e}")
            .parse()
            .ok()
            .filter(|_| number.fract() != 0.0);
        self.value(rounded.unwrap_or(number))
    }

    /// The value at `share`, from 0 up to 1, of the way: one of the steps, if there are any.
    /// A key that is `whole` counts things, such as bytes, of which a larger unit holds many.
    pub fn at(&self, share: f64, whole: bool) -> Result<Value, String> {
        let counts_ones = matches!(fold(&self.unit).as_str(), "" | "b" | "byte" | "bytes");
        if self.step.is_some() {
            Ok(self.nth((share * self.len() as f64) as u64))
        } else if whole && counts_ones {
            let first = self.from.ceil();
            let count = self.to.floor() - first + 1.0;
            if count < 1.0 {
                return Err("there is no whole number between `from` and `to`".into());
            }
            Ok(self.value(first + (share * count).floor()))
        } else {
            Ok(self.value(self.from + share * (self.to - self.from)))
        }
    }

    fn value(&self, number: f64) -> Value {
        format!("{number}{}", self.unit).into()
    }
}

/// A range is never written out, so one that is too long costs nothing to refuse.
#[derive(Clone, Debug)]
pub enum Values {
    List(Vec<Value>),
    Steps(Span),
}

impl Values {
    pub fn parse(value: &Value) -> Result<Self, String> {
        match value {
            Value::Array(list) if list.is_empty() => Err("the list is empty".into()),
            Value::Array(list) => Ok(Self::List(list.clone())),
            Value::Table(_) => match Span::parse(value)? {
                Span {
                    step: None,
                    from,
                    to,
                    ..
                } if from.fract() != 0.0 || to.fract() != 0.0 => Err("`step` is missing".into()),
                span => Ok(Self::Steps(span)),
            },
            _ => Err("must be a list, such as [1, 2, 4], or a range, \
                      such as { from = 1, to = 9, step = 2 }"
                .into()),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::List(list) => list.len() as u64,
            Self::Steps(span) => span.len(),
        }
    }

    pub fn get(&self, index: usize) -> Value {
        match self {
            Self::List(list) => list[index].clone(),
            Self::Steps(span) => span.nth(index as u64),
        }
    }

    /// A value as tables and plots show it.
    pub fn text(&self, index: usize) -> String {
        let value = self.get(index);
        scalar(&value).unwrap_or_else(|_| value.to_string())
    }
}

/// Splits `20 ms` or `80%` into its number and its unit.
pub fn quantity(text: &str) -> Result<(f64, String), String> {
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%');
    Ok((
        parse_number(if digits.is_empty() { text } else { digits })?,
        text[digits.len()..].to_owned(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(range: &str) -> Result<Vec<String>, String> {
        let values = Values::parse(&range.parse().unwrap())?;
        Ok((0..values.len() as usize)
            .map(|index| values.text(index))
            .collect())
    }

    #[test]
    fn a_range_gives_the_decimals_that_one_would_write() {
        assert_eq!(
            texts("{ from = 0.1, to = 0.7, step = 0.2 }").unwrap(),
            ["0.1", "0.3", "0.5", "0.7"]
        );
        assert_eq!(
            texts("{ from = '1 ms', to = '6MS', step = '2ms' }").unwrap(),
            ["1ms", "3ms", "5ms"]
        );
        assert_eq!(texts("{ from = 2, to = 4 }").unwrap(), ["2", "3", "4"]);
    }

    #[test]
    fn a_draw_covers_its_range_in_any_unit() {
        let bytes = |range: &str, share| {
            let value = Span::parse(&range.parse().unwrap())?.at(share, true)?;
            crate::text::parse_bytes(&scalar(&value)?, u64::MAX)
        };
        for (range, quartiles) in [
            ("{ from = '0.1 MB', to = '0.9 MB' }", [300_000, 700_000]),
            ("{ from = '1 KiB', to = '2 KiB' }", [1280, 1792]),
            ("{ from = '1 B', to = '8 B' }", [3, 7]),
            ("{ from = 0.5, to = 8.5 }", [3, 7]),
        ] {
            assert_eq!(
                [0.25, 0.75].map(|share| bytes(range, share).unwrap()),
                quartiles
            );
        }
        let refusal = bytes("{ from = 1.2, to = 1.8 }", 0.5).unwrap_err();
        assert!(refusal.contains("no whole number"));
    }

    #[test]
    fn a_doubtful_range_is_refused() {
        for (range, cause) in [
            ("{ from = '500us', to = '2ms', step = '500us' }", "unit"),
            ("{ from = 0.2, to = 1 }", "`step` is missing"),
            ("{ from = 2, to = 1 }", "below"),
            ("{ from = 1, to = 2, step = 0 }", "above 0"),
            ("{ from = 1, to = inf }", "finite"),
        ] {
            assert!(texts(range).unwrap_err().contains(cause), "{range}");
        }
    }
}
