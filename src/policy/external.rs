//! A policy in another program, asked over its standard input and output. See
//! `docs/reference/policies.md`.

use std::{
    io::{self, ErrorKind, Read, Write},
    os::{fd::AsFd, unix::process::CommandExt},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
    time::{Duration, Instant},
};

use rustix::{
    event::PollFlags,
    process::{Pid, Signal, WaitId, WaitIdOptions, WaitIdStatus, kill_process_group, waitid},
};
use serde::{Deserialize, Serialize};

use super::Policy;
use crate::{
    control::Control,
    error::{Context, Error, Result},
    model::{Deadline, Objective, PollOutcome, Slot, Source, SourceId, View},
    platform,
    text::{exact_duration, excerpt},
};

const LONGEST_ANSWER: usize = 4096;
const OTHER_OUTPUT: &str = "print anything else to standard error";
/// How long a command has to end when it is hung, or the user is in a hurry.
const GRACE: Duration = Duration::from_secs(1);

pub struct External {
    child: Child,
    input: Option<ChildStdin>,
    output: ChildStdout,
    question: Vec<u8>,
    unread: Vec<u8>,
    timeout: Duration,
    control: Control,
    phase: Phase,
    has_medium: bool,
    has_costs: bool,
    has_budgets: bool,
    /// The size that its latest answer named.
    chunks: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// It has yet to print `ready`.
    Starting,
    Answering,
    /// It has used up the time-out on one question.
    Hung,
    /// It has exited by itself, and an error has said how.
    Exited,
}

/// The first line: what a policy is told of its run.
#[derive(Clone, Debug, Serialize)]
pub struct Briefing {
    pub protocol: u8,
    pub sources: Vec<BriefedSource>,
    pub seed: u64,
    /// `None` while it is `auto`.
    pub slot_seconds: Option<f64>,
    pub warmup: u64,
    pub slots: u64,
    pub window: u32,
    pub objective: Objective,
}

#[derive(Clone, Debug, Serialize)]
pub struct BriefedSource {
    pub name: String,
    pub weight: f64,
    pub reliability: f64,
    pub chunks: u32,
    // Each of these is left out if the source has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<BriefedDeadline>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct BriefedDeadline {
    /// The threshold is one of these two.
    age_slots: Option<u64>,
    age_seconds: Option<f64>,
    must_hold: f64,
}

impl From<Deadline> for BriefedDeadline {
    fn from(deadline: Deadline) -> Self {
        let (age_slots, age_seconds) = deadline.threshold.slots_or_seconds();
        Self {
            age_slots,
            age_seconds,
            must_hold: deadline.must_hold,
        }
    }
}

/// The rest of the first line: what a poll can grant, and what that takes.
#[derive(Clone, Debug, Serialize)]
pub struct AirTerms {
    pub medium: bool,
    /// The most chunks for one poll.
    pub grant: u32,
    pub channels: u32,
    /// For each source, the first on its radio.
    pub radio: Vec<usize>,
    /// A grant takes the first, and the second for each chunk. NaN while the slot is `auto`.
    pub poll_seconds: Vec<f64>,
    pub chunk_seconds: Vec<f64>,
}

#[derive(Serialize)]
struct FirstLine<'a> {
    #[serde(flatten)]
    briefing: &'a Briefing,
    #[serde(flatten)]
    air: &'a AirTerms,
}

#[derive(Serialize)]
struct Question<'a> {
    slot: Slot,
    age: PerSource<'a, u64>,
    system_time: PerSource<'a, u64>,
    remaining: PerSource<'a, u32>,
    chunks: PerSource<'a, u32>,
    delivered: PerSource<'a, u64>,
    reliability: PerSource<'a, f64>,
    ready: PerSource<'a, bool>,
    in_flight: PerSource<'a, u32>,
    last_poll_slot: PerSource<'a, u64>,
    last_poll_outcome: PerSource<'a, Option<PollOutcome>>,
    // Without a medium these follow from the slots, and would only lengthen each line.
    #[serde(skip_serializing_if = "Option::is_none")]
    time_seconds: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    age_seconds: Option<PerSource<'a, f64>>,
    // Likewise, these come only if some source has a cost, or a budget.
    #[serde(skip_serializing_if = "Option::is_none")]
    cost: Option<PerSource<'a, f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    channel_seconds: Option<PerSource<'a, f64>>,
}

/// One value for each source.
struct PerSource<'a, T>(&'a View, fn(Source<'a>) -> T);

impl<T: Serialize> Serialize for PerSource<'_, T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.sources().map(self.1))
    }
}

