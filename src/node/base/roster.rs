//! Who has joined, who still answers, and how their clocks stand.

use std::{collections::HashMap, time::Duration};

use rustc_hash::FxHashMap;

use super::{
    RoundTrips,
    offset::{ClockEstimate, Offset},
    peer::{Peer, Presence},
};
use crate::{
    model::{Nanos, Queue, Slot, SourceId},
    text::choose,
    wire::{Answer, ClockId, Features, Frame, PeerId, Reply, SampleOrigin, SourceConfig, UpdateId},
};

const MOST_OUTAGES: usize = 10_000;

/// What the base station must act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Joined(SourceId),
    /// A new process has taken over the name.
    Restarted(SourceId),
    Absent(SourceId),
    /// Its absence has become an outage.
    Lost(SourceId),
    Back(SourceId),
    /// The transport may let go of this peer.
    Replaced(PeerId),
}

/// A time in which a source did not answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outage {
    pub source: SourceId,
    pub from: Slot,
    /// `None` if it never came back.
    pub until: Option<Slot>,
    pub restarted: bool,
}

/// A time in which a source was passed over for not answering, too short to be an outage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Silence {
    pub source: SourceId,
    pub until: Slot,
    pub length: Duration,
}

pub struct Roster {
    seats: Vec<Seat>,
    by_name: HashMap<String, SourceId>,
    peers: FxHashMap<PeerId, Peer>,
    clock: ClockId,
    /// Makes a pong as long as a chunk, so that a path which passes one passes the other.
    padding: u16,
    tended: Nanos,
    outages: Vec<Outage>,
    pub silences: Vec<Silence>,
    /// The current slot, once the run has begun.
    pub slot: Option<Slot>,
    /// Whether the sources are to send with no polls.
    pub is_unpolled: bool,
    pub outbox: Vec<(PeerId, Frame<'static>)>,
    pub changes: Vec<Change>,
}

struct Seat {
    name: String,
    config: SourceConfig,
    peer: Option<PeerId>,
    /// Who else has asked for the name, and since when.
    claim: Option<(PeerId, Nanos)>,
    /// Its open outage, as a position in the list.
    outage: Option<usize>,
    /// The largest error bound of the clocks of its earlier processes.
    earlier_bound: i64,
    features: Features,
    /// The update of its latest chunk.
    sending: UpdateId,
}

impl Roster {
    /// How often [`tend`](Self::tend) has work.
    pub const TICK: Duration = Duration::from_millis(10);

    pub fn new(
        seats: impl Iterator<Item = (String, SourceConfig)>,
        clock: ClockId,
        padding: u16,
    ) -> Self {
        let seats: Vec<Seat> = seats
            .map(|(name, config)| Seat {
                name,
                config,
                peer: None,
                claim: None,
                outage: None,
                earlier_bound: 0,
                features: Features::current(SampleOrigin::Rule),
                sending: UpdateId(0),
            })
            .collect();
        Self {
            by_name: seats
                .iter()
                .map(|seat| (seat.name.clone(), seat.config.source))
                .collect(),
            seats,
            peers: FxHashMap::default(),
            clock,
            padding,
            tended: Nanos(i64::MIN),
            outages: Vec::new(),
            silences: Vec::new(),
            slot: None,
            is_unpolled: false,
            outbox: Vec::new(),
            changes: Vec::new(),
        }
    }

    pub fn name(&self, source: SourceId) -> &str {
        &self.seats[source.index()].name
    }

    pub fn features(&self, source: SourceId) -> Features {
        self.seats[source.index()].features
    }

    /// How long an answer from `source` may take over the real path.
    pub fn path_timeout(&self, source: SourceId) -> Duration {
        let peer = self.peer(source);
        peer.map_or(Duration::ZERO, |peer| peer.round_trips.timeout())
    }

    /// Keeps a peer's latest round trips as those of the idle network.
    pub fn note_idle(&mut self, peer: PeerId) {
        if let Some(peer) = self.peers.get_mut(&peer) {
            peer.idle_round_trips = Some(peer.round_trips.clone());
        }
    }

    /// Those, or the latest of a source that has restarted since.
    pub fn idle_round_trips(&self, source: SourceId) -> RoundTrips {
        let peer = self.peer(source);
        let trips = peer.map(|peer| peer.idle_round_trips.as_ref().unwrap_or(&peer.round_trips));
        trips.cloned().unwrap_or_default()
    }

    /// Whether it has joined, and answers.
    pub fn is_present(&self, source: SourceId) -> bool {
        let peer = self.peer(source);
        peer.is_some_and(|peer| peer.presence == Presence::Present)
    }

    fn peer(&self, source: SourceId) -> Option<&Peer> {
        self.peers.get(&self.peer_of(source)?)
    }

    pub fn peer_of(&self, source: SourceId) -> Option<PeerId> {
        self.seats.get(source.index())?.peer
    }

    /// Each peer with one of its sources, in the scenario's order.
    pub fn peers(&self) -> Vec<(SourceId, PeerId)> {
        let mut peers: Vec<_> = self
            .peers
            .iter()
            .filter_map(|(&id, peer)| Some((*peer.sources.first()?, id)))
            .collect();
        peers.sort_by_key(|peer| peer.0);
        peers
    }

