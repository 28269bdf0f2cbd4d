//! Starts source processes, and sees to it that none is left behind.

use std::{
    collections::VecDeque,
    io::{self, Write},
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{Orders, Placement, orders::ARGUMENTS, program};
use crate::{
    error::{Context, Error, Result},
    platform,
};

const ADVICE: &str = "or put several sources in each process with --pack";
/// So many processes take long enough to start that it pays to use more than one CPU.
const MANY: usize = 64;

pub struct Launcher {
    /// Processes still to start on this machine.
    queue: VecDeque<Orders>,
    /// The sources in those that have been started.
    started: usize,
    /// Each with what messages call it.
    children: Vec<(String, Child)>,
    /// The CPUs on which processes start, if not just this thread's.
    starting_cpus: Vec<usize>,
}

impl Launcher {
    /// Plans processes on this machine for the sources of `orders`, if its limits allow them.
    pub fn new(orders: &Orders) -> Result<Self> {
        let template = Orders {
            sources: Vec::new(),
            ..orders.clone()
        };
        let queue: VecDeque<_> = orders
            .sources
            .chunks(orders.pack)
            .map(|sources| Orders {
                sources: sources.to_vec(),
                ..template.clone()
            })
            .collect();
        let processes = queue.len() as u64;
        // The launcher holds a pipe to each process, and each has two threads.
        ensure(Resource::Nofile, processes + 32, "open files", "ulimit -n")?;
        ensure(Resource::Nproc, 2 * processes + 16, "threads", "ulimit -u")?;
        Ok(Self {
            queue,
            started: 0,
            children: Vec::new(),
            starting_cpus: Vec::new(),
        })
    }

    /// Lets many processes load and shake hands on spare CPUs, before they move to the run's own.
    pub fn borrow_cpus(&mut self, placement: &Placement) {
        let spare = placement.spare_cpus();
        if self.queue.len() >= MANY && !spare.is_empty() {
            self.starting_cpus = spare.into_iter().chain(placement.cpu()).collect();
            for orders in &mut self.queue {
                orders.cpu = placement.cpu();
            }
        }
    }

    /// Starts `command` and hands it its orders.
    pub fn start(
        &mut self,
        label: String,
        command: &mut Command,
        orders: &Orders,
    ) -> Result<&mut Child> {
        let place = format!("cannot start {label}");
        // In a group of its own, Ctrl-C spares it, and the base station can stop it in good order.
        let mut child = command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .map_err(|error| match error.kind() {
                io::ErrorKind::WouldBlock => {
                    format!("{error}; raise the limit on processes (`ulimit -u`, or the cgroup's pids.max), {ADVICE}")
                }
                _ => error.to_string(),
            })
            .or_fail(&place)?;
        let line = serde_json::to_string(orders).or_reject(&place)? + "\n";
        // If it has died already, `check` will say how.
        if let Some(input) = &mut child.stdin {
            let _ = input.write_all(line.as_bytes());
        }
        Ok(&mut self.children.push_mut((label, child)).1)
    }

    /// Whether most of the sources started so far are among the `joined`. If starting ran far
    /// ahead, the newcomers' retries would take the CPU that the base station needs to admit them.
    pub fn is_keeping_up(&self, joined: usize) -> bool {
        self.queue
            .front()
            .is_some_and(|next| self.started < joined + 4 * next.pack)
    }

    /// Starts the next process, and tells whether there was one.
    pub fn start_next(&mut self) -> Result<bool> {
        let Some(orders) = self.queue.pop_front() else {
            return Ok(false);
        };
        self.started += orders.sources.len();
        let name = &orders.sources[0].0;
        let mut command = program::command()?;
        command.args(ARGUMENTS).args(["--name", name]);
        let label = format!("the process of source `{name}`");
        // A process starts on the CPUs of the thread that starts it.
        if orders.cpu.is_some() {
            let _ = platform::run_on(&self.starting_cpus);
        }
        let started = self.start(label, &mut command, &orders).map(|_| true);
        if let Some(cpu) = orders.cpu {
            platform::run_on(&[cpu]).or_fail(format!("cannot move back to CPU {cpu}"))?;
        }
        started
    }

    /// Fails if a process has ended.
    pub fn check(&mut self) -> Result<()> {
        self.children
            .iter_mut()
            .try_for_each(|(label, child)| match child.try_wait() {
                Ok(Some(status)) => Err(Error::failure(format!(
                    "{label} ended before the run began ({status})"
                ))),
                _ => Ok(()),
            })
    }

    /// Waits until every process has ended. One that dies leaves the others running, but one
    /// that was given bad input will never join, and then there is nothing to wait for.
    pub fn wait_for_all(&mut self) -> Result<()> {
        loop {
            let mut running = false;
            for (label, child) in &mut self.children {
                match child.try_wait().or_fail(&label)? {
                    Some(status) if status.code() == Some(2) => {
                        return Err(Error::input(format!("{label} cannot start")));
                    }
                    status => running |= status.is_none(),
                }
            }
            if !running {
                return Ok(());
            }
            thread::sleep(Duration::from_millis(200));
        }
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        self.children
            .iter_mut()
            .for_each(|(_, child)| child.stdin = None);
        let deadline = Instant::now() + Duration::from_secs(3);
        for (_, child) in &mut self.children {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                thread::sleep(Duration::from_millis(2));
            }
            // Until it is reaped its id is ours, and once it is, `kill` does nothing.
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// Raises a soft limit to `needed`, or says how to raise the hard one.
fn ensure(resource: Resource, needed: u64, what: &str, command: &str) -> Result<()> {
    let Rlimit { current, maximum } = getrlimit(resource);
    match (current, maximum) {
        (_, Some(most)) if most < needed => Err(Error::failure(format!(
            "these sources need {needed} {what}, and the limit is {most}; raise it with \
             `{command}`, {ADVICE}"
        ))),
        (Some(soft), _) if soft < needed => setrlimit(
            resource,
            Rlimit {
                current: maximum.or(Some(2 * needed)),
                maximum,
            },
        )
        .or_fail(format!("cannot raise the limit on {what}")),
        _ => Ok(()),
    }
}
