//! `capacity`.

use freshnet::internal::{
    batch::{find_capacity, save_capacity},
    error::Context,
    limits,
    render::capacity::describe,
    results::to_json,
    store::{Destination, Folder},
    sweep::capacity::{Question, Request},
    text::parse_count,
};
use pyo3::prelude::*;

use crate::{
    batch::BatchOptions,
    interrupt::Call,
    one_run::{Described, described},
    scenario::Scenario,
};

/// As the command's own flags.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct SearchOptions {
    vary: Vec<String>,
    from: Option<String>,
    to: Option<String>,
    step: Option<String>,
    find: Option<String>,
    until_decided: Option<String>,
}

#[pyfunction]
pub fn capacity(
    py: Python,
    scenario: &Scenario,
    search: SearchOptions,
    mut options: BatchOptions,
) -> PyResult<Described> {
    let call = Call::default();
    call.carry_out(py, || {
        let slots = |text: String| parse_count(&text, 1, limits::SLOTS);
        let find = search.find.map(|text| text.parse());
        let request = Request {
            vary: search.vary,
            from: search.from,
            to: search.to,
            step: search.step,
            find: find.transpose().or_reject("`find`")?,
            most_slots: (search.until_decided.map(slots).transpose())
                .or_reject("`until_decided`")?,
        };
        let runner = options.runner()?;
        let overrides = options.overrides(&runner, &call)?;
        let question = Question::new(scenario.draft.clone(), overrides, &request)?;
        let out = options.out.take();
        out.as_deref().map_or(Ok(()), Folder::check_unused)?;
        let capacity = find_capacity(&question, &runner, &call.control)?;
        if let Some(folder) = out {
            save_capacity(&capacity, &Destination::At(folder))?;
        }
        Ok(described(to_json(&capacity), &describe(&capacity)))
    })
}
