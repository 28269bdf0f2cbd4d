//! Frames to bytes and back. Integers are big-endian.

use std::time::Duration;

use bytes::{Buf, BufMut, TryGetError};

use super::frame::*;
use crate::{
    limits,
    model::{Grid, Nanos, Period, Queue, Sampling, Slot, SourceId, Stamp},
};

/// The bytes of a chunk frame before its payload.
pub const CHUNK_HEADER: usize = 73;
/// The bytes of a poll without a ticket.
pub const POLL_BYTES: usize = 45;
/// The bytes of a pong before its padding.
pub const PONG_HEADER: usize = 17;

/// Stands for the default queue, where a field follows it.
const NEWEST: u32 = u32::MAX;
/// Added to the length of a queue that drops its oldest sample.
const KEEP_LAST: u32 = 1 << 31;

mod kind {
    pub const JOIN: u8 = 1;
    pub const WELCOME: u8 = 2;
    pub const REFUSE: u8 = 3;
    pub const STOP: u8 = 4;
    pub const BYE: u8 = 5;
    pub const PING: u8 = 6;
    pub const PONG: u8 = 7;
    pub const KNOCK: u8 = 8;
    pub const POLL_SAMPLE: u8 = 16;
    pub const POLL_CHUNK: u8 = 17;
    pub const POLL_TICKET: u8 = 18;
    pub const GRANT: u8 = 19;
    pub const GO: u8 = 20;
    pub const ACK: u8 = 21;
    pub const CHUNK: u8 = 32;
    pub const NOTHING_NEW: u8 = 33;
    pub const GONE: u8 = 34;
}

/// Bytes that are no frame: too short, of an unknown kind, or with a value out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

impl From<TryGetError> for Malformed {
    fn from(_: TryGetError) -> Self {
        Malformed
    }
}

