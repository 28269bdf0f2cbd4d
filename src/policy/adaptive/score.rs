//! A source's score, on the scale of `index`: first as if its link were up, and then as a probe.

use std::time::Duration;

use super::{
    SourceRecord,
    line::Line,
    link::LinkBelief,
    prices::{Budget, Equivalent, Prices, Reserve},
};
use crate::{
    model::{Period, Queue, Sampling, Source, View},
    policy::index::{Index, ScoreTerms},
};

/// Below the score of any source that has something to ask for.
const SPARE: f64 = -1000.0;
/// Above any score that a deadline gives.
const STARVED: f64 = 1e12;
/// An outage that stalls an update is taken to prolong it at most this many times.
const MOST_STRETCH: f64 = 4.0;
/// An older source counts as this old, or a dead link would in time take every slot.
const OLDEST: f64 = 16_384.0;
/// Added to the slots since a probe, as `offset` is added to the threshold.
const PROBE_OFFSET: f64 = 1.5;
/// The weight of a probe's score beside the others.
const PROBE_WEIGHT: f64 = 0.7;
/// From so many chunks left, a short outage is no reason to begin another long update.
const LONG: u32 = 3;
/// An update sampled on delivery pays for its own polls if it removes this share of P.
const BREAK_EVEN: f64 = 0.25;
/// Scales the score of such an update.
const SECOND_URGENCY: f64 = 1.3;
/// Samples that come within this share of P are as good as samples on demand.
const FREQUENT: f64 = 0.1;
/// After this share of the mean interval, a new sample is more likely than not.
const LIKELY: f64 = 0.7;

/// `IS_PRICED` keeps the prices out of the code that runs where there are none.
pub struct Scorer<'a, const IS_PRICED: bool> {
    pub view: &'a View,
    pub source: Source<'a>,
    pub record: &'a SourceRecord,
    pub link: &'a LinkBelief,
    /// The turn of the link's latest poll.
    pub polled: f64,
    pub index: &'a Index,
    pub terms: &'a ScoreTerms,
    pub prices: Option<&'a Prices>,
}

