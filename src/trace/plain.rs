//! Files of bare whole numbers: which kind a file is, 0/1 traces, and lists of sequence numbers.

use super::{
    counter::{self, Numbered},
    log::{Log, Result},
    scan::counter_of,
    spec::Format,
};

/// How many of the steps from each number to the next are of this size.
pub fn steps_of(size: u64, numbers: &[u64]) -> usize {
    let steps = numbers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]));
    steps.filter(|&step| step == size).count()
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';')
}

/// Goes by the first lines, so that a later stray one is an error and not another format.
pub fn recognise(log: &Log) -> Result<Option<Format>> {
    let spec = log.spec;
    let start: Vec<&str> = log.texts().take(1000).collect();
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
    let end = log
        .texts()
        .last()
        .and_then(|line| line.parse().ok())
        .unwrap_or(last);
    let steps = numbers.len() - 1;
    if steps == 0 || first < 100 || first <= end.saturating_sub(first) {
        Ok(Some(Format::Mahimahi))
    } else if 2 * steps_of(1, &numbers) >= steps {
        Ok(Some(Format::Sequence))
    } else {
        Err(format!(
            "these numbers ascend from {first}; add format = \"sequence\" if they number the \
             packets that arrived, or format = \"mahimahi\" if they are milliseconds from 0"
        ))
    }
}

pub fn bits(log: &mut Log) -> Result<Vec<bool>> {
    let mut entries = Vec::new();
    for line in log.lines() {
        let stray = || {
            format!(
                "{line} is not 0 or 1, and the file is no Mahimahi trace, whose times ascend; \
                 add format = \"sequence\" for sequence numbers, or \"csv\" for a column of \
                 readings"
            )
        };
        if line.text.len() > 1 && log.spec.format.is_none() {
            return Err(stray());
        }
        for digit in line.text.chars().filter(|&c| !is_separator(c)) {
            entries.push(digit.to_digit(2).ok_or_else(stray)? == 1);
        }
    }
    log.explain("1 is a delivery, and 0 a loss");
    Ok(entries)
}

pub fn sequence(log: &mut Log) -> Result<Vec<bool>> {
    let parse = counter_of(log.texts().take(100));
    let mut packets = Vec::new();
    for line in log.lines() {
        let number = parse(line.text).ok_or_else(|| format!("{line} is not a sequence number"))?;
        packets.push(Numbered::new(number, line.number, true)?);
    }
    log.explain("each line numbers a packet that arrived, and a gap is a loss");
    counter::entries(packets, log)
}
