//! Costs, deadlines, budgets and the worst source, as prices on a source's age and air time.
//!
//! Each price rises while its limit is broken. The plan then gives every source the period at which
//! an update is worth its price, and the scores treat it as a plain source with that period.

mod account;
mod budget;
mod deadline;
mod fairness;
mod plan;
mod reserve;
mod shape;
mod worth;

use std::{collections::HashMap, sync::Arc};

use account::Account;
pub use budget::Budget;
use deadline::DeadlinePrice;
use plan::{Demand, Plan};
pub use reserve::Reserve;
use shape::{Service, Shape};
pub use worth::Equivalent;
use worth::Worth;

use crate::{
    model::{Objective, Profile, Source, SourceId, Strain, Threshold, View},
    policy::index::as_on_demand,
};

/// Among more sources, scores are followed more coarsely.
const FEW: usize = 64;
/// A shape is worked out again once the time of an update has moved by this share.
const TOLERANCE: f64 = 0.05;
/// Deadlines make no period more than so many times longer.
const MOST_STRETCH: f64 = 8.0;

pub struct Prices {
    sources: Vec<Priced>,
    is_for_worst: bool,
    has_deadlines: bool,
    /// λ in the latest plans without the deadlines and with them.
    base_price: f64,
    price: f64,
    /// The slots up to the last review.
    reviewed: f64,
    /// The usual size of a weighted cost.
    usual_cost: f64,
}

struct Priced {
    account: Account,
    /// The logarithm of how much its cost counts towards the worst.
    fairness: f64,
    deadline: Option<DeadlinePrice>,
    budget: Option<Budget>,
    reserve: Reserve,
    /// The service for which the shapes of `worth` hold.
    service: Service,
    worth: Worth,
    /// W and P, and the weight of a plain source to which an update is then worth as much.
    work: f64,
    period: f64,
    plain_weight: f64,
}

impl Prices {
    /// `None` if only the weighted age matters.
    pub fn new(view: &View) -> Option<Box<Self>> {
        if !view.goals().need_prices(view.is_legacy) {
            return None;
        }
        let heeded = |source: Source| source.deadline().filter(|_| !view.is_legacy);
        let deadlines = view.sources().filter_map(heeded).count();
        let priced = |source: Source| Priced {
            account: Account::new(),
            fairness: 0.0,
            deadline: heeded(source).map(|deadline| {
                DeadlinePrice::new(
                    in_slots(deadline.threshold, view),
                    deadline.must_hold,
                    deadlines,
                )
            }),
            budget: source.budget().map(Budget::new),
            reserve: Reserve::default(),
            service: Service {
                chunks: 0,
                reliability: 1.0,
                air: 0.0,
                lag: 0.0,
            },
            worth: Worth::default(),
            work: 0.0,
            period: 0.0,
            plain_weight: 0.0,
        };
        Some(Box::new(Self {
            sources: view.sources().map(priced).collect(),
            is_for_worst: view.objective() == Objective::Worst,
            has_deadlines: deadlines > 0,
            base_price: 1.0,
            price: 1.0,
            reviewed: 0.0,
            usual_cost: 0.0,
        }))
    }

    /// Books the updates that have come since the last decision.
    #[inline]
    pub fn book_updates(&mut self, view: &View) {
        for update in view.updates() {
            let account = &mut self.sources[update.source.index()].account;
            let end = (update.received_slot.next(), update.received);
            let goal = view.goals().of(update.source);
            account.book(end, goal, slot_nanos(view), self.is_for_worst);
            account.renew(update);
        }
    }

