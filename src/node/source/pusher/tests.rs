use super::*;
use crate::model::{Queue, Sampling, SourceId};

const MS: i64 = 1_000_000;

/// Updates of three chunks.
fn pusher(sampling: Sampling, gap_ms: u64, repairs: bool) -> Pusher {
    let config = SourceConfig {
        source: SourceId(0),
        realtime: true,
        chunk_bytes: 10,
        update_bytes: 25,
        sampling,
        queue: Queue::Fifo(100),
        seed: 1,
        timeout: Duration::from_secs(10),
    };
    let go = Go {
        source: SourceId(0),
        sent: Nanos(0),
        gap: Duration::from_millis(gap_ms),
        hold: Duration::ZERO,
        repairs,
    };
    Pusher::new(&config, None, go, Nanos(0))
}

fn every(millis: u64) -> Sampling {
    Sampling::Periodic(Duration::from_millis(millis).into())
}

/// The ms, update and index of each chunk sent until `end`, by a source that wakes `late`.
fn sent_until(pusher: &mut Pusher, end_ms: i64, late: i64) -> Vec<(i64, u64, u32)> {
    let (mut sent, mut now) = (Vec::new(), Nanos(0));
    while pusher.wake() < Nanos(end_ms * MS) {
        now = now.max(pusher.wake().shifted(late));
        pusher.step(now, |reply| {
            if let Answer::Chunk(chunk) = reply.answer {
                sent.push((now.0 / MS, chunk.update.0, chunk.index));
            }
        });
    }
    sent
}

fn acknowledge(pusher: &mut Pusher, serial: u64, has_arrived: bool, now_ms: i64) {
    let ack = Ack {
        source: SourceId(0),
        serial,
        clock: Nanos(0),
        has_arrived,
    };
    pusher.acknowledge(&ack, Nanos(now_ms * MS));
}

#[test]
fn chunks_go_as_samples_come_or_at_the_pace() {
    let times = |gap| {
        let sent = sent_until(&mut pusher(every(10), gap, false), 20, 0);
        Vec::from_iter(sent.iter().map(|chunk| chunk.0))
    };
    assert_eq!(times(0), [0, 0, 0, 10, 10, 10]);
    assert_eq!(times(2), [0, 2, 4, 10, 12, 14]);
}

#[test]
fn late_wakings_do_not_slow_the_pace_and_silence_ends_the_sending() {
    for repairs in [false, true] {
        let mut pusher = pusher(Sampling::OnDemand, 1, repairs);
        // A chunk in each ms of the lease.
        assert_eq!(sent_until(&mut pusher, 60_000, MS / 3).len(), 2000);
        assert_eq!(pusher.wake(), Nanos::NEVER);
    }
}

#[test]
fn a_chunk_is_repeated_when_it_is_refused_or_passed_over() {
    let mut pusher = pusher(every(1000), 0, true);
    sent_until(&mut pusher, 1, 0);
    acknowledge(&mut pusher, 2, false, 8);
    acknowledge(&mut pusher, 3, true, 8);
    // The first has a quarter of a round trip more to come.
    assert_eq!(sent_until(&mut pusher, 20, 0), [(8, 1, 1), (10, 1, 0)]);
}

#[test]
fn with_no_acknowledgement_only_the_last_chunk_is_repeated_and_ever_less_often() {
    let sent = sent_until(&mut pusher(every(5000), 0, true), 60_000, 0);
    assert_eq!(sent[3..], [(220, 1, 2), (660, 1, 2), (1540, 1, 2)]);
}

#[test]
fn a_source_tells_how_long_it_has_overslept() {
    let mut pusher = pusher(Sampling::OnDemand, 1, false);
    let mut told = Vec::new();
    for now in [0, 4, 30] {
        pusher.step(Nanos(now * MS), |reply| {
            if let Answer::Chunk(chunk) = reply.answer {
                told.push(chunk.sampled.slot.0 - 1);
            }
        });
    }
    // It was due again at 4 ms, and makes up 5.
    assert_eq!(told, [0, 0, 21_000]);
}