#[derive(Deserialize)]
struct Decision {
    slot: Slot,
    /// Null idles; a missing key is a mistake.
    #[serde(deserialize_with = "Option::deserialize")]
    poll: Option<u32>,
    grant: Option<serde_json::Value>,
}

impl Decision {
    fn chunks(&self) -> Result<Option<u32>, String> {
        let Some(grant) = &self.grant else {
            return Ok(None);
        };
        match grant.as_u64() {
            Some(chunks @ 1..) => Ok(Some(chunks.try_into().unwrap_or(u32::MAX))),
            _ => Err(format!(
                "its `grant` is {}, but must be a whole number of chunks from 1, or null to leave \
                 that to the station",
                excerpt(&grant.to_string())
            )),
        }
    }
}

impl External {
    /// Starts `command` in a shell, and waits until it is ready.
    pub fn start(
        command: &str,
        briefing: &Briefing,
        air: &AirTerms,
        timeout: Duration,
        control: &Control,
    ) -> Result<Self> {
        let place = format!("the policy command `{}`", excerpt(command));
        // In a group of its own, Ctrl-C spares it, and whatever it starts can be ended with it.
        let mut shell = Command::new("sh");
        shell
            .args(["-c", command])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = shell.spawn().or_fail(&place)?;
        let (input, output) = child
            .stdin
            .take()
            .zip(child.stdout.take())
            .ok_or("no pipes")
            .or_fail(&place)?;
        rustix::io::ioctl_fionbio(&input, true).or_fail(&place)?;

        let question = serde_json::to_vec(&FirstLine { briefing, air }).or_fail(&place)?;
        let mut policy = Self {
            child,
            input: Some(input),
            output,
            question,
            unread: Vec::new(),
            timeout,
            control: control.clone(),
            phase: Phase::Starting,
            has_medium: air.medium,
            has_costs: briefing.sources.iter().any(|each| each.cost.is_some()),
            has_budgets: briefing.sources.iter().any(|each| each.budget.is_some()),
            chunks: None,
        };
        match policy.ask().or_fail(&place)?.trim() {
            "ready" => {
                policy.phase = Phase::Answering;
                Ok(policy)
            }
            other => Err(format!(
                "it answered `{}` to the first line, not `ready`; {OTHER_OUTPUT}",
                excerpt(other)
            ))
            .or_fail(&place),
        }
    }

    /// Sends the question as a line, and returns the line that comes back.
    fn ask(&mut self) -> Result<String, String> {
        self.question.push(b'\n');
        self.exchange().map_err(|error| match error.kind() {
            ErrorKind::TimedOut => {
                let missing = match self.phase {
                    Phase::Starting => "did not print `ready`",
                    _ => "gave no answer",
                };
                self.phase = Phase::Hung;
                format!(
                    "it {missing} within {}; raise --timeout if it needs longer, \
                     and see that it flushes its output",
                    exact_duration(self.timeout)
                )
            }
            ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof => match self.wait_briefly() {
                Some(status) => {
                    self.phase = Phase::Exited;
                    format!("it ended ({status})")
                }
                None => "it closed its input or output".into(),
            },
            _ => error.to_string(),
        })
    }

