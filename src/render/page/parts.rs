//! The pieces of markup that every part of the page uses.

use maud::{Markup, Render, html};

pub use crate::render::Column;
use crate::render::{Table, chart::Symbol};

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
        html! { section id=(self.id) { h2 { (self.title) } p.about { (self.about) } (self.body) } }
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
