//! Keeps the warnings that the library logs, for Python to issue as its own.
//!
//! Nothing here takes the interpreter's lock, since a run's threads log while another holds it.

use std::{
    fmt::Debug,
    sync::{Mutex, PoisonError},
};

use pyo3::prelude::*;
use tracing::{Event, Level, Subscriber, field::Field};
use tracing_subscriber::{Layer, filter::Targets, layer::Context, prelude::*};

/// A remote host may print without end.
const MOST_KEPT: usize = 1000;

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Keeper;

impl<S: Subscriber> Layer<S> for Keeper {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut warnings = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" && warnings.len() < MOST_KEPT {
                warnings.push(format!("{value:?}"));
            }
        });
    }
}

/// Takes over the log, unless it has done so before.
#[pyfunction]
pub fn keep_warnings() {
    let _ = tracing_subscriber::registry()
        .with(Keeper)
        .with(Targets::new().with_target("freshnet", Level::WARN))
        .try_init();
}

#[pyfunction]
pub fn take_warnings() -> Vec<String> {
    std::mem::take(&mut WARNINGS.lock().unwrap_or_else(PoisonError::into_inner))
}
