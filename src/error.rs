//! The one error type: a message for a person, and whose fault it is.

use std::fmt::Display;

/// Why something could not be done. Its text names the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A failure while running. A [`Policy`](crate::Policy) returns one to end the run.
    pub fn failure(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            bad_input: false,
        }
    }

    /// A fault in what the user gave: a file, a flag or a value.
    pub fn input(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            bad_input: true,
        }
    }

    /// Whether the fault is in what the user gave. The command line exits 2 for these.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

/// The status with which a process ends on `error`.
pub fn exit_status(error: &Error) -> u8 {
    if error.bad_input { 2 } else { 1 }
}

/// Says where, or during what, an error happened.
pub trait Context<T> {
    /// Reports the error as a failure of the run.
    fn or_fail(self, place: impl Display) -> Result<T>;
    /// Reports the error as bad input.
    fn or_reject(self, place: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn or_fail(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| Error::failure(format!("{place}: {cause}")))
    }

    fn or_reject(self, place: impl Display) -> Result<T> {
        self.map_err(|cause| Error::input(format!("{place}: {cause}")))
    }
}