    fn exchange(&mut self) -> io::Result<String> {
        let deadline = Instant::now() + self.timeout;
        let mut input = self.input.as_ref().ok_or(ErrorKind::BrokenPipe)?;
        let mut unsent = self.question.as_slice();
        while !unsent.is_empty() {
            match input.write(unsent) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.wait(input, PollFlags::OUT, deadline)?
                }
                written => unsent = &unsent[written?..],
            }
        }
        loop {
            if let Some(end) = self.unread.iter().position(|&byte| byte == b'\n') {
                return Ok(
                    String::from_utf8_lossy(self.unread.drain(..=end).as_slice()).into_owned(),
                );
            }
            if self.unread.len() > LONGEST_ANSWER {
                return Err(io::Error::other(format!(
                    "its answer is longer than {LONGEST_ANSWER} bytes"
                )));
            }
            self.wait(&self.output, PollFlags::IN, deadline)?;
            let mut buffer = [0; 256];
            match self.output.read(&mut buffer)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                length => self.unread.extend(&buffer[..length]),
            }
        }
    }

    fn wait(&self, pipe: impl AsFd, flags: PollFlags, deadline: Instant) -> io::Result<()> {
        while !platform::wait_for(&pipe, flags, Duration::from_millis(50))? {
            if Instant::now() > deadline || self.control.signal().is_some() {
                return Err(ErrorKind::TimedOut.into());
            }
        }
        Ok(())
    }

    fn wait_briefly(&mut self) -> Option<std::process::ExitStatus> {
        (0..200).find_map(|_| {
            self.child.try_wait().ok()?.or_else(|| {
                std::thread::sleep(Duration::from_millis(5));
                None
            })
        })
    }

    /// Waits until the command has exited and its output is closed, which also covers a process
    /// that it leaves to do its saving. An error tells for how long it waited in vain.
    fn await_end(&mut self) -> Result<(), String> {
        let (start, pause) = (Instant::now(), Duration::from_millis(2));
        let mut announced = false;
        let mut open = true;
        while open || self.is_running() {
            if !open {
                std::thread::sleep(pause);
            } else if platform::wait_for(&self.output, PollFlags::IN, pause).unwrap_or(true) {
                // Last words are read and dropped, or a full pipe would hold it up.
                open = matches!(self.output.read(&mut [0; 4096]), Ok(1..));
            }
            let waited = start.elapsed();
            if waited < GRACE {
                continue;
            }
            if self.control.signal().is_some() {
                return Err("when the run was interrupted".into());
            }
            if self.phase != Phase::Answering {
                return Err("after it had failed".into());
            }
            let timeout = exact_duration(self.timeout);
            if waited > self.timeout {
                return Err(format!(
                    "{timeout} after its input ended (raise --timeout if it needs longer)"
                ));
            }
            if !announced {
                tracing::info!("waiting up to {timeout} for the policy command to end");
                announced = true;
            }
        }
        Ok(())
    }

    fn is_running(&self) -> bool {
        matches!(self.peek(), Ok(None))
    }

    /// Looks at the shell without reaping it. It fails once the shell has been reaped.
    fn peek(&self) -> rustix::io::Result<Option<WaitIdStatus>> {
        let unreaped = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        waitid(WaitId::Pid(Pid::from_child(&self.child)), unreaped)
    }
}

impl Policy for External {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>> {
        let slot = view.slot();
        let question = Question {
            slot,
            age: PerSource(view, Source::age),
            system_time: PerSource(view, Source::system_time),
            remaining: PerSource(view, Source::remaining),
            chunks: PerSource(view, Source::chunks),
            delivered: PerSource(view, Source::delivered),
            reliability: PerSource(view, Source::reliability),
            ready: PerSource(view, Source::is_ready),
            in_flight: PerSource(view, Source::in_flight),
            last_poll_slot: PerSource(view, |source| {
                source.last_poll().map_or(0, |poll| poll.slot.0)
            }),
            last_poll_outcome: PerSource(view, |source| Some(source.last_poll()?.outcome)),
            time_seconds: (self.has_medium || self.has_budgets).then(|| view.time().as_secs_f64()),
            age_seconds: self
                .has_medium
                .then_some(PerSource(view, |source| source.age_time().as_secs_f64())),
            cost: self.has_costs.then_some(PerSource(view, Source::cost)),
            channel_seconds: (self.has_budgets).then_some(PerSource(view, |source| {
                source.channel_time().as_secs_f64()
            })),
        };
        self.question.clear();
        let fail = |cause| {
            Error::failure(format!(
                "the policy command failed in slot {}: {cause}",
                slot.0
            ))
        };
        serde_json::to_writer(&mut self.question, &question)
            .map_err(|error| fail(error.to_string()))?;
        let line = self.ask().map_err(fail)?;
        match serde_json::from_str::<Decision>(&line) {
            Ok(answer) if answer.slot == slot => {
                self.chunks = answer.chunks().map_err(fail)?;
                Ok(answer.poll.map(SourceId))
            }
            _ => Err(fail(format!(
                "it answered `{}`, not {{\"slot\": {}, \"poll\": INDEX or null}}; \
                 {OTHER_OUTPUT}",
                excerpt(line.trim()),
                slot.0
            ))),
        }
    }

    fn grant(&mut self, _: &View, _: SourceId) -> Option<u32> {
        self.chunks
    }

    fn finish(&mut self) -> Option<String> {
        // The end of its input tells it to finish.
        drop(self.input.take()?);
        let ended = self.await_end();
        // The group is killed only while its leader is unreaped, since after that the id may pass
        // to someone else.
        if self.peek().is_ok() {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        let trouble = match (ended, self.child.wait()) {
            _ if self.phase == Phase::Exited => return None,
            (Ok(()), Ok(status)) if status.success() => return None,
            (Ok(()), Ok(status)) => format!("failed after its input ended ({status})"),
            (Ok(()), Err(error)) => format!("ended in an unknown way ({error})"),
            (Err(when), _) => format!("was still running {when}, and was killed"),
        };
        Some(format!(
            "the policy command {trouble}; anything that it was saving may be incomplete"
        ))
    }
}

impl Drop for External {
    fn drop(&mut self) {
        // Only a run that fails before it has a report gets here unfinished, with its own error.
        let _ = self.finish();
    }
}
