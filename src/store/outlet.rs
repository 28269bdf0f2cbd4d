//! Passes completed updates on to another program. A thread of its own does the writing, so a slow
//! reader never holds up a slot.

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, ErrorKind, Write},
    os::{
        fd::AsFd,
        unix::{fs::FileTypeExt, net::UnixDatagram},
    },
    path::{Path, PathBuf},
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    thread,
    time::{Duration, SystemTime},
};

use rustix::event::{PollFd, PollFlags, poll};
use serde::Serialize;

use super::cannot_write;
use crate::{
    error::{Context, Error, Result},
    model::{Nanos, Update},
};

/// Past either limit, the oldest updates that wait are dropped.
const MOST_UPDATES: usize = 1024;
const MOST_BYTES: usize = 64 << 20;
/// More updates than a pipe holds.
const MOST_IN_PIPE: usize = 8192;
/// How long the end of a run waits for the reader to take one more update.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Outlet {
    names: Vec<String>,
    /// The start of slot 1 on the wall clock, in a realtime run.
    pub epoch: Option<SystemTime>,
    shared: Arc<Shared>,
    /// Wakes the thread. It is a socket, so that one wait can also see the reader go.
    bell: UnixDatagram,
}

#[derive(Default)]
struct Shared {
    outbox: Mutex<Outbox>,
    ended: Condvar,
}

#[derive(Default)]
struct Outbox {
    waiting: VecDeque<Vec<u8>>,
    bytes: usize,
    offered: u64,
    written: u64,
    is_closed: bool,
    has_ended: bool,
    failure: Option<Error>,
}

/// The line before an update's bytes.
#[derive(Serialize)]
struct UpdateHeader<'a> {
    source: &'a str,
    update: u64,
    generated_ns: Nanos,
    received_ns: Nanos,
    age_ns: i64,
    generated_unix_ns: Option<i64>,
    bytes: usize,
}

enum Sink {
    /// It is opened when it has a reader, and again if that goes.
    NamedPipe(PathBuf),
    Open(File),
}

pub fn is_standard_output(path: &Path) -> bool {
    let names = ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];
    names.iter().any(|name| path == Path::new(name))
}

impl Outlet {
    pub fn open(path: &Path, names: Vec<String>) -> Result<Self> {
        let place = cannot_write(path);
        let sink = match path.metadata() {
            _ if is_standard_output(path) => {
                let output = io::stdout().as_fd().try_clone_to_owned();
                Sink::Open(output.or_fail(&place)?.into())
            }
            Ok(found) if found.file_type().is_fifo() => Sink::NamedPipe(path.to_owned()),
            Ok(found) if found.is_file() => {
                let path = path.display();
                return Err(Error::input(format!(
                    "{path} exists, and is never overwritten"
                )));
            }
            _ => Sink::Open(File::create(path).or_reject(&place)?),
        };
        let (bell, rung) = UnixDatagram::pair().or_fail(&place)?;
        bell.set_nonblocking(true).or_fail(&place)?;
        let shared = Arc::<Shared>::default();
        let own = shared.clone();
        let write = move || {
            let failure = own.write_to(sink, &rung).or_fail(place).err();
            let mut outbox = own.lock();
            outbox.failure = failure;
            outbox.has_ended = true;
            own.ended.notify_all();
        };
        let thread = thread::Builder::new().name("outlet".into()).spawn(write);
        thread.or_fail("cannot start a thread")?;
        Ok(Self {
            names,
            epoch: None,
            shared,
            bell,
        })
    }

    pub fn offer(&self, update: Update, bytes: &[u8]) {
        let generated = update.sampled.time;
        let epoch = self
            .epoch
            .and_then(|epoch| epoch.duration_since(SystemTime::UNIX_EPOCH).ok());
        let header = UpdateHeader {
            source: &self.names[update.source.index()],
            update: update.number,
            generated_ns: generated,
            received_ns: update.received,
            age_ns: update.received - generated,
            generated_unix_ns: epoch.map(|epoch| (generated + epoch).0),
            bytes: bytes.len(),
        };
        let header = serde_json::to_vec(&header).expect("a header has only string keys");
        let record = [&header[..], b"\n", bytes, b"\n"].concat();
        let mut outbox = self.shared.lock();
        outbox.offered += 1;
        outbox.bytes += record.len();
        while (outbox.waiting.len() >= MOST_UPDATES || outbox.bytes > MOST_BYTES)
            && let Some(oldest) = outbox.waiting.pop_front()
        {
            outbox.bytes -= oldest.len();
        }
        outbox.waiting.push_back(record);
        let was_empty = outbox.waiting.len() == 1;
        drop(outbox);
        if was_empty {
            self.ring();
        }
    }

