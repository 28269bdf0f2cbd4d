//! Scheduling policies: the trait, the built-in ones, and how they are named.

mod age_based;
mod build;
mod cyclic;
mod external;
mod index;
mod max_weight;
mod randomized;
mod scoreboard;
mod spec;
mod tuning_run;
mod turns;

pub use build::{Prepared, prepare};
pub use external::External;
pub use index::{Constants, Index};
pub use max_weight::MaxWeight;
pub use scoreboard::{Curve, Rule};
pub use spec::PolicySpec;

use crate::{
    error::{Error, Result},
    model::{Source, SourceId, View},
};

/// A scheduler: it picks the source to poll in each slot.
pub trait Policy: Send {
    /// Returns the source to poll in the view's slot, or `None` to idle.
    ///
    /// It is not called for slots that a realtime run misses. The time it takes is the decision
    /// latency of the report.
    ///
    /// # Errors
    /// An error ends the run as `failed`, with a partial report.
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error>;

    /// Not part of the API. Given the source just chosen: for how many slots, this one included,
    /// it would be chosen whichever of its chunks arrive, as long as two or more are left.
    #[doc(hidden)]
    fn streak(&self, _source: Source) -> u64 {
        0
    }

    /// Not part of the API. Called once after the last slot. Returns a warning for the report.
    #[doc(hidden)]
    fn finish(&mut self) -> Option<String> {
        None
    }
}

/// Refuses a choice that names no source.
#[inline]
pub fn checked(choice: Result<Option<SourceId>>, view: &View) -> Result<Option<SourceId>> {
    let count = view.sources().len();
    match choice? {
        Some(source) if source.index() >= count => Err(Error::failure(format!(
            "the policy chose source {} in slot {}, but the sources are 0 to {}",
            source.index(),
            view.slot().0,
            count - 1
        ))),
        choice => Ok(choice),
    }
}

/// The first source that is ready, from `start` on and round again.
fn first_ready(view: &View, start: usize) -> Option<SourceId> {
    (start..view.sources().len())
        .chain(0..start)
        .map(SourceId::new)
        .find(|&id| view.source(id).is_ready())
}
