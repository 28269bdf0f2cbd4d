//! `adaptive`: `index`, on links that it learns from its own polls. `docs/background/adaptive.md`
//! derives it.

mod board;
mod grant;
mod line;
mod link;
mod prices;
mod recovery;
mod score;

use board::Board;
use grant::Rival;
use link::LinkBelief;
use prices::Prices;
use recovery::Memories;
use score::Scorer;

use super::{
    Policy,
    index::{Constants, Index},
    scoreboard::Rule,
};
use crate::{
    error::Result,
    model::{
        Goals, PollOutcome, PollResult, Profile, Queue, Sampling, Slot, SourceId, Strain, View,
        first_on_radios,
    },
};

/// The periods are worked out again once a reliability has moved by this share.
const TOLERANCE: f64 = 0.05;
/// That is checked after an eighth of the run so far, within these slots, and with at least four
/// slots for each source, so that it adds a constant to the mean cost of a decision.
const REVIEW_SLOTS: (u64, u64) = (64, 1024);
/// Tuned constants suit the model alone. They are set aside while this share of the polls or more
/// are probes, or have no outcome within their slot.
const OUTSIDE_MODEL: f64 = 0.05;

/// Outside the model, a long update is scored anew only at every so many chunks, until so few are
/// left. One chunk changes little, and scoring is most of a decision's cost.
const RESCORE_EVERY: u32 = 4;
const NEARLY_DONE: u32 = 8;

/// A tuning run with costs takes about so many times as long as one of `index`.
const SLOWER: f64 = 3.0;

pub struct Adaptive {
    tuned: Constants,
    index: Index,
    /// The sources as `index` was last fitted to them.
    profiles: Vec<Profile>,
    records: Vec<SourceRecord>,
    /// One for each radio.
    links: Vec<LinkRecord>,
    /// Kept for its memory.
    rivals: Vec<Rival>,
    memories: Box<Memories>,
    /// `None` if only the weighted age matters.
    prices: Option<Box<Prices>>,
    board: Board,
    next_review: f64,
    /// All polls with an outcome, and those of them that the model does not foresee.
    polls: u64,
    unforeseen: u64,
    is_outside_model: bool,
}

/// What is kept for each source.
struct SourceRecord {
    /// Its radio's position among the links.
    link: usize,
    /// The link's time down when the update under way began.
    downtime_before: u64,
    /// The tick of the latest poll that showed which sample was its newest.
    heard: Slot,
    /// That of the latest which brought a first chunk, or found that there was none.
    opened: Slot,
}

struct LinkRecord {
    belief: LinkBelief,
    /// The turn of its latest poll, which may be in flight.
    polled: f64,
}

impl Adaptive {
    /// Those of `index` where its tuning run is true to the sources, and else the defaults.
    pub fn constants(sources: &[Profile], goals: &Goals) -> Constants {
        let is_on_demand = |source: &Profile| source.sampling == Sampling::OnDemand;
        if !sources.iter().all(is_on_demand) {
            Constants::default()
        } else if goals.is_plain() {
            Constants::tuned(sources)
        } else if goals.are_only_costs() {
            Constants::tuned_by(sources, SLOWER, |run, constants| {
                run.weighted_cost(Self::new(constants, run.sources()), goals)
            })
        } else {
            Constants::default()
        }
    }

    pub fn new(constants: Constants, sources: &[Profile]) -> Self {
        let (mut records, mut links) = (Vec::<SourceRecord>::new(), Vec::new());
        let firsts = first_on_radios(sources.iter().map(|source| source.radio));
        for (source, first) in sources.iter().zip(firsts) {
            let link = records
                .get(first.index())
                .map_or(links.len(), |first| first.link);
            if link == links.len() {
                links.push(LinkRecord {
                    belief: LinkBelief::new(source.reliability),
                    polled: 0.0,
                });
            }
            records.push(SourceRecord {
                link,
                downtime_before: 0,
                heard: Slot::FIRST,
                opened: Slot::FIRST,
            });
        }
        let mut policy = Self {
            tuned: constants,
            index: Index::new(constants),
            profiles: sources.to_vec(),
            records,
            links,
            rivals: Vec::new(),
            memories: Box::new(Memories::new()),
            prices: None,
            board: Board::new(sources.len()),
            next_review: 0.0,
            polls: 0,
            unforeseen: 0,
            is_outside_model: false,
        };
        let mut view = View::new(sources);
        // Queues are planned for at the first review, which knows the slot's length.
        view.is_legacy = true;
        policy.fit(constants, &view);
        // Their scores need the slot's length, which only the run's own view has.
        for (source, profile) in view.sources().zip(sources) {
            if profile.sampling.is_unprompted() {
                policy.board.set(source, None, 0.0, 1.0);
            }
        }
        policy
    }

