//! What `check` says.

use super::{Description, Table, summary::policy_name};
use crate::{
    model::Objective,
    results::check::{Checked, Network, SourceRow, Subject, TraceRow},
    text::{counted, exact_percent, excerpt, show_rate, show_seconds, show_span},
};

impl Checked {
    pub fn describe(&self) -> Description {
        let mut description = Description::default();
        match &self.subject {
            Subject::Scenario(network) => describe_network(&mut description, &self.name, network),
            Subject::Sweep(size) => {
                description.heading(format!("{} is a valid sweep: {}", self.name, size.product));
            }
        }
        for trace in &self.traces {
            describe_trace(&mut description, trace);
        }
        description
    }
}

fn describe_network(description: &mut Description, name: &str, network: &Network) {
    let (load, slot) = (network.load, network.slot_seconds.map(show_seconds));
    description
        .heading(format!(
            "{name} is valid: {} under {}, {} over {}",
            counted(network.source_count, "source"),
            policy_name(&network.policy),
            network.clock,
            network.transport
        ))
        .sentence(format!(
            "{} + {} slots of {}",
            network.warmup,
            network.slots,
            slot.as_deref().unwrap_or("automatic length")
        ))
        .table(sources(&network.sources))
        .section()
        .sentence("P(L|L) is the chance of a loss right after a loss.")
        .sentence(match (network.channels, show_rate(load.capacity_bits_per_second)) {
            (1, rate) => format!("The channel carries {rate}."),
            (count, rate) => format!(
                "The {count} channels carry {rate} together. A radio uses one at a time, so a load \
                 is their mean, or the busiest radio's if that is more."
            ),
        });
    description.sentences(goals(network));
    if load.load > 0.0 {
        let (offered, percent) = (show_rate(load.offered_bits_per_second), 100.0 * load.load);
        description.sentence(match load.load_with_polls {
            None => format!(
                "The sources offer {offered}, which with losses takes {percent:.0}% of the slots."
            ),
            Some(polled) => format!(
                "The sources offer {offered}, which with losses takes {percent:.0}% of the air \
                 time before any collision, or {:.0}% with one poll for each sample.",
                100.0 * polled
            ),
        });
    }
}

/// What the columns of costs and budgets mean, and the objective unless it is the weighted age.
fn goals(network: &Network) -> impl Iterator<Item = String> {
    let has_costs = network.sources.iter().any(|row| row.cost.is_some());
    let has_budgets = network.sources.iter().any(|row| row.budget.is_some());
    let objective = match network.objective {
        Objective::Mean => has_costs.then_some("The objective is the mean weighted cost."),
        Objective::Worst => Some("The objective is the worst source's weighted cost."),
    };
    let age = (objective.is_some() && network.sources.iter().any(|row| row.cost.is_none()))
        .then_some("A source with no `cost` has its age in slots as its cost.");
    let budget = has_budgets.then_some("A budget is each source's own, of one channel's time.");
    [objective, age, budget]
        .into_iter()
        .flatten()
        .map(Into::into)
}

fn sources(rows: &[SourceRow]) -> Table {
    let link = |row: &SourceRow| {
        let kind = match (row.steps, &row.trace) {
            (Some(steps), _) => counted(steps, "step"),
            (_, Some(trace)) => format!("trace of {}", trace.entries),
            _ => row.link.to_owned(),
        };
        Some(kind + if row.delayed { ", delayed" } else { "" })
    };
    // These columns stay when they are empty.
    let or_dash = |cell: Option<String>| cell.or(Some("-".into()));
    Table::new(
        "source",
        &Vec::from_iter(rows),
        |row| row.name.clone(),
        &[
            ("weight", &|row| Some(show_weight(row.weight))),
            ("cost", &|row| row.cost.as_deref().map(excerpt)),
            ("budget", &|row| row.budget.map(exact_percent)),
            ("chunks", &|row| Some(row.chunks.to_string())),
            ("sampling", &|row| Some(row.sampling.clone())),
            ("radio", &|row| row.radio.clone()),
            ("link", &link),
            ("loss", &|row| Some(show_share(row.loss))),
            ("P(L|L)", &|row| {
                or_dash(row.loss_after_loss.map(show_share))
            }),
            ("longest\nburst", &|row| {
                or_dash(row.longest_burst.map(|slots| slots.to_string()))
            }),
        ],
    )
}