impl<'a> Frame<'a> {
    /// Appends the frame to `out`.
    pub fn encode(&self, out: &mut impl BufMut) {
        match self {
            Self::Join {
                name,
                clock,
                features,
            } => {
                out.put_u8(kind::JOIN);
                out.put_u128(clock.0);
                put_text(out, name);
                out.put_u8(
                    u8::from(features.takes_tickets)
                        | (features.origin as u8) << 1
                        | u8::from(features.takes_exact_period) << 3
                        | u8::from(features.takes_phase) << 4
                        | u8::from(features.takes_grants) << 5
                        | u8::from(features.sends_unpolled) << 6,
                );
            }
            Self::Welcome { name, config } => {
                out.put_u8(kind::WELCOME);
                put_config(out, config);
                put_text(out, name);
                put_additions(out, config);
            }
            Self::Refuse { reason } => {
                out.put_u8(kind::REFUSE);
                put_text(out, reason);
            }
            Self::Stop { failed } => out.put_slice(&[kind::STOP, u8::from(*failed)]),
            Self::Bye => out.put_u8(kind::BYE),
            Self::Ping { sent, padding } => {
                out.put_u8(kind::PING);
                out.put_i64(sent.0);
                out.put_u16(*padding);
            }
            Self::Pong {
                sent,
                clock,
                padding,
            } => {
                out.put_u8(kind::PONG);
                out.put_i64(sent.0);
                out.put_i64(clock.0);
                out.put_bytes(0, usize::from(*padding));
            }
            Self::Knock => out.put_u8(kind::KNOCK),
            Self::Poll(poll) => put_poll(out, poll),
            Self::Grant(poll, further) => {
                out.put_u8(kind::GRANT);
                put_runs(out, further);
                put_poll(out, poll);
            }
            Self::Reply(reply) => put_reply(out, reply),
            Self::Go(go) => {
                out.put_u8(kind::GO);
                out.put_u32(go.source.0);
                out.put_i64(go.sent.0);
                out.put_u64(go.gap.as_nanos() as u64);
                out.put_u64(go.hold.as_nanos() as u64);
                out.put_u8(u8::from(go.repairs));
            }
            Self::Ack(ack) => {
                out.put_u8(kind::ACK);
                out.put_u32(ack.source.0);
                out.put_u64(ack.serial);
                out.put_i64(ack.clock.0);
                out.put_u8(u8::from(ack.has_arrived));
            }
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode(&mut bytes);
        bytes
    }

    /// Reads one frame. Bytes after its last field are ignored, which leaves room for additions.
    pub fn decode(mut bytes: &'a [u8]) -> Result<Self, Malformed> {
        let input = &mut bytes;
        Ok(match input.try_get_u8()? {
            kind::JOIN => Self::Join {
                clock: ClockId(input.try_get_u128()?),
                name: get_text(input)?,
                features: features(input.first().copied().unwrap_or(0)),
            },
            kind::WELCOME => {
                let mut config = get_config(input)?;
                let name = get_text(input)?;
                get_additions(input, &mut config)?;
                Self::Welcome { name, config }
            }
            kind::REFUSE => Self::Refuse {
                reason: get_text(input)?,
            },
            kind::STOP => Self::Stop {
                failed: input.try_get_u8()? != 0,
            },
            kind::BYE => Self::Bye,
            kind::PING => Self::Ping {
                sent: get_nanos(input)?,
                padding: input.try_get_u16()?,
            },
            kind::PONG => Self::Pong {
                sent: get_nanos(input)?,
                clock: get_nanos(input)?,
                padding: u16::try_from(input.len()).map_err(|_| Malformed)?,
            },
            kind::KNOCK => Self::Knock,
            kind @ (kind::POLL_SAMPLE | kind::POLL_CHUNK | kind::POLL_TICKET) => {
                Self::Poll(get_poll(kind, input)?)
            }
            kind::GRANT => {
                let further = get_runs(input)?;
                match input.try_get_u8()? {
                    kind @ (kind::POLL_CHUNK | kind::POLL_TICKET) => {
                        Self::Grant(get_poll(kind, input)?, further)
                    }
                    _ => return Err(Malformed),
                }
            }
            kind::GO => Self::Go(Go {
                source: SourceId(input.try_get_u32()?),
                sent: get_time_in_run(input)?,
                gap: get_time_in_run(input)?.since(Nanos(0)),
                hold: get_time_in_run(input)?.since(Nanos(0)),
                repairs: input.try_get_u8()? != 0,
            }),
            kind::ACK => Self::Ack(Ack {
                source: SourceId(input.try_get_u32()?),
                serial: input.try_get_u64()?,
                clock: get_nanos(input)?,
                has_arrived: input.try_get_u8()? != 0,
            }),
            kind @ (kind::CHUNK | kind::NOTHING_NEW | kind::GONE) => {
                Self::Reply(get_reply(kind, input)?)
            }
            _ => return Err(Malformed),
        })
    }
}

fn features(bits: u8) -> Features {
    Features {
        takes_tickets: bits & 1 == 1,
        takes_exact_period: bits >> 3 & 1 == 1,
        takes_phase: bits >> 4 & 1 == 1,
        takes_grants: bits >> 5 & 1 == 1,
        sends_unpolled: bits >> 6 & 1 == 1,
        origin: match bits >> 1 & 3 {
            0 => SampleOrigin::Rule,
            1 => SampleOrigin::Pipe,
            _ => SampleOrigin::File,
        },
    }
}

fn put_config(out: &mut impl BufMut, config: &SourceConfig) {
    let (rule, interval) = match config.sampling {
        Sampling::OnDemand => (0, Duration::ZERO),
        Sampling::OnDelivery => (1, Duration::ZERO),
        Sampling::Periodic(period) => (2, period.rounded()),
        Sampling::Random(mean) => (3, mean),
    };
    out.put_u32(config.source.0);
    out.put_u8(u8::from(config.realtime));
    out.put_u32(config.chunk_bytes);
    out.put_u32(config.update_bytes);
    out.put_u8(rule);
    out.put_u64(interval.as_nanos() as u64);
    out.put_u64(config.seed);
    out.put_u64(config.timeout.as_nanos() as u64);
}

fn get_config(input: &mut &[u8]) -> Result<SourceConfig, Malformed> {
    Ok(SourceConfig {
        source: SourceId(input.try_get_u32()?),
        realtime: input.try_get_u8()? != 0,
        chunk_bytes: positive(input.try_get_u32()?, limits::CHUNK_BYTES)?,
        update_bytes: positive(input.try_get_u32()?, limits::UPDATE_BYTES)?,
        sampling: match (input.try_get_u8()?, input.try_get_u64()?) {
            (0, _) => Sampling::OnDemand,
            (1, _) => Sampling::OnDelivery,
            (2, nanos) => Sampling::Periodic(duration(nanos)?.into()),
            (3, nanos) => Sampling::Random(duration(nanos)?),
            _ => return Err(Malformed),
        },
        queue: Queue::Newest,
        seed: input.try_get_u64()?,
        timeout: duration(input.try_get_u64()?)?,
    })
}

/// The optional end of a Welcome: the queue, the exact period, and the phase.
fn put_additions(out: &mut impl BufMut, config: &SourceConfig) {
    let exact = match config.sampling {
        Sampling::Periodic(period) if !period.is_whole() || config.sampling.has_phase() => {
            Some(period)
        }
        _ => None,
    };
    match config.queue {
        Queue::Newest if exact.is_none() => {}
        Queue::Newest => out.put_u32(NEWEST),
        Queue::None => out.put_u32(0),
        Queue::Fifo(length) => out.put_u32(length),
        Queue::KeepLast(length) => out.put_u32(KEEP_LAST + length),
    }
    if let Some(period) = exact {
        let (nanos, ticks) = period.terms();
        out.put_u64(nanos);
        out.put_u64(ticks);
        if config.sampling.has_phase() {
            out.put_u64(period.phase().as_nanos() as u64);
        }
    }
}

fn get_additions(input: &mut &[u8], config: &mut SourceConfig) -> Result<(), Malformed> {
    config.queue = match input.try_get_u32() {
        Err(_) | Ok(NEWEST) => Queue::Newest,
        Ok(0) => Queue::None,
        Ok(field @ KEEP_LAST..) => Queue::KeepLast(positive(field - KEEP_LAST, limits::QUEUE)?),
        Ok(length) => Queue::Fifo(positive(length, limits::QUEUE)?),
    };
    if let Sampling::Periodic(period) = &mut config.sampling
        && let (Ok(nanos), Ok(ticks)) = (input.try_get_u64(), input.try_get_u64())
    {
        let phase = Duration::from_nanos(input.try_get_u64().unwrap_or(0));
        *period = Period::new(nanos.into(), ticks.into())
            .filter(|exact| exact.rounded() == period.rounded())
            .and_then(|exact| exact.with_phase(phase))
            .ok_or(Malformed)?;
    }
    Ok(())
}

fn put_poll(out: &mut impl BufMut, poll: &Poll) {
    let (kind, update, place) = match poll.request {
        Request::Sample { have, since } => (kind::POLL_SAMPLE, have, since.0),
        Request::Ticket { have, since, .. } => (kind::POLL_TICKET, have, since.0),
        Request::Chunk { update, index } => (kind::POLL_CHUNK, update, u64::from(index)),
    };
    out.put_u8(kind);
    out.put_u32(poll.source.0);
    out.put_u64(poll.slot.0);
    out.put_i64(poll.sent.0);
    out.put_u64(poll.grid.slot().as_nanos() as u64);
    out.put_u64(update.0);
    out.put_u64(place);
    if let Request::Ticket {
        ticket,
        index,
        oldest,
        ..
    } = poll.request
    {
        out.put_u64(ticket.0);
        out.put_u32(index);
        out.put_u64(oldest.0);
    }
}

fn get_poll(kind: u8, input: &mut &[u8]) -> Result<Poll, Malformed> {
    Ok(Poll {
        source: SourceId(input.try_get_u32()?),
        slot: get_slot(input)?,
        sent: get_nanos(input)?,
        grid: Grid::new(duration(input.try_get_u64()?)?),
        request: match (kind, UpdateId(input.try_get_u64()?)) {
            (kind::POLL_SAMPLE, have) => Request::Sample {
                have,
                since: get_slot(input)?,
            },
            (kind::POLL_TICKET, have) => Request::Ticket {
                have,
                since: get_slot(input)?,
                ticket: get_slot(input)?,
                index: input.try_get_u32()?,
                oldest: get_slot(input)?,
            },
            (_, update) => Request::Chunk {
                update,
                index: input.try_get_u64()?.try_into().map_err(|_| Malformed)?,
            },
        },
    })
}

/// Chunks as runs of neighbours: how many runs, and then each one's first chunk and length.
fn put_runs(out: &mut impl BufMut, chunks: &[u32]) {
    let runs = || chunks.chunk_by(|one, next| one + 1 == *next);
    out.put_u16(runs().count() as u16);
    for run in runs() {
        out.put_u32(run[0]);
        out.put_u16(run.len() as u16);
    }
}

fn get_runs(input: &mut &[u8]) -> Result<Vec<u32>, Malformed> {
    let mut chunks = Vec::new();
    for _ in 0..input.try_get_u16()? {
        let first = positive(input.try_get_u32()?, limits::CHUNKS)?;
        let room = u64::from(limits::GRANT) - 1 - chunks.len() as u64;
        chunks.extend(first..first + u32::from(positive(input.try_get_u16()?, room)?));
    }
    Ok(chunks)
}

fn put_reply(out: &mut impl BufMut, reply: &Reply) {
    out.put_u8(match reply.answer {
        Answer::Chunk(_) => kind::CHUNK,
        Answer::NothingNew => kind::NOTHING_NEW,
        Answer::Gone(_) => kind::GONE,
    });
    out.put_u32(reply.source.0);
    out.put_u64(reply.slot.0);
    out.put_i64(reply.sent.0);
    out.put_i64(reply.clock.0);
    out.put_u64(reply.ready.0);
    match reply.answer {
        Answer::Chunk(chunk) => {
            out.put_u64(chunk.update.0);
            out.put_u32(chunk.index);
            out.put_u32(chunk.count);
            out.put_u64(chunk.sampled.slot.0);
            out.put_i64(chunk.sampled.time.0);
            out.put_u32(chunk.checksum);
            out.put_slice(chunk.payload);
        }
        Answer::NothingNew => {}
        Answer::Gone(update) => out.put_u64(update.0),
    }
}

fn get_reply<'a>(kind: u8, input: &mut &'a [u8]) -> Result<Reply<'a>, Malformed> {
    Ok(Reply {
        source: SourceId(input.try_get_u32()?),
        slot: get_slot(input)?,
        sent: get_nanos(input)?,
        clock: get_nanos(input)?,
        ready: Slot(input.try_get_u64()?),
        answer: match kind {
            kind::CHUNK => Answer::Chunk(Chunk {
                update: UpdateId(input.try_get_u64()?),
                index: input.try_get_u32()?,
                count: positive(input.try_get_u32()?, limits::CHUNKS)?,
                sampled: Stamp {
                    slot: get_slot(input)?,
                    time: get_nanos(input)?,
                },
                checksum: input.try_get_u32()?,
                payload: input,
            }),
            kind::GONE => Answer::Gone(UpdateId(input.try_get_u64()?)),
            _ => Answer::NothingNew,
        },
    })
}

