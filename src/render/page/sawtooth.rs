//! The first teeth of a few sources' ages.

use maud::{Markup, html};

use super::{
    entry::PageRun,
    parts::{Section, key},
};
use crate::{
    model::{AgeUnit, Grid, Nanos, Slot, SlotRange, Threshold},
    render::{
        chart::{Axis, Pen, Plot, Symbol, extent},
        deadline, format,
    },
    results::{History, history::Teeth},
    scenario::SourceSpec,
};

/// The slots shown are enough for so many teeth of the slowest source, if the fastest allows.
const TEETH: usize = 4;
const FEWEST_SLOTS: u64 = 60;
/// A threshold of over so many times the highest tooth would flatten the teeth. It is drawn only
/// if it is a deadline.
const FURTHEST_THRESHOLD: f64 = 4.0;

struct Strip<'a> {
    source: &'a SourceSpec,
    /// How many sources its run has.
    among: usize,
    corners: Vec<(f64, f64)>,
    /// Whether the corners and the threshold are in ms, and not ages h.
    in_time: bool,
    threshold: Option<f64>,
}

pub fn section(entries: &[PageRun]) -> Option<Section> {
    let runs: Vec<(PageRun, &History)> = entries
        .iter()
        .filter_map(|&entry| Some((entry, entry.run.history.as_ref()?)))
        .filter(|(_, history)| history.measured().slots() > 0)
        .collect();
    let span = span(&runs)?;
    let strips: Vec<Vec<Strip>> = runs
        .iter()
        .map(|&(entry, history)| strips(entry, history, span))
        .collect();
    // One scale for a source in all runs of its network, so that they can be compared by eye.
    let peak = |of: &Strip| {
        let namesakes = strips.iter().flatten().filter(|strip| {
            strip.source.name == of.source.name
                && strip.among == of.among
                && strip.in_time == of.in_time
        });
        extent(
            namesakes
                .flat_map(|strip| &strip.corners)
                .map(|corner| corner.1),
        )
        .map_or(1.0, |ages| ages.1)
    };
    let threshold = |strip: &Strip| {
        let is_deadline = strip.source.must_hold.is_some();
        strip
            .threshold
            .filter(|&level| is_deadline || level <= FURTHEST_THRESHOLD * peak(strip))
    };
    let panel = |entry: PageRun, history: &History, strips: &[Strip]| -> Markup {
        let first = history.measured().first;
        let range = SlotRange {
            first,
            end: Slot(first.0 + span),
        };
        let chart = |strip: &Strip, is_last: bool| {
            let high = peak(strip).max(threshold(strip).unwrap_or(0.0));
            let up = if strip.in_time {
                Axis::from_zero("age (ms)", high, 4, format::short)
            } else {
                Axis::from_zero("age (slots)", high.max(3.0), 4, format::short)
            };
            let mut plot = Plot::on_page(66.0, entry.axis(range, is_last), up);
            plot.line(
                Pen::solid(entry.look.pen.colour, 1.2),
                strip.corners.iter().copied(),
            );
            if let Some(level) = threshold(strip) {
                plot.level(Pen::SETTING, level);
            }
            plot.drawing.fluid("age over time")
        };
        html! { div {
            (entry.heading())
            @for (place, strip) in (1..).zip(strips) {
                h4 {
                    bdi { (strip.source.name) }
                    @if let Some(threshold) = strip.source.age_threshold {
                        ", with a threshold of " (deadline::threshold(threshold))
                    }
                }
                (chart(strip, place == strips.len()))
            }
        } }
    };
    let some = runs
        .iter()
        .any(|(entry, history)| history.sawtooths.len() < entry.run.scenario.sources.len());
    Some(Section {
        id: "sawtooth",
        short_title: "Sawtooths",
        title: "Age sawtooths",
        about: format!(
            "Age grows as time passes, and drops when an update is complete. \
             This is the start of the measurement{}.",
            if some { ", for a few sources" } else { "" }
        ),
        body: html! {
            @if strips.iter().flatten().any(|strip| threshold(strip).is_some()) {
                p.legend { (key(Symbol::Line(Pen::SETTING), "age threshold")) }
            }
            div.panels { @for ((entry, history), strips) in runs.iter().zip(&strips) {
                (panel(*entry, history, strips))
            } }
        },
    })
}

/// How many slots every run shows.
fn span(runs: &[(PageRun, &History)]) -> Option<u64> {
    let all = || {
        runs.iter().flat_map(|(_, history)| {
            history
                .sawtooths
                .iter()
                .map(|teeth| (history.measured(), teeth))
        })
    };
    let enough = |(range, teeth): (SlotRange, &Teeth)| {
        let slots = teeth
            .updates
            .get(TEETH - 1)
            .map_or(u64::MAX, |update| update.0.next().0 - range.first.0);
        slots.max(FEWEST_SLOTS).min(range.slots())
    };
    let kept = all().filter_map(|(range, teeth)| Some(teeth.cut_at()?.0 - range.first.0));
    kept.chain([all().map(enough).max()?]).min()
}

