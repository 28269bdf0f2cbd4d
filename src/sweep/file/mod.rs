//! From a sweep file to the scenario at each of its points.

mod axis;
mod keys;
mod overrides;
mod plot;
mod random;
mod repeats;
mod table;
mod values;
mod varying;

use std::sync::Arc;

use toml::Value;

pub use axis::{Dimension, Varied};
use keys::Keys;
pub use overrides::{Engine, Overrides};
use plot::PlotOptions;
use repeats::{parse_criteria, parse_numbers, parse_policies, within_limit};
use table::SourceTable;
pub use varying::Varying;

use super::{Criterion, LabelledPolicy};
use crate::{
    error::{Context, Error, Result},
    limits,
    policy::PolicySpec,
    scenario::{
        Clock, Document, Draft, Entry, Scenario, TableKind, parse_flag, parse_name, scalar, under,
    },
    text::{excerpt, fold},
    transport::Protocol,
};

/// A *position* is one value of each axis. A *point* is a position with one of the drawn networks.
/// Both count from 0 here, with the last axis and then the network changing fastest.
#[derive(Debug)]
pub struct Sweep {
    pub document: Arc<Document>,
    /// If so, it has one point and no file of its own.
    pub is_comparison: bool,
    /// Whether it has every built-in policy because none was named.
    pub runs_all_unasked: bool,
    pub name: String,
    pub title: String,
    pub plot: PlotOptions,
    pub axes: Vec<Dimension>,
    pub policies: Vec<LabelledPolicy>,
    pub seeds: Vec<u64>,
    /// `None` if nothing is drawn.
    pub networks: Option<Vec<u64>>,
    pub engine: Engine,
    /// Where the processes of a run over sockets are put, if not as usual.
    pub placement: Vec<String>,
    /// Each gets a table and a plot, and the first ranks the policies. It is never empty.
    pub rank_by: Vec<Criterion>,
    /// The top-level keys, and a comparison's sources.
    base: Draft,
    tables: Vec<SourceTable>,
    /// Each is `None` if it comes from a flag.
    policies_offset: Option<usize>,
    rank_by_offset: Option<usize>,
}

const OWN_KEYS: &[&str] = &[
    "policies",
    "seeds",
    "networks",
    "title",
    "plot",
    "rank_by",
    "time_decisions",
];

fn is_sweep_table(entry: &Entry) -> bool {
    Draft::SWEEP_TABLES.contains(&fold(&entry.key).as_str())
}

impl Sweep {
    /// Whether the document is a sweep, and not a plain scenario.
    pub fn is_in(document: &Document) -> Result<bool> {
        Ok(document.entries()?.iter().any(is_sweep_table))
    }

    /// Policies on one scenario. By default they are all the built-in ones.
    pub fn comparison(mut base: Draft, overrides: Overrides) -> Result<Self> {
        let settings = base.settings().clone();
        let policies = overrides.policies(LabelledPolicy::all(), &base)?;
        let rank_by = overrides.criteria(None);
        let engine = overrides.engine(false, &rank_by, &mut base)?;
        let usual_seeds = if engine == Engine::Sockets { "3" } else { "5" };
        let seeds = overrides.seeds.as_deref().unwrap_or(usual_seeds);
        let seeds = parse_numbers(&seeds.into(), settings.seed).or_reject("--seeds")?;
        within_limit((seeds.len() * policies.len()) as u64).or_reject("--seeds")?;
        Ok(Self {
            document: Arc::new(Document::inline(&settings.name, "")),
            is_comparison: true,
            runs_all_unasked: overrides.policies.is_none(),
            title: settings.name.clone(),
            name: settings.name,
            plot: PlotOptions::default(),
            axes: Vec::new(),
            policies,
            seeds,
            networks: None,
            engine,
            placement: overrides.placement,
            rank_by,
            base,
            tables: Vec::new(),
            policies_offset: None,
            rank_by_offset: None,
        })
    }

