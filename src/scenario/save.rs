//! A scenario written out whole, so that it repeats its run wherever the folder goes.

use std::sync::Arc;

use super::{
    Scenario,
    group::{self, SavedGroup},
    key, settings,
};
use crate::channel::{Loss, Trace};

impl Scenario {
    /// The name and text of `scenario.toml`, then those of each trace that it uses.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut text = key::lines(settings::KEYS, &self.settings);
        let mut traces: Vec<&Arc<Trace>> = Vec::new();
        for sources in self.sources.chunk_by(|a, b| a.group == b.group) {
            let mut saved = SavedGroup {
                first: sources[0].clone(),
                count: sources.len(),
                chunk_bytes: self.settings.chunk_bytes,
                common_threshold: self.settings.age_threshold,
                trace_file: String::new(),
                stagger: 0,
            };
            if let Loss::Trace { trace, offset } = &sources[0].link.loss {
                let known = traces.iter().position(|known| Arc::ptr_eq(known, trace));
                saved.trace_file = trace_name(known.unwrap_or(traces.len()));
                if known.is_none() {
                    traces.push(trace);
                }
                if let Some(second) = sources.get(1)
                    && let Loss::Trace { offset: next, .. } = second.link.loss
                {
                    let length = trace.entries().len() as u64;
                    saved.stagger = (next + length - offset) % length;
                }
            }
            text += "\n[[source]]\n";
            text += &key::lines(group::KEYS, &saved);
        }
        let mut files = vec![("scenario.toml".to_owned(), text)];
        for (index, trace) in traces.into_iter().enumerate() {
            let line = |&delivered: &bool| if delivered { "1\n" } else { "0\n" };
            files.push((
                trace_name(index),
                trace.entries().iter().map(line).collect(),
            ));
        }
        files
    }
}

fn trace_name(index: usize) -> String {
    format!("trace-{}.txt", index + 1)
}
