//! A Python callable as a policy.

use std::{
    sync::Arc,
    thread::{self, ThreadId},
};

use freshnet::{Error, Policy, SourceId, internal::scenario::Scenario};
use numpy::{PyArrayDescrMethods, dtype};
use pyo3::{
    exceptions::PyTypeError,
    ffi,
    prelude::*,
    types::{PyBool, PyInt, PyTuple},
};

use crate::{
    errors::InputError,
    interrupt::Call,
    view::{Constants, Moment, View},
};

pub struct Callable {
    function: Py<PyAny>,
    constants: Arc<Constants>,
    call: Call,
    is_in_memory: bool,
    lock: Option<HeldLock>,
    decisions: u64,
    /// The size that its latest answer named.
    chunks: Option<u32>,
}

impl Callable {
    pub fn new(function: Py<PyAny>, scenario: &Scenario, call: &Call, is_in_memory: bool) -> Self {
        Self {
            function,
            constants: Constants::new(scenario),
            call: call.clone(),
            is_in_memory,
            lock: None,
            decisions: 0,
            chunks: None,
        }
    }

    fn ask(&mut self, py: Python, view: &freshnet::View) -> PyResult<Option<SourceId>> {
        self.decisions += 1;
        let copy = View::new(
            Moment::new(view, self.decisions, &self.constants),
            &self.constants,
        );
        let mut choice = self.function.bind(py).call1((copy,))?;
        let place = |part| format!("the policy's {part} in slot {}", view.slot().0);
        self.chunks = None;
        if let Ok(pair) = choice.cast::<PyTuple>()
            && pair.len() == 2
        {
            self.chunks = read_chunks(&pair.get_item(1)?, || place("grant"))?;
            choice = pair.get_item(0)?;
        }
        let index = read_choice(&choice, view.sources().len(), || place("choice"))?;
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

    fn grant(&mut self, _: &freshnet::View, _: SourceId) -> Option<u32> {
        self.chunks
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
    match choice.extract::<usize>() {
        Ok(index) if index < choices && !is_truth(choice) => Ok(Some(index)),
        _ if as_integer(choice).is_none() => Err(PyTypeError::new_err(format!(
            "{} is {}, but must be a source's index as one integer, or None to idle",
            place(),
            shown(choice)
        ))),
        _ => Err(InputError::new_err(format!(
            "{} is {choice}, but must be from 0 to {}, or None to idle",
            place(),
            choices - 1
        ))),
    }
}

/// The size of a grant, or `None` to leave it to the station.
pub fn read_chunks(size: &Bound<PyAny>, place: impl Fn() -> String) -> PyResult<Option<u32>> {
    if size.is_none() {
        return Ok(None);
    }
    let message = || {
        format!(
            "{} is {}, but must be a whole number of chunks from 1, or None to leave that to the \
             station",
            place(),
            shown(size)
        )
    };
    let chunks = as_integer(size).ok_or_else(|| PyTypeError::new_err(message()))?;
    if chunks.lt(1)? {
        return Err(InputError::new_err(message()));
    }
    Ok(Some(chunks.extract().unwrap_or(u32::MAX)))
}

fn as_integer<'py>(value: &Bound<'py, PyAny>) -> Option<Bound<'py, PyInt>> {
    if is_truth(value) {
        return None;
    }
    let integer = value.call_method0(pyo3::intern!(value.py(), "__index__"));
    integer.ok()?.cast_into().ok()
}

/// To Python and older NumPy a truth value is an integer, but here it is a slip.
fn is_truth(value: &Bound<PyAny>) -> bool {
    value.is_instance_of::<PyBool>() || value.get_type().is(dtype::<bool>(value.py()).typeobj())
}

fn shown(value: &Bound<PyAny>) -> String {
    format!("{value:?}").chars().take(60).collect()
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
