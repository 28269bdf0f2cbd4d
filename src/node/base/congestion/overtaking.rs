//! Which sources of a path pass by the queue that the others wait in. Times are in seconds.

use std::collections::VecDeque;

use super::delay::Sample;
use crate::model::SourceId;

/// The answers that are kept for a later one to be set against.
const KEPT: usize = 256;
/// Overtakings count only if they are so far apart. One stall of a source thus counts once.
const APART: f64 = 0.015;
/// A source leaves its path after so many.
const OFTEN: u32 = 4;
/// Or after one, among so many prompt answers in a row.
const PROMPT_RUN: u32 = 16;
/// Where senders take turns on one link, one that overtakes still waits for a chunk or so. An answer
/// is prompt if it has waited for less than this share of one.
const PROMPT: f64 = 0.4;

/// A path's latest answers, but for those that have overtaken one.
pub type Order = VecDeque<Sample>;

/// By source.
pub struct Overtakings(Vec<Record>);

#[derive(Clone, Copy, Default)]
struct Record {
    /// Its overtakings, less the times that it has waited its turn, and when the latest was.
    count: u32,
    latest: f64,
    /// What it has lately waited itself while it overtook, beyond its jitter.
    wait: f64,
    /// Its prompt answers in a row, and whether one of those has overtaken.
    prompt_run: (u32, bool),
    meeting: Option<Meeting>,
}

/// How a source last met the chunk of another.
#[derive(Clone, Copy)]
enum Meeting {
    Passed(SourceId),
    QueuedBehind(SourceId),
}

impl Record {
    fn passed_promptly(self, spacing: f64) -> bool {
        self.count > 0 && self.wait < PROMPT * spacing
    }

    /// Its latest meeting, unless that may have been a turn on a shared link.
    fn sure_meeting(self, spacing: f64) -> Option<Meeting> {
        let is_sure =
            |met: &Meeting| !matches!(met, Meeting::Passed(_)) || self.passed_promptly(spacing);
        self.meeting.filter(is_sure)
    }

    fn leaves(self, spacing: f64) -> bool {
        let (run, has_overtaken) = self.prompt_run;
        (self.count >= OFTEN && self.passed_promptly(spacing))
            || (has_overtaken && run >= PROMPT_RUN)
    }

    fn pass(&mut self, own: Sample, passed: Sample) {
        (self.count, self.latest) = (self.count.saturating_add(1), passed.came);
        self.wait += (own.wait - own.jitter - self.wait) / f64::from(self.count.min(8));
        self.prompt_run.1 = self.prompt_run.0 > 0;
        self.meeting = Some(Meeting::Passed(passed.source));
    }
}

impl Overtakings {
    pub fn new(sources: usize) -> Self {
        Self(vec![Record::default(); sources])
    }

    pub fn forget(&mut self, source: SourceId) {
        self.0[source.index()] = Record::default();
    }

    /// Sets an answer against those before it, on a path whose chunks take `spacing` each. Returns
    /// the sources that this shows to be on another link.
    pub fn judge(&mut self, sample: Sample, spacing: f64, order: &mut Order) -> Vec<SourceId> {
        let margin = sample.margin().max(sample.jitter);
        let own = &mut self.0[sample.source.index()];
        let is_queued_behind = |ahead: &&Sample| {
            ahead.source != sample.source
                && ahead.due() <= sample.due()
                && sample.due() + sample.jitter + margin / 2.0 < ahead.came
        };
        if let Some(ahead) = order.back().filter(is_queued_behind) {
            own.count = own.count.saturating_sub(1);
            own.meeting = Some(Meeting::QueuedBehind(ahead.source));
        }
        let mut leavers = Vec::new();
        if sample.wait < PROMPT * spacing {
            own.prompt_run.0 = own.prompt_run.0.saturating_add(1);
            leavers.extend(own.leaves(spacing).then_some(sample.source));
        } else {
            own.prompt_run = (0, false);
        }

        let in_order = (order.iter()).rposition(|ahead| ahead.due() <= sample.due() + margin);
        for ahead in order.drain(in_order.map_or(0, |place| place + 1)..) {
            let record = &mut self.0[ahead.source.index()];
            let is_apart = sample.came - record.latest >= APART;
            if ahead.source != sample.source && sample.has_waited() && is_apart {
                record.pass(ahead, sample);
                leavers.extend(record.leaves(spacing).then_some(ahead.source));
            }
        }
        if order.len() == KEPT {
            order.pop_front();
        }
        order.push_back(sample);
        leavers
    }

    /// A leaver, and those of its path's `sources` that seem to be on its link.
    pub fn companions(
        &self,
        leaver: SourceId,
        sources: &[SourceId],
        spacing: f64,
    ) -> Vec<SourceId> {
        let passed = |source: SourceId| match self.0[source.index()].sure_meeting(spacing)? {
            Meeting::Passed(other) => Some(other),
            Meeting::QueuedBehind(_) => None,
        };
        let mut leaves: Vec<Option<bool>> = vec![None; self.0.len()];
        leaves[leaver.index()] = Some(true);
        if let Some(other) = passed(leaver) {
            leaves[other.index()] = Some(false);
        }
        self.sort(&mut leaves, sources, spacing);
        // On a slow link nobody passes anyone, so the meetings do not lead there.
        for other in sources.iter().filter_map(|&source| passed(source)) {
            if passed(other).is_none() {
                leaves[other.index()].get_or_insert(false);
            }
        }
        self.sort(&mut leaves, sources, spacing);
        let is_leaving = |source: &SourceId| leaves[source.index()] == Some(true);
        sources.iter().copied().filter(is_leaving).collect()
    }

    /// Settles whether each source leaves, if its meetings lead to one for which that is settled.
    fn sort(&self, leaves: &mut [Option<bool>], sources: &[SourceId], spacing: f64) {
        let mut is_seen = vec![false; leaves.len()];
        for &first in sources {
            // With each source, whether it has passed the next.
            let (mut chain, mut source) = (Vec::new(), first);
            while leaves[source.index()].is_none()
                && !std::mem::replace(&mut is_seen[source.index()], true)
                && let Some(meeting) = self.0[source.index()].sure_meeting(spacing)
            {
                let (Meeting::Passed(other) | Meeting::QueuedBehind(other)) = meeting;
                chain.push((source, matches!(meeting, Meeting::Passed(_))));
                source = other;
            }
            let mut side = leaves[source.index()];
            for (source, has_passed) in chain.into_iter().rev() {
                side = side.map(|leaves| leaves != has_passed);
                leaves[source.index()] = side;
            }
        }
    }
}