    pub fn read(document: Document, overrides: Overrides) -> Result<Self> {
        let shared = Arc::new(document);
        let document = &*shared;
        let (mut tables, mut varied, mut own, mut start) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for entry in document.entries()? {
            match fold(&entry.key).as_str() {
                "sweep" => (start, own) = (entry.offset, entry.table()?),
                "vary" => varied = entry.tables()?,
                kind @ ("source" | "random" | "radio") => {
                    for (number, (offset, entries)) in (0..).zip(entry.tables()?) {
                        tables.push(SourceTable::read(
                            if kind == "radio" {
                                TableKind::Radio
                            } else {
                                TableKind::Source
                            },
                            offset,
                            &entries,
                            (kind == "random").then_some(number),
                        )?);
                    }
                }
                key if OWN_KEYS.contains(&key) => {
                    return Err(entry.error(format!("`{}` belongs in a [sweep] table", entry.key)));
                }
                _ => {}
            }
        }
        let mut scenario = document.entries()?;
        scenario.retain(|entry| !is_sweep_table(entry));
        let mut base = Draft::from_entries(&shared, scenario)?;
        base.clear_tables();
        let settings = base.settings().clone();
        // Each point checks the sweep's own policies.
        base.set("policy", &PolicySpec::RoundRobin.name().into())
            .map_err(Error::input)?;

        let own = Keys::of(document, start, own, OWN_KEYS)?;
        let more = &overrides.more_policies;
        let listed = match own.get("policies", |value| parse_policies(value, more))? {
            Some(listed) => listed,
            None if overrides.policies.is_some() => Vec::new(),
            None if settings.policy == PolicySpec::External && !more.is_empty() => Vec::new(),
            None => {
                let usual = LabelledPolicy::parse(&settings.policy.to_string());
                vec![usual.map_err(|cause| document.error(None, cause))?]
            }
        };
        let policies = overrides.policies(listed, &base)?;
        let rank_by = overrides.criteria(own.get("rank_by", parse_criteria)?);
        let is_timed = own.get("time_decisions", |value| parse_flag(&scalar(value)?))?;
        let engine = overrides.engine(is_timed == Some(true), &rank_by, &mut base)?;
        let mut seeds = own
            .get("seeds", |value| parse_numbers(value, settings.seed))?
            .unwrap_or(vec![settings.seed]);
        if let Some(count) = overrides.seeds.as_deref() {
            seeds = parse_numbers(&count.into(), seeds[0]).or_reject("--seeds")?;
        }
        let networks = own.get("networks", |value| parse_numbers(value, 1))?;
        let networks = match (networks, tables.iter().any(|table| table.random.is_some())) {
            (Some(_), false) => {
                return Err(own.error(
                    "networks",
                    "`networks` needs a [[random]] table to draw from",
                ));
            }
            (networks, drawn) => networks.or(drawn.then(|| vec![1])),
        };

        let mut runs = policies.len() as u64;
        let mut multiply = |factor: usize, offset| {
            runs = within_limit(runs.saturating_mul(factor as u64))
                .map_err(|cause| document.error(Some(offset), cause))?;
            Ok(())
        };
        multiply(seeds.len(), own.offset("seeds"))?;
        multiply(
            networks.as_ref().map_or(1, Vec::len),
            own.offset("networks"),
        )?;
        if let Some((offset, _)) = varied.get(limits::SWEEP_KEYS) {
            return Err(document.error(
                Some(*offset),
                format!("over the limit of {} [[vary]] tables", limits::SWEEP_KEYS),
            ));
        }
        let mut axes = Vec::new();
        for (offset, entries) in varied {
            Dimension::read_into(
                &mut axes,
                &Keys::of(document, offset, entries, &Varied::KEYS)?,
                &tables,
            )?;
        }
        axes.iter()
            .try_for_each(|axis| multiply(axis.size(), axis.lead().offset))?;

        if let Some(slots) = overrides.slots.as_deref() {
            if axes
                .iter()
                .flat_map(|axis| &axis.0)
                .any(|varied| varied.key == "slots")
            {
                return Err(Error::input("--slots: this sweep varies `slots`"));
            }
            base.set("slots", &slots.into())
                .map_err(|cause| Error::input(cause.replacen("`slots`", "--slots", 1)))?;
        }
        Ok(Self {
            title: own
                .get("title", |value| parse_name(&scalar(value)?))?
                .unwrap_or_else(|| settings.name.clone()),
            plot: own.get("plot", PlotOptions::parse)?.unwrap_or_default(),
            is_comparison: false,
            runs_all_unasked: false,
            policies_offset: overrides.policies.is_none().then(|| own.offset("policies")),
            rank_by_offset: overrides.rank_by.is_empty().then(|| own.offset("rank_by")),
            rank_by,
            engine,
            placement: overrides.placement,
            document: shared.clone(),
            name: settings.name,
            axes,
            policies,
            seeds,
            networks,
            base,
            tables,
        })
    }

    pub fn ranked_by(&self) -> &Criterion {
        &self.rank_by[0]
    }

    /// False if it is ranked by decision times alone.
    pub fn is_about_age(&self) -> bool {
        !self.rank_by.iter().all(Criterion::needs_timing)
    }

    pub fn positions(&self) -> usize {
        self.axes.iter().map(Dimension::size).product()
    }

    pub fn points_per_position(&self) -> usize {
        self.networks.as_ref().map_or(1, Vec::len)
    }

    pub fn points(&self) -> usize {
        self.positions() * self.points_per_position()
    }

    pub fn network(&self, point: usize) -> Option<u64> {
        self.networks
            .as_ref()
            .map(|networks| networks[point % networks.len()])
    }