fn put_text(out: &mut impl BufMut, text: &str) {
    let text = &text[..text.floor_char_boundary(1000)];
    out.put_u16(text.len() as u16);
    out.put_slice(text.as_bytes());
}

fn get_text(input: &mut &[u8]) -> Result<String, Malformed> {
    let length = usize::from(input.try_get_u16()?);
    let text = input
        .split_off(..length)
        .filter(|_| length <= 1000)
        .ok_or(Malformed)?;
    String::from_utf8(text.to_vec()).map_err(|_| Malformed)
}

fn get_slot(input: &mut &[u8]) -> Result<Slot, Malformed> {
    // Warm-up and measured slots each go up to the limit.
    positive(input.try_get_u64()?, limits::TICKS).map(Slot)
}

fn get_nanos(input: &mut &[u8]) -> Result<Nanos, Malformed> {
    Ok(Nanos(input.try_get_i64()?))
}

fn get_time_in_run(input: &mut &[u8]) -> Result<Nanos, Malformed> {
    let (time, run) = (get_nanos(input)?, Nanos(0)..=Nanos(0) + limits::RUN_TIME);
    run.contains(&time).then_some(time).ok_or(Malformed)
}

fn duration(nanos: u64) -> Result<Duration, Malformed> {
    positive(nanos, limits::LONGEST_DURATION.as_nanos() as u64).map(Duration::from_nanos)
}

fn positive<T: Copy + Into<u64>>(value: T, most: u64) -> Result<T, Malformed> {
    (1..=most)
        .contains(&value.into())
        .then_some(value)
        .ok_or(Malformed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frames_of_unpolled_sending_are_those_of_the_protocol_page() {
        let go = Frame::Go(Go {
            source: SourceId(2),
            sent: Nanos(3),
            gap: Duration::ZERO,
            hold: Duration::from_nanos(5),
            repairs: true,
        });
        let ack = Frame::Ack(Ack {
            source: SourceId(2),
            serial: 7,
            clock: Nanos(-1),
            has_arrived: false,
        });
        for (frame, fields) in [
            (
                go,
                "14 00000002 0000000000000003 0000000000000000 0000000000000005 01",
            ),
            (ack, "15 00000002 0000000000000007 ffffffffffffffff 00"),
        ] {
            let bytes = hex::decode(fields.replace(' ', "")).unwrap();
            assert_eq!(frame.to_bytes(), bytes);
            assert_eq!(Frame::decode(&bytes[..bytes.len() - 1]), Err(Malformed));
            assert_eq!(Frame::decode(&bytes), Ok(frame));
        }
    }
}
