use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::model::{Grid, Nanos, Period, Queue, Sampling, Slot, SourceId, Stamp};

fn bytes_of(frame: &Frame) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame.encode(&mut bytes);
    bytes
}

fn poll(request: Request) -> Frame<'static> {
    Frame::Poll(Poll {
        source: SourceId(2),
        slot: Slot(7),
        sent: Nanos(-1),
        grid: Grid::new(Duration::from_nanos(0x1234)),
        request,
    })
}

fn ticket() -> Frame<'static> {
    poll(Request::Ticket {
        have: UpdateId(3),
        since: Slot(4),
        ticket: Slot(6),
        index: 1,
        oldest: Slot(5),
    })
}

fn grant(poll: Frame, further: impl IntoIterator<Item = u32>) -> Frame<'static> {
    let Frame::Poll(poll) = poll else {
        panic!("{poll:?} is no poll")
    };
    Frame::Grant(poll, further.into_iter().collect())
}

fn reply(answer: Answer) -> Frame {
    Frame::Reply(Reply {
        source: SourceId(2),
        slot: Slot(7),
        sent: Nanos(8),
        clock: Nanos(9),
        ready: Slot(10),
        answer,
    })
}

fn chunk() -> Frame<'static> {
    let sampled = Stamp {
        slot: Slot(5),
        time: Nanos(6),
    };
    reply(Answer::Chunk(Chunk {
        update: UpdateId(3),
        index: 1,
        count: 4,
        sampled,
        checksum: 0xaabb_ccdd,
        payload: b"hi",
    }))
}

fn one_of_each() -> Vec<Frame<'static>> {
    let second = Duration::from_secs(1);
    let config = SourceConfig {
        source: SourceId(1),
        realtime: true,
        chunk_bytes: 9,
        update_bytes: 20,
        sampling: Sampling::Random(second),
        queue: Queue::Fifo(3),
        seed: 4,
        timeout: second,
    };
    vec![
        Frame::Join {
            name: "caméra".into(),
            clock: ClockId(5),
            features: Features::current(SampleOrigin::Pipe),
        },
        Frame::Join {
            name: "imu".into(),
            clock: ClockId(5),
            features: Features::default(),
        },
        ticket(),
        grant(ticket(), [2, 3, 4, 9]),
        Frame::Welcome {
            name: "imu".into(),
            config,
        },
        Frame::Welcome {
            name: "camera".into(),
            config: SourceConfig {
                sampling: Sampling::Periodic(Period::of_rate(1, 30.0).unwrap()),
                queue: Queue::Newest,
                ..config
            },
        },
        Frame::Welcome {
            name: "lidar".into(),
            config: SourceConfig {
                sampling: Sampling::Periodic(Period::from(second).with_phase(second / 3).unwrap()),
                queue: Queue::KeepLast(7),
                ..config
            },
        },
        Frame::Refuse {
            reason: "no".into(),
        },
        Frame::Stop { failed: true },
        Frame::Bye,
        Frame::Ping {
            sent: Nanos(1),
            padding: 9,
        },
        Frame::Pong {
            sent: Nanos(1),
            clock: Nanos(2),
            padding: 9,
        },
        Frame::Knock,
        poll(Request::Sample {
            have: UpdateId(3),
            since: Slot(4),
        }),
        poll(Request::Chunk {
            update: UpdateId(3),
            index: 1,
        }),
        chunk(),
        reply(Answer::NothingNew),
        reply(Answer::Gone(UpdateId(3))),
    ]
}

#[test]
fn every_frame_survives_the_trip() {
    for frame in one_of_each() {
        assert_eq!(Frame::decode(&bytes_of(&frame)), Ok(frame));
    }
}

#[test]
fn the_bytes_are_those_of_the_protocol_page() {
    let expect = |frame: Frame, fields: &str| {
        assert_eq!(hex::encode(bytes_of(&frame)), fields.replace(' ', ""))
    };
    expect(
        poll(Request::Chunk {
            update: UpdateId(3),
            index: 1,
        }),
        "11 00000002 0000000000000007 ffffffffffffffff 0000000000001234 0000000000000003 0000000000000001",
    );
    expect(
        chunk(),
        "20 00000002 0000000000000007 0000000000000008 0000000000000009 000000000000000a \
         0000000000000003 00000001 00000004 0000000000000005 0000000000000006 aabbccdd 6869",
    );
    expect(
        grant(ticket(), [2, 3, 4, 9]),
        "13 0002 00000002 0003 00000009 0001 \
         12 00000002 0000000000000007 ffffffffffffffff 0000000000001234 \
         0000000000000003 0000000000000004 0000000000000006 00000001 0000000000000005",
    );
    assert_eq!(bytes_of(&chunk()).len(), CHUNK_HEADER + 2);
    assert_eq!(
        bytes_of(&Frame::Pong {
            sent: Nanos(0),
            clock: Nanos(0),
            padding: 0
        })
        .len(),
        PONG_HEADER
    );
}

#[test]
fn a_grant_has_at_most_1024_chunks_of_a_named_update() {
    let is_read = |frame| Frame::decode(&bytes_of(&frame)).is_ok();
    assert!(is_read(grant(ticket(), 2..1025)));
    assert!(!is_read(grant(ticket(), 2..1026)));
    assert!(!is_read(grant(ticket(), (1..=1024).map(|run| 2 * run))));
    let sample = poll(Request::Sample {
        have: UpdateId(3),
        since: Slot(4),
    });
    assert!(!is_read(grant(sample, [1])));
}

proptest! {
    #![proptest_config(crate::seeded(4000))]

    #[test]
    fn damaged_frames_are_refused_or_read_consistently(
        frame in prop::sample::select(one_of_each()),
        edits in prop::collection::vec(any::<(usize, u8)>(), 0..6),
        length in 0..120usize,
    ) {
        let mut bytes = bytes_of(&frame);
        for (place, byte) in edits {
            let place = place % bytes.len();
            bytes[place] = byte;
        }
        bytes.truncate(length);
        if let Ok(read) = Frame::decode(&bytes) {
            let again = bytes_of(&read);
            // A Join may leave out its last byte.
            prop_assert!(again.len() <= bytes.len() + 1);
            prop_assert_eq!(Frame::decode(&again), Ok(read));
        }
    }
}
