//! Text as people write and save it: encodings, quantities and near-miss names.

mod file;
mod names;
mod quantity;
mod table;

pub use file::{decode, read_bytes, read_text, unpack_gzip};
pub use names::{choose, excerpt, file_name, fold};
pub use quantity::*;
pub use table::{MOST_ROWS, table};
