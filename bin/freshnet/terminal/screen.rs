//! Lines on standard error that are drawn again and again, below all that is logged.
//!
//! The cursor rests on a blank line above them. So the echo of Ctrl-C, another process's message
//! and a window that shrinks leave nothing behind.

use std::{
    env,
    io::{self, IsTerminal, Write},
    sync::{Mutex, PoisonError},
};

use freshnet::internal::text::COLUMNS;

const ERASE_BELOW: &str = "\r\x1b[J";
const ERASE_REST_OF_LINE: &str = "\x1b[K";
/// A terminal may take a character for wider than it is, and must then cut the line.
const CUT_LINES: &str = "\x1b[?7l";
const WRAP_LINES: &str = "\x1b[?7h";

/// What draws the lines that are shown.
static FRAME: Mutex<String> = Mutex::new(String::new());

pub fn is_there() -> bool {
    io::stderr().is_terminal() && env::var("TERM").is_ok_and(|kind| kind != "dumb")
}

/// The columns, and the lines that there is room for.
pub fn size() -> (usize, usize) {
    let size = terminal_size::terminal_size_of(io::stderr());
    size.map_or((COLUMNS, 23), |(width, height)| {
        // Erasing the rest of a full line would take its last character too.
        (
            usize::from(width.0).saturating_sub(1),
            usize::from(height.0).saturating_sub(1),
        )
    })
}

/// Takes the place of the lines before.
pub fn show(lines: &[String]) {
    let mut frame = FRAME.lock().unwrap_or_else(PoisonError::into_inner);
    if lines.is_empty() {
        if !std::mem::take(&mut *frame).is_empty() {
            send(ERASE_BELOW);
        }
        return;
    }
    let body = lines
        .iter()
        .map(|line| format!("{ERASE_REST_OF_LINE}\n{line}"));
    let (body, up) = (String::from_iter(body), lines.len());
    *frame = format!("\r{CUT_LINES}{body}\x1b[J{WRAP_LINES}\r\x1b[{up}A");
    send(&frame);
}

/// Writes whole lines that stay.
pub fn log(text: &str) {
    let frame = FRAME.lock().unwrap_or_else(PoisonError::into_inner);
    let erase = if frame.is_empty() { "" } else { ERASE_BELOW };
    send(&format!("{erase}{text}{frame}"));
}

fn send(text: &str) {
    // There is nowhere to report that standard error is closed.
    let _ = io::stderr().write_all(text.as_bytes());
}
