//! Deadlines that some fixed weights meet, and the fleet of robots.

use freshnet::{Report, Verdict};

use crate::{
    common::{NetworkRng, verdict},
    networks::{pick, spread},
    simulate,
    speed::median,
};

const NETWORKS: usize = 100;
/// The search divides a weight by each of these in turn, for as long as that helps.
const STEPS: [f64; 4] = [4.0, 2.0, 1.41, 1.19];
const MEDIA: [&str; 2] = [
    "standard = '802.11a'\nrate = '24 Mbit/s'",
    "standard = '802.11n'\nrate = '26 Mbit/s'",
];

struct Network {
    head: String,
    groups: Vec<Group>,
}

struct Group {
    keys: String,
    count: usize,
    weight: f64,
    /// The threshold in ms, and the share of the time for which it must hold.
    deadline: Option<(f64, f64)>,
}

/// How a run did.
struct Outcome {
    is_met: bool,
    is_decided: bool,
    /// By the groups' own weights.
    age: f64,
}

impl Network {
    /// A quarter are on a medium, a tenth on two channels, and half have delay.
    fn draw(rng: &mut NetworkRng) -> Self {
        let mut head = format!("seed = {}\n", rng.seed());
        head += &match rng.whole(1, 20) {
            1..=5 => format!("slots = 1e5\n[medium]\n{}\n", pick(rng, &MEDIA)),
            6..=7 => "slots = 2e5\nchannels = 2\n".into(),
            _ => "slots = 2e5\n".into(),
        };
        let delay = rng.whole(0, 1) * rng.whole(1, 10);
        let groups = (0..rng.whole(2, 4)).map(|_| Group::draw(rng, delay));
        Self {
            head,
            groups: groups.collect(),
        }
    }

    /// With weights that are so many times their own, and else with the deadlines.
    fn text(&self, factors: Option<&[f64]>) -> String {
        let mut text = self.head.clone();
        for (at, group) in self.groups.iter().enumerate() {
            let weight = group.weight * factors.map_or(1.0, |factors| factors[at]);
            text += &format!("[[source]]\n{}weight = {weight}\n", group.keys);
            if let Some((threshold, must_hold)) = group.deadline {
                text += &format!("age_threshold = '{threshold}ms'\n");
                if factors.is_none() {
                    text += &format!("must_hold = {must_hold}\n");
                }
            }
        }
        text
    }

    fn run(&self, factors: Option<&[f64]>) -> Outcome {
        let report = simulate(&self.text(factors));
        let groups = self
            .groups
            .iter()
            .flat_map(|group| vec![group; group.count]);
        let (mut is_met, mut age) = (true, 0.0);
        for (group, source) in groups.zip(&report.inner().sources) {
            age += group.weight * source.mean_age_seconds.expect("it has an age");
            if let Some((_, must_hold)) = group.deadline {
                is_met &= source.share_above_threshold <= Some(1.0 - must_hold);
            }
        }
        Outcome {
            is_met,
            is_decided: report.verdict() == Some(Verdict::Met),
            age,
        }
    }

    /// Gives one or two groups a higher weight, and deadlines 2 to 20% above the ages that they
    /// then have. Returns the factors of the weights.
    fn set_deadlines(&mut self, rng: &mut NetworkRng) -> Vec<f64> {
        let count = (rng.whole(1, 2) as usize).min(self.groups.len() - 1);
        let mut factors = vec![1.0; self.groups.len()];
        factors[..count].fill_with(|| spread(rng, 2.0, 100.0));
        let report = simulate(&self.text(Some(&factors)));
        let (mut sources, slack) = (report.inner().sources.iter(), rng.between(1.02, 1.2));
        for group in &mut self.groups[..count] {
            let must_hold = pick(rng, &[0.95, 0.99]);
            let ages = sources
                .by_ref()
                .take(group.count)
                .flat_map(|one| one.age_seconds);
            let ages = ages.map(|ages| if must_hold < 0.99 { ages.p95 } else { ages.p99 });
            let threshold = (1e3 * slack * ages.fold(0.0, f64::max)).ceil();
            group.deadline = Some((threshold, must_hold));
        }
        factors
    }

