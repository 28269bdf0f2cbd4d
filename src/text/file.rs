//! The one place where a user's file becomes a string.

use std::{fs::File, io::Read, path::Path, string::FromUtf8Error};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{UTF_16BE, UTF_16LE};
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

/// Decodes UTF-8 or UTF-16. Every word of such a file may matter, so no code page is guessed.
fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let text = unicode(bytes)?.map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        format!(
            "line {line} is not UTF-8, and its code page cannot be told from the file; \
             save it as UTF-8"
        )
    })?;
    if text.contains('\0') {
        return Err("this is not a text file: it holds zero bytes".into());
    }
    Ok(with_plain_lines(text))
}

/// Decodes what a program wrote, and names the legacy code page if it had to guess one.
pub fn decode_log(bytes: Vec<u8>) -> Result<(String, Option<&'static str>), String> {
    let bytes = match unicode(bytes)? {
        Ok(text) => return Ok((with_plain_lines(text), None)),
        Err(error) => error.into_bytes(),
    };
    // Two programs may have written to one log, so lines in UTF-8 stay as they are.
    let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
    let legacy = lines().filter(|line| str::from_utf8(line).is_err());
    let sample: Vec<u8> = legacy.flatten().copied().take(1 << 16).collect();
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    // The sample, like the file, may end within a character.
    detector.feed(&sample, false);
    let encoding = detector.guess(None, Utf8Detection::Allow);
    let decode = |line| match str::from_utf8(line) {
        Ok(line) => line.into(),
        Err(_) => encoding.decode_without_bom_handling(line).0,
    };
    let text = lines().map(decode).collect();
    Ok((with_plain_lines(text), Some(encoding.name())))
}

/// The inner error is of bytes that are neither UTF-16 nor UTF-8.
fn unicode(mut bytes: Vec<u8>) -> Result<Result<String, FromUtf8Error>, String> {
    let encoding = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is UTF-32; save it as UTF-8".into());
        }
        // With no mark, the zero half of a first ASCII character gives UTF-16 away.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => UTF_16BE,
        _ => return Ok(String::from_utf8(bytes)),
    };
    // A tail of zero bytes may have any length.
    if bytes.ends_with(&[0; 3]) {
        bytes.truncate(bytes.len() & !1);
    }
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes)
        .ok_or("the file starts as UTF-16 but is damaged; save it as UTF-8")?;
    Ok(Ok(text.into_owned()))
}

/// Drops the byte-order mark and DOS's end-of-file mark, and ends every line with `\n`.
fn with_plain_lines(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    text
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
    fn utf16_may_end_in_an_odd_number_of_zeros() {
        assert_eq!(decode_log(b"1\0\n\0\0\0\0".to_vec()).unwrap().0, "1\n\0");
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
