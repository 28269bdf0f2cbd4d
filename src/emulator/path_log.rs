//! What the real paths did in the measured slots: for each source, and over time.

use crate::{
    model::{Slot, SlotRange, SourceId},
    node::Passage,
};

/// With more parts than this, neighbours merge.
const MOST_PARTS: u64 = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PathCounts {
    pub held_slots: u64,
    pub answers: u64,
    /// The answers that came through a full path.
    pub full_answers: u64,
    /// Those of them that came while another path was full too.
    pub among_several: u64,
    /// In seconds, over all answers and over those.
    waits: f64,
    service_times: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PathLog {
    measured: SlotRange,
    /// Both end with the last that has any count.
    pub sources: Vec<PathCounts>,
    pub parts: Vec<PathCounts>,
    pub part_slots: u64,
}

impl PathCounts {
    /// In seconds.
    pub fn queueing_delay(self) -> Option<f64> {
        (self.answers > 0).then(|| self.waits / self.answers as f64)
    }

    /// In chunks a second.
    pub fn capacity(self) -> Option<f64> {
        (self.full_answers > 0).then(|| self.full_answers as f64 / self.service_times)
    }

    pub fn total(counts: &[Self]) -> Self {
        counts.iter().fold(Self::default(), |sum, each| Self {
            held_slots: sum.held_slots + each.held_slots,
            answers: sum.answers + each.answers,
            full_answers: sum.full_answers + each.full_answers,
            among_several: sum.among_several + each.among_several,
            waits: sum.waits + each.waits,
            service_times: sum.service_times + each.service_times,
        })
    }

    fn add(&mut self, passage: Passage) {
        self.answers += 1;
        self.waits += passage.wait;
        if let Some(service_time) = passage.service_time {
            self.full_answers += 1;
            self.among_several += u64::from(passage.is_one_of_several);
            self.service_times += service_time;
        }
    }
}

impl PathLog {
    pub fn new(measured: SlotRange) -> Self {
        Self {
            measured,
            sources: Vec::new(),
            parts: Vec::new(),
            part_slots: 1,
        }
    }

    #[cold]
    pub fn hold(&mut self, slot: Slot) {
        self.part(slot).held_slots += 1;
    }

    pub fn answer(&mut self, source: SourceId, slot: Slot, passage: Passage) {
        if self.measured.contains(slot) {
            self.part(slot).add(passage);
            entry(&mut self.sources, source.index()).add(passage);
        }
    }

    fn part(&mut self, slot: Slot) -> &mut PathCounts {
        let before = slot.0 - self.measured.first.0;
        while before / self.part_slots >= MOST_PARTS {
            self.parts = self.parts.chunks(2).map(PathCounts::total).collect();
            self.part_slots *= 2;
        }
        entry(&mut self.parts, (before / self.part_slots) as usize)
    }
}

fn entry(counts: &mut Vec<PathCounts>, index: usize) -> &mut PathCounts {
    counts.resize(counts.len().max(index + 1), PathCounts::default());
    &mut counts[index]
}
