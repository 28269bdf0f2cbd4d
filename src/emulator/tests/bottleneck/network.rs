//! A realtime run in virtual time, over modelled links.

use std::{collections::BTreeMap, ops::Range, sync::Mutex, time::Duration};

use super::link::{Link, Queue};
use crate::{
    channel::{Draws, Purpose},
    emulator::{Emulator, Summary},
    experiment::Experiment,
    model::{Nanos, Slot, SourceId},
    node::{Congestion, RoundTrips, SourceNode},
    policy::{Policy, PolicySpec},
    scenario::{Document, Draft, Scenario},
    wire::{Frame, Poll},
};

/// What every round trip takes, beside its links.
const HOSTS: f64 = 1e-4;
/// The pings that time a source's round trip before the run. All but the first are as long as chunks.
const PINGS: usize = 5;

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

enum Event {
    /// A frame reaches a source, a link's queue, or the base station.
    Poll(Vec<u8>),
    Queued(SourceId, Vec<u8>),
    Answer(Vec<u8>),
    /// On a link, the other flow sends a packet, or one has left.
    Cross(usize),
    Sent(usize),
}

/// What is yet to happen, and the dice for it.
struct Future {
    events: BTreeMap<(Nanos, u64), Event>,
    serial: u64,
    draws: Draws,
}

impl Future {
    fn add(&mut self, time: f64, event: Event) {
        self.serial += 1;
        self.events.insert((instant(time), self.serial), event);
    }

    fn draw(&mut self) -> f64 {
        self.serial += 1;
        self.draws.unit(Slot(self.serial))
    }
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

    fn service_time(&self, link: usize, time: f64) -> f64 {
        1.0 / self.links[link].capacity[usize::from(time >= self.change)]
    }

    fn ping(&self, source: SourceId, future: &mut Future) -> RoundTrips {
        let (link, trip) = self.route(source, 0.0);
        let mut trips = RoundTrips::default();
        for ping in 0..PINGS {
            let is_sent_at_once = ping == 0 || self.links[link].burst > 0.0;
            let sending = f64::from(!is_sent_at_once) * self.service_time(link, 0.0);
            let jitter = self.links[link].jitter * (future.draw() + future.draw()) / 2.0;
            trips.record(Duration::from_secs_f64(trip + jitter + sending));
        }
        trips
    }

    fn send(&self, polls: Vec<Poll>, time: f64, future: &mut Future) {
        let source = polls[0].source;
        let (link, trip) = self.route(source, time);
        let mut reached = time + (trip + self.links[link].jitter * future.draw()) / 2.0;
        if source.index() == 0 {
            reached = self.awake(Stalled::Source, reached);
        }
        for poll in polls {
            future.add(reached, Event::Poll(Frame::Poll(poll).to_bytes()));
        }
    }

    /// Moves a packet into a link's queue, or out of it.
    fn carry(&self, event: Event, time: f64, queues: &mut [Queue], future: &mut Future) {
        let place = match event {
            Event::Queued(source, _) => self.route(source, time).0,
            Event::Cross(place) | Event::Sent(place) => place,
            _ => unreachable!(),
        };
        let (link, queue) = (self.links[place], &mut queues[place]);
        let service = self.service_time(place, time);
        match event {
            Event::Queued(source, bytes) => {
                if future.draw() >= link.loss {
                    queue.add(link, Some((source, bytes)));
                }
            }
            Event::Cross(_) => {
                queue.add(link, None);
                let pause = -(1.0 - future.draw()).ln() * service / link.cross_traffic;
                future.add(time + pause, event);
            }
            _ => {
                if let Some((_, bytes)) = queue.finish() {
                    let jitter = link.answer_jitter().1 * future.draw();
                    let came = self.awake(Stalled::Base, self.awake(Stalled::Links, time) + jitter);
                    future.add(came, Event::Answer(bytes));
                }
            }
        }
        if let Some(left) = queue.start(time, service, link.burst) {
            future.add(left, Event::Sent(place));
        }
    }

    pub fn run(&self, scenario: &str) -> Run {
        let draft = Draft::read(Document::inline("s", scenario)).unwrap();
        let scenario = draft.resolve().unwrap();
        let mut policy = policy_of(&scenario);
        let configs = scenario.source_configs(true, Duration::ZERO);
        let mut sources: Vec<_> = configs.map(|each| SourceNode::new(each, None)).collect();
        let mut emulator = Emulator::new(&scenario.setup(true), scenario.channel());
        let mut future = Future {
            events: BTreeMap::new(),
            serial: 0,
            draws: Draws::new(scenario.settings.seed, Purpose::Network, SourceId(u32::MAX)),
        };
        let mut trips: Vec<_> = (0..sources.len())
            .map(|index| self.ping(SourceId::new(index), &mut future))
            .collect();
        emulator.follow_paths(Congestion::new(trips.iter().cloned(), self.sets_limits));
        let mut queues = vec![Queue::default(); self.links.len()];
        for (place, link) in self.links.iter().enumerate() {
            if link.cross_traffic > 0.0 {
                future.add(0.0, Event::Cross(place));
            }
        }

        let mut now = Nanos(0);
        while !emulator.is_over() {
            let decision = emulator.decision_time().max(now);
            let decision = instant(self.awake(Stalled::Base, decision.0 as f64 / 1e9));
            let next = (future.events.first_entry()).filter(|first| first.key().0 <= decision);
            now = next.as_ref().map_or(decision, |first| first.key().0);
            let time = now.0 as f64 / 1e9;
            match next.map(|first| first.remove()) {
                None => {
                    emulator.catch_up(now, &mut ());
                    if emulator.is_over() || emulator.is_decided() || emulator.hold(now) {
                        continue;
                    }
                    let choice = emulator.ask(&mut *policy).unwrap();
                    if let Some(source) = choice {
                        emulator.set_path_timeout(source, trips[source.index()].timeout());
                    }
                    if let Some(poll) = emulator.poll(choice, now) {
                        let further = emulator.further_chunks().into_iter();
                        let rest = further.map(|index| poll.for_chunk(index));
                        self.send([poll].into_iter().chain(rest).collect(), time, &mut future);
                    }
                }
                Some(Event::Poll(bytes)) => {
                    let Ok(Frame::Poll(poll)) = Frame::decode(&bytes) else {
                        unreachable!()
                    };
                    let (link, trip) = self.route(poll.source, time);
                    let jitter = self.links[link].answer_jitter().0 * future.draw();
                    // A poll that a later one has overtaken may get no answer.
                    if let Some(reply) = sources[poll.source.index()].answer(&poll, now) {
                        let queued = Event::Queued(poll.source, Frame::Reply(reply).to_bytes());
                        future.add(time + trip / 2.0 + jitter, queued);
                    }
                }
                Some(Event::Answer(bytes)) => {
                    let Ok(Frame::Reply(reply)) = Frame::decode(&bytes) else {
                        unreachable!()
                    };
                    trips[reply.source.index()].record(now.since(reply.sent));
                    emulator.catch_up(now, &mut ());
                    emulator.receive(&reply, now, &mut ());
                }
                Some(event) => self.carry(event, time, &mut queues, &mut future),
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
