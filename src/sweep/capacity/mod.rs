//! How far a key can go while the deadlines hold: the question, the search and its findings.

mod doubts;
mod findings;
mod ladder;
mod quantity;
mod range;
mod search;
mod trial;

pub use findings::{Capacity, Limit, Outcome};
use ladder::Ladder;
pub use ladder::Number;
pub use quantity::Find;
use quantity::Nature;
use range::{ladder_for, nature_of};
pub use search::Verdicts;
pub use trial::{Cause, Trial};

use super::{LabelledPolicy, Overrides, file::Varying};
use crate::{
    error::{Error, Result},
    limits,
    scenario::{Draft, Scenario},
    text::{excerpt, listed, round_step},
};

/// The longest run has time for about so many chunks, unless the scenario's own is longer. Its work
/// goes by chunks, of which a slot may hold many.
const USUAL_MOST_CHUNKS: f64 = 1e7;
/// Where values are far apart, one that stays undecided is a wide doubt. It is worth one more run
/// that is up to so many times longer.
const LAST_GROWTH: u64 = 10;

/// What the user asks. Values are written as in a scenario.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Keys that all take the same value.
    pub vary: Vec<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub step: Option<String>,
    pub find: Option<Find>,
    pub most_slots: Option<u64>,
}

/// A request that has been checked against its scenario.
pub struct Question {
    varying: Varying,
    pub ladder: Ladder,
    is_one_way: bool,
    pub most_slots: u64,
    /// Whether the user has set `most_slots`.
    is_most_firm: bool,
    /// At the value that is tried first.
    pub scenario: Scenario,
    /// Why the scenario takes no harder value than the last, if it does not.
    pub refusal: Option<String>,
    /// What to know before the search begins.
    doubts: Vec<String>,
}

impl Question {
    /// Unless `overrides` name the policies, they are all the built-in ones and the baselines.
    pub fn new(draft: Draft, mut overrides: Overrides, request: &Request) -> Result<Self> {
        if overrides.policies.is_none() {
            // The default policy comes first, and so is named where several have one limit.
            let mut policies = vec![LabelledPolicy::new(Default::default())];
            LabelledPolicy::append(&mut policies, &LabelledPolicy::all());
            policies.extend(LabelledPolicy::baselines());
            (overrides.policies, overrides.has_baselines) = (Some(policies), true);
        }
        overrides.seeds = Some("1".into());
        let varying = Varying::new(draft, overrides, &request.vary)?;
        let nature = nature_of(&varying)?;
        let mut ladder = ladder_for(&varying, nature, request)?;
        let check = |value: &str| varying.scenario(value).map(drop);
        let scenario = varying.scenario(&ladder.text(ladder.start))?;
        let (easiest, hardest) = match ladder.find {
            Find::Largest => (&request.from, &request.to),
            Find::Least => (&request.to, &request.from),
        };
        for (given, rung) in [(easiest, 0), (hardest, ladder.last())] {
            given
                .as_ref()
                .map_or(Ok(()), |_| check(&ladder.text(rung)))?;
        }
        let refusal = ladder.trim(check).map(|error| error.to_string());
        if !scenario.has_deadlines() {
            return Err(Error::input(
                "a capacity needs a deadline: give a source `age_threshold` and `must_hold`, or \
                 pass --age-threshold 200ms --must-hold 99%",
            ));
        }
        let mut question = Self {
            is_one_way: nature.is_one_way && ladder.find == nature.find_for(ladder.unit.kind),
            most_slots: (request.most_slots).unwrap_or_else(|| usual_most_slots(&scenario)),
            refusal: refusal.and_then(|text| Some(text.lines().next()?.to_owned())),
            is_most_firm: request.most_slots.is_some(),
            doubts: Vec::new(),
            varying,
            ladder,
            scenario,
        };
        question.doubts.extend(question.kept_values()?);
        question.doubts.extend(question.of_tables(nature));
        Ok(question)
    }

    pub fn policies(&self) -> &[LabelledPolicy] {
        &self.varying.sweep.policies
    }

    /// As the user reads them, such as `camera.count and lidar.count`.
    pub fn keys(&self) -> String {
        listed(self.varying.names())
    }

    pub fn scenario_at(&self, rung: usize) -> Result<Scenario> {
        self.varying.scenario(&self.ladder.text(rung))
    }

    /// Whether the key may have values past the hard end of the range.
    pub fn may_go_further(&self) -> bool {
        self.refusal.is_none() && !self.ladder.ends_by_nature()
    }

    /// The rung to try after these, unless the search is over.
    pub fn next(&self, verdicts: &Verdicts) -> Option<usize> {
        verdicts.next(&self.ladder, self.is_one_way)
    }

    /// The slots of one last run past `most_slots`, if that should decide a value and is worth it.
    pub fn last_length(&self, rung: usize, slots_to_decide: u64) -> Option<u64> {
        let is_in_reach = !self.is_most_firm && slots_to_decide <= LAST_GROWTH * self.most_slots;
        (is_in_reach && self.ladder.is_coarse_at(rung)).then_some(slots_to_decide)
    }

    /// A top-level `age_threshold` or `must_hold` is only for the sources that set none.
    fn kept_values(&self) -> Result<Option<String>> {
        let is_common = |name: &String| ["age_threshold", "must_hold"].contains(&name.as_str());
        let key = self.varying.names().into_iter().find(is_common);
        let Some(key) = key.filter(|_| self.ladder.last() > 0) else {
            return Ok(None);
        };
        let (one, other) = (self.scenario_at(0)?, self.scenario_at(self.ladder.last())?);
        let pairs = one.sources.iter().zip(&other.sources);
        let (kept, varied): (Vec<_>, Vec<_>) = pairs
            .filter(|(source, _)| source.must_hold.is_some())
            .partition(|(one, other)| one == other);
        let Some((source, _)) = kept.first() else {
            return Ok(None);
        };
        let table = excerpt(trial::table_name(&one, source));
        let doubt = format!("`{table}` keeps its own `{key}`; to vary that, write `{table}.{key}`");
        if varied.is_empty() {
            return Err(Error::input(doubt));
        }
        Ok(Some(doubt))
    }

    /// Where a key reaches tables that the user may not have meant.
    fn of_tables(&self, nature: Nature) -> Option<String> {
        if let Some(radio) = self.varying.uncounted_radio().map(excerpt) {
            return Some(format!(
                "`count` is that of every kind of source on each radio; for the number of radios, \
                 vary `{radio}.count`"
            ));
        }
        let written = self.varying.written();
        let amount = |text: &String| nature.read(text).ok().map(|value| value.amount);
        let other = (written.iter()).find(|text| amount(text) != amount(&written[0]))?;
        Some(format!(
            "the scenario has both {} and {} for {}, and the search gives them all one value; to \
             vary one table's, put its name and a dot before the key",
            excerpt(&written[0]),
            excerpt(other),
            self.keys()
        ))
    }
}

fn usual_most_slots(scenario: &Scenario) -> u64 {
    let settings = &scenario.settings;
    let bits = scenario.load().capacity_bits_per_second * scenario.grid().slot().as_secs_f64();
    let chunks = bits / (8.0 * f64::from(settings.chunk_bytes));
    let slots = round_step(0.7 * USUAL_MOST_CHUNKS / chunks) as u64;
    slots.clamp(settings.slots, limits::SLOTS)
}

#[cfg(test)]
mod tests;