    /// The least age of the weights that meet the deadlines, going down from `factors`.
    fn best_age(&self, mut factors: Vec<f64>) -> Option<f64> {
        let mut best = Some(self.run(Some(&factors))).filter(|run| run.is_met)?.age;
        for step in STEPS {
            for at in 0..factors.len() {
                while factors[at] > 1.0 {
                    let mut lower = factors.clone();
                    lower[at] = (lower[at] / step).max(1.0);
                    let run = self.run(Some(&lower));
                    if !run.is_met || run.age >= best {
                        break;
                    }
                    (factors, best) = (lower, run.age);
                }
            }
        }
        Some(best)
    }
}

impl Group {
    fn draw(rng: &mut NetworkRng, delay: u32) -> Self {
        let (count, chunks) = (
            spread(rng, 1.0, 5.0) as usize,
            spread(rng, 1.0, 31.0) as u32,
        );
        let link = match rng.whole(1, 2) {
            1 => format!("reliability = {:.2}", rng.between(0.4, 1.0)),
            _ => format!(
                "channel = {{ reliability = {:.2}, burst = {:.1} }}",
                rng.between(0.6, 0.97),
                spread(rng, 3.0, 30.0)
            ),
        };
        let interval = spread(rng, 5.0, 200.0) as u32;
        let sampling = match rng.whole(1, 8) {
            1..=3 => "'on-demand'".into(),
            4..=6 => format!("{{ periodic = '{interval}ms' }}"),
            7 => format!("{{ random = '{interval}ms' }}"),
            _ => "'on-delivery'".into(),
        };
        Self {
            keys: format!(
                "count = {count}\nchunks = {chunks}\ndelay = '{delay}ms'\n{link}\n\
                 sampling = {sampling}\n"
            ),
            count,
            weight: spread(rng, 1.0, 30.0),
            deadline: None,
        }
    }
}

pub fn drawn(rng: &mut NetworkRng) -> bool {
    let (mut ratios, mut missed, mut decided) = (Vec::new(), 0, 0);
    while ratios.len() < NETWORKS {
        let mut network = Network::draw(rng);
        let factors = network.set_deadlines(rng);
        let Some(best) = network.best_age(factors) else {
            continue;
        };
        let own = network.run(None);
        ratios.push(own.age / best);
        decided += u32::from(own.is_decided);
        if !own.is_met {
            missed += 1;
            println!("# missed\n{}", network.text(None));
        }
    }
    let worst = ratios.iter().copied().fold(0.0, f64::max);
    println!("{NETWORKS} networks with deadlines: {decided} have the verdict met");
    let what = format!("  median age over that of the best weights (worst {worst:.2})");
    verdict("  missed", missed.into(), 5.0) & verdict(&what, median(ratios), 1.05)
}

/// So many robots, each with a camera that has a deadline, a lidar and an inertial unit.
fn fleet(robots: u32) -> Report {
    let table = |keys: &str| {
        format!(
            "[[source]]\ncount = {robots}\n{keys}\ndelay = '2ms'\njitter = '0.5ms'\n\
             channel = {{ reliability = 0.945, burst = '10ms' }}\n"
        )
    };
    let tables = [
        "size = '40 KiB'\nsampling.periodic = '30 Hz'\nage_threshold = '150ms'\nmust_hold = '99.9%'",
        "size = '100 KiB'\nsampling.periodic = '10 Hz'",
        "size = '64 B'\nsampling.periodic = '200 Hz'\nweight = 10",
    ];
    let head = "rate = '100 Mbit/s'\nchunk_bytes = 1300\nduration = '3600s'\n";
    simulate(&(head.to_owned() + &tables.map(table).concat()))
}

pub fn robots() -> bool {
    let report = fleet(16);
    let sources = report.inner().sources.iter();
    let limits = sources.filter_map(|source| source.deadline?.share_above_high);
    println!(
        "the fleet's intervals end at {:.3}% or less",
        100.0 * limits.fold(0.0, f64::max)
    );
    let is_met = report.verdict() == Some(Verdict::Met);
    let word = if is_met { "met" } else { "MISSED" };
    println!("the deadlines of 16 robots over an hour: {word}");
    is_met
}
