//! How long a link may hold its chunks back, and what a long delay does to a source.

use std::time::Duration;

use super::{Scenario, Settings, SourceSpec};
use crate::{
    channel::Link,
    limits,
    medium::Medium,
    text::{exact_duration, show_percent, show_seconds, some_sources},
};

/// The least time that a full chunk takes of a channel. `own_rate` is that of the link's radio.
fn chunk_time(settings: &Settings, own_rate: Option<f64>) -> Duration {
    let rate = (settings.medium.as_ref()).and_then(|medium| own_rate.or(medium.rate));
    rate.map_or(settings.slot_or_default(), |rate| {
        let bits = Duration::from_secs_f64(8.0 * f64::from(settings.chunk_bytes) / rate);
        bits.max(Medium::SHORTEST_EXCHANGE)
    })
}

/// The link stage keeps every chunk that it holds back, so a fast channel allows less delay.
pub fn check_limit(link: &Link, settings: &Settings, own_rate: Option<f64>) -> Result<(), String> {
    let chunks =
        limits::DELAYED_CHUNKS.min(limits::DELAYED_BYTES / u64::from(settings.chunk_bytes));
    let fits = chunk_time(settings, own_rate) * chunks as u32 / settings.channels;
    let mut longest = fits.min(limits::DELAY);
    // Under a medium, a slot may hold any number of chunks.
    if settings.medium.is_none() {
        longest = longest.max(settings.slot_or_default() * limits::DELAY_SLOTS);
    }
    let traced = link.traced_delays().map(|delays| delays.longest);
    if link.delay + link.jitter + traced.unwrap_or_default() <= longest {
        return Ok(());
    }
    let what = traced.map_or("`delay` plus `jitter`".into(), |traced| {
        let traced = show_seconds(traced.as_secs_f64());
        format!("the trace's longest delay, {traced}, with any `delay` and `jitter`")
    });
    let why = if longest < limits::DELAY {
        ", which on a channel this fast keeps the delayed chunks within memory"
    } else {
        ""
    };
    Err(format!(
        "{what} is over the limit of {}{why}",
        exact_duration(longest)
    ))
}

impl Scenario {
    /// A warning, if even the largest window is too small for a link's delay.
    pub(super) fn outrun_window(&self) -> Option<String> {
        let window = chunk_time(&self.settings, None) * limits::POLL_WINDOW;
        let is_far = |source: &&SourceSpec| source.link.mean_delay() > window;
        let mut far = self.sources.iter().filter(is_far);
        let first = far.next().filter(|_| self.settings.poll_window.is_none())?;
        Some(format!(
            "a source has at most {} chunks in flight, so with its delay {} can use no more than \
             {} of the channel; larger chunks in longer slots raise that",
            limits::POLL_WINDOW,
            some_sources(&first.name, 1 + far.count()),
            show_percent(window.div_duration_f64(first.link.mean_delay()))
        ))
    }
}
