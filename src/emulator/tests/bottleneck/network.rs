//! A realtime run in virtual time, over links with a rate, a queue, a delay, jitter and loss.

use std::{collections::BTreeMap, ops::Range, sync::Mutex, time::Duration};

use crate::{
    channel::{Draws, Purpose},
    emulator::{Emulator, Summary},
    experiment::Experiment,
    model::{Nanos, Slot, SourceId},
    node::{Congestion, RoundTrips, SourceNode},
    policy::{Policy, PolicySpec},
    scenario::{Document, Draft, Scenario},
    wire::Frame,
};

/// The chunks that a link's queue holds.
const BUFFER: f64 = 1000.0;
/// What every round trip takes, beside its links.
const HOSTS: f64 = 1e-4;

/// Times are in seconds. Pairs are what holds before and after [`Network::change`].
#[derive(Clone, Copy)]
pub struct Link {
    /// In chunks a second.
    pub capacity: [f64; 2],
    pub round_trip: [f64; 2],
    /// Up to so much is added to each round trip.
    pub jitter: f64,
    pub loss: f64,
    /// The share of its capacity that another flow takes, at random times.
    pub cross_traffic: f64,
}

impl Link {
    pub const FAST: Self = Self::new(1e9, 0.0);

    pub const fn new(capacity: f64, round_trip: f64) -> Self {
        Self {
            capacity: [capacity; 2],
            round_trip: [round_trip; 2],
            jitter: 0.0,
            loss: 0.0,
            cross_traffic: 0.0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stalled {
    Base,
    /// The first of them.
    Source,
    Links,
}

#[derive(Clone)]
pub struct Network {
    pub links: Vec<Link>,
    /// Each source's link, in turn, and what it adds to that link's round trip.
    pub routes: Vec<(usize, f64)>,
    pub change: f64,
    /// Who stands still, and in each second when.
    pub stalls: Vec<(Stalled, Range<f64>)>,
    pub sets_limits: bool,
}

pub struct Run {
    pub summary: Summary,
    /// The weighted age, in seconds.
    pub age: f64,
    pub held_slots: u64,
}

/// When a link is next free, and when the other flow next sends.
#[derive(Clone, Copy, Default)]
struct Queue {
    free: f64,
    cross: f64,
}

enum Place {
    Source,
    Link,
    Base,
}

fn instant(seconds: f64) -> Nanos {
    Nanos((seconds * 1e9).round() as i64)
}

/// Tuning takes far longer than a run, so each network is tuned once.
fn policy_of(scenario: &Scenario) -> Box<dyn Policy> {
    static TUNED: Mutex<BTreeMap<String, PolicySpec>> = Mutex::new(BTreeMap::new());
    let key = format!(
        "{:?}",
        (&scenario.settings.policy, scenario.known_profiles())
    );
    let mut experiment = Experiment::new(scenario.clone());
    if let Some(tuned) = TUNED.lock().unwrap().get(&key) {
        experiment.scenario.settings.policy = tuned.clone();
    }
    let policy = experiment.prepare_policy().unwrap().0;
    (TUNED.lock().unwrap()).insert(key, experiment.scenario.settings.policy);
    policy
}

impl Network {
    pub fn behind(link: Link) -> Self {
        Self {
            links: vec![link],
            routes: vec![(0, 0.0)],
            change: 3.0,
            stalls: Vec::new(),
            sets_limits: true,
        }
    }

    pub fn without_limit(&self) -> Self {
        Self {
            sets_limits: false,
            ..self.clone()
        }
    }

    /// The first time from `time` at which `who` works.
    fn awake(&self, who: Stalled, time: f64) -> f64 {
        let mut stalls = self.stalls.iter().filter(|stall| stall.0 == who);
        let stall = stalls.find(|stall| stall.1.contains(&time.fract()));
        stall.map_or(time, |stall| time.floor() + stall.1.end + 1e-8)
    }

    fn route(&self, source: SourceId, time: f64) -> (usize, f64) {
        let (link, extra) = self.routes[source.index() % self.routes.len()];
        let era = usize::from(time >= self.change);
        (link, self.links[link].round_trip[era] + extra + HOSTS)
    }

    pub fn run(&self, scenario: &str) -> Run {
        let draft = Draft::read(Document::inline("s", scenario)).unwrap();
        let scenario = draft.resolve().unwrap();
        let mut policy = policy_of(&scenario);
        let configs = scenario.source_configs(true, Duration::ZERO);
        let mut sources: Vec<_> = configs.map(|each| SourceNode::new(each, None)).collect();
        let mut emulator = Emulator::new(&scenario.setup(true), scenario.channel());
        let mut trips = vec![RoundTrips::default(); sources.len()];
        for (index, trips) in trips.iter_mut().enumerate() {
            let (link, trip) = self.route(SourceId::new(index), 0.0);
            let link = self.links[link];
            let usual = trip + link.jitter / 4.0 + 1.0 / link.capacity[0];
            trips.record(Duration::from_secs_f64(usual));
        }
        let least = trips.iter().map(RoundTrips::least);
        emulator.follow_paths(Congestion::new(least, self.sets_limits));

        let draws = Draws::new(scenario.settings.seed, Purpose::Network, SourceId(u32::MAX));
        let mut drawn = 0;
        let mut draw = || {
            drawn += 1;
            draws.unit(Slot(drawn))
        };
        let mut queues = vec![Queue::default(); self.links.len()];
        let mut flying: BTreeMap<(Nanos, u64), (Place, Vec<u8>)> = BTreeMap::new();
        let mut serial = 0;
        let mut now = Nanos(0);
        while !emulator.is_over() {
            let decision = emulator.decision_time().max(now);
            let decision = instant(self.awake(Stalled::Base, decision.0 as f64 / 1e9));
            let packet = flying
                .first_entry()
                .filter(|first| first.key().0 <= decision);
            now = packet.as_ref().map_or(decision, |first| first.key().0);
            let time = now.0 as f64 / 1e9;
            let packet = packet.map(|first| first.remove());
            let mut send = |time: f64, place, frame: &Frame| {
                let mut bytes = Vec::new();
                frame.encode(&mut bytes);
                serial += 1;
                flying.insert((instant(time).max(now), serial), (place, bytes));
            };
            match packet {
                None => {
                    emulator.catch_up(now, &mut ());
                    if emulator.is_over() || emulator.is_decided() || emulator.hold(now) {
                        continue;
                    }
                    let choice = emulator.ask(&mut *policy).unwrap();
                    if let Some(source) = choice {
                        emulator.set_path_timeout(source, trips[source.index()].timeout());
                    }
                    let Some(poll) = emulator.poll(choice, now) else {
                        continue;
                    };
                    let (link, trip) = self.route(poll.source, time);
                    let mut reached = time + trip / 2.0 + self.links[link].jitter * draw();
                    if poll.source.index() == 0 {
                        reached = self.awake(Stalled::Source, reached);
                    }
                    let further = emulator.further_chunks();
                    let rest = further.into_iter().map(|index| poll.for_chunk(index));
                    for poll in [poll].into_iter().chain(rest) {
                        send(reached, Place::Source, &Frame::Poll(poll));
                    }
                }
                Some((place, bytes)) => match (place, Frame::decode(&bytes).unwrap()) {
                    (Place::Source, Frame::Poll(poll)) => {
                        let reached = time + self.route(poll.source, time).1 / 2.0;
                        let reply = sources[poll.source.index()].answer(&poll, now).unwrap();
                        send(reached, Place::Link, &Frame::Reply(reply));
                    }
                    (Place::Link, frame @ Frame::Reply(reply)) => {
                        let place = self.route(reply.source, time).0;
                        let (link, queue) = (self.links[place], &mut queues[place]);
                        let service = 1.0 / link.capacity[usize::from(time >= self.change)];
                        while link.cross_traffic > 0.0 && queue.cross <= time {
                            queue.free = queue.free.max(queue.cross) + service;
                            queue.cross -= (1.0 - draw()).ln() * service / link.cross_traffic;
                        }
                        if queue.free - time < BUFFER * service && draw() >= link.loss {
                            queue.free = queue.free.max(time) + service;
                            let left = self.awake(Stalled::Links, queue.free);
                            send(self.awake(Stalled::Base, left), Place::Base, &frame);
                        }
                    }
                    (_, Frame::Reply(reply)) => {
                        trips[reply.source.index()].record(now.since(reply.sent));
                        emulator.catch_up(now, &mut ());
                        emulator.receive(&reply, now, &mut ());
                    }
                    _ => unreachable!(),
                },
            }
        }
        let summary = emulator.finish(&mut ());
        let ages = summary.batches.iter().map(|batch| batch.1);
        Run {
            age: ages.sum::<f64>() / summary.batches.len() as f64,
            held_slots: summary.paths.parts.iter().map(|part| part.held_slots).sum(),
            summary,
        }
    }
}