impl<const IS_PRICED: bool> Scorer<'_, IS_PRICED> {
    /// The score, or else for how many slots no poll can help.
    #[inline]
    pub fn score(&self) -> Result<Line, f64> {
        let source = self.source;
        let is_full = source.in_flight() >= self.view.poll_window;
        // A window of 1 lets a poll through all the same, which repeats the one in flight.
        if source.is_absent() || (is_full && self.view.poll_window > 1) {
            return Err(f64::INFINITY);
        }
        if let Some(budget) = self.prices().and_then(|prices| prices.budget(source.id())) {
            self.afford(budget, is_full)?;
        }
        let is_down = self.link.is_down();
        let is_awaited = !is_down && source.is_awaited();
        let up = match self.terms.profile.sampling {
            _ if is_full => self.retry(),
            Sampling::OnDelivery if !is_awaited => self.on_delivery(),
            Sampling::Random(_) if self.is_fishing() => self.fishing(),
            Sampling::Random(mean) if self.is_likely_empty(mean) => self.spare(),
            _ if source.is_started() => self.begun(),
            Sampling::OnDemand if is_awaited => self.waiting(self.age(), 1.0),
            _ if is_awaited => self.spare(),
            Sampling::Random(_) if self.keeps_nothing() => self.waiting(self.age(), 1.0),
            Sampling::Random(mean) => self.random(self.in_turns(mean)),
            _ if !is_down && !source.is_ready() => return Err(f64::INFINITY),
            Sampling::Periodic(period) => self.periodic(period)?,
            _ => self.waiting(self.age(), 1.0),
        };
        let score = if is_down { self.probe(up) } else { up };
        let reserve = self.prices().and_then(|prices| prices.reserve(source.id()));
        Ok(match reserve {
            Some(reserve) if score.value > SPARE / 2.0 => self.unless_starved(score, reserve),
            _ => score,
        })
    }

    #[inline(never)]
    fn unless_starved(&self, score: Line, reserve: &Reserve) -> Line {
        let source = self.source;
        match reserve.due_in(source.is_started(), source.spent(), self.view.elapsed()) {
            ..=0.0 => Line::flat(STARVED).lasting(score.lasts),
            turns => score.at_most_for(turns),
        }
    }

    /// Fails with the turns for which a poll is not yet worth the price of its budget.
    #[inline(never)]
    fn afford(&self, budget: &Budget, is_repeat: bool) -> Result<(), f64> {
        let (source, profile) = (self.source, self.terms.profile);
        let (spent, elapsed) = (source.spent(), self.view.elapsed());
        let rest = budget.rest(spent, elapsed);
        let until = if is_repeat && !budget.has_surplus(spent, elapsed) {
            f64::INFINITY
        } else if self.link.is_down() {
            self.polled + rest / profile.polls()
        } else if source.is_started() {
            0.0
        } else {
            let opened = self.view.turn_of(self.record.opened);
            match profile.sampling {
                Sampling::Random(_) => source.newest().max(opened) + rest,
                Sampling::Periodic(_) if profile.queue.is_fifo() => {
                    source.newest().max(opened) + rest
                }
                // The rest ends with the nearest sample, so that it is taken fresh.
                Sampling::Periodic(period) => {
                    let interval = self.in_turns(period.rounded());
                    source.newest() + (rest / interval).round() * interval
                }
                Sampling::OnDemand | Sampling::OnDelivery => source.newest() + rest - 0.5,
            }
        };
        let wait = (until - self.now()).max(budget.ban(spent, elapsed));
        if wait > 0.0 { Err(wait) } else { Ok(()) }
    }

    #[inline]
    fn prices(&self) -> Option<&Prices> {
        self.prices.filter(|_| IS_PRICED)
    }

    /// `None` if the source's cost is its age.
    #[inline]
    fn equivalent(&self) -> Option<Equivalent<'_>> {
        self.prices()?.equivalent(self.source.id())
    }

    #[inline]
    fn now(&self) -> f64 {
        self.view.now()
    }

    fn keeps_nothing(&self) -> bool {
        self.terms.profile.queue == Queue::None
    }

    fn in_turns(&self, time: Duration) -> f64 {
        self.view.in_turns(time).max(1.0)
    }

    /// h once the chunks in flight have come. On a link that is down, they will not.
    #[inline]
    fn age(&self) -> f64 {
        if self.link.is_down() {
            self.source.age_in_turns()
        } else {
            self.now() + 1.0 - self.source.newest()
        }
    }

    /// D: the age that the update being sent will remove.
    #[inline]
    fn gain(&self) -> f64 {
        let Some(sampled) = self.source.sampled() else {
            return 0.0;
        };
        let system_time = self.now() + 1.0 - sampled;
        (self.age() - system_time).max(0.0)
    }

    /// The score of `index` before the first chunk, at an age that grows by `rate` a slot.
    #[inline]
    fn waiting(&self, age: f64, rate: f64) -> Line {
        let (terms, age) = (self.terms, self.plain_age(Line::new(age, rate)));
        Line::new(
            terms.slope * age.value + terms.intercept,
            terms.slope * age.slope,
        )
        .lasting(age.lasts)
    }

    /// The age of a plain source whose update would be worth as much.
    #[inline]
    fn plain_age(&self, counted: Line) -> Line {
        match self.equivalent() {
            None => counted,
            Some(equivalent) => equivalent.ages(counted, self.age()),
        }
    }

    /// The same for the age that the update being sent will remove, and for how long that holds.
    #[inline]
    fn plain_gain(&self, gain: f64) -> (f64, f64) {
        let Some(equivalent) = self.equivalent() else {
            return (gain, f64::INFINITY);
        };
        let left = f64::from(self.source.unasked()) / f64::from(self.source.chunks());
        let stalled = (self.age() - self.gain() - (1.0 - left) * equivalent.service).max(0.0);
        (equivalent.gain(gain, stalled), equivalent.chord(self.age()))
    }

    /// For a poll that can only repeat one in flight: better than an idle slot, and no more.
    fn spare(&self) -> Line {
        let own = self.waiting(self.age(), 1.0).value;
        match self.equivalent() {
            // A steep cost would lift even this above the polls that are needed.
            Some(_) => Line::flat(SPARE + own.min(-SPARE / 2.0)),
            None => Line::flat(SPARE + own),
        }
    }

    /// With a window of 1, a poll repeats the one in flight. That saves a round trip if the first
    /// fails, so it is worth more as the link is worse and the source is staler.
    #[inline(never)]
    fn retry(&self) -> Line {
        if self.view.is_legacy {
            return self.spare();
        }
        let profile = self.terms.profile;
        let urgency = (self.age() / self.terms.period).sqrt().max(1.0);
        let rate = urgency * profile.polls() * (1.0 - profile.reliability);
        let waited = self.now() - self.polled;
        self.waiting(rate * waited, rate)
    }

    /// Whether polls are in flight for a random sample, and none has met one yet. That matters
    /// unless the source keeps its newest, which any later poll can still get.
    fn is_fishing(&self) -> bool {
        let source = self.source;
        let is_unheard = source.in_flight() > 0 && source.remaining() == source.chunks();
        is_unheard && self.terms.profile.queue != Queue::Newest && !self.view.is_legacy
    }

    /// Each further poll is a new chance, which is needed only if those in flight all fail.
    fn fishing(&self) -> Line {
        let hits = f64::from(self.source.in_flight()) / self.terms.profile.polls();
        let need = 1.0 / (1.0 + hits);
        self.waiting(need * self.source.age_in_turns(), need)
    }

    /// The score of `index` after the first chunk. An update that has stalled also holds up the
    /// next, and on a link with outages a slot of delay is a slot of its time up.
    #[inline]
    fn begun(&self) -> Line {
        let link = self.link;
        let stretch = (link.reliability / self.source.reliability()).clamp(1.0, MOST_STRETCH);
        let (gain, lasts) = self.plain_gain(self.gain());
        let gain = stretch * (gain + (link.downtime - self.record.downtime_before) as i64 as f64);
        let (curve, _) = self.index.begun(self.terms, self.source, gain);
        let mut score = Line::along(&curve, self.now());
        if self.terms.profile.is_huge()
            && !self.view.is_legacy
            && let Some(most) = self.index.most_urgent(self.terms, self.source, gain)
        {
            score = score.min(Line::flat(most));
        }
        score.max(self.waiting(self.age(), 1.0)).at_most_for(lasts)
    }

    /// Such a source does best with two updates in a row. The first is stale, and is worth only the
    /// second that it clears the way for. The second is under way from the moment it is sampled.
    #[inline(never)]
    fn on_delivery(&self) -> Line {
        let (source, terms) = (self.source, self.terms);
        let left = if source.is_started() {
            f64::from(source.unasked()) / f64::from(source.chunks())
        } else {
            1.0
        };
        let slope = terms.slope * 2.0 / (1.0 + left);
        let age = self.plain_age(Line::new(self.age(), 1.0));
        let first = Line::new(
            slope * age.value + terms.intercept * left,
            slope * age.slope,
        )
        .lasting(age.lasts);
        let (gain, _) = self.plain_gain(self.gain());
        let surplus = gain / left - BREAK_EVEN * terms.period;
        let score = first.max(Line::flat(SECOND_URGENCY * terms.slope * surplus));
        match self.index.guard(terms, source, gain) {
            Some(guard) if source.is_started() => score.max(Line::flat(guard)),
            _ => score,
        }
    }

    /// A sample is best taken at once or not at all, so the score jumps with each and then sinks.
    #[inline(never)]
    fn periodic(&self, period: Period) -> Result<Line, f64> {
        let grid = self.view.grid;
        let ticks = period.ticks_by(grid.start(self.view.tick()));
        let latest = period.tick(ticks - 1);
        let waited = self.now() - self.view.turn_of(grid.slot_at(latest));
        let until_next = self.view.turn_of(grid.first_slot_from(period.tick(ticks))) - self.now();
        let gain = self.age() - 1.0 - waited;
        // The first sample removes no age, but its data is wanted.
        if gain < self.view.tick_turns / 2.0 && self.source.delivered() > 0 {
            return Err(until_next);
        }
        let interval = self.in_turns(period.rounded());
        if self.keeps_nothing() {
            if grid.first_slot_from(latest) < self.view.tick() {
                return Err(until_next);
            }
            // To wait one slot is to wait for the next sample.
            let worth = self.waiting(1.0 + gain + interval / 2.0, 0.0).value;
            return Ok(Line::flat(worth.max(worth * interval)).lasting(1.0));
        }
        if interval < FREQUENT * self.terms.period {
            return Ok(self.waiting(self.age(), 1.0));
        }
        let sinking = gain / interval / 2.0;
        let age = 1.0 + gain + interval / 2.0 - sinking * waited;
        Ok(self.waiting(age, -sinking).at_most_for(until_next))
    }

    /// Whether the polls in flight ask for a sample that has probably not arrived.
    fn is_likely_empty(&self, mean: Duration) -> bool {
        let source = self.source;
        let is_unheard = source.in_flight() > 0 && source.remaining() == source.chunks();
        let asked = source
            .sampled()
            .filter(|_| is_unheard && source.is_started());
        asked.is_some_and(|asked| {
            let silence = if self.keeps_nothing() {
                1.0
            } else {
                asked - self.view.turn_of(self.record.heard)
            };
            silence < LIKELY * self.in_turns(mean)
        })
    }

    /// By the age that a poll is expected to remove, given how long ago the source showed its
    /// newest sample. The score is curved, so it is followed a chord at a time.
    #[inline(never)]
    fn random(&self, mean: f64) -> Line {
        let chunks = f64::from(self.source.chunks());
        let silence = (self.now() - self.view.turn_of(self.record.heard))
            .min(self.age() - 1.0)
            .max(0.0);
        let age_then = self.age() - silence;
        let worth = |silence: f64| {
            // 1 − e⁻ˣ, by arithmetic that is the same on every machine.
            let x = silence / mean;
            let series = x * (1.0 + x * (0.5 + x / 6.0));
            let arrived = series / (1.0 + series);
            let gain = (silence + (age_then - mean) * arrived).max(0.0);
            // The first is for the update if there is one, and the second for the poll that asks.
            1.0 + (gain / arrived).min((gain * silence * chunks).sqrt())
        };
        let silence = silence.max(1.0);
        let age = worth(silence);
        if silence > 3.0 * mean {
            return self.waiting(age, 1.0);
        }
        let chord = silence.max(mean / (4.0 * chunks)).max(2.0);
        let rate = (worth(silence + chord) - age) / chord;
        self.waiting(age, rate).at_most_for(chord)
    }

    /// A link that is down is scored as a source of one chunk, whose period is the best interval
    /// between probes. It never scores higher than it would if it were `up`.
    #[inline]
    fn probe(&self, up: Line) -> Line {
        let source = self.source;
        let renewal = 1.0 - self.link.memory;
        let time_constant = 1.0 / renewal - 0.5;
        let age = self.plain_age(Line::flat(source.age_in_turns())).value;
        let cost_of_waiting = self.terms.profile.weight * age.clamp(0.01, OLDEST);
        // The root x of eˣ − 1 − x = y²/2 is close to y / (1 + y/6).
        let y = (2.0 * self.index.price() / (cost_of_waiting * time_constant)).sqrt();
        let interval = time_constant * y / (1.0 + y / 6.0);
        let (slope, intercept) = self.index.with_period(self.terms, interval);
        let waited = self.now() - self.polled;
        let mut probe =
            Line::new(slope * (waited + PROBE_OFFSET) + intercept, slope).scaled(PROBE_WEIGHT);
        if source.is_started() && source.unasked() >= LONG && up.value > 0.0 {
            probe = probe.max(Line::flat(renewal * up.value));
        }
        up.min(probe)
    }
}