    /// The sources that have not joined, or do not answer.
    pub fn missing(&self) -> impl Iterator<Item = SourceId> {
        let sources = self.seats.iter().map(|seat| seat.config.source);
        sources.filter(|&source| !self.is_present(source))
    }

    pub fn outages(&self) -> &[Outage] {
        &self.outages
    }

    pub fn clock_estimate(&self, source: SourceId) -> Option<ClockEstimate> {
        let estimate = self.peers[&self.peer_of(source)?].offset.estimate();
        Some(ClockEstimate {
            bound: estimate.bound.max(self.seats[source.index()].earlier_bound),
            ..estimate
        })
    }

    /// Notes a poll to `source`, and tells where to send it.
    pub fn polled(&mut self, source: SourceId, now: Nanos) -> Option<PeerId> {
        let id = self.peer_of(source)?;
        let peer = self.peers.get_mut(&id)?;
        if peer.poll(now, self.slot) {
            self.changes
                .extend(peer.sources.iter().copied().map(Change::Absent));
        }
        Some(id)
    }

    /// Takes an answer, and moves its stamp to the base station's clock, counted from `epoch`.
    /// Returns false if the peer does not hold that source.
    pub fn answered(&mut self, id: PeerId, reply: &mut Reply, epoch: Nanos, now: Nanos) -> bool {
        let seat = match self.seats.get_mut(reply.source.index()) {
            Some(seat) if seat.peer == Some(id) => seat,
            _ => return false,
        };
        let realtime = seat.config.realtime;
        // An update takes the stamp of the first of its chunks to arrive.
        let mut is_first = false;
        if let Answer::Chunk(chunk) = &reply.answer {
            is_first = seat.sending != chunk.update;
            seat.sending = chunk.update;
        }
        let sent = epoch.shifted(reply.sent.0);
        // An unpolled chunk echoes a frame that it was not the answer to.
        if let Some(offset) = self.hear(id, sent, reply.clock, now, !self.is_unpolled)
            && let Answer::Chunk(chunk) = &mut reply.answer
            && realtime
        {
            chunk.sampled.time =
                Nanos(offset.correct(chunk.sampled.time, reply.clock, is_first) - epoch);
        }
        true
    }

    /// Takes any frame but an answer to a poll. Returns false for one that has no place here.
    pub fn receive(&mut self, id: PeerId, frame: &Frame, now: Nanos) -> bool {
        match *frame {
            Frame::Join {
                ref name,
                clock,
                features,
            } => self.join(id, name, clock, features, now),
            Frame::Pong { sent, clock, .. } => {
                return self.hear(id, sent, clock, now, true).is_some();
            }
            Frame::Knock if self.peers.contains_key(&id) => self.outbox.push((
                id,
                Frame::Ping {
                    sent: now,
                    padding: 0,
                },
            )),
            Frame::Knock => self.outbox.push((
                id,
                Frame::Refuse {
                    reason: "another process has taken over the name".into(),
                },
            )),
            _ => return false,
        }
        true
    }

    fn hear(
        &mut self,
        id: PeerId,
        sent: Nanos,
        clock: Nanos,
        now: Nanos,
        is_round_trip: bool,
    ) -> Option<&mut Offset> {
        let peer = self.peers.get_mut(&id)?;
        peer.offset.observe(sent, clock, now);
        if is_round_trip {
            peer.round_trips.record(now.since(sent));
        }
        if let (Presence::Suspect, Some(until)) = (peer.presence, self.slot)
            && self.silences.len() < MOST_OUTAGES
        {
            let length = now.since(peer.silent_from.0);
            let silence = |&source| Silence {
                source,
                until,
                length,
            };
            self.silences.extend(peer.sources.iter().map(silence));
        }
        if peer.hear(now) {
            for &source in &peer.sources {
                self.changes.push(Change::Back(source));
                if let Some(outage) = self.seats[source.index()].outage.take() {
                    self.outages[outage].until = self.slot;
                }
            }
        }
        Some(&mut peer.offset)
    }

