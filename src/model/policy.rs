//! What a scheduler is.

use super::{Source, SourceId, Strain, View};
use crate::error::Error;

/// A scheduler: it picks the source to poll whenever a channel is free. On the paper's medium that
/// is once in each slot.
pub trait Policy: Send {
    /// Returns the source to poll in the view's slot, or `None` to idle.
    ///
    /// It is not called for slots that a realtime run misses. The time it takes is the decision
    /// latency of the report.
    ///
    /// # Errors
    /// An error ends the run as `failed`, with a partial report.
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error>;

    /// The most chunks to grant the source that [`decide`](Self::decide) has just chosen, or `None`
    /// to leave that to the station. It is asked only where a poll can grant several.
    ///
    /// A grant has at least one chunk, and stays within one update and the scenario's `grant`.
    fn grant(&mut self, _view: &View, _source: SourceId) -> Option<u32> {
        None
    }

    /// Not part of the API. Given the source just chosen: for how many slots, this one included,
    /// it would be chosen whichever of its chunks arrive, as long as two or more are left.
    #[doc(hidden)]
    fn streak(&self, _source: Source) -> u64 {
        0
    }

    /// Not part of the API. The deadlines that have been hard to meet so far.
    #[doc(hidden)]
    fn strains(&self) -> Vec<(SourceId, Strain)> {
        Vec::new()
    }

    /// Not part of the API. Called once after the last slot. Returns a warning for the report.
    #[doc(hidden)]
    fn finish(&mut self) -> Option<String> {
        None
    }
}
