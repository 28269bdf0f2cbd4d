//! The `freshnet` command, in a process that Python has started.

use std::{ffi::OsString, path::PathBuf, process::ExitCode};

use freshnet::internal::testbed;
use pyo3::prelude::*;

use crate::command_line;

/// Says how to start a source's process.
#[pyfunction]
pub fn set_interpreter(interpreter: PathBuf, arguments: Vec<OsString>) {
    testbed::set_interpreter(interpreter, arguments);
}

/// Carries out a command line, and gives the exit status. It may also end the process itself.
#[pyfunction]
pub fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| {
        if testbed::is_supervised(arguments.iter().cloned()) {
            testbed::run_child();
        }
        command_line::execute(arguments.into_iter())
    });
    // An `ExitCode` does not tell its number.
    (0..=u8::MAX)
        .find(|&number| ExitCode::from(number) == status)
        .unwrap_or(1)
}
