//! From a file's bytes to plain text, for every format.

use super::{
    foreign,
    log::{Line, Log, Result, Skip},
};
use crate::{
    limits,
    text::{decode_log, unpack_gzip},
};

pub fn text_of(mut bytes: Vec<u8>, log: &mut Log) -> Result<String> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        log.reading.gzip = true;
        bytes = unpack_gzip(&bytes, limits::TRACE_BYTES)?;
    }
    foreign::check_binary(&bytes)?;
    let (text, encoding) = decode_log(bytes)?;
    log.reading.encoding = encoding;
    without_zeros(text, log).map(without_colours)
}

/// Drops the blocks of zero bytes that a power cut leaves, and the lines that they cut short.
fn without_zeros(text: String, log: &mut Log) -> Result<String> {
    if !text.contains('\0') {
        return Ok(text);
    }
    let mut whole = String::new();
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        let Some((cut, rest)) = line.split_once('\0') else {
            whole += line;
            continue;
        };
        let after = rest.trim_start_matches('\0');
        if after.contains('\0') || !after.is_empty() && rest.len() - after.len() < 7 {
            return Err(format!(
                "this is not a text file: line {number} holds zero bytes"
            ));
        }
        if !cut.is_empty() {
            log.skip(Skip::CutShort, Line { number, text: cut });
        }
        if number > 1 && !after.is_empty() {
            log.warn(format!(
                "line {number} has zero bytes in place of what was logged, so packets that \
                 arrived may count as lost"
            ));
        }
        whole += after;
    }
    Ok(whole)
}

/// Drops the colour codes of a log that was copied from a terminal.
fn without_colours(text: String) -> String {
    let Some((start, rest)) = text.split_once("\x1b[") else {
        return text;
    };
    let mut plain = start.to_owned();
    for part in rest.split("\x1b[") {
        let code_end = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        plain += code_end.strip_prefix(['m', 'K']).unwrap_or(part);
    }
    plain
}
