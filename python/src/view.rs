//! What a policy in Python sees when it decides.

use std::sync::{Arc, OnceLock};

use freshnet::{
    PollOutcome,
    internal::{model::Goal, scenario::Scenario},
};
use numpy::{Element, PyArray1};
use pyo3::{
    prelude::*,
    sync::PyOnceLock,
    types::{PyDict, PyTuple, PyType},
};

use crate::{
    goals::{Costs, deadline_ages},
    observation::{FEATURES, Row, Scale},
};

/// A view's attributes, which a copy or a pickle holds. An array is made when it is first read.
const ARRAYS: [&str; 22] = [
    "age",
    "system_time",
    "remaining",
    "chunks",
    "delivered",
    "reliability",
    "ready",
    "in_flight",
    "last_poll_slot",
    "last_poll_outcome",
    "weight",
    "observation",
    "age_seconds",
    "radio",
    "poll_seconds",
    "chunk_seconds",
    "cost",
    "budget",
    "channel_seconds",
    "deadline_slots",
    "deadline_seconds",
    "must_hold",
];
const OTHERS: [&str; 14] = [
    "slot",
    "names",
    "seed",
    "slot_seconds",
    "warmup",
    "slots",
    "window",
    "decision",
    "time_seconds",
    "medium",
    "grant",
    "channels",
    "objective",
    "cost_at",
];

/// What stays the same throughout a run.
pub struct Constants {
    terms: Terms,
    fixed: Fixed,
    pub scales: Vec<Scale>,
    names: PyOnceLock<Py<PyTuple>>,
    /// Taken from the first moment, since an automatic slot changes what a time costs.
    costs: OnceLock<Costs>,
}

/// The arrays that never change.
#[derive(Default)]
struct Fixed {
    weights: Vec<f64>,
    radios: Vec<i64>,
    poll_seconds: Vec<f64>,
    chunk_seconds: Vec<f64>,
    goals: Vec<Goal>,
}

/// The constants that a view shows as they are.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Terms {
    names: Vec<String>,
    seed: u64,
    slot_seconds: Option<f64>,
    warmup: u64,
    slots: u64,
    window: u32,
    medium: bool,
    grant: u32,
    channels: u32,
    objective: String,
}

impl Constants {
    pub fn new(scenario: &Scenario) -> Arc<Self> {
        let (briefing, air) = (scenario.briefing(), scenario.air_terms());
        let sources = briefing.sources.into_iter();
        let (names, weights) = sources.map(|source| (source.name, source.weight)).unzip();
        Arc::new(Self {
            terms: Terms {
                names,
                seed: briefing.seed,
                slot_seconds: briefing.slot_seconds,
                warmup: briefing.warmup,
                slots: briefing.slots,
                window: briefing.window,
                medium: air.medium,
                grant: air.grant,
                channels: air.channels,
                objective: briefing.objective.name().into(),
            },
            fixed: Fixed {
                weights,
                radios: air.radio.into_iter().map(|first| first as i64).collect(),
                poll_seconds: air.poll_seconds,
                chunk_seconds: air.chunk_seconds,
                goals: scenario.goals().sources,
            },
            scales: Scale::of_all(scenario),
            names: PyOnceLock::new(),
            costs: OnceLock::new(),
        })
    }
}

/// What changes from one decision to the next.
#[derive(Clone, Default)]
pub struct Moment {
    pub slot: u64,
    pub rows: Vec<Row>,
    decision: u64,
    seconds: f64,
    /// Without a medium they follow from the ages in slots, and are not copied.
    age_seconds: Option<Vec<f64>>,
}

impl Moment {
    pub fn new(view: &freshnet::View, decision: u64, constants: &Constants) -> Self {
        (constants.costs).get_or_init(|| Costs::new(&view.goals().sources));
        let ages = view.sources().map(|source| source.age_time().as_secs_f64());
        Self {
            slot: view.slot().0,
            rows: view.sources().map(Row::new).collect(),
            decision,
            seconds: view.time().as_secs_f64(),
            age_seconds: constants.terms.medium.then(|| ages.collect()),
        }
    }
}

/// All that a policy may know when it decides. Each array has a value for each source.
///
/// It is a copy: later slots never change it, and writing to its arrays never changes the run.
#[pyclass(frozen, module = "freshnet")]
pub struct View {
    moment: Moment,
    constants: Arc<Constants>,
    arrays: [OnceLock<Py<PyAny>>; ARRAYS.len()],
}

impl View {
    pub fn new(moment: Moment, constants: &Arc<Constants>) -> Self {
        Self {
            moment,
            constants: constants.clone(),
            arrays: Default::default(),
        }
    }

    #[inline]
    fn column<T: Element>(&self, py: Python, name: &str, value: impl Fn(&Row) -> T) -> &Py<PyAny> {
        self.array(py, name, || self.moment.rows.iter().map(value).collect())
    }

