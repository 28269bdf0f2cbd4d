//! How far a source's clock is from the base station's.
//!
//! The source reads its clock somewhere between a request's sending and its answer's arrival, so
//! each exchange confines the offset to an interval. Older intervals still hold once they are
//! widened by the drift that may have passed. The bound assumes nothing about the path.

use crate::model::{Nanos, drift_allowance};

/// The source's clock minus the base station's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ClockEstimate {
    /// In ns, at the latest exchange.
    pub offset: i64,
    /// The most that any corrected timestamp may be off, in ns.
    pub bound: i64,
    /// The mean drift and its error bound, in ppm.
    pub drift: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
struct Interval {
    at: Nanos,
    low: i64,
    high: i64,
}

impl Interval {
    fn radius(self) -> i64 {
        self.high.saturating_sub(self.low) / 2 + 1
    }

    fn middle(self) -> i64 {
        self.low.midpoint(self.high)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Offset {
    /// Both ends read one clock, so there is nothing to estimate.
    shared: bool,
    latest: Option<Interval>,
    /// An early, narrow interval, from which the drift is measured.
    anchor: Option<Interval>,
    drift: Option<(f64, f64)>,
    worst: Option<i64>,
}

impl Offset {
    pub fn new(shared: bool) -> Self {
        Self {
            shared,
            ..Self::default()
        }
    }

    /// Takes an exchange in which the source's clock read `clock`.
    pub fn observe(&mut self, sent: Nanos, clock: Nanos, received: Nanos) {
        if self.shared || received < sent {
            return;
        }
        let during = drift_allowance(received - sent);
        let mut now = Interval {
            at: received,
            low: clock - received.shifted(during),
            high: clock.shifted(during) - sent,
        };
        if let Some(before) = self.latest {
            let since = drift_allowance(received - before.at);
            let (low, high) = (
                now.low.max(before.low.saturating_sub(since)),
                now.high.min(before.high.saturating_add(since)),
            );
            if low <= high {
                now.low = low;
                now.high = high;
            } else {
                // One of the clocks jumped, as after a suspend: what was known is void.
                self.anchor = None;
                self.drift = None;
            }
        }
        self.latest = Some(now);

        let anchor = self.anchor.get_or_insert(now);
        let elapsed = (now.at - anchor.at) as f64;
        let error = 1e6 * (anchor.radius() as f64 + now.radius() as f64) / elapsed;
        if error > 500.0 {
            // Too soon to tell anything, so a narrower anchor is worth more than an older one.
            if self.drift.is_none() && now.radius() < anchor.radius() {
                *anchor = now;
            }
        } else if self.drift.is_none_or(|(_, best)| error < best) {
            self.drift = Some((
                1e6 * now.middle().saturating_sub(anchor.middle()) as f64 / elapsed,
                error,
            ));
        }
    }

    /// Moves a timestamp to the base station's clock. It came in the exchange just observed,
    /// in which the source's clock read `clock`. Only a stamp that `is_used` counts for the bound.
    pub fn correct(&mut self, stamp: Nanos, clock: Nanos, is_used: bool) -> Nanos {
        let Some(latest) = self.latest else {
            return stamp;
        };
        // The offset is known for the answer's arrival; the sample was taken before.
        let bound =
            latest
                .radius()
                .saturating_add(drift_allowance((clock - stamp).saturating_add(
                    latest.at - clock.shifted(latest.high.saturating_neg()),
                )));
        if is_used {
            self.worst = self.worst.max(Some(bound));
        }
        stamp.shifted(latest.middle().saturating_neg())
    }

    pub fn estimate(&self) -> ClockEstimate {
        self.latest
            .map_or_else(ClockEstimate::default, |latest| ClockEstimate {
                offset: latest.middle(),
                bound: self.worst.unwrap_or(0).max(latest.radius()),
                drift: self.drift,
            })
    }
}
