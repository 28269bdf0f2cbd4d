//! The keys of a link that is like a measured one.

use std::time::Duration;

use serde::Serialize;

use super::channel::{MOST_BURST_SLOTS, bursts_of};
use crate::{channel::Figures, limits};

/// Each value is as a scenario takes it.
#[derive(Clone, Debug, Serialize)]
pub struct Fit {
    pub reliability: f64,
    /// `None` if the outages are no longer than independent losses would make them.
    pub burst: Option<String>,
    pub delay: Option<String>,
    pub jitter: Option<String>,
    /// Whether the delays vary by more than any `jitter` can.
    pub has_long_tail: bool,
}

impl Fit {
    /// Keeps the share of the time that is lost, the mean outage, and the mean and the variance of
    /// the delays.
    pub fn new(figures: &Figures, slot: Duration) -> Self {
        let reliability = match figures.reliability {
            low @ ..0.1 => three_figures(low).max(limits::LOWEST_RELIABILITY),
            high => ((1.0 - three_figures(1.0 - high)) * 1e12).round() / 1e12,
        };
        let (unit, show): (f64, fn(f64) -> String) = if figures.is_in_time {
            (slot.as_secs_f64(), time)
        } else {
            (1.0, |slots| format!("{slots} slots"))
        };
        let longest = (0.99 * MOST_BURST_SLOTS * unit).min(limits::LONGEST_DURATION.as_secs_f64());
        let burst = figures.outage.map(|mean| three_figures(mean.min(longest)));
        // A uniform delay within j of its mean has the variance j² / 3.
        let delays = figures.delays.map(|delays| {
            let (mean, room) = (delays.mean, limits::DELAY.saturating_sub(delays.mean));
            let wanted = 3f64.sqrt() * delays.deviation.as_secs_f64();
            let most = mean.min(room.mul_f64(0.9)).as_secs_f64();
            (mean.as_secs_f64(), wanted.min(most), wanted > most)
        });
        Self {
            reliability,
            burst: burst
                .filter(|burst| bursts_of(reliability, burst / unit).is_ok())
                .map(show),
            delay: delays.map(|delays| time(delays.0)),
            jitter: delays.map(|delays| time(delays.1)),
            has_long_tail: delays.is_some_and(|delays| delays.2),
        }
    }

    /// For a `[[source]]` or a `[[radio]]` table.
    pub fn lines(&self) -> Vec<String> {
        let reliability = format!("reliability = {}", self.reliability);
        let mut lines = vec![match &self.burst {
            Some(burst) => format!("channel = {{ {reliability}, burst = \"{burst}\" }}"),
            None => reliability,
        }];
        for (key, value) in [("delay", &self.delay), ("jitter", &self.jitter)] {
            lines.extend(value.as_ref().map(|value| format!("{key} = \"{value}\"")));
        }
        lines
    }
}

fn three_figures(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

fn time(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{}s", three_figures(seconds)),
        _ => format!("{}ms", three_figures(1e3 * seconds)),
    }
}
