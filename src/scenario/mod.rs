//! From a file to a validated scenario, and back.

mod builtin;
mod channel;
mod delay;
mod document;
mod draft;
mod fit;
mod goals;
mod group;
mod key;
mod load;
mod medium;
mod plan;
mod radio;
mod save;
mod settings;
mod trace;
mod unpolled;
mod value;

use std::time::Duration;

pub use builtin::{BUILT_IN, PAPER_SWEEPS, built_in_files, locate};
pub use document::{Document, Entry};
pub use draft::Draft;
pub use fit::Fit;
pub use group::{LINK_KEYS, TableKind};
pub use load::Load;
pub use radio::RadioSpec;
pub use settings::{Clock, FORMAT, Settings};
pub use trace::{TraceSpec, trace_warnings};
pub use value::{Fields, key_among, parse_flag, parse_name, scalar, under};

use crate::{
    channel::{Channel, Draws, Link, Loss, Purpose},
    emulator::Setup,
    error::{Context, Error, Result},
    limits,
    model::{
        AgeUnit, Cost, GrantPlan, Grid, Period, Profile, Queue, RadioId, Sampling, Slot, SlotRange,
        SourceId, Threshold,
    },
    node::StationConfig,
    policy::{BriefedSource, Briefing},
    text::{choose, show_bytes},
    wire::SourceConfig,
};

/// A period that meets the start of a slot within so many slots would slide against a rounded slot
/// by a share of its length that matters: 1 over that number of slots.
const SHORT_CYCLE: u128 = 1000;

/// An experiment's network and settings, checked and complete.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub settings: Settings,
    pub sources: Vec<SourceSpec>,
    /// Those of the `[[radio]]` tables.
    pub radios: Vec<RadioSpec>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SourceSpec {
    pub name: String,
    /// Which `[[source]]` table it comes from, counted from 0.
    pub group: usize,
    pub weight: f64,
    pub chunks: u32,
    pub bytes: u32,
    /// `None` if it has one of its own.
    pub radio: Option<RadioId>,
    pub link: Link,
    /// What its losses give as times, while the slot's length is still to be chosen.
    pub timed_loss: Option<channel::TimedLoss>,
    /// Without its phase, which may depend on the seed. A [`Profile`] has both.
    pub sampling: Sampling,
    pub phase: Phase,
    pub queue: Queue,
    pub age_threshold: Option<Threshold>,
    /// The share of time for which the age must be within the threshold. The two are a deadline.
    pub must_hold: Option<f64>,
    /// `None` is the age itself.
    pub cost: Option<Cost>,
    /// The most of one channel's time that it may use.
    pub budget: Option<f64>,
}

impl SourceSpec {
    /// Whether `legacy_scheduling` makes a difference to it.
    pub fn has_new_scheduling(&self, settings: &Settings) -> bool {
        self.has_new_polling(settings) || self.is_new_to_adaptive()
    }

    /// Whether it does so under `adaptive`, and no other policy.
    pub fn is_new_to_adaptive(&self) -> bool {
        self.goal().deadline.is_some() || self.chunks >= Profile::HUGE
    }

    /// Whether it may do so under any policy.
    pub fn has_new_polling(&self, settings: &Settings) -> bool {
        matches!(self.sampling, Sampling::Random(_))
            || self.queue != Queue::Newest
            || (self.link.is_delayed() && settings.most_in_flight() == 1)
    }
}

/// When in its period a source samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    At(Duration),
    /// Drawn from the seed, for each source.
    Random,
}

/// Whether `source` is the name of one of the sources of a table called `table`.
pub fn is_numbered(source: &str, table: &str) -> bool {
    source
        .rsplit_once('-')
        .is_some_and(|(stem, number)| stem == table && number.parse::<u32>().is_ok())
}

impl Scenario {
    /// The sources of each `[[source]]` table.
    pub fn tables(&self) -> impl Iterator<Item = &[SourceSpec]> + Clone {
        self.sources.chunk_by(|a, b| a.group == b.group)
    }

    pub fn names(&self) -> Vec<&str> {
        self.sources
            .iter()
            .map(|source| source.name.as_str())
            .collect()
    }

