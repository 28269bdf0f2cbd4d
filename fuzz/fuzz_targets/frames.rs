//! Any bytes as a series of frames, to the decoder and then to a base station.

#![no_main]

use std::{sync::LazyLock, time::Duration};

use freshnet::internal::{
    emulator::Emulator,
    model::{Nanos, SourceId},
    node::{Roster, SourceNode},
    scenario::{Document, Draft, Scenario},
    wire::{ClockId, Features, Frame, PeerId, SampleOrigin},
};

const SOURCES: usize = 4;

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| {
    let text = "warmup = 0\nslots = 200
        [[source]]\nchunks = 2
        [[source]]\ndelay = '2ms'\nreliability = 0.7\nchunks = 5
        [[source]]\nchunks = 3\nsampling = { periodic = '2ms' }\nqueue = 4
        [[source]]\nsampling = { random = '3ms' }\nqueue = 'none'";
    let draft = Draft::read(Document::inline("fuzz", text));
    draft.unwrap().resolve().unwrap()
});

// Each step polls a source, and may lose, hold or damage the poll or its answer.
libfuzzer_sys::fuzz_target!(|steps: Vec<(u8, &[u8])>| {
    let configs = || SCENARIO.source_configs(true, Duration::from_secs(1));
    let names = || SCENARIO.names().into_iter().map(str::to_owned);
    let mut roster = Roster::new(names().zip(configs()), ClockId(1), 0);
    let mut emulator = Emulator::new(&SCENARIO.setup(true), SCENARIO.channel());
    let mut sources: Vec<_> = configs()
        .map(|config| SourceNode::new(config, None))
        .collect();
    for name in names() {
        let join = Frame::Join {
            name,
            clock: ClockId(2),
            features: Features::current(SampleOrigin::Rule),
        };
        roster.receive(PeerId(0), &join, Nanos(0));
    }
    let mut flying: Vec<Vec<u8>> = Vec::new();
    for (choice, noise) in steps {
        let now = SCENARIO.grid().start(emulator.slot());
        let source = SourceId::new(usize::from(choice) % SOURCES);
        emulator.set_path_timeout(source, Duration::from_millis(u64::from(choice >> 5)));
        if let Some(poll) = emulator.poll(Some(source), now) {
            flying.push(encoded(&Frame::Poll(poll)));
        }
        if choice & 4 != 0 {
            flying.push(noise.to_vec());
        }
        for pair in noise.chunks_exact(3) {
            if flying.is_empty() {
                break;
            }
            let mut bytes = flying.swap_remove(usize::from(pair[0]) % flying.len());
            if let Some(byte) = bytes.get_mut(usize::from(pair[1])) {
                *byte ^= pair[2];
            }
            let Ok(frame) = Frame::decode(&bytes) else {
                continue;
            };
            assert_eq!(Frame::decode(&encoded(&frame)).as_ref(), Ok(&frame));
            match frame {
                Frame::Reply(mut reply) => {
                    if roster.answered(PeerId(0), &mut reply, Nanos(0), now) {
                        emulator.receive(&reply, now, &mut ());
                    }
                }
                // A random source takes time for each slot that it is told has passed.
                Frame::Poll(poll) if poll.slot.0 < 10_000 => {
                    let source = &mut sources[poll.source.index() % SOURCES];
                    if let Some(reply) = source.answer(&poll, now) {
                        flying.push(encoded(&Frame::Reply(reply)));
                    }
                }
                other => drop(roster.receive(PeerId(u64::from(choice & 1)), &other, now)),
            }
        }
        emulator.advance_to(freshnet::Slot(emulator.slot().0 + 1), &mut ());
        for source in emulator.view().sources() {
            assert!(source.age() >= 1 && source.remaining() >= 1);
        }
        if emulator.is_over() {
            break;
        }
    }
    emulator.finish(&mut ());
});

fn encoded(frame: &Frame) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame.encode(&mut bytes);
    bytes
}
