use super::*;
use crate::model::SlotRange;

const A: SourceId = SourceId(0);

fn link(loss: Loss) -> Link {
    Link {
        loss,
        ..Link::independent(1.0)
    }
}

fn record(channel: &mut Channel, source: SourceId, slots: u64) -> Vec<bool> {
    (1..=slots)
        .map(|slot| channel.passes_chunk(source, Slot(slot)))
        .collect()
}

fn share(entries: &[bool]) -> f64 {
    entries.iter().filter(|&&passed| passed).count() as f64 / entries.len() as f64
}

#[test]
fn fractions_of_a_percent_count_and_links_are_independent() {
    let mut channel = Channel::new(1, [0.995, 0.5, 0.5].map(Link::independent));
    let [fine, one, other] = [0, 1, 2].map(|index| record(&mut channel, SourceId(index), 200_000));
    assert!((share(&fine) - 0.995).abs() < 0.0007);
    let both: Vec<bool> = one
        .iter()
        .zip(other)
        .map(|(one, other)| *one && other)
        .collect();
    assert!((share(&both) - 0.25).abs() < 0.004);
}

#[test]
fn bursts_have_the_figures_of_their_chain() {
    // Bad a fifth of the time: loss 0.8·0.1 + 0.2·0.8, and two in a row 0.8·0.1·0.135 + 0.2·0.8·0.66.
    let bursts = Bursts {
        good_to_bad: 0.05,
        bad_to_good: 0.2,
        good: 0.9,
        bad: 0.2,
    };
    let again = (0.0108 + 0.1056) / 0.24;
    assert!((bursts.reliability() - 0.76).abs() < 1e-12);
    assert!((bursts.loss_after_loss().unwrap() - again).abs() < 1e-12);
    let seen = Trace::new(record(
        &mut Channel::new(3, [link(Loss::Bursty(bursts))]),
        A,
        400_000,
    ))
    .unwrap();
    assert!((seen.reliability() - 0.76).abs() < 0.006);
    assert!((seen.loss_after_loss().unwrap() - again).abs() < 0.01);
}

#[test]
fn a_chain_steps_whether_or_not_it_is_asked() {
    for (good_to_bad, bad_to_good) in [(0.01, 0.05), (0.9, 0.8), (1.0, 1.0)] {
        let mut channel = Channel::new(
            5,
            [link(Loss::Bursty(Bursts {
                good_to_bad,
                bad_to_good,
                good: 1.0,
                bad: 0.0,
            }))],
        );
        let every_slot = record(&mut channel.clone(), A, 2000);
        assert!((share(&every_slot) - bad_to_good / (good_to_bad + bad_to_good)).abs() < 0.15);
        for slot in (1..300).map(|step| step * 613 % 2000 + 1) {
            assert_eq!(
                channel.passes_chunk(A, Slot(slot)),
                every_slot[slot as usize - 1]
            );
        }
    }
}

#[test]
fn steps_and_traces_change_at_their_slots() {
    let steps = link(Loss::Steps(
        [(Slot(1), 1.0), (Slot(3), 0.0), (Slot(4), 1.0)].into(),
    ));
    assert_eq!(steps.reliability(SlotRange::new(1, 4)), 0.75);
    let trace = link(Loss::Trace {
        trace: Trace::new(vec![true, false, false]).unwrap().into(),
        offset: 2,
    });
    let mut channel = Channel::new(1, [steps, trace]);
    assert_eq!(record(&mut channel, A, 5), [true, true, false, true, true]);
    assert_eq!(
        record(&mut channel, SourceId(1), 5),
        [false, true, false, false, true]
    );
}

#[test]
fn jitter_is_uniform_about_the_delay() {
    let (delay, jitter) = (Duration::from_millis(5), Duration::from_millis(2));
    let channel = Channel::new(
        1,
        [Link {
            delay,
            jitter,
            ..Link::independent(1.0)
        }],
    );
    let delays: Vec<u128> = (1..20_000)
        .map(|slot| channel.delay(A, Slot(slot)).unwrap().as_micros())
        .collect();
    assert!(delays.iter().all(|delay| (3000..7000).contains(delay)));
    let short: Vec<bool> = delays.iter().map(|&delay| delay < 4000).collect();
    assert!((share(&short) - 0.25).abs() < 0.015);
}
