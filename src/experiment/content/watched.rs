//! A file that another program keeps replacing.

use std::{
    fs::{File, Metadata},
    io::{self, ErrorKind, Read},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use bytes::Bytes;

use super::pace::Pace;
use crate::{
    limits,
    model::Nanos,
    node::{Feed, Produced},
    text::show_bytes,
    wire::{SampleOrigin, SourceConfig},
};

pub struct Watched {
    path: PathBuf,
    /// The last version that was read, and its bytes until they are given.
    version: Option<Version>,
    unsent: Option<Bytes>,
    /// When the file was last seen unchanged.
    looked: Option<Nanos>,
    pace: Pace,
}

impl Watched {
    /// The file need not be there yet, but its folder must.
    pub fn open(path: &Path) -> io::Result<Self> {
        let (unsent, version) = match read(path) {
            Ok((bytes, version)) => (Some(bytes), Some(version)),
            Err(error) if error.kind() == ErrorKind::NotFound && has_folder(path) => (None, None),
            Err(error) => return Err(error),
        };
        Ok(Self {
            path: path.to_owned(),
            version,
            unsent,
            looked: None,
            pace: Pace::default(),
        })
    }

    /// While the file is missing, empty or half written, the last good version stands.
    fn look(&mut self) {
        let seen = self.path.metadata().and_then(|found| Version::of(&found));
        if seen.is_ok_and(|version| Some(version) != self.version)
            && let Ok((bytes, version)) = read(&self.path)
        {
            self.unsent = Some(bytes);
            self.version = Some(version);
        }
    }
}

fn has_folder(path: &Path) -> bool {
    path.parent()
        .is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir())
}

impl Feed for Watched {
    fn origin(&self) -> SampleOrigin {
        SampleOrigin::File
    }

    fn start(&mut self, config: &SourceConfig) -> Result<(), String> {
        self.look();
        if self.version.is_none() && !config.realtime {
            return Err(format!(
                "{}: there is no such file, and only a realtime run can wait for one",
                self.path.display()
            ));
        }
        Ok(())
    }

    fn next(&mut self, now: Nanos) -> Option<Produced> {
        self.look();
        let looked = self.looked.replace(now);
        let bytes = self.unsent.take()?;
        // The modification time is on the wall clock, which may step. The change cannot have come
        // before the last look, nor after this one.
        let age = self.version?.modified.elapsed().unwrap_or_default();
        let mut at = now.shifted(-(age.min(limits::RUN_TIME).as_nanos() as i64));
        if let Some(looked) = looked {
            at = at.max(looked.shifted(1));
        }
        self.pace.note(at);
        Some(Produced {
            bytes,
            at,
            skipped: 0,
        })
    }

    fn look_again(&self, now: Nanos) -> Nanos {
        self.pace.look_again(now)
    }
}

/// What tells one state of a file from the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    inode: u64,
    length: u64,
    modified: SystemTime,
}

impl Version {
    fn of(metadata: &Metadata) -> io::Result<Self> {
        if !metadata.is_file() || !(1..=limits::UPDATE_BYTES).contains(&metadata.len()) {
            return Err(io::Error::other(format!(
                "content must be a file of 1 B to {}",
                show_bytes(limits::UPDATE_BYTES)
            )));
        }
        Ok(Self {
            inode: metadata.ino(),
            length: metadata.len(),
            modified: metadata.modified()?,
        })
    }
}

pub fn read(path: &Path) -> io::Result<(Bytes, Version)> {
    // Opening a pipe would block, so the kind is checked first.
    Version::of(&path.metadata()?)?;
    let file = File::open(path)?;
    let version = Version::of(&file.metadata()?)?;
    let mut bytes = Vec::with_capacity(version.length as usize);
    (&file).take(version.length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 != version.length || Version::of(&file.metadata()?)? != version {
        return Err(io::Error::other(
            "it changed while it was read; replace it by renaming",
        ));
    }
    Ok((bytes.into(), version))
}
