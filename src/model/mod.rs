//! Slots, sources and age: the terms in which everything else is written.

mod age;
mod source;
mod spread;
mod time;
mod view;

pub use age::{Sawtooth, SlotAge};
pub use source::{Profile, Sampling, SourceId};
pub use spread::AgeSpread;
pub use time::{Grid, Nanos, Slot, Window};
pub use view::{Source, View};
