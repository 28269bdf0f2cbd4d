//! What is said of one run.

use std::fmt::{self, Display, Formatter};

use maud::Markup;

use super::{
    Description, air_time, bound,
    chart::Look,
    deadline,
    distribution::AgeLimit,
    format::{self, nanos},
    goals, latency, source_table,
};
use crate::{
    model::AgeUnit,
    results::{Alike, Report, SourceReport, Status, mean},
    scenario::Clock,
    store::SavedRun,
    text::{counted, excerpt, show_estimate, show_figure, show_percent, show_seconds, show_span},
    transport::Protocol,
};

/// What to know of a run that never wrote its report.
pub const PARTIAL: &str = "there is no report.json, so the run was killed or is still going. Ages come from \
    updates.csv, up to its last whole row; losses, latencies, missed slots and outages are unknown";

/// How runs were made, in a few words.
pub fn manner(clock: Option<Clock>, transport: Option<Protocol>, slot_seconds: f64) -> String {
    let transport = transport.map_or_else(String::new, |transport| transport.name().to_uppercase());
    match clock {
        Some(Clock::Realtime) => format!(
            "realtime over {transport}, {} slots",
            show_seconds(slot_seconds)
        ),
        Some(Clock::Lockstep) => format!("lockstep over {transport}"),
        None => "simulated".into(),
    }
}

/// A policy without its constants, which `report.json` has.
pub fn policy_name(policy: &str) -> String {
    excerpt(policy.split_once(':').map_or(policy, |(name, _)| name))
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.describe().fmt(out)
    }
}

impl SavedRun {
    pub fn describe(&self) -> Description {
        let figures = &self.figures;
        if !self.is_partial {
            return figures.describe();
        }
        let mut description = Description::default();
        description
            .heading(format!("{}: {}", figures.name, figures.network()))
            .sentence(format!(
                "partial: the log covers {}",
                figures.share_of_plan("measured ")
            ));
        if let Some((heading, findings)) = deadline::so_far(figures) {
            description.heading(heading).items(findings);
        }
        if figures.slots > 0 {
            goals::describe(&mut description, figures);
            let mut facts = [
                ("in slots", figures.age_in_slots()),
                ("in time", figures.age_in_time()),
            ];
            facts.rotate_left(figures.age_unit as usize);
            description
                .heading("Weighted age, as far as the log goes.")
                .facts(facts);
            source_table::describe(&mut description, figures, true);
        }
        description
    }
}

impl Report {
    pub fn describe(&self) -> Description {
        let mut description = Description::default();
        description
            .heading(format!(
                "{}: {}, {}",
                self.name,
                self.network(),
                self.manner()
            ))
            .sentence(self.extent());
        if self.slots > 0 {
            description.section().sentences(bound::closeness(self));
            if let Some(verdict) = deadline::of_run(self) {
                description
                    .heading(format!("Deadlines {verdict}."))
                    .items(deadline::findings(self))
                    .markup(self.picture_of_deadline());
            }
            goals::describe(&mut description, self);
            self.describe_age(&mut description);
            source_table::describe(&mut description, self, false);
            description
                .sentences(self.wasted_polls())
                .sentences(self.dropped_samples())
                .table(air_time::table(&[(
                    policy_name(&self.policy),
                    self.air_time,
                )]));
            self.describe_timing(&mut description);
            description.section().sentences(self.baseline_note.clone());
        }
        description.warnings(&self.warnings);
        description
    }

    /// Of the source that stands worst against its deadline.
    fn picture_of_deadline(&self) -> Option<Markup> {
        let worst = self.tables().into_iter().map(Alike::worst).rev();
        let source = worst.max_by_key(|source| deadline::of_source(source))?;
        let tail = self.tails.iter().find(|tail| tail.source == source.name)?;
        let limit = AgeLimit {
            threshold: source.deadline?.threshold(),
            must_hold: Some(source.deadline?.must_hold),
        };
        let look = Look::of_each(&[&self.policy.parse().ok()?])[0];
        limit.picture(&source.name, &[], &[(look, &tail.ages)])
    }

    /// How the run was made, in a few words.
    pub fn manner(&self) -> String {
        manner(self.clock, self.transport, self.slot_seconds)
    }

    /// The weighted age, with its interval.
    pub(super) fn age_in_slots(&self) -> Option<String> {
        Some(show_estimate(
            self.weighted_age_slots?,
            self.weighted_age_slots_ci95,
        ))
    }

    pub(super) fn age_in_time(&self) -> Option<String> {
        let interval = self.weighted_age_seconds_ci95;
        Some(format::time_estimate(self.weighted_age_seconds?, interval))
    }

    /// So many of its slots, in the unit that the reader is shown.
    pub(super) fn span(&self, slots: u64) -> String {
        match self.age_unit {
            AgeUnit::Slots => format!("{slots} slots"),
            AgeUnit::Seconds => show_span(slots as f64 * self.slot_seconds),
        }
    }

    /// `12 of the 40 slots`, with any word before the unit.
    fn share_of_plan(&self, word: &str) -> String {
        match self.age_unit {
            AgeUnit::Slots => format!("{} of the {} {word}slots", self.slots, self.planned_slots),
            AgeUnit::Seconds => {
                format!(
                    "{} of the {word}{}",
                    self.span(self.slots),
                    self.span(self.planned_slots)
                )
            }
        }
    }

    /// The weighted age as a multiple of the bound.
    pub(super) fn ratio(&self) -> Option<String> {
        Some(format!("{:.2}", self.ratio_to_sharp_lower_bound?))
    }

