//! Simulations that Python steps, alone or many at once, for the Gymnasium environments.

use std::sync::Arc;

use freshnet::{Error, Report, Simulation, SourceId, Status};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::{
    callable::read_choice,
    errors::{InputError, OrRaise},
    observation::FEATURES,
    one_run::Shown,
    scenario::Scenario,
    view::{Constants, Row, View},
};

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

/// One run. An action is a source's index, and the number of sources idles.
#[pyclass(module = "freshnet._native")]
pub struct Episode {
    /// `None` once it has ended.
    simulation: Option<Simulation>,
    ended: Option<Box<Ended>>,
    constants: Arc<Constants>,
    actions: usize,
}

struct Ended {
    report: Report,
    observation: Vec<f32>,
    mask: Vec<i8>,
}

/// The weighted age and the digest of a complete run.
type Summary = Option<(Option<f64>, String)>;

impl Episode {
    fn running(&self) -> Result<&Simulation, Error> {
        self.simulation.as_ref().ok_or_else(ended)
    }

    fn sources(&self) -> usize {
        self.constants.scales.len()
    }

    /// Runs a slot, and gives its reward.
    fn act(&mut self, action: Option<usize>) -> Result<f64, Error> {
        let choice = action.filter(|&action| action < self.sources());
        let simulation = self.simulation.as_mut().ok_or_else(ended)?;
        Ok(-simulation.step(choice.map(SourceId::new))?.cost)
    }

    fn write(&self, observation: &mut Vec<f32>, mask: &mut Vec<i8>) {
        if let Some(ended) = &self.ended {
            observation.extend(&ended.observation);
            mask.extend(&ended.mask);
        }
        let Some(simulation) = &self.simulation else {
            return;
        };
        let view = simulation.view();
        for (source, scale) in view.sources().zip(&self.constants.scales) {
            let row = Row::new(source);
            observation.extend_from_slice(&scale.features(&row, view.slot().0));
            mask.push(row.ready.into());
        }
        if self.actions > self.sources() {
            mask.push(1);
        }
    }

    fn observed(&self) -> (Vec<f32>, Vec<i8>) {
        let mut observation = Vec::with_capacity(self.sources() * FEATURES.len());
        let mut mask = Vec::with_capacity(self.actions);
        self.write(&mut observation, &mut mask);
        (observation, mask)
    }

    fn end(&mut self) -> &Report {
        let (observation, mask) = self.observed();
        if let Some(simulation) = self.simulation.take() {
            self.ended = Some(Box::new(Ended {
                report: simulation.finish(),
                observation,
                mask,
            }));
        }
        &self.ended.as_ref().expect("it has just ended").report
    }
}

fn ended() -> Error {
    Error::failure("the episode has ended; call reset()")
}

#[pymethods]
impl Episode {
    #[new]
    fn new(scenario: &Scenario, seed: u64, can_idle: bool) -> Self {
        let mut scenario = scenario.resolved.clone();
        scenario.settings.seed = seed;
        Self {
            constants: Constants::new(&scenario),
            actions: scenario.sources.len() + usize::from(can_idle),
            simulation: Some(Simulation::of(scenario)),
            ended: None,
        }
    }

    /// Gives the reward, and whether that was the last slot.
    fn step(&mut self, action: &Bound<PyAny>) -> PyResult<(f64, bool)> {
        let action = read_choice(action, self.actions, || "the action".into())?;
        let reward = self.act(action).or_raise()?;
        Ok((reward, self.running().or_raise()?.is_over()))
    }

