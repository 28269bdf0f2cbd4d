//! A scenario written out whole, so that it repeats its run wherever the folder goes.

use std::sync::Arc;

use toml::{Table, Value, toml};

use super::{FORMAT, Scenario, SourceSpec};
use crate::{
    channel::{Loss, Trace},
    model::Sampling,
    node::Threshold,
    text::exact_duration,
};

impl Scenario {
    /// The name and text of `scenario.toml`, then those of each trace that it uses.
    pub fn files(&self) -> Vec<(String, String)> {
        let settings = &self.settings;
        let mut top = toml! {
            format = (FORMAT as i64)
            name = (settings.name.as_str())
            policy = (settings.policy.to_string())
            slots = (settings.slots as i64)
            warmup = (settings.warmup() as i64)
            // TOML's integers end at 2^63.
            seed = (i64::try_from(settings.seed).map_or_else(|_| settings.seed.to_string().into(), Value::Integer))
            slot = (settings.slot.map_or_else(|| "auto".into(), exact_duration))
            clock = (settings.clock.name())
            transport = (settings.transport.name())
            chunk_bytes = (i64::from(settings.chunk_bytes))
            hide_reliability = (settings.hide_reliability)
        };
        top.extend(settings.age_threshold.map(threshold));
        let mut text = lines(&top);
        let mut traces = Vec::new();
        for group in self.sources.chunk_by(|a, b| a.group == b.group) {
            text += "\n[[source]]\n";
            text += &lines(&self.table(group, &mut traces));
        }
        let bits = |trace: &Trace| {
            trace
                .entries()
                .iter()
                .map(|&delivered| if delivered { "1\n" } else { "0\n" })
                .collect()
        };
        let traces = traces
            .iter()
            .enumerate()
            .map(|(index, trace)| (trace_name(index), bits(trace)));
        [("scenario.toml".to_owned(), text)]
            .into_iter()
            .chain(traces)
            .collect()
    }

    fn table(&self, group: &[SourceSpec], traces: &mut Vec<Arc<Trace>>) -> Table {
        let SourceSpec { name, link, .. } = &group[0];
        let source = &group[0];
        let mut table = Table::new();
        let mut put = |key: &str, value: Value| drop(table.insert(key.to_owned(), value));
        match name.strip_suffix("-1") {
            _ if group.len() == 1 => put("name", name.as_str().into()),
            Some(stem) => put("name", stem.into()),
            // An unnamed table: its sources are numbered by their place in the scenario.
            None => {}
        }
        if group.len() > 1 {
            put("count", (group.len() as i64).into());
        }
        put("weight", source.weight.into());
        if source.bytes.is_multiple_of(self.settings.chunk_bytes) {
            put("chunks", source.chunks.into());
        } else {
            put("size", source.bytes.into());
        }
        match &link.loss {
            Loss::Independent(reliability) => put("reliability", (*reliability).into()),
            Loss::Bursty(bursts) => put("channel", toml! { good_to_bad = (bursts.good_to_bad) bad_to_good = (bursts.bad_to_good) good = (bursts.good) bad = (bursts.bad) }.into()),
            Loss::Steps(steps) => {
                let steps: Vec<Table> = steps.iter().map(|&(slot, reliability)| toml! { slot = (slot.0 as i64) reliability = (reliability) }).collect();
                put("channel", toml! { steps = (steps) }.into());
            }
            Loss::Trace { trace, offset } => {
                let index = traces.iter().position(|known| Arc::ptr_eq(known, trace)).unwrap_or_else(|| {
                    traces.push(trace.clone());
                    traces.len() - 1
                });
                let length = trace.entries().len() as u64;
                let stagger = match group.get(1).map(|second| &second.link.loss) {
                    Some(Loss::Trace { offset: second, .. }) => (second + length - offset) % length,
                    _ => 0,
                };
                put("channel", toml! { trace = (trace_name(index)) offset = (*offset as i64) stagger = (stagger as i64) }.into());
            }
        }
        if link.poll_loss > 0.0 {
            put("poll_loss", link.poll_loss.into());
        }
        if link.is_delayed() {
            put("delay", exact_duration(link.delay).into());
            put("jitter", exact_duration(link.jitter).into());
        }
        match source.sampling {
            Sampling::OnDemand => {}
            Sampling::OnDelivery => put("sampling", "on-delivery".into()),
            Sampling::Periodic(period) => put(
                "sampling",
                toml! { periodic = (exact_duration(period)) }.into(),
            ),
            Sampling::Random(mean) => {
                put("sampling", toml! { random = (exact_duration(mean)) }.into())
            }
        }
        table.extend(
            source
                .age_threshold
                .filter(|_| source.age_threshold != self.settings.age_threshold)
                .map(threshold),
        );
        table
    }
}

fn trace_name(index: usize) -> String {
    format!("trace-{}.txt", index + 1)
}

fn threshold(threshold: Threshold) -> (String, Value) {
    let text = match threshold {
        Threshold::Slots(slots) => format!("{slots} slots"),
        Threshold::Time(time) => exact_duration(time),
    };
    ("age_threshold".to_owned(), text.into())
}

/// A line for each key, with inner tables inline.
fn lines(table: &Table) -> String {
    table
        .iter()
        .map(|(key, value)| format!("{key} = {value}\n"))
        .collect()
}
