//! How far a key can go while the deadlines hold: the question, the search and its findings.

mod findings;
mod ladder;
mod quantity;
mod search;
mod trial;

pub use findings::{Capacity, Limit, Outcome};
pub use ladder::Number;
use ladder::{Ladder, Span};
pub use quantity::Find;
use quantity::{Kind, Nature, Quantity, Unit};
pub use search::Verdicts;
pub use trial::{Cause, Trial};

use super::{LabelledPolicy, Overrides, file::Varying};
use crate::{
    error::{Context, Error, Result},
    scenario::{Draft, Scenario},
    text::{excerpt, listed},
};

/// The longest run, unless the scenario's own is longer.
const USUAL_MOST_SLOTS: u64 = 10_000_000;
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
            most_slots: (request.most_slots)
                .unwrap_or(USUAL_MOST_SLOTS.max(scenario.settings.slots)),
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

fn nature_of(varying: &Varying) -> Result<Nature> {
    let mut first: Option<Nature> = None;
    for ((key, field), name) in varying.keys().zip(varying.names()) {
        let place = format!("cannot vary `{}`", excerpt(&name));
        let nature = Nature::of(key, field, varying.has_threshold()).or_reject(&place)?;
        if first.get_or_insert(nature).kinds != nature.kinds {
            return Err("all keys take one value, and it has another unit").or_reject(place);
        }
    }
    Ok(first.expect("there is a key"))
}

fn ladder_for(varying: &Varying, nature: Nature, request: &Request) -> Result<Ladder> {
    let read = |text: &Option<String>, place: &str| {
        let value = text.as_deref().map(|text| nature.read(text));
        value.transpose().or_reject(place)
    };
    let given = [
        read(&request.from, "--from")?,
        read(&request.to, "--to")?,
        read(&request.step, "--step")?,
    ];
    let readable = |text: String| nature.read(&text).ok();
    let written = varying.written().into_iter().find_map(readable);
    let own = varying.setting().and_then(readable).or(written.clone());
    let usual = nature.read(nature.usual).map_err(Error::failure)?;
    // Neither none nor all says how large the values are.
    let is_inside =
        |value: &&Quantity| value.amount > 0.0 && (value.kind != Kind::Share || value.amount < 1.0);
    let ends = given.iter().flatten().filter(|value| value.amount > 0.0);
    let kind = ends.clone().chain(&own).next().unwrap_or(&usual).kind;
    if ends.clone().any(|value| value.kind != kind) {
        return Err(Error::input("give --from, --to and --step in like units"));
    }
    let is_alike = |value: &&Quantity| value.kind == kind;
    let spelled = written
        .iter()
        .chain(ends.clone())
        .chain(&own)
        .chain([&usual]);
    let spelled = spelled.filter(is_alike).find(|value| value.amount > 0.0);
    let unit = Unit::of(spelled.or(own.as_ref()).unwrap_or(&usual));
    let mut starts = own.iter().filter(is_inside).chain([&usual]).chain(ends);
    let start = starts.find(is_alike).unwrap_or(&usual).amount;
    let [from, to, step] = given.each_ref().map(|value| Some(value.as_ref()?.amount));
    let find = request.find.unwrap_or(nature.find_for(kind));
    let listed = listed_amounts(varying, &unit);
    Ladder::new(unit, find, start, Span { from, to, step }, listed).map_err(Error::input)
}

/// The amounts that the scenario takes, if the key has only a few, as 802.11 has of rates.
fn listed_amounts(varying: &Varying, unit: &Unit) -> Option<Vec<f64>> {
    let standard = varying.base().settings().medium.as_ref()?.standard?;
    let (key, field) = varying.keys().next()?;
    let mut amounts: Vec<f64> = match field.unwrap_or(key) {
        "rate" => Vec::from_iter(standard.rates().map(|rate| (rate / 1e5).round() * 1e5)),
        "width" => vec![20.0, 40.0, 80.0, 160.0],
        "streams" => vec![1.0, 2.0, 3.0, 4.0],
        _ => return None,
    };
    amounts.sort_by(f64::total_cmp);
    amounts.dedup();
    let mut taken = amounts.clone();
    taken.retain(|amount| varying.scenario(&unit.text(amount / unit.size)).is_ok());
    // If none is taken, the first that is tried tells why.
    Some(if taken.is_empty() { amounts } else { taken })
}

#[cfg(test)]
mod tests;
