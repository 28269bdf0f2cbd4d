//! The finished runs of one shard: a file that gains a line for each, and survives a kill.

use std::{
    fs::{File, TryLockError},
    io::{BufRead, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    Criterion,
    breakdown::{AgeUnit, Breakdown},
    plan::RunKey,
};
use crate::{
    error::{Context, Error, Result},
    results::{Latency, Report, Steadiness},
    store::cannot_write,
};

/// What a sweep keeps of a run's report. Older journals lack a new field, so it needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub sources: usize,
    pub slots: u64,
    pub warmup: u64,
    pub age: Option<f64>,
    pub age_ci95: Option<f64>,
    /// Releases 0.1 and 0.2 kept neither here.
    #[serde(default)]
    seconds: Option<f64>,
    #[serde(default)]
    pub seconds_ci95: Option<f64>,
    #[serde(flatten)]
    pub steadiness: Steadiness,
    pub predicted: Option<f64>,
    pub lower_bound: Option<f64>,
    pub tight_lower_bound: Option<f64>,
    #[serde(default)]
    pub sharp_lower_bound: Option<f64>,
    pub fewest_updates: u64,
    pub tuned_policy: String,
    pub digest: String,
    #[serde(default)]
    pub breakdown: Breakdown,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing: Option<Box<RunTiming>>,
}

/// What only a timed run has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunTiming {
    pub decision_ns: Latency,
    pub timer_cost_ns: Option<u64>,
    /// Where release 0.2 kept the weighted age of a realtime run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    age_seconds: Option<f64>,
    pub missed_slots: u64,
    pub late_chunks: u64,
}

impl Record {
    pub fn new(report: Report, with_sources: bool) -> Self {
        let timing = |decision_ns| RunTiming {
            decision_ns,
            timer_cost_ns: report.timer_cost_ns,
            age_seconds: None,
            missed_slots: report.missed_slots,
            late_chunks: report.late_chunks,
        };
        Self {
            breakdown: Breakdown::new(&report, with_sources),
            timing: report.decision_ns.map(timing).map(Box::new),
            sources: report.sources.len(),
            slots: report.slots,
            warmup: report.warmup,
            age: report.weighted_age_slots,
            age_ci95: report.weighted_age_slots_ci95,
            seconds: report.weighted_age_seconds,
            seconds_ci95: report.weighted_age_seconds_ci95,
            steadiness: Steadiness::of(&report),
            predicted: report.predicted_weighted_age_slots,
            lower_bound: report.lower_bound,
            tight_lower_bound: report.tight_lower_bound,
            sharp_lower_bound: report.sharp_lower_bound,
            fewest_updates: report
                .sources
                .iter()
                .map(|source| source.updates)
                .min()
                .unwrap_or(0),
            tuned_policy: report.policy,
            digest: report.schedule_digest,
        }
    }

    /// The weighted age in s.
    pub fn seconds(&self) -> Option<f64> {
        self.seconds.or_else(|| self.timing.as_ref()?.age_seconds)
    }

    /// Whether it has every figure in time, as those of releases 0.1 and 0.2 have not.
    pub fn has_times(&self) -> bool {
        self.seconds.is_some()
    }

    pub fn value(&self, criterion: &Criterion, unit: AgeUnit) -> Option<f64> {
        let decision_ns = self.timing.as_ref().map(|timing| timing.decision_ns);
        criterion.value(
            unit,
            [self.age, self.seconds()],
            decision_ns,
            &self.breakdown,
        )
    }

    pub fn ratio(&self) -> Option<f64> {
        Some(self.age? / self.lower_bound?)
    }

    pub fn sharp_ratio(&self) -> Option<f64> {
        Some(self.age? / self.sharp_lower_bound?)
    }

    pub fn tight_ratio(&self) -> Option<f64> {
        Some(self.age? / self.tight_lower_bound?)
    }

    /// A checksum, a space and JSON.
    pub fn line(&self, key: &RunKey, fingerprint: &str) -> String {
        let line = JournalLine { key, record: self };
        let json = serde_json::to_string(&line).expect("a record has only string keys");
        format!("{} {json}\n", checksum(fingerprint, &json))
    }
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
