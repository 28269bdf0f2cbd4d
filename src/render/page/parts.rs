//! The pieces of markup that every part of the page uses.

use maud::{Markup, Render, html};

pub use crate::render::Column;
use crate::render::{Table, chart::Symbol, format::clip};

const MOST_WARNINGS: usize = 20;
/// More than this would push the results off a phone's screen, so they are folded.
const OPEN_WARNINGS: usize = 2;

pub struct Section {
    pub id: &'static str,
    /// For the list of links.
    pub short_title: &'static str,
    pub title: &'static str,
    /// What the charts show, in plain words.
    pub about: String,
    pub body: Markup,
}

impl Render for Section {
    fn render(&self) -> Markup {
        html! { section id=(self.id) {
            h2 { (self.title) }
            @if !self.about.is_empty() { p.about { (self.about) } }
            (self.body)
        } }
    }
}

pub fn notice(is_grave: bool, kind: &str, text: &str) -> Markup {
    html! { p.notice.grave[is_grave] { b { (kind) ": " } (sentence(text)) } }
}

/// Those of many runs.
pub fn warnings(all: &[String]) -> Markup {
    let notices = html! {
        @for warning in all.iter().take(MOST_WARNINGS) { (notice(false, "Warning", warning)) }
        @if all.len() > MOST_WARNINGS {
            (notice(false, "Note", &format!("{} more are left out", all.len() - MOST_WARNINGS)))
        }
    };
    html! { @if all.len() <= OPEN_WARNINGS { (notices) } @else { details {
        summary.notice { b { (all.len()) " warnings." } " Read them before you rely on this." }
        (notices)
    } } }
}

/// A warning, with its full stop. A browser would break a flag between its dashes.
pub fn sentence(text: &str) -> Markup {
    let words = |text: &str| {
        html! { @for word in text.split_inclusive(' ') {
            @if word.starts_with("--") { span.flag { (word) } } @else { (word) }
        } }
    };
    let text = clip(text, 500);
    let is_paired = text.matches('`').count().is_multiple_of(2);
    let parts = text.split(|mark| is_paired && mark == '`');
    html! {
        @for (place, part) in parts.enumerate() {
            @if place % 2 == 1 { code { (part) } } @else { (words(part)) }
        }
        "."
    }
}

/// One item of a legend.
pub fn key(symbol: Symbol, meaning: &str) -> Markup {
    html! { span.key { (symbol) (meaning) } }
}

/// A table whose rows have markup in their names.
pub fn table<Row: Copy>(
    corner: &str,
    rows: &[Row],
    name: impl Fn(Row) -> Markup,
    columns: &[Column<Row>],
) -> Markup {
    Table::new(corner, rows, |_| String::new(), columns).with_names(|place| name(rows[place]))
}
