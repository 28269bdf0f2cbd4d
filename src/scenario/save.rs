//! A scenario written out whole, so that it repeats its run wherever the folder goes.

use std::sync::Arc;

use toml::Value;

use super::{
    LINK_KEYS, Scenario, SourceSpec, TableKind,
    channel::saved_trace,
    group::{self, SavedGroup},
    key, medium, settings,
};
use crate::channel::{Loss, Trace};

impl Scenario {
    /// The name and text of `scenario.toml`, then those of each trace that it uses.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut text = key::lines(settings::KEYS, &self.settings);
        if let Some(medium) = &self.settings.medium {
            text += &format!("\n[medium]\n{}", key::lines(medium::KEYS, medium));
        }
        let mut traces = Vec::new();
        let mut first_on_radio = vec![None; self.radios.len()];
        for source in self.sources.iter().rev() {
            if let Some(radio) = source.radio {
                first_on_radio[radio.index()] = Some(source);
            }
        }
        let radios: Vec<&SourceSpec> = first_on_radio.into_iter().flatten().collect();
        let name = |source: &SourceSpec| source.radio.map(|id| &self.radios[id.index()].name);
        for table in radios.chunk_by(|a, b| name(a) == name(b)) {
            text += &self.table(TableKind::Radio, table, &mut traces);
        }
        let sources: Vec<&SourceSpec> = self.sources.iter().collect();
        for table in sources.chunk_by(|a, b| a.group == b.group) {
            text += &self.table(TableKind::Source, table, &mut traces);
        }
        let mut files = vec![("scenario.toml".to_owned(), text)];
        for (index, trace) in traces.into_iter().enumerate() {
            files.push((trace_name(index), saved_trace(trace)));
        }
        files
    }

    /// One table, from its sources, or from a source on each of its radios. Adds to the `traces`.
    fn table<'a>(
        &self,
        kind: TableKind,
        sources: &[&'a SourceSpec],
        traces: &mut Vec<&'a Arc<Trace>>,
    ) -> String {
        let mut saved = SavedGroup {
            first: sources[0].clone(),
            count: sources.len(),
            radios: 1,
            radio: sources[0].radio.map(|id| self.radios[id.index()].clone()),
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
        let mut names = kind.keys();
        let mut text = format!("\n[[{}]]\n", kind.name());
        match (kind, &saved.radio) {
            (_, None) => {}
            (TableKind::Source, Some(_)) => {
                saved.radios = sources.chunk_by(|a, b| a.radio == b.radio).count();
                names.retain(|name| !LINK_KEYS.contains(name));
            }
            (TableKind::Radio, Some(radio)) => {
                text += &format!("name = {}\n", Value::from(radio.name.as_str()));
                names.retain(|&name| name != "name");
            }
        }
        let keys = group::KEYS.iter().filter(|key| names.contains(&key.name));
        text + &key::lines(keys, &saved)
    }
}

fn trace_name(index: usize) -> String {
    format!("trace-{}.txt", index + 1)
}
