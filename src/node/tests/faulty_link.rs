//! A link that drops, repeats, delays and reorders.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::{
    model::{Nanos, Slot},
    wire::{Answer, Frame},
};

/// Writes the true time of sampling into every word of the sample.
struct Dated {
    chunks: usize,
}

impl Content for Dated {
    fn take(&mut self, _: u64, now: Option<Nanos>) -> Item {
        Item {
            bytes: now.unwrap().0.to_be_bytes().repeat(self.chunks).into(),
            produced: None,
        }
    }
}

/// Packets in flight by arrival time. Each fate lists the delays of a packet's copies, in µs.
struct Wire<F> {
    fates: F,
    flying: BTreeMap<(Nanos, usize), Vec<u8>>,
    copies: usize,
}

impl<F: Iterator<Item = Vec<u64>>> Wire<F> {
    fn send(&mut self, frame: &Frame, now: Nanos) {
        let mut bytes = Vec::new();
        frame.encode(&mut bytes);
        for delay in self.fates.next().unwrap() {
            self.copies += 1;
            self.flying.insert(
                (now + Duration::from_micros(delay), self.copies),
                bytes.clone(),
            );
        }
    }
}

const SLOTS: u64 = 300;

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn no_update_mixes_samples_and_no_age_is_understated(
        chunks in 1..6u32,
        sampling in prop::sample::select(vec![Sampling::OnDemand, Sampling::OnDelivery, Sampling::Periodic(Duration::from_micros(3300)), Sampling::Random(Duration::from_millis(4))]),
        fates in prop::collection::vec(prop::collection::vec(prop_oneof![1..300u64, 1..9000u64], 0..4), 50..200),
    ) {
        let config = config(chunks, sampling);
        let mut station = station(&config, SLOTS);
        let mut source = SourceNode::new(config, Some(Box::new(Dated { chunks: chunks as usize })));
        let mut wire = Wire { fates: fates.into_iter().cycle(), flying: BTreeMap::new(), copies: 0 };
        let mut completed = Completed::default();
        let truth = |bytes: &[u8]| Nanos(i64::from_be_bytes(bytes[..8].try_into().unwrap()));

        for slot in (1..=SLOTS).map(Slot) {
            let newest = completed.contents.iter().map(|bytes| grid().slot_at(truth(bytes))).max().unwrap_or(Slot(1));
            prop_assert!(station.view().source(SOURCE).age() > slot.0 - newest.0);
            let poll = station.poll(Some(SOURCE), grid().start(slot)).unwrap();
            wire.send(&Frame::Poll(poll), grid().start(slot));
            while let Some(entry) = wire.flying.first_entry().filter(|entry| entry.key().0 < grid().start(slot.next())) {
                let ((now, _), bytes) = entry.remove_entry();
                match Frame::decode(&bytes).unwrap() {
                    Frame::Poll(poll) => source.answer(&poll, now).into_iter().for_each(|reply| wire.send(&Frame::Reply(reply), now)),
                    Frame::Reply(reply) => drop(station.receive(&reply, now, &mut completed)),
                    other => unreachable!("{other:?}"),
                }
            }
            station.advance_to(slot.next(), &mut completed);
        }

        prop_assert!(completed.updates.len() >= 3);
        for (update, bytes) in completed.updates.iter().zip(&completed.contents) {
            prop_assert_eq!(bytes, &bytes[..8].repeat(chunks as usize));
            prop_assert!(update.sampled.time <= truth(bytes) && truth(bytes) <= update.received);
        }
        // The checksum would hide a mix-up by refusing it, so none may have been needed.
        prop_assert_eq!(station.finish(&mut ()).sources[0].counts.corrupt_chunks, 0);
    }
}

#[test]
fn a_damaged_chunk_costs_its_update() {
    let config = config(2, Sampling::OnDemand);
    let (mut station, mut source, mut completed) = (
        station(&config, 4),
        SourceNode::new(config, None),
        Completed::default(),
    );
    for slot in (1..=4).map(Slot) {
        let now = grid().start(slot);
        let mut reply = source
            .answer(&station.poll(Some(SOURCE), now).unwrap(), now)
            .unwrap();
        if let (Slot(2), Answer::Chunk(chunk)) = (slot, &mut reply.answer) {
            chunk.payload = b"damaged!";
        }
        station.receive(&reply, now, &mut completed);
        station.advance_to(slot.next(), &mut completed);
    }
    let spans: Vec<_> = completed
        .updates
        .iter()
        .map(|update| (update.sampled.slot.0, update.received_slot.0))
        .collect();
    assert_eq!(spans, [(3, 4)]);
    assert_eq!(station.finish(&mut ()).sources[0].counts.corrupt_chunks, 1);
}

#[test]
fn passed_slots_are_missed_and_a_late_chunk_counts_from_its_arrival() {
    let config = config(1, Sampling::OnDemand);
    let (mut station, mut source) = (station(&config, 6), SourceNode::new(config, None));
    station.advance_to(Slot(2), &mut ());
    let reply = source
        .answer(&station.poll(Some(SOURCE), Nanos(MS)).unwrap(), Nanos(MS))
        .unwrap();
    station.advance_to(Slot(4), &mut ());
    assert_eq!(
        station.receive(&reply, Nanos(3 * MS), &mut ()),
        Reception::Late
    );
    station.advance_to(Slot(99), &mut ());
    let summary = station.finish(&mut ());
    assert_eq!(summary.missed_by_part.iter().sum::<u64>(), 5);
    assert_eq!(summary.sources[0].age_sum, 1 + 2 + 3 + 4 + 4 + 5);
    assert_eq!(
        (
            summary.sources[0].counts.late_chunks,
            summary.sources[0].counts.unanswered
        ),
        (1, 0)
    );
}
