//! A poll and its answer. Only one end has a frame at a time, so nothing collides.
//!
//! Each end backs off after it has sent, and counts down while it waits for the other. So a poll
//! seldom waits as long as a chunk in a burst does.

use std::time::Duration;

use super::{
    AirTime, Medium, power,
    timing::{Aggregate, STEP},
};
use crate::{
    channel::Channel,
    model::{Nanos, SourceId},
};

/// A poll that has been on the air.
#[derive(Clone, Copy, Debug)]
pub struct Polled {
    /// Whether it got through, after any retries.
    pub arrives: bool,
    /// When the source's program answers it, or else when the base station gives it up.
    pub answered: Nanos,
    source: SourceId,
    air: AirTime,
    rest: Rest,
}

/// One datagram of an answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AirFrame {
    /// Its payload: 0 for an empty answer.
    pub bytes: u32,
    /// `None` if it is lost for good. Those of one answer arrive in order.
    pub arrival: Option<Nanos>,
    pub attempts: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exchange {
    /// When the base station can poll again.
    pub free: Nanos,
    /// With the poll's. The last acknowledgement may end after `free`, and holds up the next poll.
    pub air: AirTime,
}

/// What one exchange leaves to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rest {
    /// When its poll was handed over, which tells it from other exchanges.
    start: Nanos,
    quiet: Nanos,
    /// The steps of back-off that are left. Any radio but the last has had time to count down.
    base_backoff: u32,
    radio_backoff: u32,
    radio: Option<SourceId>,
}

impl Medium {
    /// From one poll to the next. With no overheads, empty answers would otherwise take no time.
    pub const SHORTEST_EXCHANGE: Duration = Duration::from_micros(1);

    /// Sends the poll that the base station's program hands over at `start`.
    #[inline]
    pub fn poll(&mut self, channel: &mut Channel, source: SourceId, start: Nanos) -> Polled {
        let radio = &self.radios[source.index()];
        let timing = &radio.timing;
        let mut rest = Rest { start, ..self.rest };
        if rest.radio.replace(radio.first_source) != Some(radio.first_source) {
            rest.radio_backoff = 0;
        }
        let (mut air, mut failures) = (AirTime::default(), 0);
        let (arrives, end) = loop {
            let begun = start.max(rest.quiet);
            let sent = timing.access(rest.quiet, rest.base_backoff, start);
            rest.radio_backoff =
                (rest.radio_backoff).saturating_sub(timing.steps(rest.quiet, sent));
            let end = Nanos(sent.0 + timing.poll);
            if channel.passes_poll_at(source, sent) {
                rest.quiet = Nanos(end.0 + timing.acknowledgement(1));
                air.polls += (rest.quiet.0 - begun.0) as u64;
                break (true, end);
            }
            rest.quiet = Nanos(end.0 + timing.ack_timeout);
            air.retries += (rest.quiet.0 - begun.0) as u64;
            failures += 1;
            if failures == timing.attempts {
                // A plain radio has no acknowledgement, and waits for an answer to begin.
                let silence = i64::from(!timing.backs_off()) * (self.turnaround + timing.preamble);
                break (false, Nanos(rest.quiet.0 + silence.max(1)));
            }
            rest.base_backoff = timing.backoff(self.base_backoffs, end, failures);
        };
        rest.base_backoff = timing.backoff(self.base_backoffs, end, 0);
        self.rest = rest;
        Polled {
            arrives,
            answered: Nanos(end.0 + self.turnaround),
            source,
            air,
            rest,
        }
    }

