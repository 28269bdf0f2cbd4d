//! `cyclic`: a fixed pattern of polls, repeated.

use std::collections::HashMap;

use super::Policy;
use crate::{
    error::Result,
    limits,
    model::{SourceId, View},
    text::{choose, parse_count},
};

pub struct Cyclic {
    /// Runs of one source, or of idle slots, with their lengths.
    runs: Vec<(Option<SourceId>, u64)>,
    run: usize,
    used: u64,
}

impl Cyclic {
    /// Reads entries such as `camera*10`: a name, a position from 1, or `idle`, and a count.
    pub fn new(pattern: &[String], names: &[&str]) -> Result<Self, String> {
        let positions: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
        let find = |word: &str| match (positions.get(word), word.parse::<usize>()) {
            (Some(&index), _) => Ok(Some(SourceId::new(index))),
            (None, Ok(position)) if (1..=names.len()).contains(&position) => {
                Ok(Some(SourceId::new(position - 1)))
            }
            _ => {
                let sources = names
                    .iter()
                    .enumerate()
                    .map(|(index, &name)| (name, Some(SourceId::new(index))));
                choose(
                    "source",
                    word,
                    &sources.chain([("idle", None)]).collect::<Vec<_>>(),
                )
            }
        };
        let run = |entry: &String| {
            let (word, count) = entry.rsplit_once('*').unwrap_or((entry, "1"));
            let count = parse_count(count, 1, limits::SLOTS)
                .map_err(|cause| format!("the count after `*`: {cause}"))?;
            Ok((find(word)?, count))
        };
        let runs = pattern.iter().map(run).collect::<Result<_, String>>()?;
        Ok(Self {
            runs,
            run: 0,
            used: 0,
        })
    }
}

impl Policy for Cyclic {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        for _ in 0..=self.runs.len() {
            let (choice, length) = self.runs[self.run];
            if self.used < length && choice.is_none_or(|id| view.source(id).is_ready()) {
                self.used += 1;
                return Ok(choice);
            }
            self.run = (self.run + 1) % self.runs.len();
            self.used = 0;
        }
        Ok(None)
    }
}
