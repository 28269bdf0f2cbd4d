//! Takes a run's records on the slot's path, and leaves the writing to a thread of its own.

use std::{
    collections::VecDeque,
    path::PathBuf,
    sync::{
        PoisonError,
        mpsc::{SyncSender, sync_channel},
    },
    thread::{self, JoinHandle},
};

use super::{
    AgeLog, Destination, Folder, Packet,
    outlet::{Outlet, is_standard_output},
    writer::{LogEvent, Newest, Writer},
};
use crate::{
    emulator::{Arrival, Observer, SlotRecord},
    error::{Context, Error, Result},
    model::{Nanos, Slot, SlotRange, Update},
    results::History,
    scenario::Scenario,
};

/// A full queue holds up the run, which a realtime run then counts as missed slots.
const QUEUE: usize = 1 << 15;

type WriterThread = JoinHandle<Result<Option<History>>>;

/// What a run writes.
#[derive(Clone, Debug, Default)]
pub struct Output {
    pub folder: Option<Destination>,
    /// Whether the folder gets a log of every slot.
    pub slot_log: bool,
    pub pcap: Option<PathBuf>,
    /// A folder for each source's newest complete update.
    pub keep: Option<PathBuf>,
    /// A pipe or file for every complete update, or `-` for standard output.
    pub deliver: Option<PathBuf>,
    /// Whether the ages over time are kept in memory too.
    pub keeps_ages: bool,
}

impl Output {
    pub fn takes_standard_output(&self) -> bool {
        self.deliver.as_deref().is_some_and(is_standard_output)
    }
}

#[derive(Default)]
pub struct Recorder {
    pub folder: Option<Folder>,
    /// There once the logs of a folder are closed, if they are whole.
    pub history: Option<History>,
    pub ages: Option<AgeLog>,
    logged_slots: Option<SlotRange>,
    pub outlet: Option<Outlet>,
    captures: bool,
    newest: Option<Newest>,
    /// The updates whose last chunk is still on the air, if they must wait for a real clock.
    on_air: Option<VecDeque<(Update, Vec<u8>)>>,
    writer: Option<(SyncSender<LogEvent>, WriterThread)>,
}

impl Recorder {
    /// Creates the files, so that a place that cannot be written is found before the run.
    pub fn start(scenario: &Scenario, output: &Output) -> Result<Self> {
        let outlet = match &output.deliver {
            Some(path) => {
                let names = scenario.names().into_iter().map(str::to_owned).collect();
                Some(Outlet::open(path, names)?)
            }
            None => None,
        };
        let ages = output.keeps_ages.then(AgeLog::default);
        if output.folder.is_none() && output.pcap.is_none() && output.keep.is_none() {
            return Ok(Self {
                outlet,
                ages,
                ..Self::default()
            });
        }
        if let Some(path) = output.pcap.as_ref().filter(|path| path.is_file()) {
            return Err(Error::input(format!(
                "{} exists, and a capture is never overwritten",
                path.display()
            )));
        }
        let room = (1 << 19) + 1500 * scenario.sources.len() as u64;
        let folder = output
            .folder
            .as_ref()
            .map(|destination| Folder::create(destination, &scenario.settings.name, room))
            .transpose()?;
        let writer = Writer::open(scenario, output, folder.as_ref())?;
        let range = scenario.measured();
        let mut recorder = Self {
            logged_slots: folder.as_ref().map(|_| {
                if output.slot_log {
                    SlotRange {
                        first: Slot::FIRST,
                        ..range
                    }
                } else {
                    writer.excerpt_slots
                }
            }),
            folder,
            history: None,
            ages,
            outlet,
            captures: output.pcap.is_some(),
            newest: output.keep.as_ref().map(|_| writer.newest.clone()),
            on_air: None,
            writer: None,
        };
        recorder.save_scenario(scenario)?;
        let (sender, records) = sync_channel(QUEUE);
        let thread = thread::Builder::new()
            .name("writer".into())
            .spawn(move || writer.run(&records));
        recorder.writer = Some((sender, thread.or_fail("cannot start the writer's thread")?));
        Ok(recorder)
    }

    pub fn save_scenario(&self, scenario: &Scenario) -> Result<()> {
        if let Some(folder) = &self.folder {
            for (name, text) in scenario.files() {
                folder.write(&name, text)?;
            }
        }
        Ok(())
    }

    pub fn captures(&self) -> bool {
        self.captures
    }

    pub fn packet(&mut self, packet: Packet) {
        self.send(LogEvent::Packet(Box::new(packet)));
    }

    /// Keeps each update's bytes until [`release`](Self::release) says that it has arrived.
    pub fn hold_until_arrival(&mut self) {
        self.on_air = (self.outlet.is_some() || self.newest.is_some()).then(VecDeque::new);
    }

    /// Hands on the updates that have arrived by `now`, and tells when the next will.
    #[inline]
    pub fn release(&mut self, now: Nanos) -> Option<Nanos> {
        let has_arrived = |held: &mut (Update, Vec<u8>)| held.0.received <= now;
        while let Some((update, bytes)) = self.on_air.as_mut()?.pop_front_if(has_arrived) {
            self.hand_on(update, &bytes);
        }
        Some(self.on_air.as_ref()?.front()?.0.received)
    }

    fn hand_on(&self, update: Update, bytes: &[u8]) {
        if let Some(outlet) = &self.outlet {
            outlet.offer(update, bytes);
        }
        if let Some(newest) = &self.newest {
            let bytes = bytes.to_vec();
            newest
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(update.source, bytes);
        }
    }

    /// Fails if the writer has.
    pub fn check(&mut self) -> Result<()> {
        if self
            .writer
            .as_ref()
            .is_some_and(|(_, thread)| thread.is_finished())
        {
            self.close()
        } else {
            Ok(())
        }
    }

    /// Waits until every record is written.
    pub fn close(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.writer.take() else {
            return Ok(());
        };
        drop(sender);
        thread.thread().unpark();
        self.history = thread
            .join()
            .unwrap_or_else(|_| Err(Error::failure("the writer's thread panicked")))?;
        Ok(())
    }

    #[inline]
    fn send(&self, record: LogEvent) {
        if let Some((sender, _)) = &self.writer {
            // If the writer has failed, `check` will tell.
            let _ = sender.send(record);
        }
    }
}

impl Observer for Recorder {
    #[inline]
    fn logs_slots_from(&self, slot: Slot) -> bool {
        self.logged_slots.is_some_and(|range| slot < range.end)
    }

    #[inline]
    fn slot(&mut self, slot: Slot, turn: SlotRecord) {
        if self.logged_slots.is_some_and(|range| range.contains(slot)) {
            self.send(LogEvent::Slot(slot, turn));
        }
    }

    #[inline]
    fn arrival(&mut self, arrival: Arrival) {
        if self
            .logged_slots
            .is_some_and(|range| range.contains(arrival.slot) || range.contains(arrival.poll_slot))
        {
            self.send(LogEvent::Arrival(arrival));
        }
    }

    #[inline]
    fn update(&mut self, update: Update) {
        if let Some(ages) = &mut self.ages {
            ages.update(&update);
        }
        self.send(LogEvent::Update(update));
    }

    fn content(&mut self, update: Update, bytes: &[u8]) {
        let Some(on_air) = &mut self.on_air else {
            return self.hand_on(update, bytes);
        };
        // A delayed update is booked at the end of its slot, after others that arrive later.
        let place = on_air.partition_point(|held| held.0.received <= update.received);
        on_air.insert(place, (update, bytes.to_vec()));
    }
}
