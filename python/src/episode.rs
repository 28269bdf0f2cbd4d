//! Simulations that Python steps, alone or many at once, for the Gymnasium environments.

use std::sync::Arc;

use freshnet::{Error, Report, Simulation, SourceId, Status};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::{
    callable::{read_choice, read_chunks},
    errors::{InputError, OrRaise},
    observation::{Counts, FEATURES, Row},
    one_run::{Reported, reported},
    scenario::Scenario,
    view::{Constants, Moment, View},
};

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Matrix<'py, T> = Bound<'py, PyArray2<T>>;

/// What the actions are: for each source one with each size of grant, and perhaps a last that idles.
#[derive(Clone, FromPyObject)]
pub struct Actions {
    sizes: Vec<Option<u32>>,
    can_idle: bool,
}

impl Actions {
    fn count(&self, sources: usize) -> usize {
        sources * self.sizes.len() + usize::from(self.can_idle)
    }
}

/// Checks the `grant_sizes` of an environment or an agent.
#[pyfunction]
pub fn read_grant_sizes(sizes: Vec<Bound<PyAny>>) -> PyResult<Vec<Option<u32>>> {
    let read = |size| read_chunks(size, || "one of `grant_sizes`".into());
    sizes.iter().map(read).collect()
}

/// One run.
#[pyclass(module = "freshnet._native")]
pub struct Episode {
    /// `None` once it has ended.
    simulation: Option<Simulation>,
    ended: Option<Box<Ended>>,
    constants: Arc<Constants>,
    actions: Actions,
    past: Past,
}

/// How an episode stood when it ended.
struct Ended {
    report: Report,
    moment: Moment,
}

/// What an episode has been through. A run is repeatable, so this is enough to make a copy.
#[derive(Clone, Default, FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Past {
    seed: u64,
    /// Each step's action, in as few bytes as hold the highest.
    actions: Vec<u8>,
    /// The sum of the rewards, to check a copy by.
    reward: f64,
    has_ended: bool,
}

/// Those of a complete run.
#[derive(IntoPyObject)]
struct Figures {
    weighted_age_slots: Option<f64>,
    schedule_digest: String,
    /// Both are `None` if the scenario has no such thing.
    weighted_cost: Option<f64>,
    budgets_kept: Option<bool>,
}

type Summary = Option<Figures>;

impl Episode {
    fn running(&self) -> Result<&Simulation, Error> {
        self.simulation.as_ref().ok_or_else(ended)
    }

    fn sources(&self) -> usize {
        self.constants.scales.len()
    }

    /// The action that polls nobody, which is the highest.
    fn idle(&self) -> usize {
        self.sources() * self.actions.sizes.len()
    }

    fn action_count(&self) -> usize {
        self.actions.count(self.sources())
    }

    /// The bytes of an action in the past.
    fn width(&self) -> usize {
        self.idle().ilog2() as usize / 8 + 1
    }

    fn steps(&self) -> u64 {
        (self.past.actions.len() / self.width()) as u64
    }

    fn moment(&self, simulation: &Simulation) -> Moment {
        Moment::new(simulation.view(), self.steps() + 1, &self.constants)
    }

    /// Carries out a decision, and gives its reward.
    fn act(&mut self, action: usize) -> Result<f64, Error> {
        let sizes = &self.actions.sizes;
        let choice = (action < self.idle()).then(|| SourceId::new(action / sizes.len()));
        let simulation = self.simulation.as_mut().ok_or_else(ended)?;
        let step = simulation.step_with_grant(choice, sizes[action % sizes.len()])?;
        // An infinite cost for no time is none.
        let cost = if step.slots > 0.0 { step.cost } else { 0.0 };
        let reward = -cost * step.slots;
        let bytes = action.to_le_bytes().into_iter().take(self.width());
        self.past.actions.extend(bytes);
        self.past.reward += reward;
        Ok(reward)
    }

