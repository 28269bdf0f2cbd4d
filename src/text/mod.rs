//! Text as people write and save it: encodings, quantities and near-miss names.

mod figure;
mod file;
mod names;
mod quantity;
mod table;
mod wrap;

pub use figure::{show_estimate, show_figure, show_percent, show_with_unit};
pub use file::{decode_log, read_bytes, read_text, unpack_gzip};
pub use names::{choose, excerpt, file_name, fold, listed};
pub use quantity::*;
pub use table::{MOST_ROWS, table};
pub use wrap::{COLUMNS, hanging, wrap};
