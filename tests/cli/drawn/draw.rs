//! Scenarios that mix every key, drawn from a seed.

use freshnet::{
    SourceId,
    internal::channel::{Draws, Purpose},
};

/// Entries of a measured link, with outages of up to nine.
pub const TRACE: &str =
    "1111011100000000011111111101101111111111110001111111101111111011111110011111111111011";

const MEDIA: [&str; 3] = [
    "standard = '802.11a', rate = '12 Mbit/s'",
    "standard = '802.11n', rate = '13 Mbit/s', turnaround = '100us'",
    "rate = '12 Mbit/s', chunk_overhead = '100us', poll_time = '300us'",
];

pub struct Dice {
    draws: Draws,
    thrown: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self {
            draws: Draws::new(seed, Purpose::Network, SourceId::new(0)),
            thrown: 0,
        }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.thrown += 1;
        (self.draws.word(self.thrown) % count as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// Times are in slots, which last 1 ms.
#[derive(Clone, Debug)]
pub struct Network {
    seed: u64,
    /// Gives the slot, directly or by a rate.
    timing: &'static str,
    pub window: u32,
    hide_reliability: bool,
    pub channels: u32,
    /// With its `grant`. A chunk takes about a slot on each.
    pub medium: Option<(&'static str, &'static str)>,
    /// Whether all sources are on one radio, which has the first one's link.
    is_one_radio: bool,
    pub sources: Vec<Source>,
}

#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub weight: f64,
    pub chunks: u32,
    /// Bytes that the last chunk lacks.
    short_by: u32,
    pub loss: Loss,
    pub poll_loss: f64,
    pub delay: f64,
    pub jitter: f64,
    pub sampling: Sampling,
    pub queue: &'static str,
    /// Whether a queue with a length drops its oldest sample.
    keeps_last: bool,
    /// Whether its steps or its trace go by time.
    is_timed: bool,
    phase: &'static str,
    deadline: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    Independent(f64),
    Bursty(f64, u32),
    Steps(f64),
    Trace,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sampling {
    OnDemand,
    OnDelivery,
    Periodic(f64),
    Random(f64),
}

impl Network {
    pub fn draw(dice: &mut Dice) -> Self {
        let count = dice.pick(&[1, 1, 1, 2, 3, 5]);
        Self {
            channels: 1,
            medium: None,
            is_one_radio: false,
            seed: dice.below(1000) as u64,
            timing: dice.pick(&["slot = '1ms'", "rate = '8192 kbit/s'"]),
            window: dice.pick(&[1, 4, 1024, 1024, 1024]),
            hide_reliability: dice.below(5) == 0,
            sources: (0..count).map(|_| Source::draw(dice)).collect(),
        }
    }

    /// The same sources, perhaps on a medium, on several channels, or on one radio.
    pub fn with_air(mut self, dice: &mut Dice) -> Self {
        self.channels = dice.pick(&[1, 1, 1, 2]);
        self.is_one_radio = dice.below(6) == 0;
        if dice.below(3) == 0 {
            self.medium = Some((dice.pick(&MEDIA), dice.pick(&["auto", "auto", "1", "4"])));
            self.timing = "slot = '1ms'";
        }
        let first = self.sources[0];
        self.with_each(|source| {
            if self.medium.is_some() && source.queue == "none" {
                source.queue = "newest";
            }
            if self.is_one_radio {
                (source.loss, source.poll_loss) = (first.loss, first.poll_loss);
                (source.delay, source.jitter) = (first.delay, first.jitter);
            }
        })
    }

    pub fn with_each(&self, change: impl Fn(&mut Source)) -> Self {
        let mut changed = self.clone();
        changed.sources.iter_mut().for_each(change);
        changed
    }

    pub fn without_deadlines(&self) -> Self {
        self.with_each(|source| source.deadline = "")
    }

    /// A chunk that is asked for many times comes with the least of their delays. This is about the
    /// most that such luck can take off the weighted age, which spans two updates.
    pub fn gain_from_jitter(&self) -> f64 {
        let gain = |source: &Source| {
            let round_trips = f64::from(source.chunks.div_ceil(self.window));
            2.0 * source.weight * source.jitter * round_trips
        };
        self.sources.iter().map(gain).sum::<f64>() / self.sources.len() as f64
    }

    /// `trace` is the file that holds [`TRACE`].
    pub fn text(&self, slots: u64, trace: &str) -> String {
        let mut text = format!(
            "slots = {slots}\nseed = {}\n{}\nwindow = {}\nhide_reliability = {}\n",
            self.seed, self.timing, self.window, self.hide_reliability
        );
        text += &format!("channels = {}\n", self.channels);
        // Virtual time must take no notice of it.
        text += &format!("congestion_control = {}\n", self.seed.is_multiple_of(2));
        if let Some((medium, grant)) = self.medium {
            text += &format!("grant = '{grant}'\nmedium = {{ {medium} }}\n");
        }
        if self.is_one_radio {
            text += &format!(
                "[[radio]]\nname = 'r'\n{}",
                self.sources[0].link_keys(slots, trace)
            );
        }
        for source in &self.sources {
            text += &format!("[[source]]\n{}", source.own_keys());
            if self.is_one_radio {
                text += "radio = 'r'\n";
            } else {
                text += &source.link_keys(slots, trace);
            }
        }
        text
    }
}

impl Source {
    fn draw(dice: &mut Dice) -> Self {
        // Newer keys have dice of their own, so that each seed keeps the rest of its network.
        let mut extras = Dice::new(dice.draws.word(dice.thrown));
        let reliability = dice.pick(&[0.4, 0.7, 0.9, 0.99]);
        let burst = dice.pick(&[3, 12]);
        let interval = dice.pick(&[1.5, 3.0, 7.3, 20.0, 50.0]);
        let sampling = dice.pick(&[
            Sampling::OnDemand,
            Sampling::OnDelivery,
            Sampling::Periodic(interval),
            Sampling::Periodic(interval),
            Sampling::Random(interval),
            Sampling::Random(interval),
        ]);
        let queue = match sampling {
            Sampling::OnDemand | Sampling::OnDelivery => "newest",
            _ => dice.pick(&["newest", "newest", "none", "1", "4", "30"]),
        };
        let delay = dice.pick(&[0.0, 0.0, 0.4, 2.0, 7.0, 30.0]);
        Self {
            weight: dice.pick(&[1.0, 1.0, 5.0]),
            chunks: dice.pick(&[1, 1, 2, 5, 16]),
            short_by: dice.pick(&[0, 1000]),
            loss: dice.pick(&[
                Loss::Independent(1.0),
                Loss::Independent(reliability),
                Loss::Independent(reliability),
                Loss::Bursty(reliability, burst),
                Loss::Steps(reliability),
                Loss::Trace,
            ]),
            poll_loss: dice.pick(&[0.0, 0.0, 0.0, 0.2]),
            delay,
            jitter: delay * dice.pick(&[0.0, 0.0, 0.3, 1.0]),
            sampling,
            queue,
            keeps_last: extras.below(3) == 0,
            phase: extras.pick(&["0", "0.7ms", "random"]),
            is_timed: Dice::new(extras.draws.word(0)).below(2) == 0,
            deadline: dice.pick(&["", "age_threshold = '80ms'\nmust_hold = '90%'"]),
        }
    }

    /// The mean time between samples that nobody asks for.
    pub fn interval(&self) -> f64 {
        match self.sampling {
            Sampling::Periodic(interval) | Sampling::Random(interval) => interval,
            _ => 0.0,
        }
    }

    /// The polls that a policy can spend on one outage, if it stays with the source.
    pub fn outage(&self) -> u32 {
        match self.loss {
            Loss::Bursty(_, burst) => burst,
            Loss::Trace => 4,
            _ => 0,
        }
    }

    /// The least share of its polls that bring a chunk, over any long time.
    pub fn reliability(&self) -> f64 {
        let chunks = match self.loss {
            Loss::Independent(share) | Loss::Bursty(share, _) | Loss::Steps(share) => share,
            Loss::Trace => TRACE.matches('1').count() as f64 / TRACE.len() as f64,
        };
        chunks * (1.0 - self.poll_loss)
    }

    pub fn link_keys(&self, slots: u64, trace: &str) -> String {
        let loss = match self.loss {
            Loss::Independent(share) => format!("reliability = {share}"),
            Loss::Bursty(share, burst) => {
                format!("channel = {{ reliability = {share}, burst = {burst} }}")
            }
            Loss::Steps(share) => {
                let start = if self.is_timed {
                    format!("time = '{}ms'", slots / 2 - 1)
                } else {
                    format!("slot = {}", slots / 2)
                };
                let step = format!("{{ {start}, reliability = {share} }}");
                format!("channel.steps = [{{ slot = 1, reliability = 1 }}, {step}]")
            }
            Loss::Trace if self.is_timed => {
                format!("channel = {{ trace = '{trace}', time = 't_us', delay = 'rtt_us' }}")
            }
            Loss::Trace => {
                format!("channel = {{ trace = '{trace}', column = 'ok', delay = false }}")
            }
        };
        format!(
            "{loss}\npoll_loss = {}\ndelay = '{}ms'\njitter = '{:.3}ms'\n",
            self.poll_loss, self.delay, self.jitter
        )
    }

    pub fn own_keys(&self) -> String {
        let sampling = match self.sampling {
            Sampling::OnDemand => "sampling = 'on-demand'".into(),
            Sampling::OnDelivery => "sampling = 'on-delivery'".into(),
            Sampling::Periodic(period) => {
                format!("sampling.periodic = '{period}ms'\nphase = '{}'", self.phase)
            }
            Sampling::Random(mean) => format!("sampling.random = '{mean}ms'"),
        };
        let keeps_last = self.keeps_last && self.queue.parse::<u32>().is_ok();
        let key = if keeps_last {
            "queue.keep_last"
        } else {
            "queue"
        };
        format!(
            "weight = {}\nsize = {}\n{sampling}\n{key} = '{}'\n{}\n",
            self.weight,
            1024 * self.chunks - self.short_by,
            self.queue,
            self.deadline
        )
    }
}
