//! What a policy in Python sees of a slot.

use std::sync::{Arc, OnceLock};

use freshnet::{PollOutcome, internal::scenario::Scenario};
use numpy::{Element, PyArray1};
use pyo3::{
    prelude::*,
    sync::PyOnceLock,
    types::{PyDict, PyTuple, PyType},
};

use crate::observation::{FEATURES, Row, Scale};

/// A view's attributes, which a copy or a pickle holds. An array is made when it is first read.
const ARRAYS: [&str; 12] = [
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
];
const OTHERS: [&str; 7] = [
    "slot",
    "names",
    "seed",
    "slot_seconds",
    "warmup",
    "slots",
    "window",
];

/// What stays the same throughout a run.
pub struct Constants {
    terms: Terms,
    weights: Vec<f64>,
    pub scales: Vec<Scale>,
    names: PyOnceLock<Py<PyTuple>>,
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
}

impl Constants {
    pub fn new(scenario: &Scenario) -> Arc<Self> {
        let briefing = scenario.briefing();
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
            },
            weights,
            scales: Scale::of_all(scenario),
            names: PyOnceLock::new(),
        })
    }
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
    arrays: [OnceLock<Py<PyAny>>; ARRAYS.len()],
}

impl View {
    pub fn new(view: &freshnet::View, constants: &Arc<Constants>) -> Self {
        let rows = view.sources().map(Row::new).collect();
        Self::of_rows(view.slot().0, rows, constants)
    }

    pub fn of_rows(slot: u64, rows: Vec<Row>, constants: &Arc<Constants>) -> Self {
        Self {
            slot,
            rows,
            constants: constants.clone(),
            arrays: Default::default(),
        }
    }

    #[inline]
    fn column<T: Element>(&self, py: Python, name: &str, value: impl Fn(&Row) -> T) -> &Py<PyAny> {
        self.array(py, name, || self.rows.iter().map(value).collect())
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
        self.array(py, "weight", || self.constants.weights.clone())
    }

    /// This slot as the Gymnasium environment shows it.
    #[getter]
    fn observation(&self, py: Python) -> &Py<PyAny> {
        self.array(py, "observation", || {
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
            weights: Vec::new(),
            scales: Vec::new(),
            names: PyOnceLock::new(),
        });
        let mut view = Self::of_rows(
            attributes.get_item("slot")?.extract()?,
            Vec::new(),
            &constants,
        );
        for (array, name) in view.arrays.iter_mut().zip(ARRAYS) {
            *array = attributes.get_item(name)?.unbind().into();
        }
        Ok(view)
    }

    fn __repr__(&self, py: Python) -> String {
        format!("View(slot={}, age={}, ...)", self.slot, self.age(py))
    }
}
