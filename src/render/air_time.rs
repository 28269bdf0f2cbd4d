//! Where the channel's time went.

use maud::{Markup, html};

use super::{Table, page::parts::Section};
use crate::{results::AirTimeShares, text::show_percent};

/// In the order of [`AirTimeShares::NAMES`].
const COLOURS: [&str; 6] = [
    "#0072b2", "#8ec6e8", "#009e73", "#d55e00", "#e69f00", "#8883",
];

/// Each row is a name and its shares. With no shares, the table is empty.
pub fn table(rows: &[(String, Option<AirTimeShares>)]) -> Table {
    let mut table = Table::new("air time", &Vec::from_iter(rows), |row| row.0.clone(), &[]);
    for (part, name) in AirTimeShares::NAMES.into_iter().enumerate() {
        let cell = |row: &(_, Option<AirTimeShares>)| Some(show_percent(row.1?.values()[part]));
        table.add(name, rows.iter().map(cell));
    }
    table
}

/// A bar for each row, and the table. Nothing, on the paper's medium.
pub fn bars(rows: &[(String, Option<AirTimeShares>)]) -> Markup {
    let parts = |shares: AirTimeShares| {
        AirTimeShares::NAMES
            .into_iter()
            .zip(COLOURS)
            .zip(shares.values())
    };
    html! {
        @for (name, shares) in rows { @if let Some(shares) = shares {
            div.air { bdi { (name) } div { @for ((part, colour), share) in parts(*shares) {
                span title={ (part) ": " (show_percent(share)) }
                    style={ "background:" (colour) ";width:" (format!("{:.2}%", 100.0 * share)) } {}
            } } }
        } }
        p.legend.air-keys { @for (part, colour) in AirTimeShares::NAMES.into_iter().zip(COLOURS) {
            span.key { i style={ "background:" (colour) } {} (part) }
        } }
        (table(rows))
    }
}

pub fn section(body: Markup) -> Section {
    Section {
        id: "air-time",
        short_title: "Air time",
        title: "Where the air time went",
        about: "Payload is the bits of samples that arrived. Overhead is what goes with them: \
            waits, back-off, headers and acknowledgements. Retries are attempts that a link lost."
            .into(),
        body,
    }
}