    fn ring(&self) {
        // If the socket is full, the thread has been woken already.
        let _ = self.bell.send(&[0]);
    }

    /// Waits while the reader keeps taking updates. Returns how many it never got.
    pub fn close(self) -> Result<u64> {
        let mut outbox = self.shared.lock();
        outbox.is_closed = true;
        self.ring();
        while !outbox.has_ended {
            let written = outbox.written;
            let woken = self.shared.ended.wait_timeout(outbox, PATIENCE);
            outbox = woken.unwrap_or_else(PoisonError::into_inner).0;
            if outbox.written == written {
                break;
            }
        }
        outbox.waiting.clear();
        match outbox.failure.take() {
            Some(failure) => Err(failure),
            None => Ok(outbox.offered - outbox.written),
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Outbox> {
        self.outbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write_to(&self, sink: Sink, bell: &UnixDatagram) -> io::Result<()> {
        match sink {
            Sink::Open(file) => self.write_all(file, bell),
            Sink::NamedPipe(path) => loop {
                self.write_all(File::options().write(true).open(&path)?, bell)?;
                if self.lock().is_closed {
                    return Ok(());
                }
                // The /dev/fd/N of a shell's >(…) may open at once, though its reader is gone.
                thread::sleep(Duration::from_millis(10));
            },
        }
    }

    /// Writes until the run has ended, or the reader has gone. A pipe is then closed at once, which
    /// empties it: the next reader must not begin with the rest of a record.
    fn write_all(&self, mut file: File, bell: &UnixDatagram) -> io::Result<()> {
        // The bytes written, and where the latest whole records end among them.
        let (mut sent, mut ends) = (0, VecDeque::new());
        'reader: loop {
            let record = match self.next_record() {
                Next::Record(record) => record,
                Next::Closed => return Ok(()),
                Next::Idle if reader_goes(&file, bell)? => break,
                Next::Idle => continue,
            };
            let mut rest = &record[..];
            while !rest.is_empty() {
                let count = match file.write(rest) {
                    Err(error) if error.kind() == ErrorKind::BrokenPipe => break 'reader,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    count => count?,
                };
                sent += count as u64;
                rest = &rest[count..];
            }
            ends.push_back(sent);
            if ends.len() > MOST_IN_PIPE {
                ends.pop_front();
            }
            self.lock().written += 1;
        }
        let taken = sent.saturating_sub(rustix::io::ioctl_fionread(&file).unwrap_or(0));
        drop(file);
        self.lock().written -= ends.iter().filter(|&&end| end > taken).count() as u64;
        Ok(())
    }

    fn next_record(&self) -> Next {
        let mut outbox = self.lock();
        match outbox.waiting.pop_front() {
            Some(record) => {
                outbox.bytes -= record.len();
                Next::Record(record)
            }
            None if outbox.is_closed => Next::Closed,
            None => Next::Idle,
        }
    }
}

enum Next {
    Record(Vec<u8>),
    Idle,
    Closed,
}

/// Waits for the bell, unless the reader of `file` goes first.
fn reader_goes(file: &File, bell: &UnixDatagram) -> io::Result<bool> {
    let mut watched = [
        PollFd::new(file, PollFlags::empty()),
        PollFd::new(bell, PollFlags::IN),
    ];
    rustix::io::retry_on_intr(|| poll(&mut watched, None))?;
    let has_gone = watched[0]
        .revents()
        .intersects(PollFlags::ERR | PollFlags::HUP);
    if !has_gone {
        bell.recv(&mut [0])?;
    }
    Ok(has_gone)
}
