//! Slots, sources and age: the terms in which everything else is written.

mod age;
mod cost;
mod distribution;
mod goal;
mod histogram;
mod meter;
mod pauses;
mod period;
mod policy;
mod sawtooth;
mod source;
mod time;
mod timeline;
mod view;

pub use cost::{Cost, Expression};
pub use distribution::{AgeUnit, Distribution};
pub use goal::{Deadline, Goal, Goals, Objective, Strain};
pub use meter::{AgeMeter, ArrivalTimes, SourceAges, Threshold, Update};
pub use period::Period;
pub use policy::Policy;
pub use sawtooth::AgesInTime;
pub use source::{GrantPlan, Profile, Queue, RadioId, Sampling, SourceId, first_on_radios};
pub use time::{Grid, Nanos, Slot, SlotRange, Stamp, drift_allowance};
pub use timeline::Timeline;
pub use view::{Expected, PollOutcome, PollResult, Progress, Source, View};