    /// Takes a new episode through `past`.
    fn repeat(&mut self, past: &Past) -> Result<(), Error> {
        for action in past.actions.chunks(self.width()) {
            let mut bytes = 0usize.to_le_bytes();
            bytes[..action.len()].copy_from_slice(action);
            self.act(usize::from_le_bytes(bytes))?;
        }
        if self.past.reward != past.reward {
            return Err(Error::failure(
                "the episode does not repeat as it was saved; a trace, or freshnet, has changed since",
            ));
        }
        if past.has_ended {
            self.end();
        }
        Ok(())
    }

    fn write(&self, observation: &mut Vec<f32>, mask: &mut Vec<i8>) {
        let scales = &self.constants.scales;
        self.write_rows(mask, |index, row, slot| {
            observation.extend_from_slice(&scales[index].features(row, slot));
        });
    }

    fn write_counts(&self, counts: &Counts, observation: &mut Vec<i64>, mask: &mut Vec<i8>) {
        self.write_rows(mask, |_, row, _| counts.write(row, observation));
    }

    /// Shows `observe` each source's index, its row and the slot.
    fn write_rows(&self, mask: &mut Vec<i8>, mut observe: impl FnMut(usize, &Row, u64)) {
        let mut write_row = |index: usize, row: &Row, slot| {
            observe(index, row, slot);
            mask.extend(self.actions.sizes.iter().map(|_| i8::from(row.ready)));
        };
        if let Some(ended) = &self.ended {
            for (index, row) in ended.moment.rows.iter().enumerate() {
                write_row(index, row, ended.moment.slot);
            }
        } else if let Some(simulation) = &self.simulation {
            let view = simulation.view();
            for (index, source) in view.sources().enumerate() {
                write_row(index, &Row::new(source), view.slot().0);
            }
        }
        if self.actions.can_idle {
            mask.push(1);
        }
    }

