//! `freshnet._native`, on which the Python package stands. `_native.pyi` gives its types.
//!
//! Settings come in as TOML and results go out as JSON, so a new key or field needs nothing here.

// Its own `main` is for the binary.
#[allow(dead_code)]
#[path = "../../bin/freshnet/main.rs"]
mod command_line;

mod ages;
mod batch;
mod callable;
mod capacity;
mod entry;
mod episode;
mod errors;
mod goals;
mod interrupt;
mod logged;
mod observation;
mod one_run;
mod scenario;
mod view;

// The command line's files reach each other through `crate::`.
use command_line::*;
use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        ages::Ages,
        batch::{compare, sweep},
        capacity::capacity,
        entry::{main, set_interpreter},
        episode::{Episode, Episodes, read_grant_sizes},
        goals::Costs,
        logged::{keep_warnings, take_warnings},
        one_run::{analyze, open_report, run, simulate},
        scenario::{Document, Scenario, source_keys},
        view::View,
    };

    #[pymodule_export]
    const COUNTS: [&str; crate::observation::COUNTS.len()] = crate::observation::COUNTS;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FEATURES: [&str; crate::observation::FEATURES.len()] = crate::observation::FEATURES;
}
