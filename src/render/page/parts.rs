//! The pieces of markup that every part of the page uses.

use maud::{Markup, Render, html};

use crate::render::chart::Symbol;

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

/// A column's heading, and its cell for a row.
pub type Column<'a, Row> = (&'a str, &'a dyn Fn(Row) -> Option<String>);

/// A table with a row for each of `rows`. A column with nothing in it is left out.
pub fn table<Row: Copy>(
    corner: &str,
    rows: &[Row],
    name: impl Fn(Row) -> Markup,
    columns: &[Column<Row>],
) -> Markup {
    let used: Vec<_> = columns
        .iter()
        .filter(|(_, cell)| rows.iter().any(|&row| cell(row).is_some()))
        .collect();
    html! {
        // On a phone, each row of a wide table becomes a block of labelled cells.
        div.scroll { table.wide[used.len() > 2] {
            thead { tr { th { (corner) } @for (heading, _) in &used { th { (heading) } } } }
            tbody { @for &row in rows { tr {
                th { (name(row)) }
                @for (heading, cell) in &used {
                    td data-name=(heading) { (cell(row).as_deref().unwrap_or("–")) }
                }
            } } }
        } }
    }
}