    /// Every varied key, with the index of its value at `position`.
    pub fn varied_at(&self, position: usize) -> impl Iterator<Item = (&Varied, usize)> {
        let mut stride = self.positions();
        self.axes.iter().flat_map(move |axis| {
            stride /= axis.size();
            let index = position / stride % axis.size();
            axis.0.iter().map(move |varied| (varied, index))
        })
    }

    /// The scenario at `point`, checked for all the policies, with the first seed and the
    /// first built-in policy.
    pub fn scenario(&self, point: usize) -> Result<Scenario> {
        self.build(point).map_err(|error| {
            if self.axes.is_empty() && self.networks.is_none() {
                return error;
            }
            let value = |(varied, index): (&Varied, usize)| {
                format!(
                    ", {} = {}",
                    varied.column,
                    excerpt(&varied.values.text(index))
                )
            };
            let values: String = self
                .varied_at(point / self.points_per_position())
                .map(value)
                .collect();
            let network = self
                .network(point)
                .map_or_else(String::new, |network| format!(", network {network}"));
            Error::input(format!(
                "{error}\n  at point {}{values}{network}",
                point + 1
            ))
        })
    }

    fn build(&self, point: usize) -> Result<Scenario> {
        let varied = self.varied_at(point / self.points_per_position());
        let values = varied.map(|(varied, index)| (varied, varied.values.get(index)));
        let network = self.network(point).unwrap_or_default();
        self.build_with(self.base.clone(), values, network)
    }

    fn build_with<'a>(
        &self,
        mut draft: Draft,
        values: impl Iterator<Item = (&'a Varied, Value)>,
        network: u64,
    ) -> Result<Scenario> {
        let mut tables = self.tables.clone();
        for (varied, value) in values {
            let offset = varied.offset;
            match (varied.tables.clone(), varied.field.as_deref()) {
                (Some(chosen), field) => {
                    let chosen = tables[chosen].iter_mut();
                    for table in chosen.filter(|table| varied.reaches(table)) {
                        table.set(varied.key, field, value.clone(), offset);
                    }
                }
                (None, Some(field)) => draft.set_medium_at(field, &value, offset)?,
                (None, None) => draft.set_at(varied.key, &value, offset)?,
            }
        }
        let mut drawn = 0;
        tables
            .iter()
            .try_for_each(|table| table.add_to(&mut draft, &self.document, network, &mut drawn))?;
        let mut scenario = draft.resolve()?;
        for policy in &self.policies {
            let label = excerpt(&policy.label);
            policy
                .check(&scenario)
                .map_err(|cause| match self.policies_offset {
                    Some(offset) => self.document.error(Some(offset), under(&label)(cause)),
                    None => Error::input(format!("--policy {label}: {cause}")),
                })?;
        }
        for criterion in &self.rank_by {
            criterion
                .check(&scenario)
                .map_err(|cause| self.rank_by_error(cause))?;
        }
        if self.is_comparison {
            return Ok(scenario);
        }
        if self.engine == Engine::Sockets {
            scenario.check_reassembly()?;
            if scenario.settings.slot.is_none() {
                let cause = "over sockets a sweep needs a `slot` that is not `auto`, \
                             or each run would choose its own";
                return Err(self.document.error(None, cause));
            }
        }
        let mut specs = self.policies.iter().map(|policy| &policy.spec);
        if let Some(spec) = specs.find(|&spec| *spec != PolicySpec::External) {
            scenario.settings.policy = spec.clone();
        }
        scenario.settings.seed = self.seeds[0];
        Ok(scenario)
    }

    pub(super) fn rank_by_error(&self, cause: String) -> Error {
        match self.rank_by_offset {
            Some(offset) => self.document.error(Some(offset), under("rank_by")(cause)),
            None => Error::input(format!("--rank-by: {cause}")),
        }
    }

    /// The clock and the transport, if it runs over sockets.
    pub fn sockets(&self) -> Option<(Clock, Protocol)> {
        let settings = self.base.settings();
        (self.engine == Engine::Sockets).then_some((settings.clock, settings.transport))
    }

    pub fn is_realtime(&self) -> bool {
        matches!(self.sockets(), Some((Clock::Realtime, _)))
    }

    /// A baseline takes no decisions to time, and is measured only in realtime.
    pub fn engine_of(&self, policy: &LabelledPolicy) -> Engine {
        if policy.is_baseline() && !self.is_realtime() {
            Engine::Memory
        } else {
            self.engine
        }
    }

    /// How its runs are made, as part of a file's name. It is empty for plain simulations.
    pub fn engine_name(&self) -> String {
        match self.sockets() {
            Some((clock, transport)) => format!("{}-{}", clock.name(), transport.name()),
            None if self.engine == Engine::TimedMemory => "timed".into(),
            None => String::new(),
        }
    }
}

#[cfg(test)]
mod tests;