    #[inline]
    fn learn(&mut self, view: &View, result: PollResult) {
        let source = view.source(result.source);
        let record = &mut self.records[result.source.index()];
        let answered = result.outcome != PollOutcome::Lost;
        let is_first_chunk = source.remaining() + 1 == source.chunks() || source.chunks() == 1;
        let sends_newest = !self.profiles[result.source.index()].queue.is_fifo();
        let is_empty = result.outcome == PollOutcome::Empty;
        if is_empty || (answered && is_first_chunk) {
            record.opened = record.opened.max(result.tick);
            if is_empty || sends_newest {
                record.heard = record.heard.max(result.tick);
            }
        }
        let link = &mut self.links[record.link].belief;
        let was_down = link.is_down();
        link.observe(
            result.tick,
            answered,
            view,
            source.reliability(),
            &self.memories,
        );
        self.polls += 1;
        self.unforeseen += u64::from(was_down || result.tick.next() < view.tick());
        if was_down || link.is_down() {
            if view.changed().last() != Some(&result.source) {
                self.rescore(view, result.source);
            }
            self.rescore_radio_mates(view, result.source);
        }
    }

    #[inline(never)]
    fn rescore_radio_mates(&mut self, view: &View, id: SourceId) {
        for &mate in view.on_radio_of(id).iter().filter(|&&mate| mate != id) {
            self.rescore(view, mate);
        }
    }

    #[inline]
    fn link_of(&self, id: SourceId) -> &LinkBelief {
        &self.links[self.records[id.index()].link].belief
    }

    #[inline]
    fn is_overdrawn(&self, view: &View, id: SourceId) -> bool {
        let budget = self.prices.as_ref().and_then(|prices| prices.budget(id));
        budget.is_some_and(|budget| budget.ban(view.source(id).spent(), view.elapsed()) > 0.0)
    }

    /// Whether all that has happened is one more chunk of a long update, at once, on a link that
    /// was up. It is for use before [`learn`](Self::learn).
    #[inline]
    fn is_uneventful(&self, view: &View) -> bool {
        let (&[result], &[changed]) = (view.poll_results(), view.changed()) else {
            return false;
        };
        let source = view.source(changed);
        self.is_outside_model
            && self.board.is_begun(changed)
            && result.source == changed
            && result.outcome == PollOutcome::Delivered
            && result.tick.next() == view.tick()
            && source.is_started()
            && source.is_ready()
            && source.remaining() > NEARLY_DONE
            && !source.remaining().is_multiple_of(RESCORE_EVERY)
            && !self.link_of(changed).is_down()
    }

    /// Fits `index` anew if what has been learned calls for it.
    #[cold]
    fn review(&mut self, view: &View) {
        let is_first = self.next_review == 0.0;
        let wait = (view.now() as u64 / 8).clamp(REVIEW_SLOTS.0, REVIEW_SLOTS.1);
        self.next_review = view.now() + wait.max(4 * self.records.len() as u64) as f64;
        self.is_outside_model = self.unforeseen as f64 > OUTSIDE_MODEL * self.polls as f64;
        if is_first {
            self.prices = Prices::new(view);
        } else if let Some(prices) = &mut self.prices {
            prices.review(view);
        }
        let constants = if self.is_outside_model {
            Constants::default()
        } else {
            self.tuned
        };
        let has_moved = |(profile, record): (&Profile, &SourceRecord)| {
            (planned(profile, &self.links[record.link].belief, view) / profile.reliability - 1.0)
                .abs()
                > TOLERANCE
        };
        let has_queue = |profile: &Profile| profile.queue.is_fifo() && !view.is_legacy;
        if constants != self.index.constants()
            || self.prices.is_some()
            || (is_first && self.profiles.iter().any(has_queue))
            || self.profiles.iter().zip(&self.records).any(has_moved)
        {
            self.fit(constants, view);
        }
    }

    fn fit(&mut self, constants: Constants, view: &View) {
        for (profile, record) in self.profiles.iter_mut().zip(&self.records) {
            profile.reliability = planned(profile, &self.links[record.link].belief, view);
        }
        if let Some(prices) = &mut self.prices {
            prices.plan(view, &mut self.profiles);
        }
        self.index = Index::new(constants);
        self.index.fit(&self.profiles);
        for (source, &profile) in view.sources().zip(&self.profiles) {
            if let Some(discount) = hopeless_queue(profile, self.index.period_of(source), view) {
                self.index.discount_age(source, discount);
            }
        }
        for source in view.sources() {
            self.rescore(view, source.id());
        }
    }

