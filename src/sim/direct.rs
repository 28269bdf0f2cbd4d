//! The fast engine, for the plain dynamics: a poll's outcome goes straight into the books.
//!
//! While a policy is sure to stay with a long update, it is not asked again.

use super::{CHECK_EVERY, check};
use crate::{
    control::Control,
    model::Sampling,
    node::{Ledger, Outcome, SlotRecord, Summary},
    policy::{Policy, checked},
    results::Ending,
    scenario::Scenario,
    store::Recorder,
};

/// Whether every poll that passes the channel brings the next chunk at once.
pub fn suits(scenario: &Scenario) -> bool {
    !scenario.settings.hide_reliability
        && scenario.sources.iter().all(|source| {
            !source.link.is_delayed()
                && matches!(source.sampling, Sampling::OnDemand | Sampling::OnDelivery)
        })
}

pub fn run(
    scenario: &Scenario,
    policy: &mut dyn Policy,
    recorder: &mut Recorder,
    control: &Control,
) -> (Summary, Result<(), Ending>) {
    let (mut ledger, mut channel) = (Ledger::new(&scenario.setup(false)), scenario.channel());
    let mut slots = || {
        while !ledger.is_over() {
            let slot = ledger.view().slot();
            check(slot, recorder, control)?;
            let choice = checked(policy.decide(ledger.view()), ledger.view())?;
            ledger.mark_seen();
            if let Some(id) = choice
                && let source = ledger.view().source(id)
                && source.is_started()
                && source.remaining() > 2
                && !recorder.logs_slots_from(slot)
                && let Some(arrives) = channel.steady(id)
                && let slots @ 2.. = policy.streak(source)
            {
                ledger.streak(id, slots.min(CHECK_EVERY - slot.0 % CHECK_EVERY), arrives);
                continue;
            }
            let mut outcome = Outcome::Idle;
            if let Some(source) = choice {
                let polled = channel.passes_poll(source, slot);
                if polled && channel.passes_chunk(source, slot) {
                    outcome = Outcome::Delivered;
                    ledger.counts(source, slot).chunks += 1;
                    ledger.deliver_next(source, recorder);
                } else {
                    outcome = if polled {
                        Outcome::Lost
                    } else {
                        Outcome::PollLost
                    };
                    ledger.counts(source, slot).injected_losses += 1;
                }
            }
            ledger.close(
                SlotRecord {
                    source: choice,
                    outcome,
                },
                recorder,
            );
        }
        Ok(())
    };
    let outcome = slots();
    (ledger.finish(), outcome)
}