    fn join(&mut self, id: PeerId, name: &str, clock: ClockId, features: Features, now: Nanos) {
        let Some(&source) = self.by_name.get(name) else {
            let names: Vec<_> = self
                .seats
                .iter()
                .map(|seat| (seat.name.as_str(), &seat.name))
                .collect();
            let reason = choose("source", name, &names).map_or_else(
                |unknown| unknown,
                |near| format!("the scenario spells this source `{near}`"),
            );
            return self.outbox.push((id, Frame::Refuse { reason }));
        };
        if self.is_unpolled && !features.sends_unpolled {
            let reason =
                "the run's policy has the sources send with no polls, which needs freshnet 0.3";
            return self.outbox.push((
                id,
                Frame::Refuse {
                    reason: reason.into(),
                },
            ));
        }
        if self.seats[source.index()].config.queue != Queue::Newest && !features.takes_tickets {
            let reason =
                "the scenario gives this source a `queue`, which needs freshnet 0.2".into();
            return self.outbox.push((id, Frame::Refuse { reason }));
        }
        let config = &self.seats[source.index()].config;
        let is_new = config.sampling.has_phase() || matches!(config.queue, Queue::KeepLast(_));
        if is_new && !features.takes_phase {
            let reason = "the scenario gives this source a `phase` or a `keep_last` queue, which \
                          needs freshnet 0.3"
                .into();
            return self.outbox.push((id, Frame::Refuse { reason }));
        }
        match self.peer_of(source) {
            Some(holder) if holder == id => {}
            Some(holder) if !self.contest(source, holder, id, now) => return,
            holder => {
                self.changes.push(if holder.is_some() {
                    Change::Restarted(source)
                } else {
                    Change::Joined(source)
                });
                let seat = &mut self.seats[source.index()];
                seat.peer = Some(id);
                seat.features = features;
                seat.sending = UpdateId(0);
                let shared = clock == self.clock && clock != ClockId::default();
                self.peers
                    .entry(id)
                    .or_insert_with(|| Peer::new(Offset::new(shared)))
                    .seat(source, now, self.slot);
            }
        }
        let mut config = self.seats[source.index()].config;
        if !features.takes_exact_period {
            config.sampling = config.sampling.rounded();
        }
        self.outbox.push((
            id,
            Frame::Welcome {
                name: name.to_owned(),
                config,
            },
        ));
        self.outbox.push((
            id,
            Frame::Ping {
                sent: now,
                padding: 0,
            },
        ));
    }

    /// Tells a restarted source from a duplicate by whether the name's holder still answers.
    /// Returns true once the seat is free; until then the claimant keeps asking.
    fn contest(&mut self, source: SourceId, holder: PeerId, claimant: PeerId, now: Nanos) -> bool {
        let seat = &mut self.seats[source.index()];
        let Some(peer) = self.peers.get_mut(&holder) else {
            return true;
        };
        if peer.presence != Presence::Lost {
            let since = seat
                .claim
                .filter(|claim| claim.0 == claimant)
                .map_or(now, |claim| claim.1);
            seat.claim = Some((claimant, since));
            self.outbox.push(if peer.heard > since {
                (
                    claimant,
                    Frame::Refuse {
                        reason: format!(
                            "a source named `{}` has already joined, and still answers",
                            seat.name
                        ),
                    },
                )
            } else {
                peer.ask(now, self.slot);
                (
                    holder,
                    Frame::Ping {
                        sent: now,
                        padding: 0,
                    },
                )
            });
            return false;
        }
        if let Some(outage) = seat.outage {
            self.outages[outage].restarted = true;
        }
        seat.earlier_bound = seat.earlier_bound.max(peer.offset.estimate().bound);
        peer.sources.retain(|&held| held != source);
        if peer.sources.is_empty() {
            self.peers.remove(&holder);
            self.changes.push(Change::Replaced(holder));
        }
        true
    }

    /// Pings the peers that are silent or idle, a few at a time, and notes outages.
    pub fn tend(&mut self, now: Nanos) {
        if now.since(self.tended) < Self::TICK {
            return;
        }
        self.tended = now;
        // Pings take time from the slots. A source that is left out for too long knocks.
        let (mut keep_alives, mut probes) = (1, 32);
        let mut lost = Vec::new();
        for (&id, peer) in &mut self.peers {
            if peer.is_overdue(now) {
                lost.push(id);
            }
            let budget = if peer.is_silent() {
                &mut probes
            } else {
                &mut keep_alives
            };
            if *budget > 0 && peer.is_due_a_ping(now) {
                *budget -= 1;
                let doubted =
                    peer.is_silent() && peer.presence != Presence::New && self.slot.is_some();
                self.outbox.push((
                    id,
                    Frame::Ping {
                        sent: now,
                        padding: if doubted { self.padding } else { 0 },
                    },
                ));
                peer.ask(now, self.slot);
            }
        }
        for id in lost {
            self.lose(id);
        }
    }

    /// At the end of a run: a peer that says no goodbye, and had stopped answering, was lost.
    pub fn left_silently(&mut self, id: PeerId) {
        if self
            .peers
            .get(&id)
            .is_some_and(|peer| peer.presence == Presence::Suspect)
        {
            self.lose(id);
        }
    }

    pub fn is_lost(&self, id: PeerId) -> bool {
        self.peers
            .get(&id)
            .is_none_or(|peer| peer.presence == Presence::Lost)
    }

    fn lose(&mut self, id: PeerId) {
        let Some(peer) = self.peers.get_mut(&id) else {
            return;
        };
        peer.presence = Presence::Lost;
        for &source in &peer.sources {
            self.changes
                .extend([Change::Absent(source), Change::Lost(source)]);
            let seat = &mut self.seats[source.index()];
            if self.slot.is_some() && seat.outage.is_none() && self.outages.len() < MOST_OUTAGES {
                seat.outage = Some(self.outages.len());
                self.outages.push(Outage {
                    source,
                    from: peer.silent_from.1,
                    until: None,
                    restarted: false,
                });
            }
        }
    }
}