    fn of_goals(&self, py: Python, name: &str, value: fn(&Goal) -> f64) -> &Py<PyAny> {
        let goals = &self.constants.fixed.goals;
        self.array(py, name, || goals.iter().map(value).collect())
    }

    #[inline]
    fn array<T: Element>(
        &self,
        py: Python,
        name: &str,
        values: impl FnOnce() -> Vec<T>,
    ) -> &Py<PyAny> {
        let index = ARRAYS.iter().position(|&known| known == name);
        let array = &self.arrays[index.expect("every array is listed")];
        // NumPy may let go of the interpreter's lock, and `get_or_init` could then deadlock.
        if array.get().is_none() {
            let _ = array.set(PyArray1::from_slice(py, &values()).into_any().unbind());
        }
        array.get().expect("it has been set")
    }
}

#[pymethods]
impl View {
    /// The slot being decided, from 1.
    #[getter]
    fn slot(&self) -> u64 {
        self.moment.slot
    }

    /// The number of this decision, from 1. A slot may have several, or none.
    #[getter]
    fn decision(&self) -> u64 {
        self.moment.decision
    }

    /// The time since the start of slot 1.
    #[getter]
    fn time_seconds(&self) -> f64 {
        self.moment.seconds
    }

    /// The age as a time. Without a medium, that counts from the start of the sample's slot.
    #[getter]
    fn age_seconds(&self, py: Python) -> &Py<PyAny> {
        let slot = self.constants.terms.slot_seconds.unwrap_or(f64::NAN);
        match &self.moment.age_seconds {
            Some(ages) => self.array(py, "age_seconds", || ages.clone()),
            None => self.column(py, "age_seconds", |row| (row.age - 1) as f64 * slot),
        }
    }

