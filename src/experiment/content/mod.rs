//! Real content for a source: a folder of frames, a file that is replaced, or a pipe.

mod frames;
mod framing;
mod pace;
mod piped;
mod watched;

use std::{
    collections::HashSet,
    os::unix::fs::FileTypeExt,
    path::{Path, PathBuf},
};

pub use framing::Framing;
use serde::{Deserialize, Serialize};

use crate::{
    error::{Context, Result},
    node::Content,
};

/// What a source is told to send.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ContentPath {
    pub path: PathBuf,
    /// For a pipe.
    pub framing: Framing,
}

impl From<PathBuf> for ContentPath {
    fn from(path: PathBuf) -> Self {
        Self {
            path,
            framing: Framing::default(),
        }
    }
}

impl ContentPath {
    pub fn is_standard_input(&self) -> bool {
        let names = ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"];
        names.iter().any(|name| self.path == Path::new(name))
    }

    pub fn is_pipe(&self) -> bool {
        let kind = self.path.metadata().map(|found| found.file_type());
        self.is_standard_input() || kind.is_ok_and(|kind| kind.is_fifo())
    }

    /// Whether it is a file that is not there yet.
    pub fn is_awaited(&self) -> bool {
        !self.is_standard_input() && !self.path.exists()
    }

    /// A pipe is not read until the content is started.
    pub fn open(&self) -> Result<Content> {
        let path = &self.path;
        if self.is_pipe() {
            return Ok(Content::Fed(Box::new(piped::Piped::new(self.clone()))));
        }
        if path.is_dir() {
            return Ok(Content::Recorded(Box::new(frames::read_frames(path)?)));
        }
        let watched = watched::Watched::open(path).or_reject(path.display())?;
        Ok(Content::Fed(Box::new(watched)))
    }
}

/// Each sample of a pipe goes to only one reader.
pub fn refuse_shared_pipes<'a>(contents: impl Iterator<Item = &'a ContentPath>) -> Result<()> {
    let mut pipes = HashSet::new();
    let mut shared = contents.filter(|content| content.is_pipe() && !pipes.insert(&content.path));
    match shared.next() {
        Some(content) => Err("a pipe can feed only one source").or_reject(content.path.display()),
        None => Ok(()),
    }
}
