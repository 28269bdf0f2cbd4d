//! A share of a sweep's runs, for one machine.

use std::{fmt, str::FromStr};

use crate::{
    channel::{Draws, Purpose},
    limits,
    model::SourceId,
    sweep::Plan,
    text::parse_count,
};

/// `number` counts from 1 to `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// Which of `count` shards has this run.
    pub fn owning(plan: &Plan, run: usize, count: usize) -> Self {
        // While there are enough to go round, a policy's seeds stay together and share its tuning.
        let seeds = plan.sweep.seeds.len();
        let card = if plan.runs() / seeds >= 4 * count {
            run / seeds
        } else {
            run
        };
        // Each round of the deal starts somewhere else, or one shard could get every slow policy.
        let start = Draws::new(0, Purpose::Network, SourceId::new(0)).word((card / count) as u64)
            % count as u64;
        Self {
            number: 1 + (card + start as usize) % count,
            count,
        }
    }

    pub fn runs(self, plan: &Plan) -> impl Iterator<Item = usize> {
        (0..plan.runs()).filter(move |&run| Self::owning(plan, run, self.count) == self)
    }

    pub fn file_name(self) -> String {
        format!("shard-{}-of-{}.log", self.number, self.count)
    }

    pub fn from_file_name(name: &str) -> Option<Self> {
        name.strip_prefix("shard-")?
            .strip_suffix(".log")?
            .replace("-of-", "/")
            .parse()
            .ok()
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, count) = text.split_once('/').ok_or("write I/N, such as 3/8")?;
        let count =
            parse_count(count, 1, limits::SWEEP_RUNS).map_err(|cause| format!("N {cause}"))?;
        let number = parse_count(number, 1, count).map_err(|cause| format!("I {cause}"))?;
        Ok(Self {
            number: number as usize,
            count: count as usize,
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}
