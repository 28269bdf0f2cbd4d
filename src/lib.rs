//! A network emulator for Age of Information scheduling over real UDP and QUIC sockets.
//!
//! Most work needs only the `freshnet` command. The library is for running a [`Policy`] of your
//! own, in memory or in a testbed of real processes:
//!
//! ```
//! use freshnet::{Error, Experiment, Policy, Scenario, SourceId, View};
//!
//! struct Oldest;
//!
//! impl Policy for Oldest {
//!     fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error> {
//!         let ready = view.sources().filter(|source| source.is_ready());
//!         Ok(ready.max_by_key(|source| source.age()).map(|source| source.id()))
//!     }
//! }
//!
//! let scenario = Scenario::parse("[[source]]\ncount = 2")?;
//! let report = Experiment::new(&scenario).policy(Oldest).simulate()?;
//! // Two perfect links in turn: each age is 2, then 3.
//! assert_eq!(report.weighted_age_slots(), Some(2.5));
//! # Ok::<(), Error>(())
//! ```
//!
//! [`Experiment::run`] does the same over sockets; see `examples/custom_policy.rs`. To drive the
//! slots from a loop of your own, use a [`Simulation`].

pub use api::{Experiment, Report, Scenario, Simulation, Step, serve_if_launched};
pub use emulator::Outcome;
pub use error::Error;
pub use model::{
    Deadline, Objective, Policy, PollOutcome, PollResult, RadioId, Slot, Source, SourceId,
    Threshold, View,
};

pub use results::{Status, Verdict};

#[doc(hidden)]
pub mod internal;

// Each of these imports only from those below it.
mod api;

mod batch;

mod testbed;

mod sim;

mod experiment;

mod render;

mod sweep;

mod store;

mod results;

mod scenario;

mod trace;

mod transport;

mod policy;

mod emulator;

mod node;

mod wire;

mod theory;

mod medium;

mod channel;

mod platform;

mod model;

mod text;

mod control;
mod error;
mod limits;

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
