//! A run's folder. It is always new, so no earlier run is ever overwritten.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    time::SystemTime,
};

use crate::{
    error::{Context, Error, Result},
    text::{file_name, show_bytes},
};

#[derive(Clone, Debug)]
pub enum Destination {
    /// This folder, which must be new or empty.
    At(PathBuf),
    /// A new folder inside this one, named by the scenario and the time.
    Under(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    pub const REPORT: &str = "report.json";
    pub const SCENARIO: &str = "scenario.toml";
    pub const UPDATES: &str = "updates.csv";
    pub const EXCERPT: &str = "excerpt.csv";
    pub const SLOTS: &str = "slots.csv";
    pub const ARRIVALS: &str = "arrivals.csv";
    pub const HISTOGRAMS: &str = "latency.hlog";
    pub const COMPARISON: &str = "comparison.json";
    pub const CAPACITY: &str = "capacity.json";
    pub const PAGE: &str = "report.html";

    /// Refuses a folder that holds anything.
    pub fn check_unused(path: &Path) -> Result<()> {
        if path.exists() && (fs::read_dir(path).or_fail(cannot_write(path))?.next()).is_some() {
            return Err(taken(path));
        }
        Ok(())
    }

    /// Makes the folder, on a disk with `room` bytes to spare.
    pub fn create(destination: &Destination, name: &str, room: u64) -> Result<Self> {
        let (Destination::At(path) | Destination::Under(path)) = destination;
        fs::create_dir_all(path).or_fail(cannot_write(path))?;
        let free = rustix::fs::statvfs(path).map_or(u64::MAX, |disk| {
            if disk.f_blocks == 0 {
                u64::MAX
            } else {
                disk.f_bavail.saturating_mul(disk.f_frsize)
            }
        });
        if free < room {
            return Err(format!(
                "the disk is full: the run needs at least {}",
                show_bytes(room)
            ))
            .or_fail(cannot_write(path));
        }
        let folder = Self(match destination {
            Destination::At(_) => path.clone(),
            Destination::Under(_) => new_inside(path, name)?,
        });
        Self::check_unused(&folder.0)?;
        // Of two runs that both found it empty, one creates this file.
        match File::create_new(folder.file(Self::SCENARIO)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(taken(&folder.0)),
            created => created.or_fail(cannot_write(&folder.0)).map(|_| folder),
        }
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        replace(&self.file(name), bytes.as_ref())
    }
}

/// Writes a file so that a reader sees the old one or the new one, never a part.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |file| file.write_all(bytes))
}

/// The same, for a file that `write` makes piece by piece.
pub fn replace_with(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    // The name is random, since processes in different containers can have the same id.
    let scratch = tempfile::Builder::new()
        .prefix(".freshnet-")
        .suffix(".part")
        .make_in(folder, |path| File::create_new(path));
    let mut scratch = scratch.or_fail(cannot_write(path))?;
    write(scratch.as_file_mut()).or_fail(cannot_write(path))?;
    scratch.persist(path).or_fail(cannot_write(path))?;
    Ok(())
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn new_inside(parent: &Path, name: &str) -> Result<PathBuf> {
    let time = humantime::format_rfc3339_seconds(SystemTime::now())
        .to_string()
        .replace(['-', ':', 'Z'], "")
        .replace('T', "-");
    let stem = format!("{}-{time}", file_name(name));
    let mut path = parent.join(&stem);
    for number in 2.. {
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                path = parent.join(format!("{stem}-{number}"))
            }
            created => return created.or_fail(cannot_write(parent)).map(|()| path),
        }
    }
    Ok(path)
}

fn taken(path: &Path) -> Error {
    Error::input(format!(
        "{} is not empty, and a run is never overwritten; choose another --out",
        path.display()
    ))
}
