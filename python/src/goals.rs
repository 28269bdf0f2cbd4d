//! The costs and deadlines that a view shows.

use std::{sync::Arc, time::Duration};

use freshnet::{
    Threshold,
    internal::model::{Cost, Goal},
};
use numpy::{AllowTypeChange, PyArray1, PyArrayLike1};
use pyo3::{prelude::*, types::PyType};

use crate::errors::InputError;

/// A cost's expression, and the ns in the slot that its times count by.
type Pickled = Vec<Option<(String, u64)>>;

/// The sources' costs as a function of their ages in slots.
#[pyclass(frozen, eq, from_py_object, module = "freshnet._native")]
#[derive(Clone, PartialEq)]
pub struct Costs(Arc<[Option<Cost>]>);

impl Costs {
    pub fn new(goals: &[Goal]) -> Self {
        Self(goals.iter().map(|goal| goal.cost.clone()).collect())
    }

    pub fn at(&self, ages: impl Iterator<Item = f64>) -> Vec<f64> {
        let of = |(cost, age): (&Option<Cost>, f64)| cost.as_ref().map_or(age, |cost| cost.at(age));
        self.0.iter().zip(ages).map(of).collect()
    }
}

#[pymethods]
impl Costs {
    /// For a pickle. Neighbours that are alike share one cost, which is checked once.
    #[new]
    fn restore(pickled: Pickled) -> PyResult<Self> {
        let mut costs = Vec::new();
        for alike in pickled.chunk_by(|a, b| a == b) {
            let cost = (alike[0].as_ref())
                .map(|(text, slot)| Cost::parse(text, Duration::from_nanos(*slot)));
            let cost = cost.transpose().map_err(InputError::new_err)?;
            costs.resize(costs.len() + alike.len(), cost);
        }
        Ok(Self(costs.into()))
    }

    fn __call__<'py>(
        &self,
        ages: PyArrayLike1<'py, f64, AllowTypeChange>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, ages) = (ages.py(), ages.as_array());
        if ages.len() != self.0.len() || ages.iter().any(|age| age.is_nan()) {
            return Err(InputError::new_err(format!(
                "`cost_at` takes a number for each of the {} sources, as in view.age + 1",
                self.0.len()
            )));
        }
        Ok(PyArray1::from_vec(py, self.at(ages.iter().copied())))
    }

    fn __reduce__<'py>(costs: &Bound<'py, Self>) -> (Bound<'py, PyType>, (Pickled,)) {
        let pickle = |cost: &Option<Cost>| {
            let cost = cost.as_ref()?;
            Some((cost.text().into(), cost.slot().as_nanos() as u64))
        };
        let pickled = costs.get().0.iter().map(pickle).collect();
        (costs.get_type(), (pickled,))
    }

    fn __deepcopy__(&self, _memo: &Bound<PyAny>) -> Self {
        self.clone()
    }
}

/// The age in slots and in s. One that a source does not have is infinite, and so never exceeded.
pub fn deadline_ages(goal: &Goal) -> [f64; 2] {
    match goal.deadline.map(|deadline| deadline.threshold) {
        Some(Threshold::Slots(slots)) => [slots as f64, f64::INFINITY],
        Some(Threshold::Time(time)) => [f64::INFINITY, time.as_secs_f64()],
        None => [f64::INFINITY; 2],
    }
}
