//! TOML values as the scenario's own kinds. A flag's text takes the same path as a file's value.

use std::{fmt::Display, time::Duration};

use toml::Value;

use crate::{
    limits,
    model::{Period, Threshold},
    text::{
        choose, exact_duration, excerpt, fold, parse_count, parse_duration, parse_number,
        parse_share, split_unit,
    },
};

/// A single value as text.
pub fn scalar(value: &Value) -> Result<String, String> {
    match value {
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        other => Err(format!(
            "must be a number or a string, not this {}",
            other.type_str()
        )),
    }
}

/// Puts the key before a cause.
pub fn under<E: Display>(key: &str) -> impl Fn(E) -> String {
    move |cause| format!("`{key}`: {cause}")
}

/// The proper spelling of `key`, which must be one of `keys`.
pub fn key_among(key: &str, keys: &[&'static str]) -> Result<&'static str, String> {
    choose(
        "key",
        key,
        &keys.iter().map(|&key| (key, key)).collect::<Vec<_>>(),
    )
}

/// What to write for a key that gives a link's loss, which no key does. Its spelling would lead to
/// `poll_loss` or to a trace's `loss_value`.
pub fn loss_as_reliability(key: &str, value: &Value) -> Option<String> {
    let name = fold(key);
    let name = name.strip_prefix("packet_").unwrap_or(&name);
    let names = [
        "loss",
        "losses",
        "loss_rate",
        "loss_probability",
        "error_rate",
        "drop",
        "per",
    ];
    names.contains(&name).then(|| {
        let advice = match scalar(value).and_then(|text| parse_share(&text)) {
            Ok(loss) if loss < 1.0 => {
                let reliability = ((1.0 - loss) * 1e12).round() / 1e12;
                format!("write `reliability = {reliability}`")
            }
            _ => "for a loss of 5%, write `reliability = 0.95`".into(),
        };
        let key = excerpt(key);
        format!("unknown key `{key}`; give the chance that a chunk arrives: {advice}")
    })
}

/// An inline table whose keys are all known.
pub struct Fields<'a>(Vec<(&'static str, &'a Value)>);

impl<'a> Fields<'a> {
    pub fn of(value: &'a Value, keys: &[&'static str]) -> Result<Self, String> {
        let table = value
            .as_table()
            .ok_or_else(|| format!("must be a table, such as {{ {} = … }}", keys[0]))?;
        let mut fields = Self(Vec::new());
        for (key, value) in table {
            let key = key_among(key, keys)?;
            if fields.raw(key).is_some() {
                return Err(format!("`{key}` is given twice"));
            }
            fields.0.push((key, value));
        }
        Ok(fields)
    }

    pub fn raw(&self, key: &str) -> Option<&'a Value> {
        self.0
            .iter()
            .find(|field| field.0 == key)
            .map(|field| field.1)
    }

    pub fn get<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        self.raw(key)
            .map(|value| parse(&scalar(value)?))
            .transpose()
            .map_err(under(key))
    }

    pub fn need<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, String> {
        self.get(key, parse)?
            .ok_or_else(|| format!("`{key}` is missing"))
    }

    /// Refuses any key but `keys`, of which the first sets the table's kind.
    pub fn only(&self, keys: &[&str]) -> Result<(), String> {
        self.0
            .iter()
            .find(|field| !keys.contains(&field.0))
            .map_or(Ok(()), |field| {
                Err(format!("`{}` does not go with `{}`", field.0, keys[0]))
            })
    }
}

pub fn parse_flag(text: &str) -> Result<bool, String> {
    choose("value", text, &[("true", true), ("false", false)])
}

pub fn parse_name(text: &str) -> Result<String, String> {
    if text.is_empty() || text.len() > limits::NAME_BYTES || text.contains(char::is_control) {
        return Err(format!(
            "must be 1 to {} bytes of printable text",
            limits::NAME_BYTES
        ));
    }
    Ok(text.to_owned())
}

/// A slot or a period: a duration, or a rate in Hz.
pub fn parse_interval(text: &str) -> Result<Duration, String> {
    let interval = match split_unit(text)? {
        (rate, unit) if unit == "hz" && rate > 0.0 => parse_duration(&format!("{}s", 1.0 / rate))?,
        _ => parse_duration(text)?,
    };
    if interval < limits::SHORTEST_SLOT {
        return Err(format!("`{}` is under the limit of 1us", excerpt(text)));
    }
    Ok(interval)
}

/// The same, for what is often thought of as a rate, so that an error shows how to write one.
pub fn parse_pace(text: &str) -> Result<Duration, String> {
    parse_interval(text).map_err(|cause| {
        let digits = text.trim_end_matches(|c: char| !c.is_ascii_digit());
        let Some(number) = parse_number(digits).ok().filter(|&number| number > 0.0) else {
            return cause;
        };
        let as_rate = |hertz: f64| format!("for `{}` write \"{hertz} Hz\"", excerpt(text));
        match text[digits.len()..].trim().to_lowercase().as_str() {
            "" => format!("{cause}, or \"{number} Hz\" for a rate"),
            "fps" | "pps" | "sps" | "hertz" | "/s" | "/sec" | "frames/s" => as_rate(number),
            "khz" => as_rate(1e3 * number),
            _ if cause.starts_with("unknown unit") => format!("{cause}, or Hz for a rate"),
            _ => cause,
        }
    })
}

/// The same, but a rate in Hz is not rounded to whole ns.
pub fn parse_period(text: &str) -> Result<Period, String> {
    let rounded = parse_pace(text)?.into();
    Ok(match split_unit(text)? {
        (rate, unit) if unit == "hz" => Period::of_rate(1, rate).unwrap_or(rounded),
        _ => rounded,
    })
}

/// As [`parse_period`] reads it.
pub fn period_text(period: Period) -> String {
    if period.is_whole() {
        exact_duration(period.rounded())
    } else {
        format!("{} Hz", period.hertz())
    }
}

/// `200 slots`, or a duration.
pub fn parse_threshold(text: &str) -> Result<Threshold, String> {
    match split_unit(text)? {
        (slots, unit) if matches!(fold(&unit).as_str(), "slot" | "slots") => {
            parse_count(&slots.to_string(), 1, limits::SLOTS).map(Threshold::Slots)
        }
        (number, unit) if unit.is_empty() && number.fract() == 0.0 => Err(format!(
            "{number} has no unit; write \"{number} slots\" or \"{number}ms\""
        )),
        _ => parse_duration(text).map(Threshold::Time),
    }
}

/// The share of time for which a threshold must hold.
pub fn parse_must_hold(text: &str) -> Result<f64, String> {
    let share = parse_share(text)?;
    if share == 0.0 {
        return Err("must be above 0".into());
    }
    Ok(share)
}

/// As [`parse_threshold`] reads it.
pub fn threshold_value(threshold: Threshold) -> Value {
    match threshold {
        Threshold::Slots(slots) => format!("{slots} slots").into(),
        Threshold::Time(time) => exact_duration(time).into(),
    }
}
