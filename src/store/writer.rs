//! The thread that writes a run's logs, its capture and its kept updates.

use std::{
    collections::HashMap,
    fs::{self, File},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{Receiver, TryRecvError},
    },
    thread,
    time::Duration,
};

use serde::Serialize;

use super::{
    Folder, Output, Packet, cannot_write,
    capture::Capture,
    csv_cell,
    logs::{ARRIVAL_COLUMNS, SLOT_COLUMNS, UPDATE_COLUMNS},
    replace,
};
use crate::{
    emulator::{Arrival, SlotRecord},
    error::{Context, Result},
    model::{Slot, SlotRange, SourceId, Update},
    results::History,
    scenario::Scenario,
    text::file_name,
};

/// So many measured slots go into `excerpt.csv`.
pub const EXCERPT_SLOTS: u64 = 2000;

pub enum LogEvent {
    Slot(Slot, SlotRecord),
    Arrival(Arrival),
    Update(Update),
    Packet(Box<Packet>),
}

/// Each source's newest update that is still to be written. A slow disk skips older ones.
pub type Newest = Arc<Mutex<HashMap<SourceId, Vec<u8>>>>;

pub struct Writer {
    cells: Vec<String>,
    updates: Option<Log>,
    /// Gathered here, so that the page need not wait for a long log to be read back.
    history: Option<History>,
    excerpt: Option<Log>,
    pub excerpt_slots: SlotRange,
    slots: Option<Log>,
    arrivals: Option<Log>,
    capture: Option<(Capture, String)>,
    kept_at: Vec<PathBuf>,
    pub newest: Newest,
}

struct Log {
    csv: csv::Writer<File>,
    place: String,
}

impl Log {
    fn create(path: &Path, header: &[&str]) -> Result<Self> {
        let place = cannot_write(path);
        let mut log = Self {
            csv: csv::WriterBuilder::new()
                .has_headers(false)
                .from_path(path)
                .or_fail(&place)?,
            place,
        };
        log.write(header)?;
        log.flush()?;
        Ok(log)
    }

    fn write(&mut self, row: impl Serialize) -> Result<()> {
        self.csv.serialize(row).or_fail(&self.place)
    }

    fn flush(&mut self) -> Result<()> {
        self.csv.flush().or_fail(&self.place)
    }
}

impl Writer {
    pub fn open(scenario: &Scenario, output: &Output, folder: Option<&Folder>) -> Result<Self> {
        let log = |name, header: &[&str]| {
            folder
                .map(|folder| Log::create(&folder.file(name), header))
                .transpose()
        };
        let capture = |path: &Path| {
            let place = cannot_write(path);
            Ok((
                Capture::new(File::create(path).or_fail(&place)?).or_fail(&place)?,
                place,
            ))
        };
        let mut kept_at = Vec::new();
        if let Some(keep) = &output.keep {
            fs::create_dir_all(keep)
                .and_then(|()| Ok(rustix::fs::access(keep, rustix::fs::Access::WRITE_OK)?))
                .or_fail(cannot_write(keep))?;
            kept_at.extend(
                scenario
                    .sources
                    .iter()
                    .map(|source| keep.join(file_name(&source.name))),
            );
        }
        Ok(Self {
            cells: scenario
                .sources
                .iter()
                .map(|source| csv_cell(&source.name).into_owned())
                .collect(),
            updates: log(Folder::UPDATES, &UPDATE_COLUMNS)?,
            history: folder.map(|_| History::new(scenario)),
            excerpt: log(Folder::EXCERPT, &SLOT_COLUMNS)?,
            excerpt_slots: SlotRange::new(scenario.settings.warmup(), EXCERPT_SLOTS),
            slots: if output.slot_log {
                log(Folder::SLOTS, &SLOT_COLUMNS)?
            } else {
                None
            },
            arrivals: log(Folder::ARRIVALS, &ARRIVAL_COLUMNS)?,
            capture: output.pcap.as_deref().map(capture).transpose()?,
            kept_at,
            newest: Newest::default(),
        })
    }

    /// Writes until the sender is gone. It naps and never blocks on the queue, since waking it
    /// would cost the sender a system call.
    pub fn run(mut self, records: &Receiver<LogEvent>) -> Result<Option<History>> {
        let mut taken = 0;
        loop {
            match records.try_recv() {
                Ok(record) => {
                    self.write(record)?;
                    taken += 1;
                }
                Err(TryRecvError::Disconnected) => return self.flush().map(|()| self.history),
                Err(TryRecvError::Empty) => {
                    self.flush()?;
                    // Each waking disturbs a small machine, so it hurries only if it has to.
                    let hurried = std::mem::take(&mut taken) > 2000 || !self.kept_at.is_empty();
                    thread::park_timeout(Duration::from_millis(if hurried { 10 } else { 100 }));
                }
            }
        }
    }

    fn write(&mut self, event: LogEvent) -> Result<()> {
        match event {
            LogEvent::Update(update) => self.write_update(&update),
            LogEvent::Slot(slot, record) => self.write_slot(slot, record),
            LogEvent::Arrival(arrival) => match &mut self.arrivals {
                Some(log) => {
                    let source = &self.cells[arrival.source.index()];
                    log.write((arrival.slot, source, arrival.outcome, arrival.poll_slot))
                }
                None => Ok(()),
            },
            LogEvent::Packet(packet) => match &mut self.capture {
                Some((capture, place)) => capture.write(&packet).or_fail(place),
                None => Ok(()),
            },
        }
    }

    fn write_update(&mut self, update: &Update) -> Result<()> {
        if let Some(history) = &mut self.history {
            history.update(update);
        }
        let Some(log) = &mut self.updates else {
            return Ok(());
        };
        log.write((
            &self.cells[update.source.index()],
            update.number,
            update.sampled.slot,
            update.received_slot,
            update.sampled.time,
            update.received,
        ))
    }

    fn write_slot(&mut self, slot: Slot, record: SlotRecord) -> Result<()> {
        let source = record.source.map(|source| &self.cells[source.index()]);
        let row = (slot, source, record.outcome);
        if let Some(log) = &mut self.slots {
            log.write(row)?;
        }
        match &mut self.excerpt {
            Some(log) if self.excerpt_slots.contains(slot) => log.write(row),
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        let logs = [
            &mut self.updates,
            &mut self.excerpt,
            &mut self.slots,
            &mut self.arrivals,
        ];
        for log in logs.into_iter().flatten() {
            log.flush()?;
        }
        if let Some((capture, place)) = &mut self.capture {
            capture.flush().or_fail(place)?;
        }
        let newest =
            std::mem::take(&mut *self.newest.lock().unwrap_or_else(PoisonError::into_inner));
        for (source, bytes) in &newest {
            replace(&self.kept_at[source.index()], bytes)?;
        }
        Ok(())
    }
}
