//! How age went over a run, gathered an update at a time in memory that does not grow with the run.

use crate::{
    model::{AgeMeter, Nanos, Slot, SlotRange, SourceId, Update},
    scenario::Scenario,
};

/// When these are full, neighbours merge, so a run of any length fills at least half of them.
const BINS: usize = 400;
/// The sawtooths are of one source from each table, and of others if that gives too few.
const FEWEST_SAWTOOTHS: usize = 4;
const MOST_SAWTOOTHS: usize = 6;
const MOST_TEETH: usize = 80;

#[derive(Clone, Debug)]
pub struct History {
    first_measured: Slot,
    meter: AgeMeter,
    /// The first slot that is in no bin yet.
    next: Slot,
    /// A full bin has 2^`shift` slots.
    shift: u32,
    pub bins: Vec<Bin>,
    pub sawtooths: Vec<Teeth>,
}

/// The weighted age over neighbouring slots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub slots: SlotRange,
    pub sum: f64,
    /// The part of `sum` that comes after the warm-up.
    pub measured_sum: f64,
    pub low: f64,
    pub high: f64,
}

/// The start of one source's measured sawtooth.
#[derive(Clone, Debug)]
pub struct Teeth {
    pub source: SourceId,
    /// The age in the first measured slot.
    pub first_age: u64,
    /// For each update, the slot that completed it and the age in the next one.
    pub updates: Vec<(Slot, u64)>,
    /// When those and the last of the warm-up arrived, and when they were sampled.
    pub instants: Vec<(Nanos, Nanos)>,
}

impl Teeth {
    /// The slot from which updates were no longer kept, if there is one.
    pub fn cut_at(&self) -> Option<Slot> {
        self.updates
            .get(MOST_TEETH - 1)
            .map(|&(received, _)| received.next())
    }
}

impl Bin {
    fn join(self, later: Bin) -> Bin {
        Bin {
            slots: SlotRange {
                first: self.slots.first,
                end: later.slots.end,
            },
            sum: self.sum + later.sum,
            measured_sum: self.measured_sum + later.measured_sum,
            low: self.low.min(later.low),
            high: self.high.max(later.high),
        }
    }
}

impl History {
    pub fn new(scenario: &Scenario) -> Self {
        let weights = scenario.sources.iter().map(|source| source.weight);
        let first_measured = scenario.measured().first;
        let teeth = |source| Teeth {
            source,
            first_age: first_measured.0,
            updates: Vec::new(),
            instants: Vec::new(),
        };
        Self {
            first_measured,
            meter: AgeMeter::unmeasured(weights, scenario.grid()),
            next: Slot::FIRST,
            shift: 0,
            bins: Vec::with_capacity(BINS),
            sawtooths: representatives(scenario).into_iter().map(teeth).collect(),
        }
    }

    /// The first slot that the history does not cover.
    pub fn end(&self) -> Slot {
        self.next
    }

    /// The measured slots that the history covers.
    pub fn measured(&self) -> SlotRange {
        SlotRange {
            first: self.first_measured,
            end: self.next.max(self.first_measured),
        }
    }

    /// Takes the next update, in the order of completion.
    pub fn update(&mut self, update: &Update) {
        self.run_to(update.received_slot.next());
        let Update {
            source,
            sampled,
            received_slot,
            received,
            ..
        } = *update;
        self.meter.replay(update);
        let Some(teeth) = self
            .sawtooths
            .iter_mut()
            .find(|teeth| teeth.source == source)
        else {
            return;
        };
        if received_slot < self.first_measured {
            teeth.first_age = self.meter.age(source, self.first_measured);
            // Only those of its last slot can still be on the air when the warm-up ends.
            if received_slot.next() < self.first_measured {
                teeth.instants.clear();
            }
            teeth.instants.push((received, sampled.time));
        } else if teeth.cut_at().is_none() {
            teeth.instants.push((received, sampled.time));
            let age = self.meter.age(source, received_slot.next());
            teeth.updates.push((received_slot, age));
        }
    }

