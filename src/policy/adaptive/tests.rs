use proptest::prelude::*;

use super::{line::Line, *};
use crate::channel::{Bursts, Channel, Link, Loss};

/// Polls a link in every slot, and returns what is believed of it after its last loss.
fn learned(loss: Loss, given: f64, slots: u64) -> (f64, f64) {
    let link = Link {
        loss,
        ..Link::independent(1.0)
    };
    let mut channel = Channel::new(1, [link]);
    let (mut belief, memories) = (LinkBelief::new(given), Memories::new());
    let (mut memory, mut view) = (0.0, View::new(&[]));
    for slot in (1..=slots).map(Slot) {
        let answered = channel.passes_chunk(SourceId(0), slot);
        view.pass_slots(1);
        belief.observe(slot, answered, &view, given, &memories);
        if !answered {
            memory = belief.memory;
        }
    }
    (belief.reliability, memory)
}

#[test]
fn independent_losses_teach_no_memory() {
    for reliability in [0.1, 0.5, 0.9] {
        let (planned, memory) = learned(Loss::Independent(reliability), reliability, 20_000);
        assert_eq!(planned, reliability);
        assert!(memory < 0.1, "{memory} at {reliability}");
    }
}

#[test]
fn a_wrong_reliability_is_corrected_and_not_taken_for_outages() {
    let (planned, memory) = learned(Loss::Independent(0.3), 0.9, 20_000);
    assert!((planned - 0.3).abs() < 0.08, "{planned}");
    assert!(memory < 0.3, "{memory}");
}

#[test]
fn the_time_constant_of_an_on_off_link_is_found() {
    for burst in [8.0, 64.0] {
        let bursts = Bursts {
            good_to_bad: 1.0 / burst,
            bad_to_good: 1.0 / burst,
            good: 1.0,
            bad: 0.0,
        };
        // 1 − m is the sum of the two chances of a change. The candidates are a factor of 2 apart.
        let (_, memory) = learned(Loss::Bursty(bursts), 0.5, 50_000);
        let ratio = (1.0 - memory) / (2.0 / burst);
        assert!((0.5..2.0).contains(&ratio), "{memory} for {burst}");
    }
}

#[test]
fn an_absent_source_is_passed_over() {
    let sources = [Profile::new(100.0, 1.0, 1), Profile::new(1.0, 1.0, 1)];
    let mut policy = Adaptive::new(Constants::default(), &sources);
    let mut view = View::new(&sources);
    view.set_absent(SourceId(0), true);
    assert_eq!(policy.decide(&view), Ok(Some(SourceId(1))));
    view.set_absent(SourceId(1), true);
    assert_eq!(policy.decide(&view), Ok(None));
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn the_higher_or_lower_of_two_lines_is_so_while_it_lasts(
        numbers in prop::array::uniform4(-10.0..10.0f64),
        later in 0.0..5.0f64,
    ) {
        let one = Line::new(numbers[0], numbers[1]);
        let other = Line::new(numbers[2], numbers[3]);
        let at = |line: Line| line.value + line.slope * later;
        let pairs = [
            (one.max(other), at(one).max(at(other))),
            (one.min(other), at(one).min(at(other))),
        ];
        for (line, expected) in pairs {
            prop_assert_eq!(later < line.lasts, at(line) == expected);
        }
    }
}
