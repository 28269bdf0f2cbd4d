//! A run as it goes: what successive glances at its sources add up to.

use std::collections::VecDeque;

use super::holds;
use crate::{
    control::Glance,
    model::Threshold,
    scenario::Scenario,
    text::{excerpt, show_span, some_sources},
};

/// Each of a source's recent ages is the mean over so many glances.
const GLANCES_IN_A_STEP: u32 = 3;
pub const RECENT_STEPS: usize = 30;
/// Data has stopped when none has come for so many of its usual gaps, and at least so many s.
const MISSED_GAPS: f64 = 3.0;
const SHORTEST_STOP: f64 = 0.5;
/// In s, until the scenario or the data tells better.
const UNKNOWN_GAP: f64 = 1.5;
const KEPT_GAPS: usize = 16;

pub struct Watch {
    pub sources: Vec<Watched>,
    glances: u32,
}

pub struct Watched {
    pub name: String,
    weight: f64,
    pub threshold: Option<Threshold>,
    must_hold: Option<f64>,
    pub latest: Glance,
    /// Mean ages in s, oldest first. The last is of a step that may still go on.
    pub recent: VecDeque<f64>,
    step_start: Glance,
    /// The time between its samples in s, if the scenario gives one.
    interval: Option<f64>,
    /// When its data last came, and the latest times between its updates.
    heard: f64,
    gaps: VecDeque<f64>,
    pub has_stopped: bool,
}

/// What a user should hear of at once.
#[derive(Debug, PartialEq)]
pub enum News {
    Stopped(String),
    Back(String),
}

impl Watch {
    pub fn new(scenario: &Scenario) -> Self {
        let sources = scenario.sources.iter().map(|source| Watched {
            name: source.name.clone(),
            weight: source.weight,
            threshold: source.age_threshold,
            must_hold: source.must_hold,
            latest: Glance::default(),
            recent: VecDeque::new(),
            step_start: Glance::default(),
            interval: source.sampling.interval().map(|gap| gap.as_secs_f64()),
            heard: 0.0,
            gaps: VecDeque::new(),
            has_stopped: false,
        });
        Self {
            sources: sources.collect(),
            glances: 0,
        }
    }

    pub fn has_begun(&self) -> bool {
        self.glances > 0
    }

    /// Takes a glance at each source. Those that stop or come back together share their news.
    pub fn take(&mut self, glances: &[Glance]) -> Vec<News> {
        let starts_step = self.glances.is_multiple_of(GLANCES_IN_A_STEP);
        self.glances += 1;
        let (mut stopped, mut back) = (Vec::new(), Vec::new());
        for (source, &glance) in self.sources.iter_mut().zip(glances) {
            let (had_stopped, silence) = (source.has_stopped, glance.time - source.heard);
            source.follow_age(glance, starts_step);
            source.follow_data(glance);
            source.latest = glance;
            match (had_stopped, source.has_stopped) {
                (false, true) => stopped.push((&source.name, silence)),
                (true, false) => back.push((&source.name, silence)),
                _ => {}
            }
        }
        let subject = |changed: &[(&String, f64)]| {
            let &(name, silence) = changed.first()?;
            Some((
                some_sources(&excerpt(name), changed.len()),
                show_span(silence),
            ))
        };
        let stopped = subject(&stopped).map(|(sources, silence)| {
            News::Stopped(format!(
                "no data from {sources} for {silence}, though polls are answered; is the program \
                 that feeds it still running?"
            ))
        });
        let back = subject(&back).map(|(sources, silence)| {
            News::Back(format!("data from {sources} again, after {silence}"))
        });
        stopped.into_iter().chain(back).collect()
    }

    /// At most so many sources, in the scenario's order. The worst are those that give no data, then
    /// those that miss their deadlines, and then those that have lately added most to the weighted age.
    pub fn worst(&self, most: usize) -> Vec<&Watched> {
        let rank = |index: usize| {
            let source = &self.sources[index];
            let is_down = source.has_stopped || source.latest.is_absent;
            let age = source.recent.iter().sum::<f64>() / source.recent.len().max(1) as f64;
            (
                is_down,
                source.holds() == Some(false),
                (source.weight * age).to_bits(),
            )
        };
        let mut order: Vec<usize> = (0..self.sources.len()).collect();
        order.sort_by_cached_key(|&index| std::cmp::Reverse(rank(index)));
        order.truncate(most);
        order.sort_unstable();
        order.iter().map(|&index| &self.sources[index]).collect()
    }
}

impl Watched {
    /// Whether it has kept its deadline so far.
    pub fn holds(&self) -> Option<bool> {
        Some(holds(self.latest.share_above?, self.must_hold?))
    }

    /// Of the chunks whose fate is known, since the start of the run.
    pub fn loss(&self) -> Option<f64> {
        let Glance { lost, answers, .. } = self.latest;
        (lost + answers > 0).then(|| lost as f64 / (lost + answers) as f64)
    }

