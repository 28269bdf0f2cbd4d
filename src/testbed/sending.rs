//! What a run checks and arranges for the content that its sources will send.

use std::{collections::HashSet, fs::File, io, path::PathBuf, process::Command, thread};

use tempfile::TempDir;

use crate::{
    error::{Context, Error, Result},
    experiment::{Experiment, refuse_shared_pipes},
    scenario::Clock,
};

/// A wrong path is bad input, and should not wait for a process to start and fail. `remote` tells
/// which sources are on other hosts. The folder that is returned must outlive the run.
pub fn prepare(experiment: &mut Experiment, remote: &[bool]) -> Result<Option<TempDir>> {
    let local = (experiment.contents.iter()).filter(|(source, _)| !remote[source.index()]);
    refuse_shared_pipes(local.map(|(_, content)| content))?;
    let mut awaited = HashSet::new();
    for (source, content) in &experiment.contents {
        let place = content.path.display();
        if remote[source.index()] {
            if content.is_standard_input() {
                return Err(Error::input(
                    "standard input cannot go to a source on another host; name a pipe there",
                ));
            }
            continue;
        }
        if experiment.scenario.settings.clock == Clock::Lockstep {
            experiment.open_virtual(*source, content)?;
            continue;
        }
        content.open()?;
        if content.is_awaited() && awaited.insert(&content.path) {
            tracing::warn!("{place} is not there yet; its source sends nothing until it is");
        }
    }
    let mut contents = experiment.contents.iter_mut().map(|(_, content)| content);
    let Some(content) = contents.find(|content| content.is_standard_input()) else {
        return Ok(None);
    };
    let (folder, pipe) = forward_standard_input().or_fail("cannot pass on standard input")?;
    content.path = pipe;
    Ok(Some(folder))
}

/// A launched source's own standard input is its tether, so ours reaches it through a named pipe.
fn forward_standard_input() -> io::Result<(TempDir, PathBuf)> {
    let folder = tempfile::tempdir()?;
    let pipe = folder.path().join("stdin");
    // The command is the one way to make a named pipe that every Unix system has.
    if !Command::new("mkfifo").arg(&pipe).status()?.success() {
        return Err(io::Error::other("mkfifo failed"));
    }
    let path = pipe.clone();
    let copy = move || {
        io::copy(
            &mut io::stdin(),
            &mut File::options().write(true).open(path)?,
        )
    };
    thread::Builder::new().name("stdin".into()).spawn(copy)?;
    Ok((folder, pipe))
}
