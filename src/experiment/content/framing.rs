//! How a stream of bytes is cut into samples.

use std::{
    io::{self, BufRead, ErrorKind, Read},
    str::FromStr,
};

use serde::{Deserialize, Serialize};

use crate::{
    limits,
    text::{choose, show_bytes},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Framing {
    /// Each line is a sample, without its line end.
    #[default]
    Lines,
    /// Each sample follows its length, as four bytes with the highest first.
    Length,
}

impl FromStr for Framing {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names = [("lines", Self::Lines), ("length", Self::Length)];
        choose("framing", text, &names)
    }
}

impl Framing {
    /// The next sample that is not empty, or `None` at the end of the input.
    pub fn read(self, input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
        while !input.fill_buf()?.is_empty() {
            let sample = match self {
                Self::Lines => read_line(input)?,
                Self::Length => read_counted(input)?,
            };
            if !sample.is_empty() {
                return Ok(Some(sample));
            }
        }
        Ok(None)
    }

    /// Why a sample may be only a scrap of what its writer meant.
    pub fn doubt(self, sample: &[u8]) -> Option<&'static str> {
        // Text in any code page, with tabs and colours too, has none of these.
        let is_binary = |byte: &u8| matches!(byte, 0x00..=0x06 | 0x10..=0x19);
        (self == Self::Lines && sample.iter().any(is_binary)).then_some(
            "a line holds binary data, so frames may be cut into scraps at each line end; write \
             each frame after its length, and pass --framing length",
        )
    }
}

fn read_line(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    input
        .take(limits::UPDATE_BYTES + 2)
        .read_until(b'\n', &mut line)?;
    if line.pop_if(|last| *last == b'\n').is_some() {
        line.pop_if(|last| *last == b'\r');
    }
    if line.len() as u64 > limits::UPDATE_BYTES {
        return Err(too_long("a line", "binary samples need --framing length"));
    }
    Ok(line)
}

fn read_counted(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let cut_short = || io::Error::new(ErrorKind::UnexpectedEof, "it ended inside a sample");
    let mut length = [0; 4];
    input.read_exact(&mut length).map_err(|_| cut_short())?;
    let length = u64::from(u32::from_be_bytes(length));
    if length > limits::UPDATE_BYTES {
        let hint = "a length is four bytes, with the highest first";
        return Err(too_long(&format!("a length of {length}"), hint));
    }
    let mut sample = Vec::new();
    if (input.take(length).read_to_end(&mut sample)? as u64) < length {
        return Err(cut_short());
    }
    Ok(sample)
}

fn too_long(what: &str, hint: &str) -> io::Error {
    let most = show_bytes(limits::UPDATE_BYTES);
    io::Error::other(format!("{what} is over the limit of {most}; {hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(framing: Framing, mut input: &[u8]) -> Result<Vec<Vec<u8>>, String> {
        let all = std::iter::from_fn(|| framing.read(&mut input).transpose());
        all.collect::<io::Result<_>>()
            .map_err(|error| error.to_string())
    }

    #[test]
    fn line_ends_and_empty_samples_are_left_out() {
        let expected = Ok(vec![b"a".to_vec(), b"b\rc".to_vec(), b"d".to_vec()]);
        assert_eq!(samples(Framing::Lines, b"a\r\n\n\r\nb\rc\nd"), expected);
        let counted = b"\0\0\0\x01a\0\0\0\0\0\0\0\x03b\rc\0\0\0\x01d";
        assert_eq!(samples(Framing::Length, counted), expected);
    }

    #[test]
    fn only_binary_lines_are_doubted() {
        for text in [&b"a\tb"[..], b"\x1b[1m21 \xb0C\x07", "温度".as_bytes()] {
            assert_eq!(Framing::Lines.doubt(text), None);
        }
        for binary in [&b"\0\0\x1f\x40"[..], b"\xff\xd8\xff\xe0\x10JFIF"] {
            assert!(Framing::Lines.doubt(binary).is_some());
            assert_eq!(Framing::Length.doubt(binary), None);
        }
    }

    #[test]
    fn a_wrong_length_is_explained() {
        for (input, words) in [
            (&b"\0\0\0\x05abc"[..], "ended inside"),
            (b"\0\0", "ended inside"),
            (b"text, not a length", "highest first"),
        ] {
            assert!(samples(Framing::Length, input).unwrap_err().contains(words));
        }
    }
}
