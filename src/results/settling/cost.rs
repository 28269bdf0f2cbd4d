//! Whether the interval on a cost speaks for the long run, given that the age's does.

use super::{NEGLIGIBLE, Settling};
use crate::{
    channel::Loss,
    model::{Cost, Objective},
    results::{
        Report,
        goals::cost_batches,
        stats::{first_stands_out, has_trend},
    },
    text::{excerpt, round_step, show_figure, show_percent},
};

/// The most of a cost's variance that may come from one tooth. With more, a run that happens to
/// miss such teeth has both a low mean and a narrow interval.
const ONE_TOOTH: f64 = 0.2;

/// The least that ages above `highest` add to the mean cost of so many `slots` or to its standard
/// error, and the age that shows it.
fn least_beyond(cost: &Cost, loss: f64, highest: u64, slots: f64) -> Option<(f64, u64)> {
    let ages = std::iter::successors(Some(highest + 1), |age| age.checked_add(1 + age / 16));
    let shares = ages.map(|age| (age, libm::pow(loss, age as f64 - 2.0)));
    // A rarer age is of no account, even if it costs the ceiling.
    let shares = shares.take_while(|each| each.1 > NEGLIGIBLE * NEGLIGIBLE / Cost::CEILING);
    let seen = cost.at(highest as f64);
    let added = shares.map(|(age, share)| {
        let more = cost.at(age as f64) - seen;
        (more * share.max((share / slots).sqrt()), age)
    });
    added.max_by(|a, b| a.0.total_cmp(&b.0))
}

impl Settling<'_> {
    /// Why it has not settled and what to change, unless it has.
    pub fn doubt_of_cost(&self, report: &Report) -> Option<String> {
        if !self.scenario.has_costs() {
            return None;
        }
        let everyone = Vec::from_iter(0..report.sources.len());
        let error = (report.weighted_cost_ci95?).max(NEGLIGIBLE * report.weighted_cost?.abs());
        let of_all = || {
            let batches = cost_batches(self.scenario, self.summary);
            self.flat_cost()
                .or_else(|| self.unseen_cost(error))
                .or_else(|| self.steep_cost(&everyone))
                .or_else(|| self.drifting_cost(&batches))
        };
        let of_worst = || {
            let name = report.worst_source.as_ref()?;
            let worst = (report.sources.iter()).position(|source| source.name == *name)?;
            self.steep_cost(&[worst])
        };
        let is_worst = report.objective == Objective::Worst;
        of_all().or_else(|| of_worst().filter(|_| is_worst))
    }

    /// A cost that never changed has an interval of no width, whatever higher ages would cost.
    fn flat_cost(&self) -> Option<String> {
        let mut rises_later = None;
        for (spec, source) in self.scenario.sources.iter().zip(&self.summary.sources) {
            let ages = &source.ages;
            let cost = spec.cost.as_ref()?;
            let highest = cost.at(ages.max as f64);
            if (highest - ages.mean_cost?).abs() > 1e-12 * highest.abs() {
                return None;
            } else if cost.at(self.slots()) > highest {
                rises_later.get_or_insert((&spec.name, ages.max));
            }
        }
        let (name, age) = rises_later.filter(|_| !self.is_regular())?;
        Some(format!(
            "the cost never changed, as the age of `{}` stayed within {}, so the run does \
             not show how often higher ages come; raise {}",
            excerpt(name),
            self.terms().length(age as f64),
            self.terms().run_of(10.0 * self.slots())
        ))
    }

    /// Whether ages above those that were met must add more than this `error`. On a link that
    /// loses a share q of its slots, any policy is at age k or more for q^(k − 2) of the time.
    fn unseen_cost(&self, error: f64) -> Option<String> {
        if self.scenario.settings.medium.is_some() {
            return None;
        }
        let sources = self.scenario.sources.iter().zip(&self.summary.sources);
        let unseen = Vec::from_iter(sources.filter_map(|(spec, source)| {
            let (Some(cost), Loss::Independent(reliability)) = (&spec.cost, &spec.link.loss) else {
                return None;
            };
            let (added, age) =
                least_beyond(cost, 1.0 - reliability, source.ages.max, self.slots())?;
            Some((spec.weight * added, age, &spec.name))
        }));
        let added = unseen.iter().map(|each| each.0).sum::<f64>() / self.profiles.len() as f64;
        let (_, age, name) = unseen.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        (added > error).then(|| {
            format!(
                "the link of `{}` makes ages of {age} slots, too rare for the run to meet, and so \
                 costly that its interval cannot be trusted; make the cost less steep",
                excerpt(name)
            )
        })
    }

    /// Whether the cost of these sources together rests on a few teeth.
    fn steep_cost(&self, sources: &[usize]) -> Option<String> {
        let (mut total, mut scatter) = (0.0, 0.0);
        let mut costliest = (0.0, 0);
        for &index in sources {
            let (weight, ages) = (
                self.profiles[index].weight,
                &self.summary.sources[index].ages,
            );
            let (teeth, mean) = (ages.teeth?, ages.mean_cost?);
            total += (weight * teeth.cost).abs();
            scatter += weight * weight * teeth.scatter(mean);
            let excess = weight * teeth.highest_excess(mean);
            if excess > costliest.0 {
                costliest = (excess, index);
            }
        }
        let (excess, index) = costliest;
        let share = (excess * excess / scatter).min(1.0);
        if excess <= NEGLIGIBLE * total || share <= ONE_TOOTH {
            return None;
        }
        Some(format!(
            "the cost rests on a few high ages: `{}` once reached {}, which makes {} of its \
             variance; raise {}, and if that does not help, the cost is too steep to \
             have a steady mean",
            excerpt(&self.scenario.sources[index].name),
            self.terms()
                .length(self.summary.sources[index].ages.max as f64),
            show_percent(share),
            self.terms().run_of(3.0 * share / ONE_TOOTH * self.slots())
        ))
    }

    fn drifting_cost(&self, batches: &[f64]) -> Option<String> {
        let (first, last) = (*batches.first()?, *batches.last()?);
        let matters = !self.is_regular() && (last - first).abs() > NEGLIGIBLE * last.abs();
        (matters && (first_stands_out(batches) || has_trend(batches))).then(|| {
            format!(
                "the cost drifts, from {} at the start of the run to {} at its end; raise \
                 --warmup to {} and {}",
                show_figure(first),
                show_figure(last),
                round_step(self.summary.measured.end.0 as f64),
                self.terms().run_of(2.0 * self.slots())
            )
        })
    }
}
