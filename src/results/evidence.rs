//! What a run shows of each deadline, from its batches and from what is known of its links.

use super::{
    Evidence,
    outages::{Outages, has_chance, script, stepped_share},
    sizes::may_be_scraps,
    stats::{correlation, has_trend, variance},
};
use crate::{
    channel::Loss,
    emulator::{SourceSummary, Summary},
    medium::Medium,
    model::Threshold,
    scenario::{Scenario, SourceSpec},
    theory,
};

/// A run must be so many times as long as the threshold, or as the highest age if that is lower.
const FEWEST_AGES: f64 = 20.0;
/// Of the other links' kinds of outage, the longest are weighed against each deadline.
const MOST_KINDS: usize = 32;
/// Outages that add under this much of the allowed share need not be waited for.
const NEGLIGIBLE: f64 = 0.02;

/// A run that has measured some slots.
pub struct Witness<'a> {
    scenario: &'a Scenario,
    summary: &'a Summary,
    /// What holds for every source.
    common: Evidence,
    has_chance: bool,
    /// Each with its `[[source]]` table, and that table's links. A policy that keeps polling a silent link
    /// holds up all the others.
    outages: Vec<(usize, Outages, usize)>,
    /// For each source, the share of the slots that no chunk needed, in which its queue can catch
    /// up: of all the channels, or of its radio's time if that is less.
    spare: Vec<f64>,
    /// The slots in which a channel was free, at the least.
    idle_slots: u64,
    /// The polls that fit in a slot, and the most attempts that could. Only under a medium are they
    /// not 1.
    turns: f64,
    most_attempts: f64,
}

/// A source's ages, in slots.
struct Ages {
    mean_peak: Option<f64>,
    max: f64,
    percentiles: [f64; 3],
}

impl<'a> Witness<'a> {
    pub fn new(scenario: &'a Scenario, summary: &'a Summary, is_realtime: bool) -> Self {
        let sources = || scenario.sources.iter();
        let slots = summary.measured.slots() as f64;
        let has_chance = is_realtime || has_chance(scenario);
        let has_medium = scenario.settings.medium.is_some();
        let slot = scenario.grid().slot();
        let turns = slot.div_duration_f64(scenario.turn());
        let tables = scenario.sources.chunk_by(|a, b| a.group == b.group);
        let mut outages: Vec<_> = tables
            .flat_map(|table| {
                let SourceSpec { link, group, .. } = &table[0];
                let kinds = [Outages::of_link(link, turns), Outages::of_slow_state(link)];
                (kinds.into_iter().flatten()).map(|outages| (*group, outages, table.len()))
            })
            .collect();
        outages.sort_by(|a, b| b.1.scale.total_cmp(&a.1.scale));
        outages.truncate(MOST_KINDS);
        let used = |SourceSummary { counts, air, .. }: &SourceSummary| {
            if !has_medium {
                return (counts.chunks + counts.injected_losses) as f64;
            }
            let in_vain = (counts.empty_polls as f64 / counts.polls.max(1) as f64).min(1.0);
            (air.total() as f64 - in_vain * air.polls as f64) / slot.as_nanos() as f64
        };
        let used: Vec<f64> = summary.sources.iter().map(used).collect();
        let channels = u64::from(scenario.settings.channels);
        let of_channels = used.iter().sum::<f64>() / channels as f64;
        let spare = |of_radio: f64| (1.0 - of_radio.max(of_channels) / slots).max(0.05);
        let of_radios = theory::radio_totals(&scenario.profiles(), &used);
        let polls = summary.sources.iter().map(|source| source.counts.polls);
        let idle_slots = if has_medium {
            (slots - of_channels) as u64
        } else if channels > 1 {
            (summary.measured.slots()).saturating_sub(polls.sum::<u64>() / channels)
        } else {
            summary.idle_slots
        };
        let is_scripted =
            |source: &SourceSpec| matches!(source.link.loss, Loss::Trace { .. } | Loss::Steps(_));
        let slot = scenario.grid().slot();
        let scripts = sources().map(|source| script(&source.link, summary.measured, slot));
        Self {
            scenario,
            summary,
            common: Evidence {
                deadlines: sources().filter_map(|source| source.must_hold).count() as f64,
                slots,
                runs: 1.0,
                is_replayed: !has_chance || sources().any(is_scripted),
                script: scripts.max().unwrap_or(0) as f64,
                ..Evidence::default()
            },
            has_chance,
            outages,
            spare: of_radios.into_iter().map(spare).collect(),
            idle_slots,
            turns,
            most_attempts: if has_medium {
                slot.div_duration_f64(Medium::SHORTEST_EXCHANGE)
            } else {
                1.0
            },
        }
    }

