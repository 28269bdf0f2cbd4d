//! The cells that ns-3 has run, as scenarios. The tests read them too.

use std::time::Duration;

use freshnet::{
    Error, Policy, SourceId, View,
    internal::{
        control::Control,
        experiment::{Experiment, PolicySource},
        results::Report,
        scenario::{Document, Draft, Scenario},
        sim::simulate,
        sweep::Baseline,
    },
};
use serde::Deserialize;

/// A row of `recorded.csv`. `cell.cc` explains the columns.
#[derive(Clone, Debug, Deserialize)]
pub struct Cell {
    pub group: String,
    pub phy: String,
    pub width: u32,
    pub streams: u32,
    pub sources: String,
    pub mode: Mode,
    pub policy: String,
    pub grant: u32,
    pub turnaround_us: u32,
    pub loss: f64,
    pub one_radio: u8,
    pub warmup: f64,
    pub seconds: f64,
    mbit_s: f64,
    weighted_age_ms: Option<f64>,
    us_per_chunk: f64,
    phases_us: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Poll,
    Newest,
    Fifo,
    Sat,
}

#[derive(Clone, Copy)]
struct Sensor {
    bytes: u32,
    hertz: f64,
    weight: f64,
    phase_us: u64,
}

/// Polls the largest weight × age removed / chunks left, as `cell.cc` does.
struct Gain(Vec<Sensor>);

impl Policy for Gain {
    fn decide(&mut self, view: &View) -> Result<Option<SourceId>, Error> {
        let (mut best, mut top) = (None, 0.0);
        for (source, sensor) in view.sources().zip(&self.0) {
            let periods =
                |time: Duration| (time.as_secs_f64() - sensor.phase_us as f64 / 1e6) * sensor.hertz;
            let have = periods(view.time().saturating_sub(source.age_time())).round();
            let removed = ((periods(view.time()) + 1e-5).floor() - have) / sensor.hertz;
            let score = sensor.weight * removed / f64::from(source.remaining());
            if source.is_ready() && score > top + 1e-12 {
                (best, top) = (Some(source.id()), score);
            }
        }
        Ok(best)
    }
}

pub fn recorded() -> Vec<Cell> {
    let text = include_str!("recorded.csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows = reader.deserialize();
    rows.map(|row| row.expect("the row is whole")).collect()
}

impl Cell {
    pub fn standard(&self) -> &str {
        self.phy.trim_end_matches(|c: char| c.is_ascii_digit())
    }

    /// Whether its figure is the weighted age in ms. If not, it is the µs for each chunk.
    pub fn is_of_age(&self) -> bool {
        self.weighted_age_ms.is_some()
    }

    pub fn by_ns3(&self) -> f64 {
        self.weighted_age_ms.unwrap_or(self.us_per_chunk)
    }

    /// The same figure, from a run that is as long as ns-3's.
    pub fn by_freshnet(&self, seed: u32) -> f64 {
        let report = self.run(seed);
        if self.is_of_age() {
            return 1e3 * report.weighted_age_seconds.expect("it gives an age");
        }
        let chunks: u64 = report.sources.iter().map(|source| source.chunks).sum();
        1e6 * self.seconds / chunks as f64
    }

    pub fn run(&self, seed: u32) -> Report {
        let baseline = match self.mode {
            Mode::Poll => return self.poll(seed),
            Mode::Newest => Baseline::BestEffort,
            Mode::Fifo => Baseline::Fifo(Some(100)),
            Mode::Sat => Baseline::Fifo(Some(128)),
        };
        baseline.simulate(&self.scenario(seed), &Control::default())
    }

    fn poll(&self, seed: u32) -> Report {
        let mut experiment = Experiment::new(self.scenario(seed));
        if self.policy == "gain" {
            experiment.policy = PolicySource::Embedded(Box::new(Gain(self.sensors())));
        }
        simulate(experiment).expect("it can be simulated").report
    }

    fn sensors(&self) -> Vec<Sensor> {
        let mut phases = self.phases_us.split_whitespace();
        let mut sensors = Vec::new();
        for item in self.sources.split(',') {
            let fields = item.split(['x', '@', 'w']);
            let numbers: Vec<f64> = fields.flat_map(str::parse).collect();
            sensors.extend((0..numbers[0] as usize).map(|_| Sensor {
                bytes: numbers[1] as u32,
                hertz: if self.mode == Mode::Sat {
                    1e5
                } else {
                    numbers[2]
                },
                weight: numbers.get(3).copied().unwrap_or(1.0),
                phase_us: phases.next().map_or(0, |phase| phase.parse().unwrap()),
            }));
        }
        sensors
    }

    fn scenario(&self, seed: u32) -> Scenario {
        // No update here has more chunks.
        let grant = if self.grant == 0 { 100 } else { self.grant };
        let mut text = format!(
            "seed = {seed}\npolicy = 'greedy'\ngrant = {grant}\nwarmup = {}\nduration = '{}s'\n\
             [medium]\nstandard = '802.11{}'\nrate = '{} Mbit/s'\nwidth = {}\nstreams = {}\n\
             turnaround = '{}us'\nheader_bytes = 0\npoll_bytes = 16\n",
            (self.warmup * 1e3).round(),
            self.seconds,
            self.standard(),
            self.mbit_s,
            self.width,
            self.streams,
            self.turnaround_us,
        );
        // The access point also loses the acknowledgements of its polls, and sends those again.
        let mut link = format!(
            "reliability = {}\npoll_loss = {}\n",
            1.0 - self.loss,
            self.loss
        );
        if self.one_radio == 1 {
            text += &format!("[[radio]]\nname = 'all'\n{link}");
            link = "radio = 'all'\n".into();
        }
        for sensor in self.sensors() {
            text += &format!(
                "[[source]]\nsize = {}\nweight = {}\nsampling = {{ periodic = '{} Hz' }}\n\
                 phase = '{}us'\n{link}",
                sensor.bytes, sensor.weight, sensor.hertz, sensor.phase_us
            );
        }
        let draft = Draft::read(Document::inline("cell", &text));
        draft
            .and_then(|draft| draft.resolve())
            .expect("it is valid")
    }
}