    /// Books the slots before `end`, in which no further update was completed.
    pub fn run_to(&mut self, end: Slot) {
        while self.next < end {
            let index = ((self.next.0 - 1) >> self.shift) as usize;
            if index == BINS {
                self.bins = self
                    .bins
                    .chunks(2)
                    .map(|pair| pair[0].join(pair[1]))
                    .collect();
                self.shift += 1;
                continue;
            }
            let measured = self.next >= self.first_measured;
            let stop = end.min(Slot(((index as u64 + 1) << self.shift) + 1));
            let slots = SlotRange {
                first: self.next,
                end: if measured {
                    stop
                } else {
                    stop.min(self.first_measured)
                },
            };
            let (low, high) = (
                self.meter.weighted_age(slots.first),
                self.meter.weighted_age(Slot(slots.end.0 - 1)),
            );
            let sum = slots.slots() as f64 * (low + high) / 2.0;
            let part = Bin {
                slots,
                sum,
                measured_sum: if measured { sum } else { 0.0 },
                low,
                high,
            };
            match self.bins.get_mut(index) {
                Some(bin) => *bin = bin.join(part),
                None => self.bins.push(part),
            }
            self.next = slots.end;
        }
    }
}

fn representatives(scenario: &Scenario) -> Vec<SourceId> {
    let tables = scenario.tables();
    let wanted = tables
        .clone()
        .count()
        .clamp(FEWEST_SAWTOOTHS, MOST_SAWTOOTHS);
    let mut by_place: Vec<(usize, usize)> =
        tables.flat_map(|table| 0..table.len()).zip(0..).collect();
    let lacks_deadline = |index: usize| scenario.sources[index].must_hold.is_none();
    by_place.sort_unstable_by_key(|&(place, index)| (place, lacks_deadline(index), index));
    let mut chosen: Vec<_> = by_place
        .iter()
        .take(wanted)
        .map(|&(_, index)| SourceId::new(index))
        .collect();
    chosen.sort_unstable();
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::Stamp,
        scenario::{Document, Draft},
    };

    #[test]
    fn bins_match_ages_counted_slot_by_slot() {
        let text = "slots = 5000\nwarmup = 333\n[[source]]\nweight = 3\n[[source]]\nweight = 0.5";
        let mut history = History::new(
            &Draft::read(Document::inline("test", text))
                .unwrap()
                .resolve()
                .unwrap(),
        );
        let (mut ages, mut weighted) = ([1, 1], vec![f64::NAN]);
        for slot in 1..=5333 {
            weighted.push((3.0 * ages[0] as f64 + 0.5 * ages[1] as f64) / 2.0);
            for (source, (period, took)) in [(7, 2), (1900, 40)].into_iter().enumerate() {
                ages[source] += 1;
                if slot % period == 0 {
                    ages[source] = took + 2;
                    let sampled = Stamp {
                        slot: Slot(slot - took),
                        time: Nanos(0),
                    };
                    let source = SourceId::new(source);
                    history.update(&Update {
                        source,
                        number: 0,
                        sampled,
                        received_slot: Slot(slot),
                        received: Nanos(0),
                    });
                }
            }
        }
        history.run_to(Slot(5334));

        // 16 is the least power of two that fits 5333 slots into 400 bins.
        assert_eq!(history.bins.len(), 5333usize.div_ceil(16));
        for (bin, expected) in history.bins.iter().zip(weighted[1..].chunks(16)) {
            let extreme =
                |pick: fn(f64, f64) -> f64| expected.iter().copied().reduce(pick).unwrap();
            assert_eq!(
                (bin.sum, bin.low, bin.high),
                (expected.iter().sum(), extreme(f64::min), extreme(f64::max))
            );
        }
        assert_eq!(
            history.bins.iter().map(|bin| bin.measured_sum).sum::<f64>(),
            weighted[334..].iter().sum::<f64>()
        );
        let [often, seldom] = &history.sawtooths[..] else {
            panic!("two sources have two sawtooths")
        };
        assert_eq!(
            (often.first_age, often.cut_at()),
            (334 + 1 - (329 - 2), Some(Slot(336 + 79 * 7 + 1)))
        );
        assert_eq!(seldom.updates, [(Slot(1900), 42), (Slot(3800), 42)]);
    }
}
