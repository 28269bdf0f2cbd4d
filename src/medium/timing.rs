//! How long one radio's frames take. Times are in ns.

use super::{AirTime, Mode, Overheads, Phy, Standard};
use crate::{channel::Draws, model::Nanos};

const SIFS: i64 = 16_000;
/// The unit of back-off.
pub const STEP: i64 = 9_000;
const LEAST_WINDOW: u32 = 16;
const LARGEST_WINDOW: u32 = 1024;
const ATTEMPTS: u32 = 7;
/// UDP 8, IPv4 20 and LLC 8.
const UPPER_HEADERS: u32 = 36;
/// The MAC's header and checksum, without the field for quality of service.
const MAC_HEADER: u32 = 28;
const QOS_FIELD: u32 = 2;
/// Before each frame of an aggregate.
const DELIMITER: u32 = 4;
const ACK_BYTES: u32 = 14;
const REQUEST_BYTES: u32 = 24;
const BLOCK_ACK_BYTES: u32 = 32;
/// The service field and the tail.
const FRAMING_BITS: u32 = 22;
/// The limits of one aggregate.
const MOST_FRAMES: usize = 64;
const MOST_BYTES: u32 = 65_535;
const LONGEST: i64 = 5_484_000;

/// Even an empty frame of a plain radio takes this long, as the shortest slot does.
const SHORTEST: i64 = 1_000;

/// The most UDP payload in one 802.11 frame.
pub const LARGEST_DATAGRAM: u32 = 2304 - UPPER_HEADERS;

#[derive(Clone, Debug)]
pub struct Timing {
    /// If not, it is a plain radio, which has no waits and no acknowledgements.
    is_wifi: bool,
    nanos_per_byte: f64,
    pub preamble: i64,
    pub poll: i64,
    /// What a frame adds to its payload, in an aggregate and alone.
    header: u32,
    lone_header: u32,
    bits_per_symbol: u32,
    symbol: i64,
    /// The quiet before back-off begins: DIFS, or AIFS.
    pub wait: i64,
    /// Whether it has EDCA, which sends at once on a quiet channel and counts one step more.
    has_qos: bool,
    /// From the end of a frame to the end of its acknowledgement, and the same for an aggregate.
    ack: i64,
    block_ack: i64,
    /// A request for a block acknowledgement.
    pub request: i64,
    /// From the end of a frame until its sender gives up on the acknowledgement.
    pub ack_timeout: i64,
    pub attempts: u32,
    /// In one access.
    pub most_frames: usize,
    most_bytes: u32,
}

/// The frames of one access to the channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Aggregate {
    pub frames: u32,
    /// With all headers and padding.
    pub bytes: u32,
    payload: u32,
}

impl Timing {
    pub fn new(phy: Phy, overheads: Overheads) -> Self {
        match phy {
            Phy::Wifi(mode) => Self::wifi(mode, overheads),
            Phy::Plain {
                rate,
                chunk_overhead,
                poll_time,
            } => Self {
                is_wifi: false,
                nanos_per_byte: 8e9 / rate,
                preamble: chunk_overhead.as_nanos() as i64,
                poll: poll_time.as_nanos() as i64,
                header: overheads.header_bytes,
                lone_header: overheads.header_bytes,
                bits_per_symbol: 1,
                symbol: 0,
                wait: 0,
                has_qos: false,
                ack: 0,
                block_ack: 0,
                request: 0,
                ack_timeout: 0,
                attempts: 1,
                most_frames: 1,
                most_bytes: 0,
            },
        }
    }

    fn wifi(mode: Mode, overheads: Overheads) -> Self {
        let has_qos = mode.standard != Standard::A;
        let framing = UPPER_HEADERS + MAC_HEADER + u32::from(has_qos) * QOS_FIELD;
        // 802.11ac sends even one frame as an aggregate.
        let lone = framing + u32::from(mode.standard == Standard::Ac) * DELIMITER;
        let control = mode.for_control();
        let symbols = ((LONGEST - mode.preamble()) / i64::from(mode.symbol())) as u32;
        Self {
            is_wifi: true,
            nanos_per_byte: 8e9 / mode.rate(),
            preamble: mode.preamble(),
            poll: time_of(mode, overheads.poll_bytes + lone),
            header: overheads.header_bytes + framing + DELIMITER,
            lone_header: overheads.header_bytes + lone,
            bits_per_symbol: mode.bits_per_symbol(),
            symbol: mode.symbol().into(),
            wait: SIFS + STEP * if has_qos { 3 } else { 2 },
            has_qos,
            ack: SIFS + time_of(control, ACK_BYTES),
            block_ack: SIFS + time_of(control, BLOCK_ACK_BYTES),
            request: time_of(control, REQUEST_BYTES),
            ack_timeout: SIFS + STEP + control.preamble(),
            attempts: ATTEMPTS,
            most_frames: if has_qos { MOST_FRAMES } else { 1 },
            most_bytes: MOST_BYTES.min((symbols * mode.bits_per_symbol() - FRAMING_BITS) / 8),
        }
    }

