//! Slots, sources and age: the terms in which everything else is written.

mod age;
mod histogram;
mod source;
mod time;
mod view;

pub use age::{Sawtooth, SlotAge};
pub use histogram::AgeHistogram;
pub use source::{Profile, Sampling, SourceId};
pub use time::{Grid, Nanos, Slot, Window};
pub use view::{Source, View};
