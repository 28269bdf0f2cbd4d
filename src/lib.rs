pub mod channel;
pub mod control;
pub mod error;
pub mod limits;
pub mod model;
pub mod node;
pub mod platform;
pub mod policy;
pub mod scenario;
pub mod text;
pub mod theory;
pub mod transport;
pub mod wire;

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