    pub(super) fn network(&self) -> String {
        let sources = counted(self.sources.len(), "source");
        format!("{sources} under {}", policy_name(&self.policy))
    }

    fn extent(&self) -> String {
        let (status, took) = (self.status.name(), show_seconds(self.elapsed_seconds));
        let measured = self.span(self.slots);
        match (self.status, self.age_unit) {
            (Status::Complete | Status::Degraded, AgeUnit::Slots) => format!(
                "{status}: {measured} measured after a warm-up of {}, in {took}",
                self.warmup
            ),
            (Status::Complete | Status::Degraded, AgeUnit::Seconds) => format!(
                "{status}: {measured} measured after a warm-up of {}; it took {took}",
                self.span(self.warmup)
            ),
            _ => format!("{status}: a partial result, of {}", self.share_of_plan("")),
        }
    }

    fn describe_age(&self, description: &mut Description) {
        let is_weighted = self.sources.iter().any(|source| source.weight != 1.0);
        let meaning = if is_weighted {
            "the mean over the sources of weight times age"
        } else {
            "how old the base station's data is on average"
        };
        let trust = match self.settled {
            Some(true) => ", settled",
            Some(false) => ", not settled",
            None => "",
        };
        let basis = match (self.clock, self.age_unit) {
            (Some(Clock::Realtime), AgeUnit::Slots) => "from the sources' timestamps".into(),
            _ => format!("with slots of {}", show_seconds(self.slot_seconds)),
        };
        let mut both = [
            ("in slots", self.age_in_slots()),
            ("in time", self.age_in_time()),
        ];
        both.rotate_left(self.age_unit as usize);
        let [(label, first), (other_label, other)] = both;
        // An exact time is shown without an interval.
        let level = if first.as_ref().is_some_and(|age| age.contains('±')) {
            " at 95%"
        } else {
            ""
        };
        let unweighted = mean(self.sources.iter().map(|source| source.mean_age_seconds))
            .filter(|_| is_weighted)
            .map(|age| show_seconds(age) + " is how old the data is on average");
        let predicted = (self.predicted_weighted_age_slots)
            .map(|age| show_figure(age) + " slots, by the policy's closed form");
        let bound = (self.sharp_lower_bound.map(show_figure).zip(self.ratio()))
            .map(|(bound, ratio)| format!("{bound} slots; this run is {ratio} times that"));
        description
            .heading(format!("Weighted age: {meaning}. Lower is fresher."))
            .facts([
                (label, first.map(|age| format!("{age}{level}{trust}"))),
                (other_label, other.map(|age| format!("{age}, {basis}"))),
                ("unweighted", unweighted),
                ("predicted", predicted),
                ("lower bound", bound),
            ])
            .sentence(match &self.no_bounds_because {
                Some(reason) => format!("No lower bound is shown, because {reason}."),
                None => "In the long run, no policy beats this bound, the sharp one.".into(),
            });
    }

    fn dropped_samples(&self) -> Option<String> {
        let share = |source: &SourceReport| {
            let dropped = source.dropped_samples.unwrap_or(0) as f64;
            dropped / (dropped + source.updates as f64).max(1.0)
        };
        let counts = self
            .sources
            .iter()
            .filter_map(|source| source.dropped_samples);
        let dropped = counts.fold(0, u64::saturating_add);
        let worst = self
            .sources
            .iter()
            .max_by(|a, b| share(a).total_cmp(&share(b)))?;
        (dropped > 0).then(|| {
            format!(
                "Samples dropped: {dropped}; `{}` dropped the largest share, {}.",
                worst.name,
                show_percent(share(worst))
            )
        })
    }

    fn wasted_polls(&self) -> Option<String> {
        let total = |count: fn(&SourceReport) -> u64| {
            self.sources.iter().map(count).fold(0, u64::saturating_add)
        };
        let kinds = [
            (
                total(|source| source.empty_polls),
                "empty (the source had nothing new)",
            ),
            (
                total(|source| source.stale_chunks),
                "stale (the chunk was no longer needed)",
            ),
            (self.repeated_polls, "repeated (no answer had come)"),
        ];
        let wasted: f64 = kinds.iter().map(|kind| kind.0 as f64).sum();
        if wasted == 0.0 {
            return None;
        }
        let sent = total(|source| source.polls) as f64 + self.repeated_polls as f64;
        let kinds: Vec<String> = kinds
            .iter()
            .filter(|kind| kind.0 > 0)
            .map(|(count, kind)| format!("{count} {kind}"))
            .collect();
        let share = show_percent(wasted / sent);
        Some(format!(
            "Wasted polls, {share} of all: {}.",
            kinds.join(", ")
        ))
    }

    fn describe_timing(&self, description: &mut Description) {
        let Some(clock) = self.clock else {
            return;
        };
        let rows: Vec<_> = latency::KINDS
            .iter()
            .filter_map(|(_, name, pick)| Some((name.to_lowercase(), pick(self)?)))
            .collect();
        description.table(latency::table(&rows).without(&["samples"]));
        if let Some(cost) = self.timer_cost_ns {
            description.sentence(format!(
                "Each includes {} for reading the clock.",
                nanos(cost as f64)
            ));
        }
        if clock == Clock::Realtime {
            let (missed, late) = (self.missed_slots, self.late_chunks);
            description.sentence(format!("Missed slots {missed}, late chunks {late}."));
        }
        description.sentence(format!(
            "Injected losses {}, real losses {}, stray packets {}.",
            self.injected_losses, self.real_losses, self.stray_packets
        ));
    }
}