fn strips<'a>(entry: PageRun<'a>, history: &History, span: u64) -> Vec<Strip<'a>> {
    let SlotRange { first, end } = history.measured();
    let range = SlotRange {
        first,
        end: end.min(Slot(first.0 + span)),
    };
    let level = |threshold| match threshold {
        Threshold::Slots(slots) => slots as f64,
        Threshold::Time(time) => 1e3 * time.as_secs_f64(),
    };
    let strip = |teeth: &Teeth| {
        let source = &entry.run.scenario.sources[teeth.source.index()];
        let unit = (source.age_threshold).map_or(entry.unit, |threshold| threshold.level().1);
        let in_time = unit == AgeUnit::Seconds;
        Strip {
            source,
            in_time,
            among: entry.run.scenario.sources.len(),
            corners: if in_time {
                corners_in_time(teeth, range, entry.run.scenario.grid())
            } else {
                corners(teeth, range)
            },
            threshold: source.age_threshold.map(level),
        }
    };
    history.sawtooths.iter().map(strip).collect()
}

/// The line through the age h of every slot: each tooth's first slot and its last.
fn corners(teeth: &Teeth, range: SlotRange) -> Vec<(f64, f64)> {
    let point = |slot: Slot, age: u64| (slot.0 as f64, age as f64);
    let last = Slot(range.end.0 - 1);
    let mut start = point(range.first, teeth.first_age);
    let mut corners = vec![start];
    let tip = |(first, age): (f64, f64), slot: Slot| (slot.0 as f64, age + slot.0 as f64 - first);
    let updates = &teeth.updates[..teeth.updates.partition_point(|update| update.0 < last)];
    // Two updates in one slot end one tooth.
    for together in updates.chunk_by(|a, b| a.0 == b.0) {
        let (received, age) = together[together.len() - 1];
        corners.push(tip(start, received));
        start = point(received.next(), age);
        corners.push(start);
    }
    corners.push(tip(start, last));
    corners
}

/// The sawtooth in ms, from the start of the first slot to that of the last.
fn corners_in_time(teeth: &Teeth, range: SlotRange, grid: Grid) -> Vec<(f64, f64)> {
    let (start, end) = (grid.start(range.first), grid.start(Slot(range.end.0 - 1)));
    let point = |instant: Nanos, sampled: Option<Nanos>| {
        let slot = 1.0 + instant.since(Nanos(0)).div_duration_f64(grid.slot());
        (
            slot,
            1e3 * instant.since(sampled.unwrap_or_default()).as_secs_f64(),
        )
    };
    let mut newest = None;
    let mut corners = vec![point(start, newest)];
    for &(received, sampled) in teeth.instants.iter().filter(|update| update.0 < end) {
        if received <= start {
            corners.clear();
        } else {
            corners.push(point(received, newest));
        }
        newest = newest.max(Some(sampled));
        corners.push(point(received.max(start), newest));
    }
    corners.push(point(end, newest));
    corners
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::SourceId;

    #[test]
    fn corners_in_time_follow_the_arrivals() {
        let millis = |millis: i64| Nanos(millis * 1_000_000);
        let instants = [(1, 0), (3, 2), (7, 4), (11, 9)];
        let teeth = Teeth {
            source: SourceId(0),
            first_age: 3,
            updates: Vec::new(),
            instants: instants
                .map(|(one, other)| (millis(one), millis(other)))
                .into(),
        };
        // Slots 3 to 6 start from 4 to 10 ms.
        let grid = Grid::new(std::time::Duration::from_millis(2));
        let corners = corners_in_time(&teeth, SlotRange::new(2, 4), grid);
        assert_eq!(corners, [(3.0, 2.0), (4.5, 5.0), (4.5, 3.0), (6.0, 6.0)]);
    }

    #[test]
    fn corners_are_the_ages_of_their_slots() {
        // h over slots 1 to 8 is 1 2 3 4 | 3 4 | 2 3, and slots 3 to 8 are shown.
        let updates = vec![(Slot(4), 4), (Slot(4), 3), (Slot(6), 2), (Slot(8), 2)];
        let corners = corners(
            &Teeth {
                source: SourceId(0),
                first_age: 3,
                updates,
                instants: Vec::new(),
            },
            SlotRange::new(2, 6),
        );
        assert_eq!(
            corners,
            [
                (3.0, 3.0),
                (4.0, 4.0),
                (5.0, 3.0),
                (6.0, 4.0),
                (7.0, 2.0),
                (8.0, 3.0)
            ]
        );
    }
}
