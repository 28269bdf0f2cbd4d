//! Work spread over the cores.

use std::{
    io::{self, Write},
    ops::Range,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use rayon::{ThreadPool, ThreadPoolBuilder, prelude::*};

use crate::{
    control::Control,
    error::{Context, Result},
    store::replace_with,
};

pub struct Workers(ThreadPool);

impl Workers {
    /// By default, one for each core that this process may use.
    pub fn new(count: Option<usize>) -> Result<Self> {
        ThreadPoolBuilder::new()
            .num_threads(count.unwrap_or(0))
            .build()
            .map(Self)
            .or_fail("cannot start the threads")
    }

    pub(super) fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }

    /// Starts the tasks in order, each on the next free thread, until one fails or a signal comes.
    pub fn each<T: Sync>(
        &self,
        tasks: &[T],
        control: &Control,
        work: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        let take = || {
            tasks
                .get(next.fetch_add(1, Relaxed))
                .filter(|_| control.signal().is_none())
        };
        let drain = || {
            std::iter::from_fn(take)
                .try_for_each(&work)
                .inspect_err(|_| next.store(tasks.len(), Relaxed))
        };
        if self.0.current_num_threads() == 1 {
            // A policy in Python can be interrupted only on its caller's thread.
            return drain();
        }
        self.0.broadcast(|_| drain()).into_iter().collect()
    }

    /// Replaces a file with `rows` rows, which `render` makes a batch at a time, to bound memory.
    pub fn write_rows(
        &self,
        path: &Path,
        rows: usize,
        render: impl Fn(Range<usize>) -> io::Result<Vec<u8>> + Sync,
    ) -> Result<()> {
        const BATCH: usize = 512;
        let batches: Vec<_> = (0..rows)
            .step_by(BATCH)
            .map(|first| first..rows.min(first + BATCH))
            .collect();
        replace_with(path, |file| {
            batches.chunks(64).try_for_each(|batches| {
                let parts: io::Result<Vec<_>> =
                    self.install(|| batches.par_iter().cloned().map(&render).collect());
                parts?.iter().try_for_each(|part| file.write_all(part))
            })
        })
    }
}
