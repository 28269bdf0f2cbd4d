//! A policy of your own, in memory and then in a testbed of real processes:
//!
//!     cargo run --release --example custom_policy

use freshnet::{Error, Experiment, Policy, Scenario, Source, SourceId, View};

/// Polls the source with the most weighted age for each slot that its update still needs.
struct AgePerSlot;

impl Policy for AgePerSlot {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error> {
        let score = |source: &Source| {
            source.weight() * source.age() as f64 * source.reliability()
                / f64::from(source.remaining())
        };
        let best = view
            .sources()
            .filter(|source| source.is_ready())
            .max_by(|a, b| score(a).total_cmp(&score(b)));
        Ok(best.map(Source::id))
    }
}

fn main() -> Result<(), Error> {
    // The testbed starts this program again for each source.
    freshnet::serve_if_launched();

    let scenario = Scenario::load("mixed")?.with("clock", "lockstep")?;
    let simulated = Experiment::new(&scenario).policy(AgePerSlot).simulate()?;
    let measured = Experiment::new(&scenario).policy(AgePerSlot).run()?;
    println!("{measured}");
    println!(
        "digest in memory {}, over UDP {}",
        simulated.schedule_digest(),
        measured.schedule_digest()
    );
    Ok(())
}