    /// Moves the prices by what has happened since the last review.
    pub fn review(&mut self, view: &View) {
        let now = view.grid.start(view.tick());
        let slots = now.0 as f64 / slot_nanos(view) - self.reviewed;
        self.reviewed += slots;
        for (priced, source) in self.sources.iter_mut().zip(view.sources()) {
            let account = &mut priced.account;
            let end = (view.slot(), now);
            account.book(end, source.goal(), slot_nanos(view), self.is_for_worst);
            if let Some(deadline) = &mut priced.deadline {
                deadline.learn(slots, account.time_above, account.updates > 0);
            }
            (account.time_above, account.updates) = (0.0, 0);
            if let Some(budget) = &mut priced.budget {
                budget.review(source.spent(), view.elapsed());
            }
        }
        if self.is_for_worst && slots > 0.0 {
            self.follow_costs(view, slots);
        }
    }

    /// Plans for sources with these reliabilities, and gives them the weights at which plain
    /// sources would have the planned periods.
    pub fn plan(&mut self, view: &View, profiles: &mut [Profile]) {
        self.fit_shapes(view, profiles);
        if self.is_for_worst && self.usual_cost == 0.0 {
            self.even_out_the_plan(view, profiles);
        }
        let mut periods = self.plan_without_deadlines(view, profiles);
        if self.has_deadlines {
            for (priced, source) in self.sources.iter_mut().zip(view.sources()) {
                let at = source.id().index();
                let work = priced.work * f64::from(profiles[at].channels);
                let period = periods[at].max(interval(&profiles[at], view));
                (priced.reserve).review(work, period, source.spent(), view.elapsed());
                if let (Some(price), Some(term)) = (&priced.deadline, &mut priced.worth.of_deadline)
                {
                    term.0 = libm::exp(price.level) * self.base_price * priced.work;
                }
            }
            let longest = |at: usize| MOST_STRETCH * periods[at];
            let plan = Plan::new(&self.demands(view, profiles, longest), self.price);
            self.note_rivals(&periods, &plan.periods);
            (self.price, periods) = (plan.price, plan.periods);
        }
        for ((priced, profile), period) in self.sources.iter_mut().zip(profiles).zip(periods) {
            priced.period = period;
            priced.plain_weight = 2.0 * priced.worth.at(period).worth / (period * period);
            profile.weight = priced.work / (period * period);
        }
    }

    /// While a deadline is at its limit, notes those whose prices keep their sources' periods from
    /// growing as the others' do.
    fn note_rivals(&mut self, without: &[f64], with: &[f64]) {
        let mut deadlines = self
            .sources
            .iter()
            .filter_map(|priced| priced.deadline.as_ref());
        if !deadlines.any(DeadlinePrice::is_at_limit) {
            return;
        }
        for (priced, (without, with)) in self.sources.iter_mut().zip(without.iter().zip(with)) {
            if let Some(deadline) = priced.deadline.as_mut().filter(|_| *with < 2.0 * without) {
                deadline.strain.get_or_insert(Strain::Pressing);
            }
        }
    }

    pub fn strains(&self) -> Vec<(SourceId, Strain)> {
        let strain = |(at, priced): (usize, &Priced)| {
            Some((SourceId::new(at), priced.deadline.as_ref()?.strain?))
        };
        self.sources.iter().enumerate().filter_map(strain).collect()
    }

    fn plan_without_deadlines(&mut self, view: &View, profiles: &[Profile]) -> Vec<f64> {
        for (priced, source) in self.sources.iter_mut().zip(view.sources()) {
            let weight = source.weight() * libm::exp(priced.fairness);
            match &mut priced.worth.of_cost {
                Some(term) => term.0 = weight,
                None => priced.worth.of_age = weight * turn_in_slots(view),
            }
            if let Some(term) = &mut priced.worth.of_deadline {
                term.0 = 0.0;
            }
        }
        let demands = self.demands(view, profiles, |_| f64::INFINITY);
        let plan = Plan::new(&demands, self.base_price);
        self.base_price = plan.price;
        plan.periods
    }

