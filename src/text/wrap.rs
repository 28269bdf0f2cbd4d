//! Lines that fit a terminal.

use unicode_width::UnicodeWidthStr;

/// Results are laid out for this width wherever they go, so that they read the same in a file.
pub const COLUMNS: usize = 80;

/// Breaks each line of `text` between words. What is carried over is indented by two more spaces.
pub fn wrap(text: &str) -> String {
    let wrap_line = |line: &str| {
        let words = line.trim_start_matches(' ');
        let indent = line.len() - words.len();
        fill(&line[..indent], words, indent + 2)
    };
    let lines: Vec<String> = text.split('\n').map(wrap_line).collect();
    lines.join("\n")
}

/// `label`, and then `text` in a block beside it.
pub fn hanging(label: &str, text: &str) -> String {
    fill(label, text, label.width())
}

fn fill(start: &str, text: &str, indent: usize) -> String {
    let mut filled = start.to_owned();
    let mut used = start.width();
    for (index, word) in text.split(' ').enumerate() {
        if index > 0 && used + 1 + word.width() > COLUMNS {
            filled.push('\n');
            filled.push_str(&" ".repeat(indent));
            used = indent;
        } else if index > 0 {
            filled.push(' ');
            used += 1;
        }
        filled.push_str(word);
        used += word.width();
    }
    filled
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_between_words_by_their_width_on_screen() {
        let (wide, long) = ("温".repeat(38), "x".repeat(90));
        assert_eq!(wrap(&format!("{wide} abc\n")), format!("{wide} abc\n"));
        assert_eq!(wrap(&format!("{wide} abcd")), format!("{wide}\n  abcd"));
        assert_eq!(
            wrap(&format!(" a  {long} b")),
            format!(" a \n   {long}\n   b")
        );
        assert_eq!(
            hanging("to: ", &format!("{wide} a")),
            format!("to: {wide}\n    a")
        );
    }
}
