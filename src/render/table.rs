//! A table of figures, for a terminal (`Display`) or as HTML (`Render`).

use std::fmt::{self, Display, Formatter};

use maud::{Markup, Render, html};

use crate::text;

/// A heading, and its cell for a row. A terminal breaks the heading at each line end.
pub type Column<'a, Row> = (&'a str, &'a dyn Fn(Row) -> Option<String>);

/// What a screen of 390 px leaves beside the rows' names.
const PHONE_CHARACTERS: usize = 32;

/// A column that has no cell is left out, and any other gap shows as a dash.
pub struct Table {
    corner: String,
    names: Vec<String>,
    columns: Vec<(String, Vec<Option<String>>)>,
}

impl Table {
    /// `corner` heads the rows' names.
    pub fn new<Row: Copy>(
        corner: &str,
        rows: &[Row],
        name: impl Fn(Row) -> String,
        columns: &[Column<Row>],
    ) -> Self {
        let mut table = Self {
            corner: corner.into(),
            names: rows.iter().copied().map(name).collect(),
            columns: Vec::new(),
        };
        for (heading, cell) in columns {
            table.add(heading, rows.iter().copied().map(cell));
        }
        table
    }

    /// Adds a column, with a cell for each row.
    pub fn add(&mut self, heading: &str, cells: impl IntoIterator<Item = Option<String>>) {
        let cells: Vec<_> = cells.into_iter().collect();
        if cells.iter().any(Option::is_some) {
            self.columns.push((heading.into(), cells));
        }
    }

    /// For a layout that has no room for these columns, or shows them elsewhere.
    pub fn without(mut self, headings: &[&str]) -> Self {
        self.columns
            .retain(|column| !headings.contains(&&*column.0));
        self
    }

    /// With another heading over the rows' names.
    pub fn headed(mut self, corner: &str) -> Self {
        self.corner = corner.into();
        self
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// Headings may break between words, and figures may not.
    fn fits_a_phone(&self) -> bool {
        let width = |(heading, cells): &(String, Vec<Option<String>>)| {
            let texts = heading
                .split_whitespace()
                .chain(cells.iter().flatten().map(|cell| &**cell));
            1 + texts.map(|text| text.chars().count()).max().unwrap_or(0)
        };
        self.columns.iter().map(width).sum::<usize>() <= PHONE_CHARACTERS
    }

    /// As HTML, with markup for the name of the row at each place.
    pub fn with_names(&self, name: impl Fn(usize) -> Markup) -> Markup {
        let columns = self.columns.iter();
        let headings: Vec<_> = columns.map(|column| column.0.replace('\n', " ")).collect();
        html! {
            // On a phone, each row of a wide table becomes a block of labelled cells.
            div.scroll { table.wide[!self.fits_a_phone()] {
                thead { tr { th { (self.corner) } @for heading in &headings { th { (heading) } } } }
                tbody { @for place in 0..self.names.len() { tr {
                    th { (name(place)) }
                    @for (heading, (_, cells)) in headings.iter().zip(&self.columns) {
                        td.none[cells[place].is_none()] data-name=(heading) {
                            (cells[place].as_deref().unwrap_or("–"))
                        }
                    }
                } } }
            } }
        }
    }
}

impl Render for Table {
    fn render(&self) -> Markup {
        self.with_names(|place| html! { bdi { (self.names[place]) } })
    }
}

impl Display for Table {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut header = vec![self.corner.as_str()];
        let mut rows: Vec<_> = self.names.iter().map(|name| vec![name.clone()]).collect();
        for (heading, cells) in &self.columns {
            header.push(heading);
            for (row, cell) in rows.iter_mut().zip(cells) {
                row.push(cell.as_deref().unwrap_or("-").into());
            }
        }
        out.write_str(&text::table(&header, rows))
    }
}
