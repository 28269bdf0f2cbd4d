//! What a policy in Python sees of a slot.

use std::sync::{Arc, OnceLock};

use freshnet::{
    PollOutcome, Source,
    internal::{policy::Briefing, scenario::Scenario},
};
use numpy::{Element, PyArray1};
use pyo3::{prelude::*, sync::PyOnceLock, types::PyTuple};

use crate::observation::{FEATURES, Scale};

/// What stays the same throughout a run.
pub struct Constants {
    briefing: Briefing,
    pub scales: Vec<Scale>,
    names: PyOnceLock<Py<PyTuple>>,
}

impl Constants {
    pub fn new(scenario: &Scenario) -> Arc<Self> {
        Arc::new(Self {
            briefing: scenario.briefing(),
            scales: Scale::of_all(scenario),
            names: PyOnceLock::new(),
        })
    }
}

/// One source in one slot. Whole numbers are signed, so that a policy can subtract them.
pub struct Row {
    pub age: i64,
    pub system_time: i64,
    pub delivered: i64,
    pub last_poll_slot: i64,
    pub reliability: f64,
    pub remaining: u32,
    pub chunks: u32,
    pub in_flight: u32,
    pub last_poll_outcome: Option<PollOutcome>,
    pub ready: bool,
}

impl Row {
    #[inline]
    pub fn new(source: Source) -> Self {
        let last_poll = source.last_poll();
        Self {
            age: source.age() as i64,
            system_time: source.system_time() as i64,
            delivered: source.delivered() as i64,
            last_poll_slot: last_poll.map_or(0, |poll| poll.slot.0 as i64),
            reliability: source.reliability(),
            remaining: source.remaining(),
            chunks: source.chunks(),
            in_flight: source.in_flight(),
            last_poll_outcome: last_poll.map(|poll| poll.outcome),
            ready: source.is_ready(),
        }
    }
}

/// An array that is made when it is first read.
type Lazy<T> = OnceLock<Py<PyArray1<T>>>;

#[derive(Default)]
struct Arrays {
    age: Lazy<i64>,
    system_time: Lazy<i64>,
    remaining: Lazy<i64>,
    chunks: Lazy<i64>,
    delivered: Lazy<i64>,
    reliability: Lazy<f64>,
    ready: Lazy<bool>,
    in_flight: Lazy<i64>,
    last_poll_slot: Lazy<i64>,
    last_poll_outcome: Lazy<Py<PyAny>>,
    weight: Lazy<f64>,
    observation: Lazy<f32>,
}

/// All that a policy may know at the start of a slot. Each array has a value for each source.
///
/// It is a copy: later slots never change it, and writing to its arrays never changes the run.
#[pyclass(frozen, module = "freshnet")]
pub struct View {
    /// The slot being decided, from 1.
    #[pyo3(get)]
    slot: u64,
    rows: Vec<Row>,
    constants: Arc<Constants>,
    arrays: Arrays,
}

impl View {
    pub fn new(view: &freshnet::View, constants: &Arc<Constants>) -> Self {
        Self {
            slot: view.slot().0,
            rows: view.sources().map(Row::new).collect(),
            constants: constants.clone(),
            arrays: Arrays::default(),
        }
    }

    fn column<'a, T: Element>(
        &self,
        py: Python,
        array: &'a Lazy<T>,
        value: impl Fn(&Row) -> T,
    ) -> &'a Py<PyArray1<T>> {
        filled(py, array, || self.rows.iter().map(value).collect())
    }
}

fn filled<'a, T: Element>(
    py: Python,
    array: &'a Lazy<T>,
    values: impl FnOnce() -> Vec<T>,
) -> &'a Py<PyArray1<T>> {
    // NumPy may let go of the interpreter's lock, and `get_or_init` could then deadlock.
    if array.get().is_none() {
        let _ = array.set(PyArray1::from_slice(py, &values()).unbind());
    }
    array.get().expect("it has been set")
}

#[pymethods]
impl View {
    /// The age at the base station, in slots.
    #[getter]
    fn age(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.age, |row| row.age)
    }

    /// The age of the update being sent, in slots.
    #[getter]
    fn system_time(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.system_time, |row| row.system_time)
    }

    /// The chunks of that update that are still to deliver.
    #[getter]
    fn remaining(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.remaining, |row| row.remaining.into())
    }

    /// The chunks in an update.
    #[getter]
    fn chunks(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.chunks, |row| row.chunks.into())
    }

    /// The chunks delivered since slot 1.
    #[getter]
    fn delivered(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.delivered, |row| row.delivered)
    }

    /// The chance that a poll brings a chunk, or its estimate if the scenario hides it.
    #[getter]
    fn reliability(&self, py: Python) -> &Py<PyArray1<f64>> {
        self.column(py, &self.arrays.reliability, |row| row.reliability)
    }

    /// False while a poll would likely be wasted.
    #[getter]
    fn ready(&self, py: Python) -> &Py<PyArray1<bool>> {
        self.column(py, &self.arrays.ready, |row| row.ready)
    }

    /// The chunks that were asked for, and have neither come nor become overdue.
    #[getter]
    fn in_flight(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.in_flight, |row| row.in_flight.into())
    }

    /// The slot of the latest poll whose outcome is known, or 0.
    #[getter]
    fn last_poll_slot(&self, py: Python) -> &Py<PyArray1<i64>> {
        self.column(py, &self.arrays.last_poll_slot, |row| row.last_poll_slot)
    }

    /// That poll's outcome: "delivered", "empty", "lost" or None.
    #[getter]
    fn last_poll_outcome(&self, py: Python) -> &Py<PyArray1<Py<PyAny>>> {
        self.column(py, &self.arrays.last_poll_outcome, |row| {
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
    fn weight(&self, py: Python) -> &Py<PyArray1<f64>> {
        let sources = &self.constants.briefing.sources;
        filled(py, &self.arrays.weight, || {
            sources.iter().map(|source| source.weight).collect()
        })
    }

    /// This slot as the Gymnasium environment shows it.
    #[getter]
    fn observation(&self, py: Python) -> &Py<PyArray1<f32>> {
        filled(py, &self.arrays.observation, || {
            let mut observation = Vec::with_capacity(self.rows.len() * FEATURES.len());
            for (row, scale) in self.rows.iter().zip(&self.constants.scales) {
                observation.extend(scale.features(row, self.slot));
            }
            observation
        })
    }

    /// The sources' names.
    #[getter]
    fn names(&self, py: Python) -> PyResult<&Py<PyTuple>> {
        let names = self.constants.briefing.sources.iter();
        self.constants.names.get_or_try_init(py, || {
            PyTuple::new(py, names.map(|source| &source.name)).map(Bound::unbind)
        })
    }

    /// The run's seed, for a policy that draws at random.
    #[getter]
    fn seed(&self) -> u64 {
        self.constants.briefing.seed
    }

    /// A slot's length, or None if it is chosen automatically.
    #[getter]
    fn slot_seconds(&self) -> Option<f64> {
        self.constants.briefing.slot_seconds
    }

    /// The slots before the measurement.
    #[getter]
    fn warmup(&self) -> u64 {
        self.constants.briefing.warmup
    }

    /// The slots that are measured.
    #[getter]
    fn slots(&self) -> u64 {
        self.constants.briefing.slots
    }

    /// The most polls in flight for one source.
    #[getter]
    fn window(&self) -> u32 {
        self.constants.briefing.window
    }

    fn __repr__(&self, py: Python) -> String {
        format!("View(slot={}, age={}, ...)", self.slot, self.age(py))
    }
}
