//! Formats that are recognised, so that the refusal can name them, but not read.

use super::log::{Log, Result};

pub const FORMATS_READ: &str = "the formats that are read are 0/1 lines, lists of sequence \
    numbers, tables (CSV, or columns apart by spaces), ping, Windows' ping, fping, captured \
    pings as text, irtt's JSON and Mahimahi, each plain or in gzip";

pub fn refusal(what: &str) -> String {
    format!("this is {what}, which is not read; {FORMATS_READ}")
}

pub fn check_binary(bytes: &[u8]) -> Result<()> {
    const CAPTURE: &str = "a packet capture (export its sequence numbers with `tshark -T fields`)";
    let marks: [(usize, &[u8], &str); 17] = [
        (0, b"PK\x03\x04", "a zip archive or a spreadsheet"),
        (0, b"\xd0\xcf\x11\xe0", "an Excel workbook"),
        (0, b"\x1f\x8b", "gzip within gzip"),
        (0, b"\xfd7zXZ", "compressed with xz"),
        (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (4, b"1AY&SY", "compressed with bzip2"),
        (0, b"7z\xbc\xaf", "a 7-Zip archive"),
        (257, b"ustar\0", "a tar archive"),
        (257, b"ustar  \0", "a tar archive"),
        (0, b"\xd4\xc3\xb2\xa1", CAPTURE),
        (0, b"\xa1\xb2\xc3\xd4", CAPTURE),
        (0, b"\x4d\x3c\xb2\xa1", CAPTURE),
        (8, b"\x4d\x3c\x2b\x1a", CAPTURE),
        (0, b"PAR1\x15", "a Parquet file"),
        (0, b"SQLite format 3", "an SQLite database"),
        (0, b"\x89HDF", "an HDF5 file"),
        (0, b"\x93NUMPY", "a NumPy array"),
    ];
    for (at, mark, what) in marks {
        if bytes.get(at..at + mark.len()) == Some(mark) {
            return Err(refusal(what));
        }
    }
    Ok(())
}

/// Asked only of text that could not be read as a table.
pub fn text(log: &Log) -> Option<String> {
    if log.text.starts_with("# mahimahi mm-link") {
        return Some(refusal("the log of mm-link"));
    }
    log.texts().take(20).find_map(origin).map(refusal)
}

fn origin(line: &str) -> Option<&str> {
    let words: Vec<&str> = line.split_whitespace().take(4).collect();
    let has = |part| line.contains(part);
    Some(match words[..] {
        ["x" | "h" | "p", hop, _, ..] if hop.parse::<u8>().is_ok() => "mtr's raw output",
        ["traceroute", "to", ..] | ["Tracing", "route", ..] => "traceroute's output",
        [_, "IP" | "IP6", _, ">"] => "tcpdump's output",
        _ if has("Loss%") && has("Snt") => "mtr's report",
        _ if has("Interval") && has("Transfer") => "iperf's output",
        _ if has("[Connecting]") => "irtt's text (save its JSON with -o)",
        _ if has("/NodeList/") => "an ns-3 ASCII trace",
        _ if has("<?xml") || has("<html") => "XML or HTML",
        _ if has("git-lfs.github.com/spec") => "a Git LFS pointer",
        _ => return None,
    })
}
