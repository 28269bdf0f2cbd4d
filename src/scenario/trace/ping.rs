//! The output of `ping` on Linux, macOS and BusyBox.

use super::{lines, numbered::Numbered};

pub fn recognise(text: &str) -> bool {
    let telling = |line: &str| {
        line.starts_with("PING") || line.starts_with("Pinging ") || sequence(line).is_some()
    };
    lines(text).take(100).any(|(_, line)| telling(line))
}

fn sequence(line: &str) -> Option<u64> {
    let (_, rest) = ["icmp_seq=", "icmp_seq ", " seq="]
        .iter()
        .find_map(|label| line.split_once(label))?;
    leading_number(rest)
}

fn leading_number(text: &str) -> Option<u64> {
    text.trim_start()
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

pub fn read(text: &str) -> Result<Vec<bool>, String> {
    let mut packets = Numbered::default();
    // The first number that this ping uses, and its own count of what it sent and received.
    let (mut first, mut totals) = (None, None);
    for (number, line) in lines(text) {
        if line.starts_with("PING") {
            if first.is_some() {
                return Err(format!(
                    "line {number}: a second ping starts here; keep one in a file"
                ));
            }
            first = Some(i64::from(
                !line.contains("): ") && !line.starts_with("PING6"),
            ));
        } else if let Some((sent, rest)) = line.split_once("packets transmitted,") {
            totals = leading_number(sent).zip(leading_number(rest));
        } else if let Some(sequence) = sequence(line) {
            // Time-outs and errors from routers carry the number too, but no hop count.
            let delivered =
                (line.contains("ttl=") || line.contains("hlim=")) && !line.contains("BAD CHECKSUM");
            // macOS counts its time-outs on past the wrap.
            packets
                .push(sequence & 0xffff, delivered)
                .map_err(|cause| format!("line {number}: {cause}"))?;
        }
    }
    let span = packets.span().ok_or(
        "no line has an `icmp_seq`; the output of Windows' ping has none, and cannot be read",
    )?;
    let entries = packets.entries(span.clone())?;
    // Losses before the first line and after the last show only in the totals, if the file is whole.
    if let (Some(first), Some((sent, received))) = (first, totals) {
        let whole = first..=first + i64::from(u32::try_from(sent).unwrap_or(u32::MAX)) - 1;
        if whole.contains(span.start())
            && whole.contains(span.end())
            && entries.iter().filter(|&&entry| entry).count() as u64 == received
        {
            return packets.entries(whole);
        }
    }
    Ok(entries)
}
