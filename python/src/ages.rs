//! What a report knows of the ages beyond its JSON: how they went, and how they were distributed.

use freshnet::{
    Slot, SourceId,
    internal::{
        model::{Distribution, SlotRange},
        results::Report,
        store::AgeLog,
    },
};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::{InputError, RunError};

/// Python checks the sources and the slots that it asks for.
#[pyclass(frozen, module = "freshnet._native")]
pub struct Ages {
    log: Option<AgeLog>,
    /// For each source, in slots and in seconds.
    distributions: Vec<Option<[Distribution; 2]>>,
}

impl Ages {
    pub fn of(report: &Report, log: Option<AgeLog>) -> Self {
        let sources = report.sources.iter();
        Self {
            log,
            distributions: sources.map(|each| each.distributions.clone()).collect(),
        }
    }

    fn distribution(&self, source: usize, in_seconds: bool) -> PyResult<&Distribution> {
        let both = self.distributions.get(source).and_then(Option::as_ref);
        let both = both.ok_or_else(|| {
            RunError::new_err(
                "this report has no distribution of ages: its run measured no slot, or was read \
                 from a folder without a whole updates.csv",
            )
        })?;
        Ok(&both[usize::from(in_seconds)])
    }
}

#[pymethods]
impl Ages {
    /// From what `__getnewargs__` gave.
    #[new]
    fn new(pickled: &[u8]) -> PyResult<Self> {
        let (log, distributions) = serde_json::from_slice(pickled)
            .map_err(|error| InputError::new_err(format!("the pickle is damaged: {error}")))?;
        Ok(Self { log, distributions })
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        let parts = (&self.log, &self.distributions);
        (serde_json::to_vec(&parts).expect("they have only string keys"),)
    }

    /// The last slot whose ages are known, if the log had no room for the rest.
    #[getter]
    fn last_known(&self) -> Option<u64> {
        Some(self.log.as_ref()?.last_known()?.0)
    }

    /// A row for every `step`th slot from `first` up to `end`, one after another.
    fn over_time<'py>(
        &self,
        py: Python<'py>,
        sources: Vec<usize>,
        first: u64,
        end: u64,
        step: usize,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let log = self.log.as_ref().ok_or_else(|| {
            RunError::new_err(
                "this report has no ages over time: they come from `simulate`, `run`, or a \
                 folder with a whole updates.csv",
            )
        })?;
        let sources = Vec::from_iter(sources.into_iter().map(SourceId::new));
        let (first, end) = (Slot(first), Slot(end));
        let ages = py.detach(|| log.ages(&sources, SlotRange { first, end }, step));
        Ok(PyArray1::from_vec(py, ages))
    }

    /// The ages between which the share above is a straight line.
    fn corners(&self, source: usize, in_seconds: bool) -> PyResult<Vec<f64>> {
        let points = self.distribution(source, in_seconds)?.points();
        Ok(points.iter().map(|point| point.0).collect())
    }

    fn shares_above<'py>(
        &self,
        source: usize,
        in_seconds: bool,
        ages: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let distribution = self.distribution(source, in_seconds)?;
        let shares = ages.as_array().map(|&age| distribution.share_above(age));
        Ok(PyArray1::from_owned_array(ages.py(), shares))
    }

    fn quantiles(&self, source: usize, in_seconds: bool, shares: Vec<f64>) -> PyResult<Vec<f64>> {
        let distribution = self.distribution(source, in_seconds)?;
        let quantile = |share| distribution.quantile(share);
        Ok(shares.into_iter().map(quantile).collect())
    }
}