    /// The source called `name`, or all those of the table called so.
    pub fn select(&self, name: &str) -> Result<Vec<SourceId>, String> {
        let matching = |test: &dyn Fn(&str) -> bool| -> Vec<SourceId> {
            (0..self.sources.len())
                .filter(|&index| test(&self.sources[index].name))
                .map(SourceId::new)
                .collect()
        };
        let numbered = |source: &str| is_numbered(source, name);
        match [matching(&|source| source == name), matching(&numbered)]
            .into_iter()
            .find(|found| !found.is_empty())
        {
            Some(found) => Ok(found),
            None => choose(
                "source",
                name,
                &self.names().into_iter().zip(0..).collect::<Vec<_>>(),
            )
            .map(|index| vec![SourceId(index)]),
        }
    }

    /// Settles `slot = "auto"`, and with it all that was given as a time.
    pub fn set_slot(&mut self, slot: Duration) -> Result<()> {
        self.settings.slot = Some(slot);
        self.settings.apply_duration();
        let mut costs = goals::Costs::new(slot);
        for source in &mut self.sources {
            if let Some(cost) = &mut source.cost {
                *cost = costs
                    .of(cost.expression())
                    .or_reject(format!("`{}`", source.name))?;
            }
            if let Some(timed) = source.timed_loss.take() {
                source.link.loss = timed
                    .in_slots(slot)
                    .or_reject(format!("`{}`", source.name))?;
            }
        }
        Ok(())
    }

    pub fn has_deadlines(&self) -> bool {
        self.sources.iter().any(|source| source.must_hold.is_some())
    }

    /// Time, for whoever gave a threshold, a sampling rule, a delay or the channel's rate in time.
    pub fn age_unit(&self) -> AgeUnit {
        let is_in_time = |source: &SourceSpec| {
            matches!(source.age_threshold, Some(Threshold::Time(_)))
                || source.sampling.is_unprompted()
                || source.link.is_delayed()
        };
        if self.settings.rate().is_some() || self.sources.iter().any(is_in_time) {
            AgeUnit::Seconds
        } else {
            AgeUnit::Slots
        }
    }

    pub fn measured(&self) -> SlotRange {
        self.settings.measured()
    }

    pub fn grid(&self) -> Grid {
        Grid::new(self.settings.slot_or_default())
    }

    /// The rule that each source runs. Slots are whole ns. Where that would put a period out of
    /// step with them, every period is rounded along with the slot, by the same factor.
    fn rules(&self) -> impl Iterator<Item = Sampling> {
        let rules = self.sources.iter().map(|source| source.sampling);
        let slot = self.settings.exact_slot.filter(|&slot| {
            let is_in_step = |period: Period| period.cycle(slot).0 <= SHORT_CYCLE;
            let mut rules = rules.clone();
            rules.any(|rule| matches!(rule, Sampling::Periodic(period) if is_in_step(period)))
        });
        self.sources.iter().enumerate().map(move |(index, source)| {
            let Sampling::Periodic(exact) = source.sampling else {
                return source.sampling;
            };
            let period = slot
                .and_then(|slot| exact.on_rounded(slot))
                .unwrap_or(exact);
            let phase = match source.phase {
                Phase::At(phase) => phase,
                Phase::Random => {
                    let draws =
                        Draws::new(self.settings.seed, Purpose::Phase, SourceId::new(index));
                    period.rounded().mul_f64(draws.unit(Slot::FIRST))
                }
            };
            Sampling::Periodic(period.with_phase(phase).unwrap_or(period))
        })
    }

    /// The sources, each with its link's mean reliability.
    pub fn profiles(&self) -> Vec<Profile> {
        let profile = |(source, sampling): (&SourceSpec, Sampling)| Profile {
            weight: source.weight,
            reliability: source.link.reliability(self.measured()),
            chunks: source.chunks,
            sampling,
            queue: source.queue,
            radio: source.radio,
            grant: GrantPlan::ONE_SLOT,
            air: 1.0,
            channels: self.settings.channels,
        };
        self.sources.iter().zip(self.rules()).map(profile).collect()
    }

