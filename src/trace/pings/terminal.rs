//! What a script or a terminal puts among a tool's own lines.

use crate::trace::{
    log::Skip,
    scan::{addresses, has_any, is_loss, is_stamp},
};

pub fn aside(line: &str) -> Option<Skip> {
    let is_command = |rest: &str| rest.split_whitespace().take(3).any(|w| w.contains("ping"));
    let is_prompt = line.ends_with(['$', '#', '>'])
        || line.ends_with("^C")
        || line
            .split_once(['$', '#', '>'])
            .is_some_and(|(_, rest)| is_command(rest) && !rest.contains(": "));
    if is_date(line) {
        Some(Skip::Date)
    } else {
        is_prompt.then_some(Skip::Prompt)
    }
}

/// A date or a time in any language, with no message before or after it.
fn is_date(line: &str) -> bool {
    let letters = |text: &str| text.chars().filter(|c| c.is_alphabetic()).count();
    let is_digit = |c: char| c.is_ascii_digit();
    let before = line.split(is_digit).next().unwrap_or("");
    let after = line.rsplit(is_digit).next().unwrap_or("");
    let mut words = line.split_whitespace();
    let has_message = letters(after) > 4
        || letters(before) > 5 && before.contains('.')
        || line.contains('。')
        || line.contains(": ") && !has_any(&line.to_lowercase(), &["time: ", "date: ", " is: "])
        || addresses(line).next().is_some()
        || words.clone().any(is_loss);
    letters(line) == 0
        || !has_message && words.any(|word| is_stamp(word.trim_matches(|c| !is_digit(c))))
}

/// Why a line that is not the tool's is skipped. Within a session, the numbers show every probe.
pub fn why_skipped(line: &str, is_between_sessions: bool) -> Skip {
    let is_damaged_reply = has_any(line, &["ttl=", "time=", "bytes,"]);
    match aside(line) {
        _ if is_damaged_reply => Skip::NotUnderstood,
        Some(why) => why,
        None => remark_unless(is_between_sessions),
    }
}

pub fn remark_unless(may_be_probe: bool) -> Skip {
    if may_be_probe {
        Skip::NotUnderstood
    } else {
        Skip::Remark
    }
}
