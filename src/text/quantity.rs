//! Numbers, shares, durations and sizes, read from text and written back.

use std::time::Duration;

use super::{excerpt, show_figure};
use crate::limits;

/// A finite number, such as `0.5`, `1e6` or `1_000_000`.
pub fn parse_number(text: &str) -> Result<f64, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        Ok(_) => Err(format!("`{}` is not a finite number", excerpt(text))),
        Err(_) if text.contains(',') => Err(format!(
            "the comma in `{}` is ambiguous; write decimals with a point and thousands with `_`",
            excerpt(text)
        )),
        Err(_) => Err(format!("`{}` is not a number", excerpt(text))),
    }
}

/// A whole number from `least` to `most`.
pub fn parse_count(text: &str, least: u64, most: u64) -> Result<u64, String> {
    let count = match text.trim().replace('_', "").parse::<u64>() {
        Ok(count) => Some(count),
        Err(_) => {
            let number = parse_number(text)?;
            // Past 2^53 a float no longer holds the digits that were written.
            (number.fract() == 0.0 && (0.0..9e15).contains(&number)).then_some(number as u64)
        }
    };
    count
        .filter(|count| (least..=most).contains(count))
        .ok_or_else(|| {
            format!(
                "must be a whole number from {least} to {most}, not {}",
                excerpt(text)
            )
        })
}

/// A probability, as `0.8` or `80%`.
pub fn parse_share(text: &str) -> Result<f64, String> {
    let percent = text.trim().strip_suffix('%');
    let mut share = parse_number(percent.unwrap_or(text))?;
    if percent.is_some() {
        // Shifting the decimal point gives 33.3% the very bits of 0.333; dividing does not.
        share = parse_number(&format!("{share}e-2"))?;
    }
    if (0.0..=1.0).contains(&share) {
        Ok(share)
    } else if percent.is_none() && (1.0..=100.0).contains(&share) {
        Err(format!(
            "{share} is above 1; for {share} percent write {} or \"{share}%\"",
            parse_number(&format!("{share}e-2"))?
        ))
    } else {
        Err(format!(
            "must be from 0 to 1, or from \"0%\" to \"100%\", not {}",
            excerpt(text)
        ))
    }
}

/// Splits `1.5 ms` into its number and its unit, in lower case.
pub fn split_unit(text: &str) -> Result<(f64, String), String> {
    let text = text.trim();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let number = parse_number(if digits.is_empty() { text } else { digits })?;
    if number < 0.0 {
        return Err(format!("`{}` is negative", excerpt(text)));
    }
    Ok((number, text[digits.len()..].to_lowercase()))
}

/// A duration with its unit, such as `1 ms`, `200us` or `200µs`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let (number, unit) = split_unit(text)?;
    let nanos = match unit.as_str() {
        "ns" => 1.0,
        // The micro sign and the Greek letter look alike, and keyboards give either.
        "us" | "\u{b5}s" | "\u{3bc}s" | "usec" => 1e3,
        "ms" | "msec" => 1e6,
        "s" | "sec" => 1e9,
        "min" => 60e9,
        "h" => 3600e9,
        "" if number == 0.0 => 0.0,
        "" => {
            return Err(format!(
                "{number} has no unit; write \"{number}ms\", \"{number}us\" or \"{number}s\""
            ));
        }
        _ => {
            return Err(format!(
                "unknown unit in `{}`; use ns, us, ms, s, min or h",
                excerpt(text)
            ));
        }
    };
    let duration = Duration::from_nanos((number * nanos).round() as u64);
    if duration > limits::LONGEST_DURATION {
        return Err(format!("`{}` is over the limit of 24 h", excerpt(text)));
    }
    Ok(duration)
}

/// A size from 1 to `most` bytes, such as `1024`, `2 KiB` or `1.5 MB`.
pub fn parse_bytes(text: &str, most: u64) -> Result<u64, String> {
    let (number, unit) = split_unit(text)?;
    if matches!(unit.as_str(), "kb" | "mb") && text.trim().ends_with('b') {
        return Err(format!(
            "`{}` could mean bits or bytes; write kB, MB, KiB or MiB for bytes",
            excerpt(text)
        ));
    }
    let scale = match unit.as_str() {
        "" | "b" | "byte" | "bytes" if number.fract() != 0.0 => {
            return Err(format!("{number} is not a whole number of bytes"));
        }
        "" | "b" | "byte" | "bytes" => 1.0,
        "kb" => 1e3,
        "mb" => 1e6,
        "gb" => 1e9,
        "kib" => 1024.0,
        "mib" => 1024.0 * 1024.0,
        "gib" => 1024.0 * 1024.0 * 1024.0,
        _ => {
            return Err(format!(
                "unknown unit in `{}`; use B, kB, KiB, MB or MiB",
                excerpt(text)
            ));
        }
    };
    let bytes = (number * scale).round() as u64;
    if !(1..=most).contains(&bytes) {
        return Err(format!(
            "must be from 1 B to {}, not {}",
            show_bytes(most),
            excerpt(text)
        ));
    }
    Ok(bytes)
}

