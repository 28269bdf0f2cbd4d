//! Real content for a source: a folder of frames, or a file that another program keeps replacing.

use std::{
    fs::{self, File, Metadata},
    io::{self, Read},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use bytes::Bytes;

use crate::{
    error::{Context, Result},
    limits,
    model::Nanos,
    node::{Content, Frames, Item, Produced},
    text::show_bytes,
};

pub fn open_content(path: &Path) -> Result<Box<dyn Content>> {
    if path.is_dir() {
        return Ok(Box::new(read_frames(path)?));
    }
    let (bytes, version) = read(path).or_reject(path.display())?;
    Ok(Box::new(Watched {
        path: path.to_owned(),
        bytes,
        version,
        produced: None,
        looked: None,
        interval: Duration::ZERO,
    }))
}

/// All frames are read now, so that no slot waits for the disk.
fn read_frames(folder: &Path) -> Result<Frames> {
    let entries = fs::read_dir(folder)
        .and_then(|entries| entries.collect::<io::Result<Vec<_>>>())
        .or_reject(folder.display())?;
    let visible = entries
        .iter()
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = visible
        .map(|entry| entry.path())
        .filter(|path| path.is_file())
        .collect();
    paths.sort_by_cached_key(|path| natural_key(&path.to_string_lossy()));
    let total: u64 = paths
        .iter()
        .filter_map(|path| path.metadata().ok())
        .map(|metadata| metadata.len())
        .sum();
    if paths.is_empty() || total > limits::FRAMES_BYTES {
        return Err(format!(
            "a folder of frames needs at least one file, and at most {} in all",
            show_bytes(limits::FRAMES_BYTES)
        ))
        .or_reject(folder.display());
    }
    paths
        .iter()
        .map(|path| Ok(read(path).or_reject(path.display())?.0))
        .collect::<Result<_>>()
        .map(Frames)
}

/// Pads each run of digits, so that `frame2` sorts before `frame10`.
fn natural_key(name: &str) -> Vec<u8> {
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.flat_map(|run| {
        std::iter::repeat_n(
            &b'0',
            if run[0].is_ascii_digit() {
                20usize.saturating_sub(run.len())
            } else {
                0
            },
        )
        .chain(run)
    })
    .copied()
    .collect()
}

/// What tells one state of a file from the next.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Version {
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

fn read(path: &Path) -> io::Result<(Bytes, Version)> {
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

struct Watched {
    path: PathBuf,
    bytes: Bytes,
    version: Version,
    /// When this version was made, and when the file was last seen to be still this version.
    produced: Option<Nanos>,
    looked: Option<Nanos>,
    /// The time between the last two versions.
    interval: Duration,
}

impl Content for Watched {
    fn take(&mut self, _: u64, now: Option<Nanos>) -> Item {
        let unchanged = self
            .path
            .metadata()
            .and_then(|metadata| Version::of(&metadata))
            .is_ok_and(|version| version == self.version);
        // While the file is missing, empty or half written, the last good version stands.
        let fresh = if unchanged {
            None
        } else {
            read(&self.path).ok()
        };
        let changed = fresh.is_some();
        if let Some((bytes, version)) = fresh {
            self.bytes = bytes;
            self.version = version;
        }
        let produced = now.map(|now| self.date(changed, now));
        Item {
            bytes: self.bytes.clone(),
            is_copy: changed,
            produced,
        }
    }
}

impl Watched {
    fn date(&mut self, changed: bool, now: Nanos) -> Produced {
        let at = match self.produced {
            Some(at) if !changed => at,
            before => {
                // The modification time is on the wall clock, which may step. The change cannot
                // have come before the last look, nor after this one.
                let age = self
                    .version
                    .modified
                    .elapsed()
                    .unwrap_or_default()
                    .min(limits::RUN_TIME);
                let at = now.shifted(-(age.as_nanos() as i64)).max(
                    self.looked
                        .map_or(Nanos(i64::MIN), |looked| looked.shifted(1)),
                );
                self.interval = before.map_or(Duration::ZERO, |before| at.since(before));
                at
            }
        };
        self.produced = Some(at);
        self.looked = Some(now);
        // Shortly before the next version is due, and then at a tenth of the wait so far.
        let age = now.since(at);
        let pause = (self.interval * 9 / 10).saturating_sub(age).max(age / 10);
        Produced {
            at,
            look_again: now + pause.min(Duration::from_millis(100)),
        }
    }
}
