//! SVG figures, plain enough for a paper and legible in grey.

mod canvas;
mod chart;
mod heat;
mod marks;

pub use chart::{Abscissa, Chart, Series};
pub use heat::HeatMap;
