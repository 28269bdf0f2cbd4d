//! Any bytes as a series of frames, to the decoder and then to a base station.

#![no_main]

use std::{sync::LazyLock, time::Duration};

use freshnet::internal::{
    emulator::Emulator,
model::{Nanos, SourceId},
    node::Roster,
    scenario::{Document, Draft, Scenario},
    wire::{ClockId, Features, Frame, PeerId},
};

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| {
    let text = "warmup = 0\nslots = 50\n[[source]]\nname = 'a'\nchunks = 2\n[[source]]\nname = 'b'\ndelay = '2ms'";
    Draft::read(Document::inline("fuzz", text))
        .unwrap()
        .resolve()
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|packets: Vec<&[u8]>| {
    let names = SCENARIO.names().into_iter().map(str::to_owned);
    let mut roster = Roster::new(
        names.zip(SCENARIO.source_configs(true, Duration::from_secs(1))),
        ClockId(1),
        0,
    );
    let mut emulator = Emulator::new(&SCENARIO.setup(true), SCENARIO.channel());
for name in ["a", "b"] {
        roster.receive(
            PeerId(0),
            &Frame::Join {
                name: name.into(),
                clock: ClockId(2),
features: Features::default(),
            },
            Nanos(0),
        );
    }
    for (turn, bytes) in packets.into_iter().enumerate() {
        let Ok(frame) = Frame::decode(bytes) else {
            continue;
        };
        let mut again = Vec::new();
        frame.encode(&mut again);
        assert_eq!(Frame::decode(&again).as_ref(), Ok(&frame));

        let now = SCENARIO.grid().start(emulator.slot());
        emulator.poll(Some(SourceId::new(turn % 2)), now);
        match frame {
            Frame::Reply(mut reply) => {
                if roster.answered(PeerId(0), &mut reply, Nanos(0), now) {
                    emulator.receive(&reply, now, &mut ());
                }
            }
            other => drop(roster.receive(PeerId(turn as u64 % 2), &other, now)),
        }
        emulator.advance_to(freshnet::Slot(emulator.slot().0 + 1), &mut ());
        assert!(
            emulator
                .view()
                .sources()
                .all(|source| source.age() >= 1 && source.remaining() >= 1)
        );
    }
    emulator.finish(&mut ());
});
