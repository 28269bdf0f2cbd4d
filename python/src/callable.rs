//! A Python callable as a policy.

use std::{
    sync::Arc,
    thread::{self, ThreadId},
};

use freshnet::{Error, Policy, SourceId, internal::scenario::Scenario};
use numpy::{PyArrayDescrMethods, dtype};
use pyo3::{exceptions::PyTypeError, ffi, prelude::*, types::PyBool};

use crate::{
    errors::InputError,
    interrupt::Call,
    view::{Constants, View},
};

pub struct Callable {
    function: Py<PyAny>,
    constants: Arc<Constants>,
    call: Call,
    is_in_memory: bool,
    lock: Option<HeldLock>,
}

impl Callable {
    pub fn new(function: Py<PyAny>, scenario: &Scenario, call: &Call, is_in_memory: bool) -> Self {
        Self {
            function,
            constants: Constants::new(scenario),
            call: call.clone(),
            is_in_memory,
            lock: None,
        }
    }

    fn ask(&self, py: Python, view: &freshnet::View) -> PyResult<Option<SourceId>> {
        let copy = View::new(view, &self.constants);
        let answer = self.function.bind(py).call1((copy,))?;
        let place = || format!("the policy's choice in slot {}", view.slot().0);
        let index = read_choice(&answer, view.sources().len(), place)?;
        Ok(index.map(SourceId::new))
    }
}

impl Policy for Callable {
    fn decide(&mut self, view: &freshnet::View) -> Result<Option<SourceId>, Error> {
        if self.is_in_memory && self.lock.is_none() {
            self.lock = Some(HeldLock::take());
        }
        Python::attach(|py| {
            self.ask(py, view)
                .map_err(|exception| self.call.fail(py, view.slot().0, exception))
        })
    }

    fn finish(&mut self) -> Option<String> {
        self.lock = None;
        None
    }
}

/// An index below `choices`, or `None` to idle.
pub fn read_choice(
    choice: &Bound<PyAny>,
    choices: usize,
    place: impl Fn() -> String,
) -> PyResult<Option<usize>> {
    if choice.is_none() {
        return Ok(None);
    }
    // To Python and older NumPy a truth value is an integer, but here it is a slip.
    let is_truth = choice.is_instance_of::<PyBool>()
        || choice.get_type().is(dtype::<bool>(choice.py()).typeobj());
    match choice.extract::<usize>() {
        Ok(index) if index < choices && !is_truth => Ok(Some(index)),
        Err(error) if error.is_instance_of::<PyTypeError>(choice.py()) => {
            Err(not_an_index(choice, &place()))
        }
        _ if is_truth => Err(not_an_index(choice, &place())),
        _ => Err(InputError::new_err(format!(
            "{} is {choice}, but must be from 0 to {}, or None to idle",
            place(),
            choices - 1
        ))),
    }
}

fn not_an_index(choice: &Bound<PyAny>, place: &str) -> PyErr {
    let shown: String = format!("{choice:?}").chars().take(60).collect();
    PyTypeError::new_err(format!(
        "{place} is {shown}, but must be a source's index as one integer, or None to idle"
    ))
}

/// Keeps the interpreter's lock from one decision to the next, in a run in memory.
///
/// A slot takes far less than the 5 ms for which a busy thread keeps the lock once it has it.
/// Other threads still get their turns, while the policy runs.
struct HeldLock {
    state: ffi::PyGILState_STATE,
    thread: ThreadId,
}

#[allow(unsafe_code)]
impl HeldLock {
    fn take() -> Self {
        Self {
            // SAFETY: the interpreter is running, since it waits in the call that began this run.
            state: unsafe { ffi::PyGILState_Ensure() },
            thread: thread::current().id(),
        }
    }
}

#[allow(unsafe_code)]
impl Drop for HeldLock {
    fn drop(&mut self) {
        assert_eq!(self.thread, thread::current().id());
        // SAFETY: this is the thread that took it, and every `attach` since then has ended.
        unsafe { ffi::PyGILState_Release(self.state) }
    }
}
