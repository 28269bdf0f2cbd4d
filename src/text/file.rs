//! The one place where a user's file becomes a string.

use std::{fs::File, io::Read, path::Path};

use flate2::read::MultiGzDecoder;

use super::show_bytes;
use crate::error::{Context, Error, Result};

/// Reads a text file of at most `limit` bytes, however it was saved.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    decode(read_bytes(path, limit)?).or_reject(path.display())
}

/// Reads a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let place = path.display();
    let too_large = || {
        Error::input(format!(
            "{place}: the file is over the limit of {}",
            show_bytes(limit)
        ))
    };
    let file = File::open(path).or_reject(&place)?;
    if file.metadata().or_reject(&place)?.len() > limit {
        return Err(too_large());
    }
    // A pipe or a device has no length, so the read is bounded too.
    let mut bytes = Vec::new();
    file.take(limit + 1)
        .read_to_end(&mut bytes)
        .or_reject(&place)?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Unpacks every member of a gzip file, to at most `limit` bytes in all.
pub fn unpack_gzip(packed: &[u8], limit: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    MultiGzDecoder::new(packed)
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| format!("the gzip file is damaged or cut short: {error}"))?;
    if bytes.len() as u64 > limit {
        return Err(format!(
            "unpacked, the file is over the limit of {}",
            show_bytes(limit)
        ));
    }
    Ok(bytes)
}

/// Decodes UTF-8 or UTF-16, drops the byte-order mark, and ends every line with `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let mut text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is UTF-32; save it as UTF-8".into());
        }
        // With no mark, the zero half of a first ASCII character gives UTF-16 away.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
            format!(
                "line {line} is not UTF-8, and its code page cannot be told from the file; \
                 save it as UTF-8"
            )
        })?,
    };
    if text.contains('\0') {
        return Err("this is not a text file: it holds zero bytes".into());
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| "the file starts as UTF-16 but is damaged; save it as UTF-8".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_alike() {
        for text in ["café\r\nµs\r\n", "\u{feff}café\nµs\n", "café\rµs\r"] {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes().to_vec(), little, big] {
                assert_eq!(decode(bytes).unwrap(), "café\nµs\n");
            }
        }
    }

    #[test]
    fn gzip_is_unpacked_whole_and_within_the_limit() {
        let mut member = Vec::new();
        flate2::read::GzEncoder::new(&[b'1'; 600][..], flate2::Compression::fast())
            .read_to_end(&mut member)
            .unwrap();
        let two = member.repeat(2);
        assert_eq!(unpack_gzip(&two, 1200).unwrap(), [b'1'; 1200]);
        assert!(
            unpack_gzip(&two, 1199)
                .unwrap_err()
                .contains("over the limit")
        );
        assert!(
            unpack_gzip(&two[..two.len() - 5], 1200)
                .unwrap_err()
                .contains("cut short")
        );
    }

    #[test]
    fn a_code_page_is_not_guessed() {
        assert!(
            decode(b"one\ncaf\xe9\n".to_vec())
                .unwrap_err()
                .starts_with("line 2 is not UTF-8")
        );
    }
}
