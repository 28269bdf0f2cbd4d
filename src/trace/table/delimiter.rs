//! What parts a table's columns.

use crate::trace::{
    log::Log,
    scan::{is_known, is_stamp, number},
};

/// A comma is the last resort, since it may be a decimal mark.
pub fn find(log: &Log) -> u8 {
    let sample: Vec<&str> = log
        .text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .take(100)
        .collect();
    let in_most = |test: &dyn Fn(&str) -> bool| {
        2 * sample.iter().filter(|line| test(line)).count() > sample.len()
    };
    let is_spaced = |line: &str| {
        let is_cell = |word: &str| {
            let decimal = number(word).is_some() && !word.starts_with(',') && !word.ends_with(',');
            decimal || !word.contains(',')
        };
        let is_value = |word: &str| is_known(word) || is_stamp(word);
        let words = || line.split_whitespace();
        words().count() > 1 && words().all(is_cell) && words().any(is_value)
    };
    let has_commas = log.texts().next().is_some_and(|first| first.contains(','))
        && in_most(&|line| line.contains(','))
        && !sample.first().is_some_and(|first| is_spaced(first));
    match [b'\t', b';', b'|']
        .into_iter()
        .find(|mark| in_most(&|line| line.as_bytes().contains(mark)))
    {
        Some(mark) => mark,
        None if !has_commas && in_most(&is_spaced) => b' ',
        None => b',',
    }
}

/// Puts one tab for each run of spaces. A comment's mark joins its first word.
pub fn with_tabs(text: &str) -> String {
    let mut tabbed = String::with_capacity(text.len());
    for line in text.lines() {
        let mut gap = "";
        for word in line.split_whitespace() {
            tabbed += gap;
            tabbed += word;
            gap = if word == "#" && gap.is_empty() {
                " "
            } else {
                "\t"
            };
        }
        tabbed.push('\n');
    }
    tabbed
}