    #[inline]
    fn rescore(&mut self, view: &View, id: SourceId) {
        match self.prices {
            None => self.rescore_as::<false>(view, id),
            Some(_) => self.rescore_as::<true>(view, id),
        }
    }

    fn rescore_as<const IS_PRICED: bool>(&mut self, view: &View, id: SourceId) {
        let source = view.source(id);
        let record = &mut self.records[id.index()];
        let link = &self.links[record.link];
        if !source.is_started() {
            record.downtime_before = link.belief.downtime;
        }
        let mut resized = None;
        let scorer = Scorer::<IS_PRICED> {
            view,
            source,
            record,
            link: &link.belief,
            polled: link.polled,
            index: &self.index,
            terms: self.index.terms_of(source, &mut resized),
            prices: self.prices.as_deref(),
        };
        let now = view.now();
        let (line, lasts) = match scorer.score() {
            Ok(line) => (Some(line), line.lasts),
            Err(lasts) => (None, lasts),
        };
        self.board
            .set(source, line, now + lasts.max(view.tick_turns), now);
    }
}

/// The chunks that a poll brings. A source that keeps no random sample also answers in vain, until
/// a poll meets one.
fn planned(profile: &Profile, link: &LinkBelief, view: &View) -> f64 {
    let chunks = f64::from(profile.chunks);
    let in_vain = match (profile.sampling, profile.queue) {
        (Sampling::Random(mean), Queue::None) => (view.in_turns(mean) - 1.0).max(0.0),
        _ => 0.0,
    };
    link.reliability * (chunks / (chunks + in_vain))
}

/// How many times less the age of a queue counts, if it is not worth keeping up with. Such a queue
/// stays full and old whatever is done, and at full weight it would take every slot.
fn hopeless_queue(profile: Profile, period: f64, view: &View) -> Option<f64> {
    let interval = view.in_turns(profile.sampling.interval()?);
    let (share, load) = (profile.work() / interval, period / interval);
    match profile.queue {
        _ if view.is_legacy => None,
        // Its age is Q + ½ of its periods, which are best √(2Q + 1) times shorter than usual.
        Queue::Fifo(length) => {
            let length = f64::from(length);
            (share > 1.0 || load * load > 2.0 * length + 1.0).then(|| (length + 0.5).sqrt())
        }
        // Its age is Q intervals more than that of the newest sample would be.
        Queue::KeepLast(length) => {
            (share > 0.5 && load > 1.0).then(|| 1.0 + f64::from(length - 1) / load)
        }
        Queue::Newest | Queue::None => None,
    }
}

impl Policy for Adaptive {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        let is_uneventful = self.is_uneventful(view);
        for &result in view.poll_results() {
            self.learn(view, result);
        }
        if let Some(prices) = &mut self.prices {
            prices.book_updates(view);
        }
        if view.now() >= self.next_review {
            self.review(view);
        }
        if !is_uneventful {
            for &id in view.changed() {
                self.rescore(view, id);
            }
        }
        let now = view.now();
        while let Some(id) = self.board.lapsed(now) {
            self.rescore(view, id);
        }
        let mut choice = self.board.leader(now);
        // A lost poll spends from a budget, and yet changes no score.
        while let Some(id) = choice.filter(|&id| self.is_overdrawn(view, id)) {
            self.rescore(view, id);
            choice = self.board.leader(now);
        }
        if let Some(id) = choice {
            let link = &mut self.links[self.records[id.index()].link];
            link.polled = now;
            if link.belief.is_down() {
                self.rescore_radio_mates(view, id);
            }
        }
        Ok(choice)
    }

    fn grant(&mut self, view: &View, id: SourceId) -> Option<u32> {
        if !view.is_grant_auto {
            None
        } else if self.link_of(id).is_down() {
            // One chunk tells whether the link is back.
            Some(1)
        } else {
            let is_few = self.records.len() <= grant::MOST_SOURCES;
            let source = view.source(id);
            is_few.then(|| {
                self.best_grant(view, source)
                    .min(source.grant_before_repairs())
            })
        }
    }

    fn strains(&self) -> Vec<(SourceId, Strain)> {
        self.prices
            .as_ref()
            .map_or_else(Vec::new, |prices| prices.strains())
    }
}

#[cfg(test)]
mod tests;