    /// `None` if the source has no deadline.
    pub fn evidence(&self, index: usize) -> Option<Evidence> {
        let (spec, source) = (&self.scenario.sources[index], &self.summary.sources[index]);
        let must_hold = spec.must_hold?;
        let threshold = match spec.age_threshold? {
            Threshold::Slots(slots) => slots as f64,
            Threshold::Time(time) => time.as_secs_f64() / self.slot_seconds(),
        };
        let (ages, shares): (Vec<f64>, Vec<f64>) = (source.batches.iter())
            .map(|batch| (batch.age, batch.above))
            .unzip();
        let (outage, outage_share) = self.outages(index, threshold, 1.0 - must_hold);
        let own = [
            Outages::of_link(&spec.link, self.most_attempts),
            Outages::of_samples(spec, self.slot_seconds()),
        ];
        let certain = own.into_iter().flatten();
        let certain = certain.map(|outages| outages.share_beyond(threshold));
        Some(Evidence {
            must_hold,
            share: source.ages.share_above_threshold?,
            variance: variance_of_mean(&shares),
            freedom: shares.len().saturating_sub(1) as f64,
            excursion: self.excursion(source, threshold),
            outage,
            outage_share,
            least_share: certain.fold(0.0, f64::max),
            stepped_share: stepped_share(&spec.link, self.summary.measured, threshold),
            shortest: FEWEST_AGES * threshold.min(self.ages(source).max),
            is_rising: has_trend(&ages) && ages[ages.len() - 1] > 1.2 * ages[0],
            may_be_scraps: may_be_scraps(spec, source),
            ..self.common
        })
    }

    fn slot_seconds(&self) -> f64 {
        self.scenario.grid().slot().as_secs_f64()
    }

    /// Under a medium they come from the ages in time, since a slot may be far longer than they.
    fn ages(&self, source: &SourceSummary) -> Ages {
        let ages = &source.ages;
        let in_slots = |seconds: f64| seconds / self.slot_seconds();
        match (&self.scenario.settings.medium, ages.in_time) {
            (Some(_), Some(ages)) => Ages {
                mean_peak: ages.mean_peak.map(in_slots),
                max: in_slots(ages.max),
                percentiles: ages.percentiles.map(in_slots),
            },
            _ => Ages {
                mean_peak: ages.mean_peak,
                max: ages.max as f64,
                percentiles: ages.percentiles.map(|age| age as f64),
            },
        }
    }

    /// Carries the tail of the ages on to the threshold, as if it fell off exponentially, at half
    /// the pace that was seen.
    fn excursion(&self, source: &SourceSummary, threshold: f64) -> f64 {
        if !self.has_chance {
            return 0.0;
        }
        let ages = self.ages(source);
        let ([_, p95, p99], max) = (ages.percentiles, ages.max);
        let scale = (p99 - p95).max((max - p95) / 3.0).max(1.0 / self.turns);
        scale * ((max - threshold).min(0.0) / (2.0 * scale)).exp()
    }

    /// The longest excursion that known outages cause, and the most that they add to the share.
    fn outages(&self, index: usize, threshold: f64, allowed: f64) -> (f64, f64) {
        let (spec, source) = (&self.scenario.sources[index], &self.summary.sources[index]);
        // While a source waits for a chunk, it can have the idle slots besides its own.
        let polls = (source.counts.polls as f64 + self.idle_slots as f64 * self.turns).max(1.0);
        let ages = self.ages(source);
        let own = [
            Outages::of_link(&spec.link, (polls / self.common.slots).min(self.turns)),
            Outages::of_slow_state(&spec.link),
            Outages::of_samples(spec, self.slot_seconds()),
        ];
        let others = (self.outages.iter()).map(|&(group, outages, links)| {
            outages.times(links - usize::from(group == spec.group))
        });
        let slack = threshold - ages.mean_peak.unwrap_or(threshold);
        // A queue stays behind until it has sent what it gathered in the outage.
        let stretch = if spec.queue.is_fifo() {
            1.0 / self.spare[index]
        } else {
            1.0
        };
        let (mut longest, mut total) = (0.0f64, 0.0);
        for outages in own.into_iter().flatten().chain(others) {
            // A queue falls behind in a slow state, however low its ages were.
            if outages.slowdown * ages.max < threshold && !spec.queue.is_fifo() {
                continue;
            }
            let outages = outages.piled_up(stretch - 1.0);
            let share = stretch * outages.share_beyond(slack);
            total += share;
            if share > NEGLIGIBLE * allowed {
                // The outage that a slot falls in is twice as long as the mean one.
                longest = longest.max(2.0 * stretch * outages.scale);
            }
        }
        (longest, total)
    }
}

/// Widened where neighbouring batches are alike, as for an autoregression.
fn variance_of_mean(batches: &[f64]) -> f64 {
    let variance = variance(batches).unwrap_or(0.0);
    if variance == 0.0 {
        return 0.0;
    }
    let alike = correlation(batches).clamp(0.0, 0.8);
    variance / batches.len() as f64 * (1.0 + alike) / (1.0 - alike)
}
