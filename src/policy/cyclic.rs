//! `cyclic`: a fixed pattern of polls, repeated.

use std::collections::HashMap;

use super::Policy;
use crate::{
    error::Result,
    limits,
    model::{SourceId, View},
    text::{choose, parse_count},
};

/// Polls of one source in a row, or idle slots, and how many.
type Run = (Option<SourceId>, u64);

/// A channel that has finished a run takes the pattern's next.
pub struct Cyclic {
    runs: Vec<Run>,
    /// The latest run that was begun, and how much of it is done.
    run: usize,
    used: u64,
    /// With several channels, what is left of the run on each.
    under_way: Vec<Run>,
    channels: usize,
}

impl Cyclic {
    /// Reads entries such as `camera*10`: a name, a position from 1, or `idle`, and a count.
    pub fn new(pattern: &[String], names: &[&str], channels: u32) -> Result<Self, String> {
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
            under_way: Vec::new(),
            channels: channels as usize,
        })
    }

    /// Takes one poll or idle slot from the latest run, or from the next whose source is ready.
    #[inline]
    fn go_on(&mut self, view: &View) -> Option<Run> {
        for _ in 0..=self.runs.len() {
            let (choice, length) = self.runs[self.run];
            if self.used < length && choice.is_none_or(|id| view.source(id).is_ready()) {
                self.used += 1;
                return Some((choice, length - self.used));
            }
            self.run = (self.run + 1) % self.runs.len();
            self.used = 0;
        }
        None
    }

    fn on_several_channels(&mut self, view: &View) -> Option<SourceId> {
        let is_ready = |id| view.source(id).is_ready();
        self.under_way.retain(|&(choice, left)| {
            choice.is_some_and(|id| view.source(id).is_busy())
                || (left > 0 && choice.is_none_or(is_ready))
        });
        if let Some(run) = (self.under_way.iter_mut()).find(|run| run.0.is_some_and(is_ready)) {
            run.1 -= 1;
            return run.0;
        }
        while self.under_way.len() < self.channels {
            let Some((choice, left)) = self.go_on(view) else {
                break;
            };
            self.used += left;
            self.under_way
                .push((choice, left + u64::from(choice.is_none())));
            if choice.is_some() {
                return choice;
            }
        }
        // Idling leaves every free channel idle, so it comes last.
        for run in self.under_way.iter_mut().filter(|run| run.0.is_none()) {
            run.1 -= 1;
        }
        None
    }
}

impl Policy for Cyclic {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        Ok(match self.channels {
            1 => self.go_on(view).and_then(|run| run.0),
            _ => self.on_several_channels(view),
        })
    }
}
