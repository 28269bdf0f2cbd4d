//! Any bytes as a series of frames, to the decoder and then to a base station.

#![no_main]

use std::{iter, sync::LazyLock, time::Duration};

use freshnet::internal::{
    emulator::Emulator,
    model::{Nanos, SourceId},
    node::{Congestion, Roster, SourceNode},
    scenario::{Document, Draft, Scenario},
    wire::{ClockId, Features, Frame, PeerId, SampleOrigin},
};

const SOURCES: usize = 4;

const NETWORK: &str = "warmup = 0\nslots = 400
    [[source]]\nchunks = 2
    [[source]]\ndelay = '2ms'\nreliability = 0.7\nchunks = 5
    [[source]]\nchunks = 3\nsampling = { periodic = '2ms' }\nqueue = 4
    [[source]]\nsampling = { random = '3ms' }";
const MEDIUM: &str = "medium = { standard = '802.11n', rate = '65 Mbit/s' }";

static SCENARIOS: LazyLock<[Scenario; 3]> = LazyLock::new(|| {
    let texts = [
        format!("{NETWORK}\nqueue = 'none'"),
        format!("{MEDIUM}\n{NETWORK}"),
        format!("{MEDIUM}\nchannels = 2\n{NETWORK}"),
    ];
    texts.map(|text| {
        let draft = Draft::read(Document::inline("fuzz", &text));
        draft.unwrap().resolve().unwrap()
    })
});

// Each step polls a source, and may lose, hold or damage the poll or its answer.
libfuzzer_sys::fuzz_target!(|input: (u8, Vec<(u8, &[u8])>)| {
    let (scenario, steps) = (&SCENARIOS[usize::from(input.0) % SCENARIOS.len()], input.1);
    let configs = || scenario.source_configs(true, Duration::from_secs(1));
    let names = || scenario.names().into_iter().map(str::to_owned);
    let mut roster = Roster::new(names().zip(configs()), ClockId(1), 0);
    let mut emulator = Emulator::new(&scenario.setup(true), scenario.channel());
    let round_trips = [Duration::from_micros(100); SOURCES];
    emulator.follow_paths(Congestion::new(round_trips.into_iter(), true));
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
        let now = emulator.decision_time();
        let source = SourceId::new(usize::from(choice) % SOURCES);
        emulator.set_path_timeout(source, Duration::from_millis(u64::from(choice >> 5)));
        if !emulator.is_decided()
            && !emulator.hold(now)
            && let Some(poll) = emulator.poll(Some(source), now)
        {
            flying.push(encoded(&match emulator.further_chunks() {
                further if further.is_empty() => Frame::Poll(poll),
                further => Frame::Grant(poll, further),
            }));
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
                Frame::Poll(_) | Frame::Grant(..) => {
                    flying.extend(answers(&mut sources, &frame, now))
                }
                other => drop(roster.receive(PeerId(u64::from(choice & 1)), &other, now)),
            }
        }
        // A stall now and then lets answers wait long enough for a limit to begin.
        let stall = Duration::from_millis(10) * u32::from(choice & 24 == 24);
        emulator.catch_up(emulator.decision_time() + stall, &mut ());
        assert!(emulator.glance(source, now).age >= 0.0);
        for source in emulator.view().sources() {
            assert!(source.age() >= 1 && source.remaining() >= 1);
        }
        if emulator.is_over() {
            break;
        }
    }
    emulator.finish(&mut ());
});

fn answers(sources: &mut [SourceNode], frame: &Frame, now: Nanos) -> Vec<Vec<u8>> {
    let (poll, further) = match frame {
        Frame::Poll(poll) => (*poll, &[][..]),
        Frame::Grant(poll, further) => (*poll, &further[..]),
        _ => return Vec::new(),
    };
    // A random source takes time for each slot that it is told has passed, or under a medium for
    // each sample.
    let last_slot = if poll.grid.is_continuous() {
        10_000_000
    } else {
        10_000
    };
    if poll.slot.0 >= last_slot {
        return Vec::new();
    }
    let source = &mut sources[poll.source.index() % SOURCES];
    let polls = iter::once(poll).chain(further.iter().map(|&index| poll.for_chunk(index)));
    polls
        .map_while(|poll| Some(encoded(&Frame::Reply(source.answer(&poll, now)?))))
        .collect()
}

fn encoded(frame: &Frame) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame.encode(&mut bytes);
    bytes
}
