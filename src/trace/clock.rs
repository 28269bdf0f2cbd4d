//! Dates, times of day and durations as logs write them, in ns.

use std::time::{Duration, UNIX_EPOCH};

use super::scan::{integers, number, words};
use crate::text::parse_duration;

pub const MILLISECOND: Duration = Duration::from_millis(1);

/// The unit that a word names.
pub fn unit(word: &str) -> Option<Duration> {
    let word = word.trim().to_lowercase();
    let short = match word.strip_suffix('s').unwrap_or(&word) {
        "second" | "sec" => "s",
        "millisecond" | "milli" | "msec" => "ms",
        "microsecond" | "micro" | "usec" => "us",
        "nanosecond" | "nano" | "nsec" => "ns",
        _ => &word,
    };
    let is_word = short.chars().all(char::is_alphabetic);
    parse_duration(&format!("1{short}"))
        .ok()
        .filter(|_| is_word)
}

/// The unit in a column's name, as in `rtt_ms` or `Time (s)`. In `min_rtt`, `min` is none.
pub fn unit_in(name: &str) -> Option<Duration> {
    let units = words(name).into_iter().rev().filter_map(|word| unit(&word));
    units
        .into_iter()
        .find(|&unit| unit <= Duration::from_secs(1))
}

/// The unit in which a number is a time since 1970, from 2001 to 2096.
pub fn unit_since_1970(text: &str) -> Option<Duration> {
    let number = number(text)?;
    let units = [1_000_000_000, 1_000_000, 1000, 1].map(Duration::from_nanos);
    (units.into_iter()).find(|unit| (1e9..4e9).contains(&(number * unit.as_secs_f64())))
}

/// A number in its own unit, as in `12.5 ms`, or else in `usual`. Plain decimals are exact, which
/// a float is not for a time since 1970.
pub fn nanos(text: &str, usual: Option<Duration>) -> Option<i64> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[digits.len()..] {
        "" => usual?,
        own => unit(own)?,
    };
    let (digits, unit) = (digits.trim(), unit.as_nanos() as i128);
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let exact = format!("{whole}{fraction}").parse::<i128>().ok();
    let exact = exact.and_then(|all| {
        let scale = 10i128.checked_pow(fraction.len() as u32)?;
        Some(
            all.checked_mul(unit)?
                .checked_add(scale / 2)?
                .div_euclid(scale),
        )
    });
    let rounded = || Some((number(digits)? * unit as f64).round() as i128);
    exact.or_else(rounded)?.try_into().ok()
}

/// What a clock showed.
pub enum Shown {
    Since1970(i64),
    SinceMidnight(i64),
}

/// A time of day, perhaps after a date whose year comes first or whose parts are parted by full
/// stops, and perhaps before a zone. In any other date, day and month could be either way round.
pub fn shown(text: &str) -> Option<Shown> {
    let colon = text.find(':')?;
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &text[date.len()..];
    let is_time = |c: char| c.is_ascii_digit() || ":.,".contains(c);
    let (time, rest) = time.split_at(time.find(|c| !is_time(c)).unwrap_or(time.len()));
    let (hours, time) = time.split_once(':')?;
    let (minutes, seconds) = time.split_once(':').unwrap_or((time, "0"));
    let (mut hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
    let seconds = nanos(seconds, Some(Duration::from_secs(1)))?;
    if hours > 23 || minutes > 59 || seconds >= 61_000_000_000 {
        return None;
    }
    let mut ahead = 0;
    match &rest.trim().to_lowercase()[..] {
        "" | "z" | "utc" | "gmt" => {}
        "am" => hours %= 12,
        "pm" => hours = hours % 12 + 12,
        zone => {
            let hhmm: i16 = format!("{:0<5}", zone.replace(':', "")).parse().ok()?;
            ahead = i64::from(hhmm / 100 * 60 + hhmm % 100);
        }
    }
    let minutes = 60 * i64::from(hours) + i64::from(minutes) - ahead;
    let of_day = minutes * 60_000_000_000 + seconds;
    let (year, month, day) = match integers(date).collect::<Vec<_>>()[..] {
        // Without a date, two parts may as well be minutes and seconds.
        [] if date.is_empty() && time.contains(':') => return Some(Shown::SinceMidnight(of_day)),
        [year, month, day] if year >= 1000 => (year, month, day),
        [day, month, year] if year >= 1000 && date.contains('.') => (year, month, day),
        _ => return None,
    };
    let midnight = humantime::parse_rfc3339(&format!("{year}-{month:02}-{day:02}T00:00:00Z"));
    let midnight = midnight.ok()?.duration_since(UNIX_EPOCH).ok()?.as_nanos();
    let since_1970 = i64::try_from(midnight).ok()?.checked_add(of_day)?;
    Some(Shown::Since1970(since_1970))
}