    fn end(&mut self) -> &Report {
        if let Some(simulation) = self.simulation.take() {
            self.past.has_ended = true;
            self.ended = Some(Box::new(Ended {
                moment: self.moment(&simulation),
                report: simulation.finish(),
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
    fn new(scenario: &Scenario, seed: u64, actions: Actions) -> Self {
        let mut scenario = scenario.resolved.clone();
        scenario.settings.seed = seed;
        Self {
            constants: Constants::new(&scenario),
            actions,
            simulation: Some(Simulation::of(scenario)),
            ended: None,
            past: Past {
                seed,
                ..Past::default()
            },
        }
    }

    fn past(&self) -> Past {
        self.past.clone()
    }

    /// The episode that has this past.
    #[staticmethod]
    fn replay(py: Python, scenario: &Scenario, past: Past, actions: Actions) -> PyResult<Self> {
        let mut episode = Self::new(scenario, past.seed, actions);
        py.detach(|| episode.repeat(&past)).or_raise()?;
        Ok(episode)
    }

    /// Gives the reward, and whether that was the last step.
    fn step(&mut self, action: &Bound<PyAny>) -> PyResult<(f64, bool)> {
        let action = read_choice(action, self.action_count(), || "the action".into())?;
        let reward = self.act(action.unwrap_or(self.idle())).or_raise()?;
        Ok((reward, self.running().or_raise()?.is_over()))
    }

    /// The observation and the mask.
    fn observe<'py>(&self, py: Python<'py>) -> (Array<'py, f32>, Array<'py, i8>) {
        let mut observation = Vec::with_capacity(self.sources() * FEATURES.len());
        let mut mask = Vec::with_capacity(self.action_count());
        self.write(&mut observation, &mut mask);
        (
            PyArray1::from_slice(py, &observation),
            PyArray1::from_slice(py, &mask),
        )
    }

    fn count<'py>(&self, py: Python<'py>, counts: Counts) -> (Array<'py, i64>, Array<'py, i8>) {
        let (mut observation, mut mask) = (Vec::new(), Vec::new());
        self.write_counts(&counts, &mut observation, &mut mask);
        (
            PyArray1::from_vec(py, observation),
            PyArray1::from_vec(py, mask),
        )
    }

    fn view(&self) -> PyResult<View> {
        let moment = match &self.ended {
            Some(ended) => ended.moment.clone(),
            None => self.moment(self.running().or_raise()?),
        };
        Ok(View::new(moment, &self.constants))
    }

    /// Ends it, if it has not ended.
    fn finish(&mut self, py: Python) -> Summary {
        let report = py.detach(|| self.end());
        let cost = report.weighted_cost().unwrap_or(f64::INFINITY);
        (report.status() == Status::Complete).then(|| Figures {
            weighted_age_slots: report.weighted_age_slots(),
            schedule_digest: report.schedule_digest().into(),
            weighted_cost: report.inner().is_about_cost().then_some(cost),
            budgets_kept: report.budgets_kept(),
        })
    }

    /// Ends it likewise, and gives the whole report, which takes far longer.
    fn report(&mut self, py: Python) -> Reported {
        py.detach(|| reported(self.end().inner(), None))
    }
}

/// Episodes of one scenario, stepped in one call.
#[pyclass(module = "freshnet._native")]
pub struct Episodes {
    episodes: Vec<Episode>,
    scenario: Py<Scenario>,
    actions: Actions,
    most_steps: Option<u64>,
}

#[pymethods]
impl Episodes {
    #[new]
    fn new(
        scenario: Bound<Scenario>,
        seeds: Vec<u64>,
        actions: Actions,
        most_steps: Option<u64>,
    ) -> Self {
        let network = scenario.get();
        let start = |seed| Episode::new(network, seed, actions.clone());
        Self {
            episodes: scenario
                .py()
                .detach(|| seeds.into_iter().map(start).collect()),
            scenario: scenario.unbind(),
            actions,
            most_steps,
        }
    }

    fn pasts(&self) -> Vec<Past> {
        self.episodes.iter().map(Episode::past).collect()
    }

    /// Replaces the episodes by those that have these pasts.
    fn replay(&mut self, py: Python, pasts: Vec<Past>) -> PyResult<()> {
        let replay = |past| Episode::replay(py, self.scenario.get(), past, self.actions.clone());
        self.episodes = pasts.into_iter().map(replay).collect::<PyResult<_>>()?;
        Ok(())
    }

    fn restart(&mut self, index: usize, seed: u64) {
        self.episodes[index] = Episode::new(self.scenario.get(), seed, self.actions.clone());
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
            if !skip[index] && !(0..episode.action_count() as i64).contains(&actions[index]) {
                return Err(InputError::new_err(format!(
                    "the action of environment {index} is {}, but must be from 0 to {}",
                    actions[index],
                    episode.action_count() - 1
                )));
            }
        }
        let mut rewards = vec![0.0; actions.len()];
        let mut truncated = vec![false; actions.len()];
        let step_all = || {
            for (index, episode) in self.episodes.iter_mut().enumerate() {
                if !skip[index] {
                    rewards[index] = episode.act(actions[index] as usize)?;
                    truncated[index] = episode.running()?.is_over()
                        || self.most_steps.is_some_and(|most| episode.steps() >= most);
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
        let actions = self.actions.count(sources);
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

    fn count<'py>(
        &self,
        py: Python<'py>,
        counts: Counts,
    ) -> PyResult<(Matrix<'py, i64>, Matrix<'py, i8>)> {
        let sources = self.scenario.get().resolved.sources.len();
        let shape = |width| [self.episodes.len(), width];
        let (mut observations, mut masks) = (Vec::new(), Vec::new());
        for episode in &self.episodes {
            episode.write_counts(&counts, &mut observations, &mut masks);
        }
        Ok((
            PyArray1::from_vec(py, observations).reshape(shape(sources * counts.names.len()))?,
            PyArray1::from_vec(py, masks).reshape(shape(self.actions.count(sources)))?,
        ))
    }

    fn finish(&mut self, py: Python, index: usize) -> Summary {
        self.episodes[index].finish(py)
    }

    fn views(&self) -> PyResult<Vec<View>> {
        self.episodes.iter().map(Episode::view).collect()
    }

    fn reports(&mut self, py: Python) -> Vec<Reported> {
        let episodes = self.episodes.iter_mut();
        episodes.map(|episode| episode.report(py)).collect()
    }
}