    fn follow_age(&mut self, glance: Glance, starts_step: bool) {
        if starts_step {
            self.step_start = self.latest;
        } else {
            self.recent.pop_back();
        }
        // The warm-up has no integral, so there the age of the moment must do.
        let measured = glance.measured - self.step_start.measured;
        self.recent.push_back(if measured > 0.0 {
            (glance.area - self.step_start.area) / measured
        } else {
            glance.age
        });
        if self.recent.len() > RECENT_STEPS {
            self.recent.pop_front();
        }
    }

    fn follow_data(&mut self, glance: Glance) {
        if glance.chunks > self.latest.chunks {
            if self.latest.chunks > 0 {
                let updates = (glance.updates - self.latest.updates).max(1);
                self.gaps
                    .push_back((glance.time - self.heard) / updates as f64);
            }
            if self.gaps.len() > KEPT_GAPS {
                self.gaps.pop_front();
            }
            (self.heard, self.has_stopped) = (glance.time, false);
        }
        // Only an answer shows that a source has nothing. One that is not polled, or whose link is
        // down, may have plenty.
        let limit = (MISSED_GAPS * self.usual_gap()).max(SHORTEST_STOP);
        let was_empty = glance
            .last_empty
            .is_some_and(|time| time - self.heard > limit / 2.0);
        self.has_stopped |= glance.is_fed && was_empty && glance.time - self.heard > limit;
    }

    /// The longest of the latest gaps but one, since that one may have been a stop.
    fn usual_gap(&self) -> f64 {
        let mut gaps = Vec::from_iter(self.gaps.iter().copied());
        gaps.sort_by(|a, b| b.total_cmp(a));
        let seen = gaps.get(1).or(gaps.first()).copied();
        let known = seen.into_iter().chain(self.interval).reduce(f64::max);
        known.unwrap_or(UNKNOWN_GAP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Document, Draft};

    fn watch(text: &str) -> Watch {
        Watch::new(
            &Draft::read(Document::inline("s.toml", text))
                .unwrap()
                .resolve()
                .unwrap(),
        )
    }

    /// The glances, 0.2 s apart, at which a source that answers makes news.
    fn news(is_fed: bool, is_polled: bool, has_data: impl Fn(u32) -> bool) -> Vec<(u32, bool)> {
        let (mut watch, mut glance) = (
            watch("[[source]]"),
            Glance {
                is_fed,
                ..Glance::default()
            },
        );
        let mut found = Vec::new();
        for tick in 1..=200 {
            glance.time = 0.2 * f64::from(tick);
            glance.updates += u64::from(has_data(tick));
            glance.chunks = glance.updates;
            glance.last_empty = is_polled.then_some(glance.time);
            let news = watch.take(&[glance]);
            found.extend(
                news.iter()
                    .map(|news| (tick, matches!(news, News::Back(_)))),
            );
        }
        found
    }

    #[test]
    fn a_stop_is_told_once_and_so_is_its_end() {
        let twice = |tick| !(21..=100).contains(&tick) && tick <= 104;
        let told = news(true, true, twice);
        // Three gaps are three glances, give or take their rounding.
        assert!(
            matches!(
                told[..],
                [(23..=24, false), (101, true), (107..=108, false)]
            ),
            "{told:?}"
        );
        assert_eq!(news(true, false, twice), []);
        assert_eq!(news(false, true, twice), []);
        assert_eq!(news(true, true, |_| false), [(23, false)]);
    }

    #[test]
    fn a_slow_source_is_learned() {
        assert_eq!(news(true, true, |tick| tick % 10 == 0), []);
        assert_eq!(
            news(true, true, |tick| tick % 40 == 1),
            [(24, false), (41, true)]
        );
    }

    #[test]
    fn the_worst_are_the_silent_then_the_late_then_the_old() {
        let mut watch = watch("age_threshold = '1s'\nmust_hold = '90%'\n[[source]]\ncount = 4");
        let glance = |age, above, is_absent| Glance {
            age,
            share_above: Some(above),
            is_absent,
            ..Glance::default()
        };
        watch.take(&[
            glance(1., 0., false),
            glance(9., 0., false),
            glance(0., 0.2, false),
            glance(0., 0., true),
        ]);
        let names = |most| Vec::from_iter(watch.worst(most).iter().map(|source| &source.name[7..]));
        assert_eq!(
            [1, 2, 3].map(names),
            [&["4"][..], &["3", "4"], &["2", "3", "4"]]
        );
    }

    #[test]
    fn a_recent_age_is_the_mean_of_the_sawtooth_over_its_step() {
        let mut watch = watch("[[source]]");
        for second in 1..=6 {
            // With no update the age is t, and the area t² / 2.
            let time = f64::from(second);
            watch.take(&[Glance {
                age: time,
                measured: time,
                area: time * time / 2.0,
                ..Glance::default()
            }]);
        }
        assert_eq!(watch.sources[0].recent, [1.5, 4.5]);
    }
}
