//! A report as text for a terminal.

use std::fmt::{self, Display, Formatter};

use super::{bound, deadline, source_table};
use crate::{
    results::{Latency, Report, SourceReport, Status, mean},
    scenario::Clock,
    text::{
        counted, excerpt, hanging, show_estimate, show_figure, show_percent, show_seconds, table,
        wrap,
    },
    transport::Protocol,
};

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

/// One figure under the heading of the weighted age.
fn figure(out: &mut Formatter, label: &str, text: &str) -> fmt::Result {
    writeln!(out, "{}", hanging(&format!("  {label:<13}"), text))
}

fn nanos(nanos: u64) -> String {
    show_seconds(nanos as f64 / 1e9)
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.heading(out)?;
        if self.slots > 0 {
            if let Some(closeness) = bound::closeness(self) {
                writeln!(out, "\n{}", wrap(&closeness))?;
            }
            self.deadlines(out)?;
            self.age(out)?;
            self.bounds(out)?;
            source_table::write(out, self)?;
            self.wasted_polls(out)?;
            self.dropped_samples(out)?;
            self.timing(out)?;
        }
        if !self.warnings.is_empty() {
            writeln!(out)?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(out, "{}", wrap(&format!("Warning: {warning}."))))
    }
}

impl Report {
    /// How the run was made, in a few words.
    pub fn manner(&self) -> String {
        manner(self.clock, self.transport, self.slot_seconds)
    }

    /// The weighted age in time, with its interval.
    pub(super) fn age_in_time(&self) -> Option<String> {
        let age = self.weighted_age_seconds?;
        Some(match self.weighted_age_seconds_ci95 {
            Some(interval) if interval > 1e-9 * age => {
                format!("{} ± {}", show_seconds(age), show_seconds(interval))
            }
            _ => show_seconds(age),
        })
    }

    fn heading(&self, out: &mut Formatter) -> fmt::Result {
        let sources = counted(self.sources.len(), "source");
        let policy = policy_name(&self.policy);
        let what = format!("{}: {sources} under {policy}, {}", self.name, self.manner());
        let (status, took) = (self.status.name(), show_seconds(self.elapsed_seconds));
        let how = match self.status {
            Status::Complete | Status::Degraded => format!(
                "{status}: {} slots measured after a warm-up of {}, in {took}",
                self.slots, self.warmup
            ),
            _ => format!(
                "{status}: a partial result, of {} of the {} slots",
                self.slots, self.planned_slots
            ),
        };
        writeln!(out, "{}\n{}", wrap(&what), wrap(&how))
    }

    fn deadlines(&self, out: &mut Formatter) -> fmt::Result {
        let Some(verdict) = deadline::of_run(self) else {
            return Ok(());
        };
        writeln!(out, "\nDeadlines {verdict}.")?;
        for finding in deadline::findings(self) {
            writeln!(out, "{}", wrap(&format!("  {finding}")))?;
        }
        Ok(())
    }

    fn age(&self, out: &mut Formatter) -> fmt::Result {
        let is_weighted = self.sources.iter().any(|source| source.weight != 1.0);
        let meaning = if is_weighted {
            "the mean over the sources of weight times age"
        } else {
            "how old the base station's data is on average"
        };
        writeln!(out, "\nWeighted age: {meaning}. Lower is fresher.")?;
        if let Some(age) = self.weighted_age_slots {
            let interval = self.weighted_age_slots_ci95;
            let level = if interval.is_some() { " at 95%" } else { "" };
            let trust = match self.settled {
                Some(true) => ", settled",
                Some(false) => ", not settled",
                None => "",
            };
            let age = show_estimate(age, interval);
            figure(out, "in slots", &format!("{age}{level}{trust}"))?;
        }
        if let Some(age) = self.age_in_time() {
            let basis = match self.clock {
                Some(Clock::Realtime) => "from the sources' timestamps".into(),
                _ => format!("with slots of {}", show_seconds(self.slot_seconds)),
            };
            figure(out, "in time", &format!("{age}, {basis}"))?;
        }
        let unweighted = mean(self.sources.iter().map(|source| source.mean_age_seconds));
        if is_weighted && let Some(age) = unweighted {
            let text = format!("{} is how old the data is on average", show_seconds(age));
            figure(out, "unweighted", &text)?;
        }
        if let Some(age) = self.predicted_weighted_age_slots {
            let text = format!("{} slots, by the policy's closed form", show_figure(age));
            figure(out, "predicted", &text)?;
        }
        Ok(())
    }

    fn bounds(&self, out: &mut Formatter) -> fmt::Result {
        if let Some((bound, ratio)) = self.sharp_lower_bound.zip(self.ratio_to_sharp_lower_bound) {
            let bound = show_figure(bound);
            let text = format!("{bound} slots; this run is {ratio:.2} times that");
            figure(out, "lower bound", &text)?;
        }
        match &self.no_bounds_because {
            Some(reason) => {
                let text = format!("No lower bound is shown, because {reason}.");
                writeln!(out, "{}", wrap(&text))
            }
            None => writeln!(
                out,
                "In the long run, no policy beats this bound, the sharp one."
            ),
        }
    }

    fn dropped_samples(&self, out: &mut Formatter) -> fmt::Result {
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
            .max_by(|a, b| share(a).total_cmp(&share(b)));
        match worst {
            Some(worst) if dropped > 0 => {
                let text = format!(
                    "Samples dropped: {dropped}; `{}` dropped the largest share, {}.",
                    worst.name,
                    show_percent(share(worst))
                );
                writeln!(out, "{}", wrap(&text))
            }
            _ => Ok(()),
        }
    }

    fn wasted_polls(&self, out: &mut Formatter) -> fmt::Result {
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
            return Ok(());
        }
        let sent = total(|source| source.polls) as f64 + self.repeated_polls as f64;
        let kinds: Vec<String> = kinds
            .iter()
            .filter(|kind| kind.0 > 0)
            .map(|(count, kind)| format!("{count} {kind}"))
            .collect();
        let share = show_percent(wasted / sent);
        let text = format!("Wasted polls, {share} of all: {}.", kinds.join(", "));
        writeln!(out, "{}", wrap(&text))
    }

    fn timing(&self, out: &mut Formatter) -> fmt::Result {
        let Some(clock) = self.clock else {
            return Ok(());
        };
        let row = |(name, latency): (&str, Option<Latency>)| {
            latency.map(|latency| {
                [name.to_owned()]
                    .into_iter()
                    .chain([latency.p50, latency.p99, latency.p999, latency.max].map(nanos))
                    .collect()
            })
        };
        let rows = [
            ("decision", self.decision_ns),
            ("round trip", self.round_trip_ns),
            ("slot lateness", self.slot_lateness_ns),
        ];
        writeln!(
            out,
            "\n{}",
            table(
                &["latency", "median", "p99", "p99.9", "max"],
                rows.into_iter().filter_map(row)
            )
        )?;
        if let Some(cost) = self.timer_cost_ns {
            writeln!(out, "Each includes {} for reading the clock.", nanos(cost))?;
        }
        if clock == Clock::Realtime {
            let (missed, late) = (self.missed_slots, self.late_chunks);
            writeln!(out, "Missed slots {missed}, late chunks {late}.")?;
        }
        writeln!(
            out,
            "Injected losses {}, real losses {}, stray packets {}.",
            self.injected_losses, self.real_losses, self.stray_packets
        )
    }
}
