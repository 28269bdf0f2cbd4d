//! A report as text for a terminal.

use std::fmt::{self, Display, Formatter};

use crate::{
    results::{Latency, Report, SourceReport, Status},
    scenario::Clock,
    text::{MOST_ROWS, counted, excerpt, show_seconds, table},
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

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn nanos(nanos: u64) -> String {
    show_seconds(nanos as f64 / 1e9)
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.heading(out)?;
        if self.slots > 0 {
            self.age(out)?;
            self.source_table(out)?;
            self.timing(out)?;
        }
        if !self.warnings.is_empty() {
            writeln!(out)?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| writeln!(out, "Warning: {warning}."))
    }
}

impl Report {
    /// How the run was made, in a few words.
    pub fn manner(&self) -> String {
        manner(self.clock, self.transport, self.slot_seconds)
    }

    fn heading(&self, out: &mut Formatter) -> fmt::Result {
        let sources = counted(self.sources.len(), "source");
        writeln!(
            out,
            "{}: {sources} under {}, {}",
            self.name,
            excerpt(&self.policy),
            self.manner()
        )?;
        let (status, took) = (self.status.name(), show_seconds(self.elapsed_seconds));
        match self.status {
            Status::Complete | Status::Degraded => {
                writeln!(
                    out,
                    "{status}: {} slots measured after a warm-up of {}, in {took}",
                    self.slots, self.warmup
                )
            }
            _ => writeln!(
                out,
                "{status}: a partial result, of {} of the {} slots",
                self.slots, self.planned_slots
            ),
        }
    }

    fn age(&self, out: &mut Formatter) -> fmt::Result {
        let with_interval = |value: f64, interval: Option<f64>, show: fn(f64) -> String| {
            show(value)
                + &interval.map_or_else(String::new, |interval| format!(" ± {}", show(interval)))
        };
        writeln!(
            out,
            "\nWeighted age: how old the base station's data is on average. Lower is fresher; ± is at 95%."
        )?;
        if let Some(age) = self.weighted_age_slots {
            writeln!(
                out,
                "  in slots     {}",
                with_interval(age, self.weighted_age_slots_ci95, |age| format!("{age:.2}"))
            )?;
        }
        if let Some(age) = self.weighted_age_seconds {
            writeln!(
                out,
                "  in time      {}, from the sources' timestamps",
                with_interval(age, self.weighted_age_seconds_ci95, show_seconds)
            )?;
        }
        if let Some(predicted) = self.predicted_weighted_age_slots {
            writeln!(
                out,
                "  predicted    {predicted:.2} slots, by the policy's closed form"
            )?;
        }
        let bounds = [
            ("lower bound", self.lower_bound, self.ratio_to_lower_bound),
            (
                "tight bound",
                self.tight_lower_bound,
                self.ratio_to_tight_lower_bound,
            ),
        ];
        for (name, bound, ratio) in bounds {
            if let Some((bound, ratio)) = bound.zip(ratio) {
                writeln!(
                    out,
                    "  {name}  {bound:.2} slots, which no policy beats in the long run; this run is {ratio:.2} times that"
                )?;
            }
        }
        self.no_bounds_because
            .iter()
            .try_for_each(|reason| writeln!(out, "  no lower bound is shown, because {reason}"))
    }

    fn source_table(&self, out: &mut Formatter) -> fmt::Result {
        type Column = (&'static str, fn(&SourceReport) -> Option<String>);
        let columns: [Column; 12] = [
            ("source", |source| Some(source.name.clone())),
            ("mean age", |source| {
                source.mean_age_slots.map(|age| format!("{age:.1}"))
            }),
            ("in time", |source| {
                source.mean_age_seconds.map(show_seconds)
            }),
            ("p99", |source| {
                source.age_slots.map(|age| age.p99.to_string())
            }),
            ("max", |source| {
                source.age_slots.map(|age| age.max.to_string())
            }),
            ("too old", |source| {
                source.share_above_threshold.map(percent)
            }),
            ("updates", |source| Some(source.updates.to_string())),
            ("chunks/slot", |source| {
                source.chunks_per_slot.map(|rate| format!("{rate:.3}"))
            }),
            ("loss", |source| source.realized_loss.map(percent)),
            ("(set)", |source| Some(percent(source.configured_loss))),
            ("real losses", |source| {
                (source.real_losses > 0).then(|| source.real_losses.to_string())
            }),
            ("clock ±", |source| {
                source
                    .clock_error_bound_ns
                    .filter(|&bound| bound > 0)
                    .map(|bound| nanos(bound as u64))
            }),
        ];
        let shown = &self.sources[..self.sources.len().min(MOST_ROWS)];
        let used: Vec<&Column> = columns
            .iter()
            .filter(|(_, cell)| shown.iter().any(|source| cell(source).is_some()))
            .collect();
        let row = |source| {
            used.iter()
                .map(|(_, cell)| cell(source).unwrap_or_else(|| "-".into()))
                .collect()
        };
        writeln!(
            out,
            "\n{}",
            table(
                &used.iter().map(|column| column.0).collect::<Vec<_>>(),
                shown.iter().map(row)
            )
        )?;
        match self.sources.len() - shown.len() {
            0 => Ok(()),
            more => writeln!(out, "… and {more} more, which --json lists"),
        }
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
        let slips = match clock {
            Clock::Realtime => format!(
                "Missed slots {}, late chunks {}",
                self.missed_slots, self.late_chunks
            ),
            Clock::Lockstep => format!("Repeated polls {}", self.repeated_polls),
        };
        writeln!(
            out,
            "{slips}, injected losses {}, real losses {}, stray packets {}.",
            self.injected_losses, self.real_losses, self.stray_packets
        )
    }
}
