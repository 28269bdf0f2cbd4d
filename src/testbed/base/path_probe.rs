//! Before the run: does a chunk fit each path, and how long does its round trip take?

use std::time::Duration;

use super::exchange::Exchange;
use crate::{
    error::Error,
    model::{Nanos, SourceId},
    node::Roster,
    platform,
    results::Ending,
    text::exact_duration,
    transport::Wait,
    wire::{CHUNK_HEADER, Frame, PONG_HEADER, PeerId},
};

/// A size does not fit if so many pongs of it are lost while a short one right behind arrives.
const TRIES: usize = 24;
const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// The padding that makes a pong as long as a chunk with this payload.
pub fn padding_for(chunk_bytes: u32) -> u16 {
    (chunk_bytes as usize + CHUNK_HEADER - PONG_HEADER) as u16
}

/// The pings that are sent in one go, to see how closely the path can space their pongs.
const TRAIN: u32 = 16;

/// The slowest of the paths.
#[derive(Clone, Copy, Debug, Default)]
pub struct PathTiming {
    /// What a round trip keeps to three times in four.
    pub round_trip: Duration,
    /// The time between chunks that are sent back to back. Unless measured, it is the round trip.
    pub spacing: Duration,
}

pub fn probe_paths(
    exchange: &mut Exchange,
    chunk_bytes: u32,
    timeout: Duration,
    with_spacing: bool,
) -> Result<PathTiming, Ending> {
    let mut spacing = Duration::ZERO;
    let peers = exchange.roster.peers();
    let mut slowest = Duration::ZERO;
    for (source, peer) in peers {
        let mut path = Path {
            exchange,
            source,
            peer,
            timeout,
            pause: Roster::TICK,
        };
        let mut trips = Vec::new();
        while wants_more(&trips, slowest) {
            match path.round_trip(chunk_bytes)? {
                Some(trip) => trips.push(trip),
                None => return Err(path.too_large(chunk_bytes)?.into()),
            }
        }
        path.exchange.roster.note_idle(peer);
        let usual = upper_quartile(&trips);
        slowest = slowest.max(usual);
        // A stall stretches one train, and seldom three.
        let mut closest = usual;
        for _ in 0..3 {
            if with_spacing && closest > spacing {
                closest = closest.min(path.spacing(chunk_bytes, usual)?);
            }
        }
        spacing = spacing.max(closest);
    }
    Ok(PathTiming {
        round_trip: slowest,
        spacing,
    })
}

/// A few round trips clear a source that is not the slowest, and are all that a slow path has
/// time for. Otherwise more are taken, lest one stall among many sources set the result.
fn wants_more(trips: &[Duration], slowest: Duration) -> bool {
    trips.len() < 4
        || (trips.len() < 32
            && upper_quartile(trips) > slowest
            && trips.iter().sum::<Duration>() < Duration::from_millis(200))
}

fn upper_quartile(trips: &[Duration]) -> Duration {
    *trips
        .to_vec()
        .select_nth_unstable((3 * trips.len()).div_ceil(4) - 1)
        .1
}

struct Path<'a> {
    exchange: &'a mut Exchange,
    source: SourceId,
    peer: PeerId,
    timeout: Duration,
    /// Between two tries. It follows the round trip, lest the tries build a queue on a slow path.
    pause: Duration,
}

impl Path<'_> {
    /// The round trip of a chunk of this size, or `None` if the path does not carry it.
    fn round_trip(&mut self, chunk_bytes: u32) -> Result<Option<Duration>, Ending> {
        let (start, padding) = (platform::now(), padding_for(chunk_bytes));
        let (mut strikes, mut pause) = (0, self.pause);
        // The first try goes alone, as a poll does.
        for attempt in 0.. {
            let sent = platform::now();
            self.exchange
                .transport
                .send(self.peer, &Frame::Ping { sent, padding });
            if attempt > 0 {
                self.exchange
                    .transport
                    .send(self.peer, &Frame::Ping { sent, padding: 1 });
            }
            // A path may let the short pong overtake, so the long one gets the whole pause.
            let mut has_short = false;
            while let Some((trip, is_long)) = self.pong(start, sent + pause, padding)? {
                if is_long {
                    self.pause = (trip * 5 / 4).clamp(Roster::TICK, LONGEST_PAUSE);
                    return Ok(Some(trip));
                }
                has_short = true;
            }
            if has_short {
                strikes += 1;
            } else if sent.since(start) > self.timeout {
                let name = self.exchange.roster.name(self.source);
                return Err(Error::failure(format!(
                    "`{name}` joined, but then did not answer for {}",
                    exact_duration(self.timeout)
                ))
                .into());
            } else {
                pause = (pause * 5 / 4).min(LONGEST_PAUSE);
            }
            if strikes > TRIES {
                break;
            }
        }
        Ok(None)
    }

    /// The mean time between the pongs to a train of pings, or the round trip if too few come.
    fn spacing(&mut self, chunk_bytes: u32, round_trip: Duration) -> Result<Duration, Ending> {
        let (sent, padding) = (platform::now(), padding_for(chunk_bytes));
        for _ in 0..TRAIN {
            self.exchange
                .transport
                .send(self.peer, &Frame::Ping { sent, padding });
        }
        let patience = 2 * round_trip + Roster::TICK;
        let mut trips = Vec::new();
        while trips.len() < TRAIN as usize
            && let Some((trip, _)) = self.pong(sent, platform::now() + patience, padding)?
        {
            trips.push(trip);
        }
        Ok(match trips[..] {
            [first, .., last] => (last - first) / (trips.len() as u32 - 1),
            _ => round_trip,
        })
    }

    /// The next pong to a ping sent since `start`: its round trip, and whether it has `padding`.
    fn pong(
        &mut self,
        start: Nanos,
        deadline: Nanos,
        padding: u16,
    ) -> Result<Option<(Duration, bool)>, Ending> {
        let mut pong = None;
        while pong.is_none() && platform::now() < deadline {
            self.exchange.receive(
                Wait::Exactly(Roster::TICK),
                |peer, frame, now| match *frame {
                    Frame::Pong {
                        sent,
                        padding: length,
                        ..
                    } if peer == self.peer
                        && sent >= start
                        && (length == padding || length == 1) =>
                    {
                        pong = Some((now.since(sent), length == padding));
                    }
                    _ => {}
                },
            )?;
            self.exchange.tend(platform::now())?;
        }
        Ok(pong)
    }

    fn too_large(&mut self, chunk_bytes: u32) -> Result<Error, Ending> {
        let (mut fits, mut fails) = (0, chunk_bytes);
        while fails - fits > 1 {
            let middle = fits.midpoint(fails);
            if self.round_trip(middle)?.is_some() {
                fits = middle;
            } else {
                fails = middle;
            }
        }
        let name = self.exchange.roster.name(self.source);
        Ok(Error::input(format!(
            "the path from `{name}` cannot carry chunks of {chunk_bytes} bytes; the largest \
             `chunk_bytes` that fits is {fits}"
        )))
    }
}
