//! The files of `scenarios/`, built into the binary.

use std::path::Path;

use super::Document;
use crate::{
    error::{Error, Result},
    limits,
    text::{choose, read_text},
};

macro_rules! built_in {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".toml")))),*]
    };
}

/// Each scenario's name and text. The text's first line says what it is for.
pub const BUILT_IN: &[(&str, &str)] = built_in![
    "mixed",
    "bursty",
    "two-sources",
    "robot",
    "wifi-robot",
    "fleet",
    "reference"
];

/// The paper's experiments, likewise.
pub const PAPER_SWEEPS: &[(&str, &str)] = built_in![
    "paper-table",
    "paper-randomized",
    "paper-reliability",
    "paper-length",
    "paper-weight",
    "paper-sources"
];

const OTHER_SWEEPS: &[(&str, &str)] = built_in!["gain", "wifi-robot-load", "latency"];

/// The scenarios, then the sweeps.
pub fn built_in_files() -> Vec<(&'static str, &'static str)> {
    [BUILT_IN, OTHER_SWEEPS, PAPER_SWEEPS].concat()
}

/// The file at `name`, or else the built-in file of that name.
pub fn locate(name: &Path, built_in: &[(&str, &str)]) -> Result<Document> {
    let bare = name.to_str().filter(|text| !text.contains(['/', '.']));
    match bare {
        // A folder may well be called like the scenario, since it may hold its results.
        Some(bare) if !name.exists() || name.is_dir() => {
            let named: Vec<_> = built_in
                .iter()
                .map(|&(name, text)| (name, (name, text)))
                .collect();
            match choose("built-in name", bare, &named) {
                Ok((name, text)) => {
                    warn_of_namesakes(bare, name, text);
                    Ok(Document::inline(name, text))
                }
                Err(_) if name.is_dir() => Document::read(&name.join("scenario.toml")),
                Err(unknown) => Err(Error::input(format!(
                    "there is no file `{bare}`, and it is an {unknown}"
                ))),
            }
        }
        _ if name.is_dir() => Document::read(&name.join("scenario.toml")),
        _ => Document::read(name),
    }
}

/// A built-in name means the same in every folder, but the user may have meant something here.
fn warn_of_namesakes(typed: &str, name: &str, text: &str) {
    if Path::new(typed).join("scenario.toml").is_file() {
        tracing::warn!(
            "this is the built-in `{name}`, not the run saved in the folder `{typed}`; \
             for that one, write ./{typed}"
        );
    }
    let file = format!("{typed}.toml");
    let path = Path::new(&file);
    let is_copy = || read_text(path, limits::TOML_BYTES).is_ok_and(|own| own == text);
    if path.is_file() && !is_copy() {
        tracing::warn!(
            "this is the built-in `{name}`, which differs from the file here; \
             for that one, write {file}"
        );
    }
}
