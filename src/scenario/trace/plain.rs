//! Files of bare whole numbers: which kind a file is, 0/1 traces, and lists of sequence numbers.

use super::{
    Format, TraceSpec,
    cell::counter_of,
    counter::{Counter, Numbered},
    lines, order,
};
use crate::{channel::Reading, text::excerpt};

/// The steps from each number of a list to the next.
pub struct Steps {
    pub all: usize,
    pub by_none: usize,
    pub by_one: usize,
}

impl Steps {
    pub fn of(numbers: &[u64]) -> Self {
        let by = |step| {
            numbers
                .windows(2)
                .filter(|pair| pair[1].wrapping_sub(pair[0]) == step)
                .count()
        };
        Self {
            all: numbers.len().saturating_sub(1),
            by_none: by(0),
            by_one: by(1),
        }
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';')
}

/// Goes by the first lines, so that a later stray one is an error and not another format.
pub fn recognise(text: &str, spec: &TraceSpec) -> Result<Option<Format>, String> {
    let start: Vec<&str> = lines(text).take(1000).map(|(_, line)| line).collect();
    let numbers: Vec<u64> = start.iter().map_while(|line| line.parse().ok()).collect();
    if start
        .first()
        .is_some_and(|line| line.starts_with("0x") && line.chars().all(char::is_alphanumeric))
    {
        return Ok(Some(Format::Sequence));
    }
    if !numbers.is_empty() {
        if spec.bin.is_some() || spec.period.is_some() {
            return Ok(Some(Format::Mahimahi));
        } else if spec.counter_bits.is_some() || spec.restarts.is_some() || spec.order.is_some() {
            return Ok(Some(Format::Sequence));
        }
    }
    let is_bit = |c: char| matches!(c, '0' | '1');
    let in_rows = match start[..] {
        [] => false,
        [line] => line.len() >= 3 && line.chars().all(|c| is_bit(c) || is_separator(c)),
        [first, ..] => first.len() >= 4 && start.iter().all(|line| line.chars().all(is_bit)),
    };
    if in_rows {
        return Err(
            "a line of several 0s and 1s may be as many entries, or one number; add \
                    format = \"bits\" if each digit is an entry, or else the file's `format`"
                .into(),
        );
    }
    let (Some(&first), Some(&last)) = (numbers.first(), numbers.last()) else {
        return Ok(None);
    };
    if last <= 1 || !numbers.is_sorted() {
        return Ok(Some(Format::Bits));
    }
    // As a Mahimahi trace, which starts at time 0, this would be mostly one outage.
    let end = lines(text)
        .last()
        .and_then(|(_, line)| line.parse().ok())
        .unwrap_or(last);
    let steps = Steps::of(&numbers);
    if steps.all == 0 || first < 100 || first <= end.saturating_sub(first) {
        Ok(Some(Format::Mahimahi))
    } else if 2 * steps.by_one >= steps.all {
        Ok(Some(Format::Sequence))
    } else {
        Err(format!(
            "these numbers ascend from {first}; add format = \"sequence\" if they number the \
             packets that arrived, or format = \"mahimahi\" if they are milliseconds from 0"
        ))
    }
}

pub fn bits(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let mut entries = Vec::new();
    for (number, line) in lines(text) {
        let stray = || {
            format!(
                "line {number}: `{}` is not 0 or 1, and the file is no Mahimahi trace, whose \
                 times ascend; add format = \"sequence\" for sequence numbers, or \"csv\" for \
                 a column of readings",
                excerpt(line)
            )
        };
        if line.len() > 1 && spec.format.is_none() {
            return Err(stray());
        }
        for digit in line.chars().filter(|&c| !is_separator(c)) {
            entries.push(digit.to_digit(2).ok_or_else(stray)? == 1);
        }
    }
    reading.meaning = "1 is a delivery, and 0 a loss".into();
    Ok(entries)
}

pub fn sequence(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let parse = counter_of(lines(text).take(100).map(|(_, line)| line));
    let mut packets = Vec::new();
    for (line, text) in lines(text) {
        let number = parse(text)
            .ok_or_else(|| format!("line {line}: `{}` is not a sequence number", excerpt(text)))?;
        packets.push(Numbered::new(number, line, true)?);
    }
    order::arrange(&mut packets, spec.order, reading);
    reading.meaning = "each line numbers a packet that arrived, and a gap is a loss".into();
    Ok(Counter::new(&packets, spec).unroll(reading)?.entries)
}
