//! What a user would deploy in place of a schedule: fair access, with or without a queue.

use std::{
    fmt::{self, Display, Formatter},
    time::{Duration, Instant},
};

use crate::{
    control::Control,
    emulator::{FairAccess, OpenAccess, Summary},
    model::Queue,
    node::{Discipline, Sender},
    results::{Ending, PolicyNotes, Report},
    scenario::{Scenario, SourceSpec, under},
    text::{choose, fold, parse_count},
};

/// The samples that a plain socket is taken to hold.
const USUAL_QUEUE: usize = 100;
const LONGEST_QUEUE: u64 = 100_000;
/// In all queues together.
const MOST_SAMPLES: usize = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    /// With a first-in, first-out queue, of this many samples, or else of the source's own length.
    Fifo(Option<usize>),
    Newest,
    BestEffort,
}

impl Baseline {
    pub const NAMES: [(&str, Self); 3] = [
        ("fair-fifo", Self::Fifo(None)),
        ("fair-newest", Self::Newest),
        ("best-effort", Self::BestEffort),
    ];

    /// For wherever a baseline's results are shown.
    pub fn caveat(shown: &[Self], scenario: &Scenario) -> String {
        let plain = if shown.contains(&Self::BestEffort) {
            " best-effort sends the newest too, and repairs no loss."
        } else {
            ""
        };
        let (turns, medium) = match scenario
            .settings
            .medium
            .as_ref()
            .map(|medium| medium.standard)
        {
            None => (
                ", in turn",
                "an ideal shared medium with no collisions. Under the policies, polls cost no air time",
            ),
            Some(None) => (
                ", in turn",
                "a plain radio with no collisions. Chunks and the policies' polls take their air time",
            ),
            Some(Some(_)) => (
                "",
                "802.11 with back-off, collisions and retries, and the policies' polls take air \
                 time. Every radio hears every other, and keeps its rate",
            ),
        };
        format!(
            "The baselines just send{turns}: fair-fifo from a first-in, first-out queue, and \
             fair-newest only the newest sample.{plain} They are simulated on {medium}."
        )
    }

    /// `None` if the text is not meant for a baseline.
    pub fn parse(text: &str) -> Option<Result<Self, String>> {
        let (name, parameter) = text.trim().split_once(':').unwrap_or((text.trim(), ""));
        let read = || match (
            choose("baseline", name, &Self::NAMES)?,
            parameter.split_once('='),
        ) {
            (baseline, _) if parameter.is_empty() => Ok(baseline),
            (Self::Fifo(_), Some((key, length))) if fold(key.trim()) == "queue" => {
                let length = parse_count(length, 1, LONGEST_QUEUE).map_err(under("queue"))?;
                Ok(Self::Fifo(Some(length as usize)))
            }
            _ => Err("the one parameter of a baseline is as in fair-fifo:queue=10".into()),
        };
        ["fair", "best"]
            .iter()
            .any(|start| fold(name).starts_with(start))
            .then(read)
    }

    pub fn check(self, scenario: &Scenario) -> Result<(), String> {
        match self {
            Self::Fifo(Some(length)) if length * scenario.sources.len() > MOST_SAMPLES => Err(
                format!("`queue` times the sources is over the limit of {MOST_SAMPLES} samples"),
            ),
            _ => Ok(()),
        }
    }

    /// A warning, if its name promises a queue that no source has.
    pub fn doubt(self, scenario: &Scenario) -> Option<String> {
        let has_rate = |source: &SourceSpec| source.sampling.is_unprompted();
        (matches!(self, Self::Fifo(_)) && !scenario.sources.iter().any(has_rate)).then(|| {
            format!("no source samples periodically or at random, so {self} has nothing to queue")
        })
    }

    fn discipline(self, own: Queue) -> Discipline {
        match (self, own) {
            (Self::Newest, _) => Discipline::Newest,
            (Self::BestEffort, _) => Discipline::BestEffort,
            (Self::Fifo(Some(length)), _) => Discipline::Fifo(length),
            (Self::Fifo(None), Queue::Fifo(length)) => Discipline::Fifo(length as usize),
            (Self::Fifo(None), Queue::KeepLast(length)) => Discipline::KeepLast(length as usize),
            (Self::Fifo(None), _) => Discipline::Fifo(USUAL_QUEUE),
        }
    }

    /// What it measured, and whether it came to its end.
    fn run(self, scenario: &Scenario, control: &Control) -> (Summary, bool) {
        let senders = scenario
            .source_configs(false, Duration::ZERO)
            .map(|config| Sender::new(&config, self.discipline(config.queue)))
            .collect();
        let (setup, channel) = (scenario.setup(false), scenario.channel());
        if let Some(medium) = scenario.medium() {
            let mut run = OpenAccess::new(&setup, channel, medium, senders);
            while !run.is_over() && control.signal().is_none() {
                control.offer_age(|| run.mean_age());
                run.step();
            }
            let is_over = run.is_over();
            return (run.finish(), is_over);
        }
        let mut run = FairAccess::new(&setup, channel, senders);
        while !run.is_over() && control.signal().is_none() {
            control.offer_age(|| run.mean_age());
            run.step();
        }
        let is_over = run.is_over();
        (run.finish(), is_over)
    }

    pub fn simulate(self, scenario: &Scenario, control: &Control) -> Report {
        let start = Instant::now();
        let (summary, is_over) = self.run(scenario, control);
        let notes = PolicyNotes::default();
        // A verdict allows for a queue, so it must know of this one.
        let mut as_run = scenario.clone();
        for source in as_run
            .sources
            .iter_mut()
            .filter(|source| source.sampling.is_unprompted())
        {
            source.queue = match self.discipline(source.queue) {
                Discipline::Fifo(length) => Queue::Fifo(length as u32),
                Discipline::KeepLast(length) => Queue::KeepLast(length as u32),
                Discipline::Newest | Discipline::BestEffort => Queue::Newest,
            };
        }
        let mut report = Report::new(&as_run, None, notes, &summary, start.elapsed());
        report.policy = self.to_string();
        if !is_over {
            report.end(Ending::Interrupted);
        }
        report
    }
}

impl Display for Baseline {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Fifo(None) => write!(out, "fair-fifo"),
            Self::Fifo(Some(length)) => write!(out, "fair-fifo:queue={length}"),
            Self::BestEffort => write!(out, "best-effort"),
            Self::Newest => write!(out, "fair-newest"),
        }
    }
}
