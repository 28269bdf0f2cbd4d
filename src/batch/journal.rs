//! The finished runs of one shard: a file that gains a line for each, and survives a kill.

use std::{
    fs::{File, TryLockError},
    io::{BufRead, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    error::{Context, Error, Result},
    store::cannot_write,
    sweep::{Record, RunKey},
};

/// A checksum, a space and JSON.
pub fn line(key: &RunKey, record: &Record, fingerprint: &str) -> String {
    let json = serde_json::to_string(&JournalLine { key, record });
    let json = json.expect("a record has only string keys");
    format!("{} {json}\n", checksum(fingerprint, &json))
}

#[derive(Serialize, Deserialize)]
struct JournalLine<K, R> {
    #[serde(flatten)]
    key: K,
    #[serde(flatten)]
    record: R,
}

fn parse<K: DeserializeOwned>(line: &[u8], fingerprint: &str) -> Option<JournalLine<K, Record>> {
    let (sum, json) = str::from_utf8(line).ok()?.trim_end().split_once(' ')?;
    (sum == checksum(fingerprint, json)).then(|| serde_json::from_str(json).ok())?
}

/// It covers the fingerprint, so another sweep's line never passes.
fn checksum(fingerprint: &str, json: &str) -> String {
    format!(
        "{:08x}",
        crc32fast::hash([fingerprint, json].concat().as_bytes())
    )
}

/// Hands each sound record of a journal to `take`.
pub fn read<K: DeserializeOwned>(
    path: &Path,
    fingerprint: &str,
    mut take: impl FnMut(K, Record) -> Result<()>,
) -> Result<()> {
    let mut file = BufReader::new(File::open(path).or_fail(path.display())?);
    let (mut line, mut damaged) = (Vec::new(), 0);
    while file.read_until(b'\n', &mut line).or_fail(path.display())? > 0 {
        match parse(&line, fingerprint) {
            Some(JournalLine { key, record }) => take(key, record)?,
            // A last line with no end was cut by a kill, or is being written now.
            None => damaged += u64::from(line.ends_with(b"\n")),
        }
        line.clear();
    }
    if damaged > 0 {
        tracing::warn!(
            "{}: lines left out as torn, damaged or from another sweep: {damaged}",
            path.display()
        );
    }
    Ok(())
}

/// Open for writing, by this process alone.
pub struct Journal {
    pub path: PathBuf,
    file: File,
}

impl Journal {
    pub fn open(path: PathBuf) -> Result<Self> {
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(&path)
            .or_fail(cannot_write(&path))?;
        // Some cluster file systems have no locks. The checksums still keep their results sound.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(format!(
                "another freshnet is working on {}",
                path.display()
            )));
        }
        // A torn line is ended, so that it does not take the next record with it.
        let mut last = [b'\n'];
        if file.seek(SeekFrom::End(-1)).is_ok()
            && file.read_exact(&mut last).is_ok()
            && last != [b'\n']
        {
            file.write_all(b"\n").or_fail(cannot_write(&path))?;
        }
        Ok(Self { path, file })
    }

    pub fn append(&mut self, line: &str) -> Result<()> {
        self.file
            .write_all(line.as_bytes())
            .or_fail(cannot_write(&self.path))
    }
}