/// A data rate in bits a second, such as `20 Mbit/s`, `250 kbps` or `1.5 MB/s`.
pub fn parse_rate(text: &str) -> Result<f64, String> {
    let unknown = || {
        format!(
            "`{}` is not a rate, such as \"20 Mbit/s\", \"250 kbps\" or \"2 MB/s\"",
            excerpt(text)
        )
    };
    let text = text.trim();
    let suffixes = ["/s", "/S", "/sec", "ps", "PS"];
    let amount = suffixes
        .iter()
        .find_map(|suffix| text.strip_suffix(suffix))
        .ok_or_else(unknown)?
        .trim_end();
    let (number, unit) = split_unit(amount)?;
    let (prefix, bits) =
        if let Some(prefix) = unit.strip_suffix("bit").or(unit.strip_suffix("bits")) {
            (prefix, 1.0)
        } else if let Some(prefix) = unit.strip_suffix("byte").or(unit.strip_suffix("bytes")) {
            (prefix, 8.0)
        } else if amount.ends_with('B') && text.ends_with(['S']) {
            return Err(format!(
                "`{}` could mean bits or bytes; write Mbit/s or MB/s",
                excerpt(text)
            ));
        } else {
            let prefix = unit.strip_suffix('b').ok_or_else(unknown)?;
            (prefix, if amount.ends_with('B') { 8.0 } else { 1.0 })
        };
    let scale = match prefix {
        "" => 1.0,
        "k" => 1e3,
        "m" => 1e6,
        "g" => 1e9,
        "ki" => 1024.0,
        "mi" => 1024.0 * 1024.0,
        _ => return Err(unknown()),
    };
    if number == 0.0 {
        return Err("must be above 0".into());
    }
    Ok(number * scale * bits)
}

/// A duration in the largest unit that loses nothing, as [`parse_duration`] reads it.
pub fn exact_duration(duration: Duration) -> String {
    let nanos = duration.as_nanos();
    let (scale, unit) = [(1_000_000_000, "s"), (1_000_000, "ms"), (1000, "us")]
        .into_iter()
        .find(|(scale, _)| nanos.is_multiple_of(*scale))
        .unwrap_or((1, "ns"));
    format!("{}{unit}", nanos / scale)
}

/// Seconds for a reader, to three figures.
pub fn show_seconds(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]
        .into_iter()
        .find(|(scale, _)| seconds.abs() >= *scale)
        .unwrap_or((1e-9, "ns"));
    let value = seconds / scale;
    let decimals = match value.abs() {
        1e-30..1.0 => return format!("{} {unit}", show_figure(value)),
        _ if unit == "ns" => 0,
        100.0.. => 0,
        10.0.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$} {unit}")
}

/// The same for a time that may be hours or days.
pub fn show_span(seconds: f64) -> String {
    match seconds {
        ..120.0 => show_seconds(seconds),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.0} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

/// Bits a second for a reader, to three figures.
pub fn show_rate(bits_per_second: f64) -> String {
    let (scale, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(scale, _)| bits_per_second >= *scale)
        .unwrap_or((1.0, ""));
    let value = bits_per_second / scale;
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {prefix}bit/s")
}

/// A size for a reader.
pub fn show_bytes(bytes: u64) -> String {
    match bytes {
        0x10_0000.. => format!("{} MiB", bytes.div_ceil(1 << 20)),
        _ => format!("{bytes} B"),
    }
}

/// The next of 1, 2, 5, 10, 20, … at any scale.
pub fn round_step(at_least: f64) -> f64 {
    let scale = 10f64.powf(at_least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * scale)
        .find(|&step| step >= at_least)
        .unwrap_or(10.0 * scale)
}

/// A share as the user wrote it.
pub fn exact_percent(share: f64) -> String {
    format!("{}%", (share * 1e11).round() / 1e9)
}

/// One source by name, and how many there are in all.
pub fn some_sources(name: &str, count: usize) -> String {
    match count {
        ..=1 => format!("`{name}`"),
        _ => format!("`{name}` and {} more", count - 1),
    }
}

/// `1 source`, `2 sources`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_agree() {
        for text in [
            "200us",
            "200 µs",
            "200μs",
            "0.2 MS",
            "2e-4s",
            "200_000ns",
            "200\u{a0}us",
        ] {
            assert_eq!(
                parse_duration(text),
                Ok(Duration::from_micros(200)),
                "{text}"
            );
        }
        for text in ["1000000", "1e6", "1_000_000", "1000000.0"] {
            assert_eq!(parse_count(text, 0, u64::MAX), Ok(1_000_000));
        }
        for text in [
            "20 Mbit/s",
            "20Mbps",
            "20 mbit/s",
            "20 Mb/s",
            "2.5 MB/s",
            "20000 kbit/sec",
        ] {
            assert_eq!(parse_rate(text), Ok(20e6), "{text}");
        }
        for text in ["20", "20 M", "20 MBPS", "0 bit/s", "20 Hz"] {
            assert!(parse_rate(text).is_err(), "{text}");
        }
        assert_eq!(parse_share("33.3 %"), Ok(0.333));
        assert_eq!(parse_bytes("2 KiB", 9999), Ok(2048));
        assert_eq!(parse_bytes("1.5kB", 9999), Ok(1500));
    }

    #[test]
    fn doubtful_values_are_refused() {
        for text in ["nan", "inf", "1e999", "1,5", "", "-1", "2.5", "1e19"] {
            assert!(parse_count(text, 0, u64::MAX).is_err(), "{text}");
        }
        for text in ["1", "1m", "-1ms", "1e30s", "ms", "infs"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
        assert!(
            parse_bytes("2 kb", 9999)
                .unwrap_err()
                .contains("bits or bytes")
        );
        assert!(parse_share("80").unwrap_err().contains("0.8"));
    }
}
