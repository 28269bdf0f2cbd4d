//! Sources that just send and their base station, over a wire that loses, holds and damages frames.

#![no_main]

use std::{sync::LazyLock, time::Duration};

use freshnet::internal::{
    emulator::{Listener, Sending},
    model::{Nanos, SourceId},
    node::{Reaction, Roster, SourceProcess},
    scenario::{Document, Draft, Scenario},
    wire::{ClockId, Frame, Go, PeerId},
};

const SOURCES: usize = 4;
const PEER: PeerId = PeerId(0);

const NETWORK: &str = "warmup = 0\nslots = 400\nchunk_bytes = 8
    [[source]]\nchunks = 2
    [[source]]\ndelay = '2ms'\nreliability = 0.7\nchunks = 5\nsampling = { periodic = '30 Hz' }
    [[source]]\nchunks = 3\nsampling = { periodic = '2ms' }\nqueue = 4
    [[source]]\nsampling = { random = '3ms' }\nqueue = { keep_last = 2 }";

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| {
    let draft = Draft::read(Document::inline("fuzz", NETWORK));
    draft.unwrap().resolve().unwrap()
});

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u8, &[u8])>)| {
    let (scenario, (repairs, steps)) = (&*SCENARIO, input);
    let names = || scenario.names().into_iter().map(str::to_owned);
    let configs = scenario.source_configs(true, Duration::from_secs(1));
    let mut roster = Roster::new(names().zip(configs), ClockId(1), 0);
    roster.is_unpolled = true;
    let mut process = SourceProcess::new(names().map(|name| (name, None)).collect(), ClockId(2));
    while let Some(join) = process.join() {
        roster.receive(PEER, &join, Nanos(0));
        for (_, frame) in roster.outbox.drain(..) {
            process.receive(&frame, Nanos(0));
        }
    }
    let sending = (0..SOURCES).map(|index| Sending {
        has_line: index >= 2,
        air_time: Duration::ZERO,
    });
    let setup = scenario.setup(true);
    let mut listener = Listener::new(&setup, scenario.channel(), sending.collect(), repairs);

    let (mut flying, mut now) = (Vec::new(), Nanos(0));
    for (choice, noise) in steps {
        now = now + Duration::from_micros(300) * u32::from(choice >> 4);
        let source = SourceId::new(usize::from(choice) % SOURCES);
        let go = Go {
            source,
            sent: now,
            gap: Duration::from_millis(1),
            hold: listener.hold(source),
            repairs,
        };
        flying.extend((choice & 4 != 0).then(|| Frame::Go(go).to_bytes()));
        flying.extend((choice & 8 != 0).then(|| noise.to_vec()));
        process.push(now, |chunk| flying.push(chunk.to_bytes()));
        listener.catch_up(now, &mut ());
        flying.extend(
            listener
                .acks
                .drain(..)
                .map(|ack| Frame::Ack(ack).to_bytes()),
        );
        for harm in noise.chunks_exact(3) {
            if flying.is_empty() {
                break;
            }
            let mut bytes = flying.swap_remove(usize::from(harm[0]) % flying.len());
            if let Some(byte) = bytes.get_mut(usize::from(harm[1])) {
                *byte ^= harm[2];
            }
            let Ok(frame) = Frame::decode(&bytes) else {
                continue;
            };
            assert_eq!(Frame::decode(&frame.to_bytes()).as_ref(), Ok(&frame));
            match frame {
                Frame::Reply(mut reply) => {
                    if roster.answered(PEER, &mut reply, Nanos(0), now) {
                        listener.receive(&reply, now, &mut ());
                    }
                }
                // A random source takes time for each sample that it is told has passed.
                Frame::Go(go) if go.sent > now + Duration::from_secs(10) => {}
                Frame::Go(_) | Frame::Ack(_) => {
                    if let Reaction::Send(reply) = process.receive(&frame, now) {
                        flying.push(reply.to_bytes());
                    }
                }
                _ => {}
            }
        }
        assert!(listener.glance(source, now).age >= 0.0);
    }
    listener.finish(&mut ());
});
