//! A link that drops, repeats, delays and reorders.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::{
    model::{Nanos, Slot},
    node::{Content, Recording},
    wire::{Answer, Frame},
};

/// Writes the true time of sampling into every word of the sample.
struct Dated {
    chunks: usize,
}

impl Recording for Dated {
    fn frame(&mut self, _: u64, now: Nanos) -> bytes::Bytes {
        now.0.to_be_bytes().repeat(self.chunks).into()
    }
}

/// Packets in flight by arrival time. Each fate lists the delays of a packet's copies, in µs.
struct Wire<F> {
    fates: F,
    mended_delay: u64,
    flying: BTreeMap<(Nanos, usize), Vec<u8>>,
    copies: usize,
}

impl<F: Iterator<Item = Vec<u64>>> Wire<F> {
    fn send(&mut self, frame: &Frame, now: Nanos) {
        let mut bytes = Vec::new();
        frame.encode(&mut bytes);
        let mut fate = self.fates.next().unwrap();
        if grid().slot_at(now).0 > FAULTY_SLOTS {
            fate = vec![self.mended_delay];
        }
        for delay in fate {
            self.copies += 1;
            self.flying.insert(
                (now + Duration::from_micros(delay), self.copies),
                bytes.clone(),
            );
        }
    }
}

/// After so many slots the link is mended, and only delays.
const FAULTY_SLOTS: u64 = 300;
const SLOTS: u64 = 600;

/// How one run over the faulty link is set up.
#[derive(Clone, Debug)]
struct Trial {
    chunks: u32,
    sampling: Sampling,
    queue: Queue,
    poll_window: u32,
    takes_tickets: bool,
    /// How long the base station waits for an answer, in µs. It changes every 50 slots.
    timeouts: Vec<u64>,
    fates: Vec<Vec<u64>>,
    mended_delay: u64,
}

fn trial() -> impl Strategy<Value = Trial> {
    let periodic = Sampling::Periodic(Duration::from_micros(3300).into());
    let random = Sampling::Random(Duration::from_millis(4));
    let sampling = prop::sample::select(vec![
        (Sampling::OnDemand, Queue::Newest),
        (Sampling::OnDemand, Queue::Newest),
        (Sampling::OnDelivery, Queue::Newest),
        (periodic, Queue::Newest),
        (random, Queue::Newest),
        (periodic, Queue::Fifo(3)),
        (periodic, Queue::Fifo(200)),
        (random, Queue::Fifo(200)),
    ]);
    let delays = prop::collection::vec(prop_oneof![1..300u64, 1..9000u64], 0..4);
    let parts = (
        prop_oneof![1..6u32, 1..20u32],
        sampling,
        prop::sample::select(vec![1, 2, 5, 1024, 1024]),
        prop::bool::weighted(0.8),
        prop::collection::vec(0..20_000u64, 6),
        prop::collection::vec(delays, 50..200),
    );
    parts.prop_map(
        |(chunks, (sampling, queue), poll_window, takes_tickets, timeouts, fates)| Trial {
            chunks,
            sampling,
            queue,
            poll_window,
            takes_tickets: takes_tickets || queue != Queue::Newest,
            timeouts,
            fates,
            mended_delay: 1200,
        },
    )
}

/// When the sample with these bytes was truly taken.
fn truth(bytes: &[u8]) -> Nanos {
    Nanos(i64::from_be_bytes(bytes[..8].try_into().unwrap()))
}