    pub fn backs_off(&self) -> bool {
        self.is_wifi
    }

    /// Adds a frame with so much payload, if it fits. The first always does.
    #[inline]
    pub fn pack(&self, aggregate: &mut Aggregate, payload: u32) -> bool {
        let bytes = aggregate.bytes.next_multiple_of(4) + payload + self.header;
        let is_full = aggregate.frames as usize >= self.most_frames || bytes > self.most_bytes;
        if is_full && aggregate.frames > 0 {
            return false;
        }
        aggregate.frames += 1;
        aggregate.bytes = bytes;
        aggregate.payload += payload;
        true
    }

    /// From its first bit to its last.
    #[inline]
    pub fn length(&self, aggregate: Aggregate) -> i64 {
        let bytes = match aggregate.frames {
            1 => aggregate.payload + self.lone_header,
            _ => aggregate.bytes,
        };
        if !self.backs_off() {
            return (self.preamble + self.bits_time(bytes) as i64).max(SHORTEST);
        }
        let symbols = (8 * bytes + FRAMING_BITS).div_ceil(self.bits_per_symbol);
        self.preamble + self.symbol * i64::from(symbols)
    }

    /// What so many bytes take at the radio's rate.
    #[inline]
    pub fn bits_time(&self, bytes: u32) -> u64 {
        (f64::from(bytes) * self.nanos_per_byte + 0.5) as i64 as u64
    }

    /// Divides the time of an access in which so much payload arrived, and so much was lost.
    #[inline]
    pub fn split(&self, time: u64, arrived: u32, lost: u32) -> AirTime {
        let (payload, retries) = (self.bits_time(arrived), self.bits_time(lost));
        AirTime {
            payload,
            overhead: time - payload - retries,
            retries,
            ..AirTime::default()
        }
    }

    /// From the end of so many frames to the end of their acknowledgement.
    #[inline]
    pub fn acknowledgement(&self, frames: u32) -> i64 {
        if frames > 1 { self.block_ack } else { self.ack }
    }

    /// The back-off is drawn below this, after so many failures in a row.
    #[inline]
    pub fn window(&self, failures: u32) -> u32 {
        if self.backs_off() {
            (LEAST_WINDOW << failures.min(ATTEMPTS)).min(LARGEST_WINDOW)
        } else {
            1
        }
    }

    /// The steps of a back-off that is drawn at `instant`.
    #[inline]
    pub fn backoff(&self, draws: Draws, instant: Nanos, failures: u32) -> u32 {
        draws.word(instant.0 as u64) as u32 & (self.window(failures) - 1)
    }

    /// When a frame that is `handed` to the radio goes out, if the channel stays `quiet`.
    #[inline]
    pub fn access(&self, quiet: Nanos, backoff: u32, handed: Nanos) -> Nanos {
        let counted = quiet.0 + self.wait + STEP * i64::from(backoff);
        if self.has_qos && handed.0 > counted {
            // It keeps to the edges of the steps.
            return Nanos(handed.0 + (counted - handed.0).rem_euclid(STEP));
        }
        Nanos(counted.max(handed.0 + self.least_wait()))
    }

    /// For a frame that finds the channel long quiet.
    #[inline]
    pub fn least_wait(&self) -> i64 {
        if self.has_qos { 0 } else { self.wait }
    }

    /// The steps of back-off that pass between `quiet` and another's sending at `busy`.
    #[inline]
    pub fn steps(&self, quiet: Nanos, busy: Nanos) -> u32 {
        match busy.0 - quiet.0 - self.wait {
            ..0 => 0,
            time => (time / STEP).min(LARGEST_WINDOW.into()) as u32 + u32::from(self.has_qos),
        }
    }
}

fn time_of(mode: Mode, bytes: u32) -> i64 {
    let symbols = (8 * bytes + FRAMING_BITS).div_ceil(mode.bits_per_symbol());
    mode.preamble() + i64::from(symbols * mode.symbol())
}
