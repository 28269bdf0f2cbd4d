//! A folder of frames.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::watched::read;
use crate::{
    error::{Context, Result},
    limits,
    node::Frames,
    text::show_bytes,
};

/// All frames are read now, so that no slot waits for the disk.
pub fn read_frames(folder: &Path) -> Result<Frames> {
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