/// Polls in every slot, ready or not. Returns the updates, the books and the most polls in flight.
fn run(trial: Trial) -> (Completed, Summary, u32) {
    let config = SourceConfig {
        queue: trial.queue,
        ..config(trial.chunks, trial.sampling)
    };
    let mut emulator = emulator(&config, trial.poll_window, SLOTS);
    emulator.admit(SOURCE, trial.takes_tickets, 0);
    let chunks = trial.chunks as usize;
    let mut source = SourceNode::new(config, Some(Content::Recorded(Box::new(Dated { chunks }))));
    let mut wire = Wire {
        fates: trial.fates.into_iter().cycle(),
        mended_delay: trial.mended_delay,
        flying: BTreeMap::new(),
        copies: 0,
    };
    let mut completed = Completed::default();
    let mut most_in_flight = 0;
    for slot in (1..=SLOTS).map(Slot) {
        let sampled = completed.contents.iter().map(|bytes| truth(bytes)).max();
        let newest = sampled.map_or(Slot::FIRST, |time| grid().slot_at(time));
        let seen = emulator.view().source(SOURCE);
        assert!(seen.age() > slot.0 - newest.0);
        most_in_flight = most_in_flight.max(seen.in_flight());

        let timeout = trial.timeouts.get((slot.0 as usize - 1) / 50);
        let timeout = timeout.copied().unwrap_or(2 * trial.mended_delay + 100);
        emulator.set_path_timeout(SOURCE, Duration::from_micros(timeout));
        if let Some(poll) = emulator.poll(Some(SOURCE), grid().start(slot)) {
            wire.send(&Frame::Poll(poll), grid().start(slot));
        }
        while let Some(entry) = wire.flying.first_entry()
            && entry.key().0 < grid().start(slot.next())
        {
            let ((now, _), bytes) = entry.remove_entry();
            match Frame::decode(&bytes).unwrap() {
                Frame::Poll(poll) => {
                    if let Some(reply) = source.answer(&poll, now) {
                        wire.send(&Frame::Reply(reply), now);
                    }
                }
                Frame::Reply(reply) => drop(emulator.receive(&reply, now, &mut completed)),
                other => unreachable!("{other:?}"),
            }
        }
        emulator.advance_to(slot.next(), &mut completed);
    }
    (completed, emulator.finish(&mut ()), most_in_flight)
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn no_update_mixes_samples_and_no_age_is_understated(trial in trial()) {
        let Trial { chunks, poll_window, queue, .. } = trial;
        let (completed, summary, most_in_flight) = run(trial);
        prop_assert!(most_in_flight <= poll_window);
        // On the mended link a chunk takes at most a round trip, and a sample comes in 4 slots.
        let is_late = |update: &&Update| update.received_slot.0 > SLOTS - 200;
        let late_updates = completed.updates.iter().filter(is_late).count() as u32;
        prop_assert!(late_updates >= 200 / (3 * chunks + 8), "{late_updates} updates");
        prop_assert!(completed.contents.is_sorted_by(|a, b| truth(a) <= truth(b)));
        for (update, bytes) in completed.updates.iter().zip(&completed.contents) {
            prop_assert_eq!(bytes, &bytes[..8].repeat(chunks as usize));
            prop_assert!(update.sampled.time <= truth(bytes) && truth(bytes) <= update.received);
        }
        if queue == Queue::Fifo(200) {
            prop_assert_eq!(summary.sources[0].counts.skipped_samples, 0);
        }
        // The checksum would hide a mix-up by refusing it, so none may have been needed.
        prop_assert_eq!(summary.sources[0].counts.corrupt_chunks, 0);
    }
}

#[test]
fn a_long_lossless_path_carries_a_useful_chunk_in_every_slot() {
    // Each way takes 5.2 slots, so the answers to the last 10 polls come too late.
    let (completed, summary, most_in_flight) = run(Trial {
        chunks: 10,
        sampling: Sampling::OnDemand,
        queue: Queue::Newest,
        poll_window: 1024,
        takes_tickets: true,
        timeouts: vec![10_500; 6],
        fates: vec![vec![5200]],
        mended_delay: 5200,
    });
    assert_eq!(most_in_flight, 10);
    assert_eq!(summary.sources[0].counts.chunks, SLOTS - 10);
    assert_eq!(completed.updates.len(), 59);
}

#[test]
fn a_damaged_chunk_costs_its_update() {
    let config = config(2, Sampling::OnDemand);
    let (mut emulator, mut source, mut completed) = (
        emulator(&config, 1, 4),
        SourceNode::new(config, None),
        Completed::default(),
    );
    for slot in (1..=4).map(Slot) {
        let now = grid().start(slot);
        let mut reply = source
            .answer(&emulator.poll(Some(SOURCE), now).unwrap(), now)
            .unwrap();
        if let (Slot(2), Answer::Chunk(chunk)) = (slot, &mut reply.answer) {
            chunk.payload = b"damaged!";
        }
        emulator.receive(&reply, now, &mut completed);
        emulator.advance_to(slot.next(), &mut completed);
    }
    let spans: Vec<_> = completed
        .updates
        .iter()
        .map(|update| (update.sampled.slot.0, update.received_slot.0))
        .collect();
    assert_eq!(spans, [(3, 4)]);
    assert_eq!(emulator.finish(&mut ()).sources[0].counts.corrupt_chunks, 1);
}

#[test]
fn passed_slots_are_missed_and_a_late_chunk_counts_from_its_arrival() {
    let config = config(1, Sampling::OnDemand);
    let (mut emulator, mut source) = (emulator(&config, 1, 6), SourceNode::new(config, None));
    emulator.advance_to(Slot(2), &mut ());
    let reply = source
        .answer(&emulator.poll(Some(SOURCE), Nanos(MS)).unwrap(), Nanos(MS))
        .unwrap();
    emulator.advance_to(Slot(4), &mut ());
    assert_eq!(
        emulator.receive(&reply, Nanos(3 * MS), &mut ()),
        Reception::Late
    );
    emulator.advance_to(Slot(99), &mut ());
    let summary = emulator.finish(&mut ());
    assert_eq!(summary.missed_by_part.iter().sum::<u64>(), 5);
    let ages = f64::from(1 + 2 + 3 + 4 + 4 + 5);
    assert_eq!(summary.sources[0].ages.mean, Some(ages / 6.0));
    assert_eq!(
        (
            summary.sources[0].counts.late_chunks,
            summary.sources[0].counts.unanswered
        ),
        (1, 0)
    );
}
