//! What a source is.

use std::{collections::HashMap, time::Duration};

use super::{Grid, Period, Slot};

/// A source, by its position in the scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SourceId(pub(crate) u32);

impl SourceId {
    /// The source at `index`, counted from 0.
    pub fn new(index: usize) -> Self {
        Self(u32::try_from(index).unwrap_or(u32::MAX))
    }

    /// Its position in the scenario, counted from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A radio that sources may share, by its position among those of the `[[radio]]` tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RadioId(u32);

impl RadioId {
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// Its position, counted from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// For each source, the first source on its radio. One without a radio has its own, and is first.
pub fn first_on_radios(radios: impl Iterator<Item = Option<RadioId>>) -> Vec<SourceId> {
    let mut firsts = HashMap::new();
    let first = |(index, radio): (usize, Option<RadioId>)| {
        let own = SourceId::new(index);
        radio.map_or(own, |radio| *firsts.entry(radio).or_insert(own))
    };
    radios.enumerate().map(first).collect()
}

/// When a source takes its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sampling {
    /// Afresh at each poll, until a first chunk gets through.
    #[default]
    OnDemand,
    /// Once, in the slot after the previous update was completed.
    OnDelivery,
    /// With this period.
    Periodic(Period),
    /// At random, this far apart on average.
    Random(Duration),
}

impl Sampling {
    /// Whether samples are taken that nobody has asked for, so that some may be dropped.
    pub fn is_unprompted(self) -> bool {
        matches!(self, Self::Periodic(_) | Self::Random(_))
    }

    /// The mean time between such samples.
    pub fn interval(self) -> Option<Duration> {
        match self {
            Self::Periodic(period) => Some(period.rounded()),
            Self::Random(mean) => Some(mean),
            Self::OnDemand | Self::OnDelivery => None,
        }
    }

    /// The first slot in which a sample newer than that of `slot` is worth asking for.
    #[inline]
    pub fn worth_asking_again(self, queue: Queue, grid: Grid, slot: Slot) -> Slot {
        match self {
            Self::OnDemand | Self::OnDelivery => Slot::FIRST,
            Self::Periodic(period) => {
                grid.first_slot_from(period.tick(period.ticks_by(grid.start(slot))))
            }
            // Nobody can foresee an arrival, so the advice rests on the mean alone.
            Self::Random(mean) => {
                let share = match queue {
                    Queue::Newest => 0.5,
                    Queue::Fifo(_) | Queue::KeepLast(_) => 0.125,
                    Queue::None => 0.0,
                };
                Slot(slot.0 + (share * mean.div_duration_f64(grid.slot())) as u64)
            }
        }
    }

    pub fn has_phase(self) -> bool {
        matches!(self, Self::Periodic(period) if !period.phase().is_zero())
    }

    /// With a period in whole ns, as releases 0.1 and 0.2 know it.
    pub fn rounded(self) -> Self {
        match self {
            Self::Periodic(period) => Self::Periodic(period.rounded().into()),
            other => other,
        }
    }
}

/// Which unprompted samples a source keeps until they are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Queue {
    #[default]
    Newest,
    /// None past the slot in which it can first be polled.
    None,
    /// So many, with those being sent: first in, first out. New ones are dropped when it is full.
    Fifo(u32),
    /// So many that wait to be sent: first in, first out. The oldest is dropped when it is full.
    KeepLast(u32),
}

impl Queue {
    pub fn is_fifo(self) -> bool {
        matches!(self, Self::Fifo(_) | Self::KeepLast(_))
    }
}

/// A source as the theory and the policies see it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile {
    /// α
    pub weight: f64,
    /// p
    pub reliability: f64,
    /// L
    pub chunks: u32,
    pub sampling: Sampling,
    pub queue: Queue,
    /// `None` if it has one of its own.
    pub radio: Option<RadioId>,
    pub grant: GrantPlan,
    /// The turns for which an attempt at a chunk holds a channel, with its part of a poll.
    pub air: f64,
    /// K, which is the same for every source of a network.
    pub channels: u32,
}

/// What a source's grants are expected to take.
///
/// Policies plan in turns. A turn is the mean time of a poll for one chunk, which on the paper's
/// medium is a slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GrantPlan {
    /// The turns for the poll, and for each chunk.
    pub poll: f64,
    pub chunk: f64,
    /// The size of a grant, unless the policy names one.
    pub chunks: u32,
}

impl GrantPlan {
    pub const ONE_SLOT: Self = Self {
        poll: 0.0,
        chunk: 1.0,
        chunks: 1,
    };

    pub fn turns(self, chunks: u32) -> f64 {
        self.poll + self.chunk * f64::from(chunks)
    }
}

impl Profile {
    pub const HUGE: u32 = 256;

    /// A source that samples on demand.
    pub const fn new(weight: f64, reliability: f64, chunks: u32) -> Self {
        Self {
            weight,
            reliability,
            chunks,
            sampling: Sampling::OnDemand,
            queue: Queue::Newest,
            radio: None,
            grant: GrantPlan::ONE_SLOT,
            air: 1.0,
            channels: 1,
        }
    }

    /// Whether the last part of an update is long enough to hold up a fast source.
    pub fn is_huge(self) -> bool {
        self.chunks >= Self::HUGE
    }

    /// L/p: the polls that an update takes on average.
    pub fn polls(self) -> f64 {
        f64::from(self.chunks) / self.reliability
    }

    /// The turns that an attempt at a chunk takes from all channels together.
    pub fn pooled_air(self) -> f64 {
        self.air / f64::from(self.channels)
    }

    /// W: the turns that an update takes from all channels together, on average.
    pub fn work(self) -> f64 {
        self.polls() * self.pooled_air()
    }
}