    /// The observation and the mask.
    fn observe<'py>(&self, py: Python<'py>) -> (Array<'py, f32>, Array<'py, i8>) {
        let (observation, mask) = self.observed();
        (
            PyArray1::from_slice(py, &observation),
            PyArray1::from_slice(py, &mask),
        )
    }

    fn view(&self) -> PyResult<View> {
        let view = self.running().or_raise()?.view();
        Ok(View::new(view, &self.constants))
    }

    /// Ends it, if it has not ended.
    fn finish(&mut self, py: Python) -> Summary {
        let report = py.detach(|| self.end());
        (report.status() == Status::Complete)
            .then(|| (report.weighted_age_slots(), report.schedule_digest().into()))
    }

    /// Ends it likewise, and gives the whole report, which takes far longer.
    fn report(&mut self, py: Python) -> Shown {
        py.detach(|| {
            let report = self.end();
            (report.to_json(), report.to_string())
        })
    }
}

/// Episodes of one scenario, stepped in one call.
#[pyclass(module = "freshnet._native")]
pub struct Episodes {
    episodes: Vec<Episode>,
    scenario: Py<Scenario>,
    can_idle: bool,
    most_steps: u64,
}

#[pymethods]
impl Episodes {
    #[new]
    fn new(scenario: Bound<Scenario>, seeds: Vec<u64>, can_idle: bool, most_steps: u64) -> Self {
        let network = scenario.get();
        let start = |seed| Episode::new(network, seed, can_idle);
        Self {
            episodes: scenario
                .py()
                .detach(|| seeds.into_iter().map(start).collect()),
            scenario: scenario.unbind(),
            can_idle,
            most_steps,
        }
    }

    fn restart(&mut self, index: usize, seed: u64) {
        self.episodes[index] = Episode::new(self.scenario.get(), seed, self.can_idle);
    }

    /// Steps all but those to `skip`. Gives the rewards, and which have now been truncated.
    fn step<'py>(
        &mut self,
        py: Python<'py>,
        actions: PyReadonlyArray1<i64>,
        skip: PyReadonlyArray1<bool>,
    ) -> PyResult<(Array<'py, f64>, Array<'py, bool>)> {
        let (actions, skip) = (actions.as_array().to_vec(), skip.as_array().to_vec());
        // All are checked first, so that an error leaves every episode as it was.
        for (index, episode) in self.episodes.iter().enumerate() {
            if !skip[index] && !(0..episode.actions as i64).contains(&actions[index]) {
                return Err(InputError::new_err(format!(
                    "the action of environment {index} is {}, but must be from 0 to {}",
                    actions[index],
                    episode.actions - 1
                )));
            }
        }
        let mut rewards = vec![0.0; actions.len()];
        let mut truncated = vec![false; actions.len()];
        let step_all = || {
            for (index, episode) in self.episodes.iter_mut().enumerate() {
                if !skip[index] {
                    rewards[index] = episode.act(Some(actions[index] as usize))?;
                    let simulation = episode.running()?;
                    truncated[index] =
                        simulation.is_over() || simulation.view().slot().0 > self.most_steps;
                }
            }
            Ok(())
        };
        py.detach(step_all).or_raise()?;
        Ok((
            PyArray1::from_slice(py, &rewards),
            PyArray1::from_slice(py, &truncated),
        ))
    }

    /// The observations and the masks, a row for each episode.
    fn observe<'py>(&self, py: Python<'py>) -> PyResult<(Matrix<'py, f32>, Matrix<'py, i8>)> {
        let count = self.episodes.len();
        let sources = self.scenario.get().resolved.sources.len();
        let width = sources * FEATURES.len();
        let actions = sources + usize::from(self.can_idle);
        let mut observations = Vec::with_capacity(count * width);
        let mut masks = Vec::with_capacity(count * actions);
        py.detach(|| {
            for episode in &self.episodes {
                episode.write(&mut observations, &mut masks);
            }
        });
        Ok((
            PyArray1::from_vec(py, observations).reshape([count, width])?,
            PyArray1::from_vec(py, masks).reshape([count, actions])?,
        ))
    }

    fn finish(&mut self, py: Python, index: usize) -> Summary {
        self.episodes[index].finish(py)
    }
}