    /// Sends the answer's frames, of which there are none if the poll was lost. A second call for
    /// one poll takes the place of the first, and changes nothing once a later poll has gone out.
    #[inline]
    pub fn answer(
        &mut self,
        channel: &mut Channel,
        polled: Polled,
        frames: &mut [AirFrame],
    ) -> Exchange {
        let Polled {
            source,
            answered,
            mut air,
            mut rest,
            ..
        } = polled;
        let radio = &self.radios[source.index()];
        let timing = &radio.timing;
        for frame in frames.iter_mut() {
            (frame.arrival, frame.attempts) = (None, 0);
        }
        let is_open =
            |frame: &AirFrame| frame.arrival.is_none() && frame.attempts < timing.attempts;
        let (mut first, mut failures, mut free) = (0, 0, answered);
        while first < frames.len() {
            // A block acknowledgement reaches only so far past the oldest open frame.
            let reach = frames.len().min(first + timing.most_frames);
            let mut aggregate = Aggregate::default();
            for frame in frames[first..reach].iter().filter(|frame| is_open(frame)) {
                if !timing.pack(&mut aggregate, frame.bytes) {
                    break;
                }
            }
            let begun = answered.max(rest.quiet);
            let sent = timing.access(rest.quiet, rest.radio_backoff, answered);
            rest.base_backoff = (rest.base_backoff).saturating_sub(timing.steps(rest.quiet, sent));
            let end = Nanos(sent.0 + timing.length(aggregate));

            let (mut arrived, mut lost, mut has_arrival) = (0, 0, false);
            let open = frames[first..reach]
                .iter_mut()
                .filter(|frame| is_open(frame));
            for (place, frame) in (0..aggregate.frames).zip(open) {
                frame.attempts += 1;
                if channel.passes_attempt(source, self.grid, sent, place) {
                    (frame.arrival, has_arrival) = (Some(end), true);
                    arrived += frame.bytes;
                } else {
                    lost += frame.bytes;
                }
            }
            if has_arrival {
                rest.quiet = Nanos(end.0 + timing.acknowledgement(aggregate.frames));
                air += timing.split((rest.quiet.0 - begun.0) as u64, arrived, lost);
                (failures, free) = (0, Nanos(end.0 + self.turnaround));
            } else {
                rest.quiet = Nanos(end.0 + timing.ack_timeout);
                air.retries += (rest.quiet.0 - begun.0) as u64;
                failures = (failures + 1) % timing.attempts;
                free = Nanos(rest.quiet.0 + self.turnaround);
            }
            rest.radio_backoff = timing.backoff(radio.backoffs, end, failures);
            while let Some(frame) = frames.get_mut(first).filter(|frame| !is_open(frame)) {
                // The receiver has held it back until those before it were settled.
                frame.arrival = frame.arrival.and(Some(end));
                first += 1;
            }
        }
        if self.rest.start == rest.start {
            self.rest = rest;
        }
        let free = free.max(rest.start + Self::SHORTEST_EXCHANGE);
        Exchange { free, air }
    }

    /// The mean time from one poll to the next, for a poll that gets through and so many chunks.
    /// Each attempt at a chunk gets through with `reliability`. It includes the turnarounds.
    pub fn mean_grant_time(
        &self,
        source: SourceId,
        chunks: u32,
        bytes_per_chunk: u32,
        reliability: f64,
    ) -> Duration {
        let timing = &self.radios[source.index()].timing;
        let chunks = chunks.max(1);
        let sending = self.mean_sending_time(source, chunks, bytes_per_chunk, reliability);
        // The two gaps in which the channel changes hands, with one back-off between them.
        let backoff = STEP * i64::from(timing.window(0) - 1) / 2;
        let gap = timing.acknowledgement(1) + timing.wait;
        let turning = 2 * (self.turnaround + timing.least_wait()) - (2 * gap + backoff);
        sending + Duration::from_nanos((timing.poll + gap + turning.max(0)) as u64)
    }

    /// The mean time that a radio alone on the channel takes for so many chunks, with retries.
    pub fn mean_sending_time(
        &self,
        source: SourceId,
        chunks: u32,
        bytes_per_chunk: u32,
        reliability: f64,
    ) -> Duration {
        let timing = &self.radios[source.index()].timing;
        let filled = |most: u32| {
            let mut aggregate = Aggregate::default();
            while aggregate.frames < most && timing.pack(&mut aggregate, bytes_per_chunk) {}
            aggregate
        };
        let access = |aggregate: Aggregate, failures: u32| {
            let backoff = STEP * i64::from(timing.window(failures) - 1) / 2;
            let sending = timing.length(aggregate) + timing.acknowledgement(aggregate.frames);
            (timing.wait + backoff + sending) as f64
        };
        let full = filled(chunks.max(1));
        let last = filled(chunks.saturating_sub(1) % full.frames + 1);
        let (lone, others) = (filled(1), f64::from(chunks.saturating_sub(last.frames)));
        let each = timing.bits_time(lone.bytes) as f64;
        let mut nanos = others / f64::from(full.frames) * access(full, 0) + access(last, 0);
        for attempt in 1..timing.attempts {
            // The window grows only while whole accesses fail, which an aggregate seldom does.
            let failures = if full.frames == 1 { attempt } else { 0 };
            let again = power(1.0 - reliability, attempt);
            // Retries ride in later aggregates, but for those of the last.
            nanos += again * others / f64::from(full.frames) * access(full, failures);
            let is_needed = 1.0 - power(1.0 - again, last.frames);
            nanos += is_needed * access(lone, failures);
            nanos += (again * f64::from(last.frames) - is_needed) * each;
        }
        Duration::from_nanos(nanos as u64)
    }
}