fn describe_trace(description: &mut Description, trace: &TraceRow) {
    let reading = &trace.reading;
    let packing = if reading.gzip { ", in gzip" } else { "" };
    let wraps = match reading.counter_bits {
        Some(bits) => format!("{}, at {bits} bits", reading.wraps),
        None => "none".into(),
    };
    let if_any = |count| (count > 0).then(|| format!("{count}"));
    let mut facts = vec![
        ("format", Some(format!("{}{packing}", reading.format))),
        (
            "encoding",
            reading.encoding.map(|name| format!("taken for {name}")),
        ),
        ("column", reading.column.clone()),
        ("sequence", reading.sequence.clone()),
        ("sender", reading.sender.clone()),
        ("time", reading.time.clone()),
        ("delay", reading.delay.clone()),
        ("meaning", Some(reading.meaning.clone())),
        ("order", Some(reading.order.into())),
        ("wraps", Some(wraps)),
        ("restarts", if_any(reading.restarts)),
        ("late", if_any(reading.late)),
        ("repeated", if_any(reading.duplicates)),
    ];
    for kind in &reading.skipped {
        let mut numbers: Vec<String> = kind.lines.iter().map(usize::to_string).collect();
        numbers.extend((kind.count > kind.lines.len()).then(|| "…".into()));
        let (count, numbers) = (counted(kind.count, "line"), numbers.join(", "));
        let text = format!("{count} ({numbers}), {}: `{}`", kind.reason, kind.first);
        facts.push(("skipped", Some(text)));
    }
    let entries = format!(
        "{}, with a loss of {}",
        trace.entries,
        show_share(trace.loss)
    );
    facts.push(("entries", Some(entries)));
    let played = match trace.length_seconds {
        Some(length) => format!(
            "in time: an entry every {}, and a loop of {}",
            show_span(length / trace.entries as f64),
            show_span(length)
        ),
        None if reading.format == "mahimahi" => "one bin a slot".into(),
        None => "one entry a slot; `time` or `interval` plays it in time".into(),
    };
    facts.push(("played", Some(played)));
    let delays = trace.mean_delay_seconds.zip(trace.longest_delay_seconds);
    let fate = if trace.replays_delays {
        "replayed"
    } else {
        "left out"
    };
    let delays = delays.map(|(mean, longest)| {
        format!(
            "{} on average, and up to {}; {fate}",
            show_seconds(mean),
            show_seconds(longest)
        )
    });
    facts.push(("delays", delays));
    description.heading(excerpt(&reading.file)).facts(facts);
    description
        .section()
        .sentence("In place of the trace, these keys give a link like it:")
        .items(trace.fit.lines());
    if trace.fit.has_long_tail {
        description.sentence(
            "Its delays vary by more than `jitter` can, so only a replay has their peaks.",
        );
    }
}

/// In full, with an exponent in place of many zeros.
fn show_weight(weight: f64) -> String {
    if weight < 1e-4 {
        format!("{weight:e}")
    } else {
        weight.to_string()
    }
}

/// To three decimals, or to as many as show two figures of a share close to 0 or to 1.
fn show_share(share: f64) -> String {
    let margin = share.min(1.0 - share);
    if !(1e-14..0.00995).contains(&margin) || (0.5..0.9995).contains(&share) {
        format!("{:.3}", share.abs())
    } else if share < 1e-4 * 0.995 {
        format!("{share:.1e}")
    } else {
        let decimals = 1 + (-(margin * 1.005).log10()).ceil() as usize;
        format!("{share:.decimals$}")
    }
}
