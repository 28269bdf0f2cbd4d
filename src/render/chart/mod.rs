//! The charts of the page and of sweeps. A [`Plot`] puts data into a [`Drawing`], which is written
//! as SVG or PDF.

mod axis;
mod drawing;
mod figure;
mod font;
mod heat_map;
mod palette;
mod pdf;
mod plot;
mod svg;

pub use axis::{Axis, Scale, Show, extent};
pub use drawing::{Drawing, Paint, Symbol};
pub use figure::{Abscissa, Figure, Series, Sheet};
pub use heat_map::HeatMap;
pub use palette::{Colour, Look, Pen};
pub use plot::Plot;