    fn demands(
        &self,
        view: &View,
        profiles: &[Profile],
        longest: impl Fn(usize) -> f64,
    ) -> Vec<Demand<'_>> {
        let demand = |source: Source| {
            let at = source.id().index();
            let priced = &self.sources[at];
            let rest = |budget: &Budget| budget.rest(source.spent(), view.elapsed());
            // A source can use only one channel at a time.
            let alone = priced.work * f64::from(profiles[at].channels);
            Demand {
                worth: &priced.worth,
                work: priced.work,
                shortest: priced.budget.as_ref().map_or(0.0, rest).max(alone),
                longest: longest(at),
            }
        };
        view.sources().map(demand).collect()
    }

    /// Alike sources share their shapes, which take long to work out.
    fn fit_shapes(&mut self, view: &View, profiles: &[Profile]) {
        let mut known = HashMap::new();
        for (source, profile) in view.sources().zip(profiles) {
            let priced = &mut self.sources[source.id().index()];
            priced.work = as_on_demand(*profile).work();
            if let Some(budget) = &mut priced.budget {
                budget.work = priced.work * f64::from(profile.channels);
            }
            let service = Service {
                chunks: profile.chunks,
                reliability: profile.reliability,
                air: profile.air,
                lag: source.lag(),
            };
            if (priced.service.mean() / service.mean() - 1.0).abs() <= TOLERANCE {
                continue;
            }
            priced.service = service;
            let (goal, turn) = (source.goal(), turn_in_slots(view));
            if let Some(deadline) = &mut priced.deadline {
                let work = profile.polls() * profile.air;
                let period = (work / goal.budget.unwrap_or(1.0)).max(interval(profile, view));
                // An age in time may count from the start of the last chunk's turn, and a delay
                // may be as short as half of its timeout.
                let least = work - profile.air / profile.reliability + service.lag / 2.0;
                deadline.judge_reach(least * turn, period * turn);
            }
            priced.worth.of_cost = goal.cost.as_ref().map(|cost| {
                let shape = || Arc::new(Shape::of_cost(|age| cost.at(age * turn), service));
                let key = (cost.text(), 0, service.class());
                (0.0, known.entry(key).or_insert_with(shape).clone())
            });
            priced.worth.of_deadline = goal.deadline.filter(|_| !view.is_legacy).map(|deadline| {
                let threshold = in_slots(deadline.threshold, view) / turn;
                let shape = || Arc::new(Shape::of_deadline(threshold, service));
                let key = ("", threshold.to_bits(), service.class());
                (0.0, known.entry(key).or_insert_with(shape).clone())
            });
        }
    }

    /// `None` for a source whose cost is its age.
    #[inline]
    pub fn equivalent(&self, id: SourceId) -> Option<Equivalent<'_>> {
        let priced = &self.sources[id.index()];
        (!priced.worth.is_plain()).then(|| Equivalent {
            worth: &priced.worth,
            period: priced.period,
            weight: priced.plain_weight,
            service: priced.service.mean() - priced.service.lag,
            is_coarse: self.sources.len() > FEW,
        })
    }

    #[inline]
    pub fn reserve(&self, id: SourceId) -> Option<&Reserve> {
        (self.has_deadlines).then(|| &self.sources[id.index()].reserve)
    }

    #[inline]
    pub fn budget(&self, id: SourceId) -> Option<&Budget> {
        self.sources[id.index()].budget.as_ref()
    }
}

/// The turns between samples that nobody asks for, or 0.
fn interval(profile: &Profile, view: &View) -> f64 {
    view.in_turns(profile.sampling.interval().unwrap_or_default())
}

fn slot_nanos(view: &View) -> f64 {
    view.slot_length().as_nanos() as f64
}

fn turn_in_slots(view: &View) -> f64 {
    1.0 / view.in_turns(view.slot_length())
}

fn in_slots(threshold: Threshold, view: &View) -> f64 {
    match threshold {
        Threshold::Slots(slots) => slots as f64,
        Threshold::Time(time) => time.div_duration_f64(view.slot_length()),
    }
}