    /// What a policy from outside is told before the first slot.
    pub fn briefing(&self) -> Briefing {
        let settings = &self.settings;
        let describe = |(source, profile): (&SourceSpec, Profile)| BriefedSource {
            name: source.name.clone(),
            weight: profile.weight,
            reliability: profile.reliability,
            chunks: profile.chunks,
            cost: source.cost.as_ref().map(|cost| cost.text().into()),
            budget: source.budget,
            deadline: source.goal().deadline.map(Into::into),
        };
        Briefing {
            protocol: 1,
            sources: self
                .sources
                .iter()
                .zip(self.known_profiles())
                .map(describe)
                .collect(),
            seed: settings.seed,
            slot_seconds: settings.slot.map(|slot| slot.as_secs_f64()),
            warmup: settings.warmup(),
            slots: settings.slots,
            window: settings.most_in_flight(),
            objective: settings.objective,
        }
    }

    /// Why the bounds and closed forms do not hold here, if they do not.
    pub fn outside_theory(&self) -> Option<&'static str> {
        self.sources
            .iter()
            .find_map(|source| match source.link.loss {
                _ if self.settings.medium.is_some() => Some("polls and chunks take air time"),
                _ if source.sampling != Sampling::OnDemand => Some("sampling is not on-demand"),
                _ if source.link.is_delayed() => Some("a link has delay"),
                Loss::Independent(_) => None,
                _ => Some("losses are not independent and steady"),
            })
    }

    /// A bound or a closed form, which is a long-run weighted age in slots, as the mean of the
    /// sawtooth in s. That is exact wherever theory holds, since all then keeps to the grid.
    pub fn theory_in_seconds(&self, weighted_age: f64) -> f64 {
        let weights: f64 = self.sources.iter().map(|source| source.weight).sum();
        let under = if self.settings.has_air_time() {
            0.5
        } else {
            1.5
        };
        let slots = weighted_age - under * weights / self.sources.len() as f64;
        slots * self.grid().slot().as_secs_f64()
    }

    pub fn channel(&self) -> Channel {
        let links = self.sources.iter().map(|source| source.link.clone());
        Channel::shared(
            self.settings.seed,
            self.grid(),
            self.first_on_radios().into_iter().zip(links),
        )
    }

    pub fn setup(&self, realtime: bool) -> Setup {
        let is_off_grid = |source: &SourceSpec| {
            source.link.is_delayed() || matches!(source.sampling, Sampling::Periodic(_))
        };
        Setup {
            station: StationConfig {
                profiles: self.known_profiles(),
                goals: self.goals(),
                update_bytes: self.sources.iter().map(|source| source.bytes).collect(),
                grid: self.grid(),
                poll_window: self.settings.most_in_flight(),
                estimate_reliability: self.settings.hide_reliability,
                is_legacy: self.settings.legacy_scheduling,
                channels: self.settings.channels,
                medium_turn: self.settings.medium.is_some().then(|| self.turn()),
                grant: self.settings.grant,
            },
            thresholds: self
                .sources
                .iter()
                .map(|source| source.age_threshold)
                .collect(),
            measured: self.measured(),
            is_open_ended: self.settings.is_open_ended,
            realtime,
            has_air_time: self.settings.has_air_time(),
            medium: self.medium(),
            chunk_bytes: self.settings.chunk_bytes,
            keeps_to_grid: !realtime
                && self.settings.medium.is_none()
                && !self.sources.iter().any(is_off_grid),
        }
    }

    /// What each source is told on joining.
    pub fn source_configs(
        &self,
        realtime: bool,
        timeout: Duration,
    ) -> impl Iterator<Item = SourceConfig> {
        self.sources
            .iter()
            .zip(self.rules())
            .enumerate()
            .map(move |(index, (source, sampling))| SourceConfig {
                source: SourceId::new(index),
                realtime,
                chunk_bytes: self.settings.chunk_bytes,
                update_bytes: source.bytes,
                sampling,
                queue: (self.baseline())
                    .map_or(source.queue, |baseline| baseline.queue(source.queue)),
                seed: self.settings.seed,
                timeout,
            })
    }

    /// Checks the limit that only a run over sockets has.
    pub fn check_reassembly(&self) -> Result<()> {
        let bytes: u64 = self
            .sources
            .iter()
            .map(|source| u64::from(source.bytes))
            .sum();
        if bytes > limits::REASSEMBLY_BYTES {
            return Err(Error::input(format!(
                "one update of every source takes {}, over the reassembly limit of {}; lower \
                 `size` or `chunks`, or use `sim`",
                show_bytes(bytes),
                show_bytes(limits::REASSEMBLY_BYTES)
            )));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