    /// The age at the base station, in slots.
    #[getter]
    fn age(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "age", |row| row.age)
    }

    /// The age of the update being sent, in slots.
    #[getter]
    fn system_time(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "system_time", |row| row.system_time)
    }

    /// The chunks of that update that are still to deliver.
    #[getter]
    fn remaining(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "remaining", |row| i64::from(row.remaining))
    }

    /// The chunks in an update.
    #[getter]
    fn chunks(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "chunks", |row| i64::from(row.chunks))
    }

    /// The chunks delivered since slot 1.
    #[getter]
    fn delivered(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "delivered", |row| row.delivered)
    }

    /// The chance that a poll brings a chunk, or its estimate if the scenario hides it.
    #[getter]
    fn reliability(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "reliability", |row| row.reliability)
    }

    /// False while a poll would likely be wasted.
    #[getter]
    fn ready(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "ready", |row| row.ready)
    }

    /// The chunks that were asked for, and have neither come nor become overdue.
    #[getter]
    fn in_flight(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "in_flight", |row| i64::from(row.in_flight))
    }

    /// The slot of the latest poll whose outcome is known, or 0.
    #[getter]
    fn last_poll_slot(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "last_poll_slot", |row| row.last_poll_slot)
    }

    /// That poll's outcome: "delivered", "empty", "lost" or None.
    #[getter]
    fn last_poll_outcome(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "last_poll_outcome", |row| {
            let name = match row.last_poll_outcome {
                None => return py.None(),
                Some(PollOutcome::Delivered) => pyo3::intern!(py, "delivered"),
                Some(PollOutcome::Empty) => pyo3::intern!(py, "empty"),
                Some(_) => pyo3::intern!(py, "lost"),
            };
            name.clone().into_any().unbind()
        })
    }

    /// How much each age counts.
    #[getter]
    fn weight(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "weight", || self.constants.fixed.weights.clone())
    }

    /// The cost of each age, without its weight. With no `cost` in the scenario, that is the age.
    #[getter]
    fn cost(&self, py: Python) -> &Py<PyAny> {
        let ages = self.moment.rows.iter().map(|row| row.age as f64);
        self.array(py, "cost", || self.cost_at().at(ages))
    }

    /// A function that gives the same at other ages in slots, one for each source.
    #[getter]
    fn cost_at(&self) -> Costs {
        let costs = self.constants.costs.get();
        costs.expect("its moment has set them").clone()
    }

    /// The most of one channel's time that a source may use: 1 if it has no budget.
    #[getter]
    fn budget(&self, py: Python) -> &Py<PyAny> {
        self.of_goals(py, "budget", |goal| goal.budget.unwrap_or(1.0))
    }

    /// How long its grants have held a channel since slot 1. A grant counts once it is over.
    #[getter]
    fn channel_seconds(&self, py: Python) -> &Py<PyAny> {
        self.column(py, "channel_seconds", |row| row.channel_time.as_secs_f64())
    }

    /// The age of a deadline that is given in slots, or else infinity.
    #[getter]
    fn deadline_slots(&self, py: Python) -> &Py<PyAny> {
        self.of_goals(py, "deadline_slots", |goal| deadline_ages(goal)[0])
    }

    /// The age of a deadline that is given as a time, or else infinity.
    #[getter]
    fn deadline_seconds(&self, py: Python) -> &Py<PyAny> {
        self.of_goals(py, "deadline_seconds", |goal| deadline_ages(goal)[1])
    }

    /// The share of the time for which the deadline must hold: 0 if there is none.
    #[getter]
    fn must_hold(&self, py: Python) -> &Py<PyAny> {
        self.of_goals(py, "must_hold", |goal| {
            goal.deadline.map_or(0.0, |deadline| deadline.must_hold)
        })
    }

    /// What to make low: the "mean" of the sources' weighted costs, or the "worst".
    #[getter]
    fn objective(&self) -> &str {
        &self.constants.terms.objective
    }

    /// The index of the first source on the same radio.
    #[getter]
    fn radio(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "radio", || self.constants.fixed.radios.clone())
    }

    /// The mean air time of a grant, apart from that of its chunks.
    #[getter]
    fn poll_seconds(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "poll_seconds", || {
            self.constants.fixed.poll_seconds.clone()
        })
    }

    /// The mean air time that each chunk adds to a grant, with its retries.
    #[getter]
    fn chunk_seconds(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "chunk_seconds", || {
            self.constants.fixed.chunk_seconds.clone()
        })
    }

    /// This slot as the Gymnasium environment shows it.
    #[getter]
    fn observation(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "observation", || {
            let mut observation = Vec::with_capacity(self.moment.rows.len() * FEATURES.len());
            for (row, scale) in self.moment.rows.iter().zip(&self.constants.scales) {
                observation.extend(scale.features(row, self.moment.slot));
            }
            observation
        })
    }

    /// The sources' names.
    #[getter]
    fn names(&self, py: Python) -> PyResult<&Py<PyTuple>> {
        let make = || PyTuple::new(py, &self.constants.terms.names).map(Bound::unbind);
        self.constants.names.get_or_try_init(py, make)
    }

    /// The run's seed, for a policy that draws at random.
    #[getter]
    fn seed(&self) -> u64 {
        self.constants.terms.seed
    }

    /// A slot's length, or None if it is chosen automatically.
    #[getter]
    fn slot_seconds(&self) -> Option<f64> {
        self.constants.terms.slot_seconds
    }

    /// The slots before the measurement.
    #[getter]
    fn warmup(&self) -> u64 {
        self.constants.terms.warmup
    }

    /// The slots that are measured.
    #[getter]
    fn slots(&self) -> u64 {
        self.constants.terms.slots
    }

    /// The most polls in flight for one source.
    #[getter]
    fn window(&self) -> u32 {
        self.constants.terms.window
    }

    /// Whether the scenario has a medium, on which polls and chunks take air time.
    #[getter]
    fn medium(&self) -> bool {
        self.constants.terms.medium
    }

    /// The most chunks for one poll.
    #[getter]
    fn grant(&self) -> u32 {
        self.constants.terms.grant
    }

    /// The polls that can be on the air at once.
    #[getter]
    fn channels(&self) -> u32 {
        self.constants.terms.channels
    }

    /// The arrays go as they stand, since their owner may have written to them.
    fn __reduce__<'py>(
        view: &Bound<'py, Self>,
    ) -> PyResult<(Bound<'py, PyAny>, (Bound<'py, PyDict>,))> {
        let attributes = PyDict::new(view.py());
        for name in ARRAYS.into_iter().chain(OTHERS) {
            attributes.set_item(name, view.getattr(name)?)?;
        }
        Ok((view.get_type().getattr("_restore")?, (attributes,)))
    }

    /// It has every array, and so needs nothing to make one from.
    #[classmethod]
    fn _restore(_: &Bound<PyType>, attributes: &Bound<PyAny>) -> PyResult<Self> {
        let constants = Arc::new(Constants {
            terms: attributes.extract()?,
            fixed: Fixed::default(),
            scales: Vec::new(),
            names: PyOnceLock::new(),
            costs: attributes.get_item("cost_at")?.extract::<Costs>()?.into(),
        });
        let moment = Moment {
            slot: attributes.get_item("slot")?.extract()?,
            decision: attributes.get_item("decision")?.extract()?,
            seconds: attributes.get_item("time_seconds")?.extract()?,
            ..Moment::default()
        };
        let mut view = Self::new(moment, &constants);
        for (array, name) in view.arrays.iter_mut().zip(ARRAYS) {
            *array = attributes.get_item(name)?.unbind().into();
        }
        Ok(view)
    }

    fn __repr__(&self, py: Python) -> String {
        format!("View(slot={}, age={}, ...)", self.moment.slot, self.age(py))
    }
}
