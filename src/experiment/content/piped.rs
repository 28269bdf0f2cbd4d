//! Samples from a pipe or standard input. A thread of its own reads them as they come.

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, BufRead, BufReader},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use rustix::{
    event::PollFlags,
    fs::{Mode, OFlags},
};

use super::{ContentPath, pace::Pace};
use crate::{
    limits,
    model::{Nanos, Queue},
    node::{Feed, Produced},
    platform,
    wire::{SampleOrigin, SourceConfig},
};

pub struct Piped {
    input: ContentPath,
    inbox: Arc<Mutex<Inbox>>,
}

/// The samples that have been read, and not yet taken.
#[derive(Default)]
struct Inbox {
    queue: Queue,
    waiting: VecDeque<Produced>,
    bytes: u64,
    /// The samples dropped since the last that was kept.
    skipped: u64,
    pace: Pace,
}

impl Piped {
    pub fn new(input: ContentPath) -> Self {
        Self {
            input,
            inbox: Arc::default(),
        }
    }
}

impl Feed for Piped {
    fn origin(&self) -> SampleOrigin {
        SampleOrigin::Pipe
    }

    fn start(&mut self, config: &SourceConfig) -> Result<(), String> {
        let place = self.input.path.display().to_string();
        if !config.realtime {
            return Err(format!("{place}: only a realtime run can send from a pipe"));
        }
        if config.queue == Queue::None {
            return Err(format!(
                "{place}: a pipe needs a `queue` other than \"none\""
            ));
        }
        lock(&self.inbox).queue = config.queue;
        let (input, inbox) = (self.input.clone(), self.inbox.clone());
        let longest = limits::CHUNKS * u64::from(config.chunk_bytes);
        let reader = move || {
            if let Err(error) = read_all(&input, longest, &inbox) {
                warn(&input, &format!("{error}; nothing more is sent from it"));
            }
        };
        match thread::Builder::new().name("reader".into()).spawn(reader) {
            Ok(_) => Ok(()),
            Err(error) => Err(format!("cannot start a thread: {error}")),
        }
    }

    fn next(&mut self, _: Nanos) -> Option<Produced> {
        let mut inbox = lock(&self.inbox);
        let produced = inbox.waiting.pop_front()?;
        inbox.bytes -= produced.bytes.len() as u64;
        Some(produced)
    }

    fn look_again(&self, now: Nanos) -> Nanos {
        let inbox = lock(&self.inbox);
        match inbox.waiting.front() {
            Some(next) => next.at,
            None => inbox.pace.look_again(now),
        }
    }
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A launched source has no logger, and its standard error is the run's.
fn warn(input: &ContentPath, cause: &str) {
    let warning = format!("warning: {}: {cause}\n", input.path.display());
    let _ = io::Write::write_all(&mut io::stderr(), warning.as_bytes());
}

/// A named pipe is read for one writer after another, so that the writer may be restarted.
fn read_all(input: &ContentPath, longest: u64, inbox: &Mutex<Inbox>) -> io::Result<()> {
    let mut has_warned = false;
    let mut read = |mut stream: &mut dyn BufRead| {
        while let Some(sample) = input.framing.read(&mut stream)? {
            let at = platform::now();
            if sample.len() as u64 > longest {
                let cause = format!("a sample has over {} chunks", limits::CHUNKS);
                return Err(io::Error::other(cause));
            }
            if !has_warned && let Some(doubt) = input.framing.doubt(&sample) {
                warn(input, doubt);
                has_warned = true;
            }
            lock(inbox).add(sample, at);
        }
        Ok(())
    };
    if input.is_standard_input() {
        return read(&mut io::stdin().lock());
    }
    let mut pipe = open(input)?;
    loop {
        while !platform::wait_for(&pipe, PollFlags::IN, Duration::from_secs(60))? {}
        let mut stream = BufReader::new(&pipe);
        if stream.fill_buf()?.is_empty() {
            // The /dev/fd/N of a shell's <(…) is at its end for ever.
            thread::sleep(Duration::from_millis(10));
        }
        match read(&mut stream) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error),
            _ if !input.is_pipe() => return Ok(()),
            // Only a new descriptor waits for the next writer. The old one stays open until then,
            // since a pipe that nobody holds loses what is in it.
            _ => pipe = open(input)?,
        }
    }
}

/// Does not wait for a writer: one may have come and gone, and left its samples behind.
fn open(input: &ContentPath) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let pipe = rustix::fs::open(&input.path, flags, Mode::empty())?;
    rustix::io::ioctl_fionbio(&pipe, false)?;
    Ok(pipe.into())
}

impl Inbox {
    fn add(&mut self, sample: Vec<u8>, at: Nanos) {
        self.pace.note(at);
        let size = sample.len() as u64;
        if let Queue::Fifo(length) = self.queue {
            if self.waiting.len() >= length as usize || self.bytes + size > limits::UPDATE_BYTES {
                self.skipped += 1;
                return;
            }
        } else if let Queue::KeepLast(length) = self.queue {
            while (self.waiting.len() >= length as usize
                || self.bytes + size > limits::UPDATE_BYTES)
                && let Some(oldest) = self.waiting.pop_front()
            {
                self.bytes -= oldest.bytes.len() as u64;
                let next = self.waiting.front_mut();
                *next.map_or(&mut self.skipped, |next| &mut next.skipped) += 1 + oldest.skipped;
            }
        } else if let Some(older) = self.waiting.pop_front() {
            self.skipped += 1 + older.skipped;
            self.bytes = 0;
        }
        self.bytes += size;
        self.waiting.push_back(Produced {
            bytes: sample.into(),
            at,
            skipped: std::mem::take(&mut self.skipped),
        });
    }
}
