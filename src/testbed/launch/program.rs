//! The program that a source's process runs.

use std::{
    ffi::OsString,
    path::PathBuf,
    process::Command,
    sync::{PoisonError, RwLock},
};

use crate::error::{Context, Error, Result};

static INTERPRETER: RwLock<Option<(PathBuf, Vec<OsString>)>> = RwLock::new(None);

/// Says that this code was loaded by an interpreter, which runs the command line if it is given
/// `arguments` first.
pub fn set_interpreter(interpreter: PathBuf, arguments: Vec<OsString>) {
    *INTERPRETER.write().unwrap_or_else(PoisonError::into_inner) = Some((interpreter, arguments));
}

/// Starts this program again.
pub fn command() -> Result<Command> {
    let interpreter = INTERPRETER.read().unwrap_or_else(PoisonError::into_inner);
    let Some((interpreter, arguments)) = &*interpreter else {
        return Ok(Command::new(running_file()?));
    };
    let mut command = Command::new(interpreter);
    command.args(arguments);
    Ok(command)
}

/// This program as one file, to copy to another host.
pub fn file() -> Result<PathBuf> {
    match *INTERPRETER.read().unwrap_or_else(PoisonError::into_inner) {
        Some(_) => Err(Error::input(
            "--copy-binary needs the freshnet that Cargo installs, and this is the Python \
             package's; install either on each host, and leave out --copy-binary",
        )),
        None => running_file(),
    }
}

fn running_file() -> Result<PathBuf> {
    std::env::current_exe().or_fail("cannot find this program")
}
