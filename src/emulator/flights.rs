//! All that is in flight, by when it is due: polls that await an answer, and answers that the link
//! stage holds back.

use crate::{
    model::{Nanos, SourceId, Timeline},
    node::Asked,
    wire::{PollId, Reply},
};

#[derive(Default)]
pub struct Flights {
    table: Timeline<Flight>,
    /// The latest poll and its deadline. Most are answered at once, and so never enter the table.
    latest: Option<(Nanos, PollId, Asked)>,
}

pub enum Flight {
    /// It is due when its answer is overdue.
    Poll(PollId, Asked),
    /// The same for a chunk of a burst, which the medium would deliver at this time.
    Awaited(PollId, Asked, Nanos),
    /// A chunk that the source does not have. It is due with the answer that says so.
    Needless(SourceId, Asked),
    /// It is due when it arrives. It has what its poll asked, unless that will be overdue by then.
    Answer(Held, Option<Asked>),
}

/// An answer, apart from the transport's buffer.
pub struct Held {
    reply: Reply<'static>,
    payload: Vec<u8>,
}

impl Flights {
    #[inline]
    pub fn await_answer(&mut self, poll: PollId, asked: Asked, deadline: Nanos) {
        self.enter_latest();
        self.latest = Some((deadline, poll, asked));
    }

    /// Takes out a poll that awaits its answer, if its deadline is not before `earliest`.
    #[inline]
    pub fn claim(&mut self, poll: PollId, earliest: Nanos) -> Option<Asked> {
        if self.latest.is_some_and(|latest| latest.1 == poll) {
            return Some(self.latest.take_if(|latest| latest.0 >= earliest)?.2);
        }
        let is_it = |flight: &Flight| matches!(flight, Flight::Poll(id, _) if *id == poll);
        match self.table.take_first(earliest, is_it)? {
            Flight::Poll(_, asked) => Some(asked),
            _ => None,
        }
    }

    /// Takes out the chunk of a burst that an answer settles, with when the medium delivers it.
    pub fn claim_chunk(&mut self, reply: &Reply) -> Option<(Asked, Nanos)> {
        let is_it = |flight: &Flight| matches!(flight, Flight::Awaited(id, asked, _) if *id == reply.id() && reply.settles(asked.index));
        match self.table.take_first(Nanos(0), is_it)? {
            Flight::Awaited(_, asked, arrival) => Some((asked, arrival)),
            _ => None,
        }
    }

    /// Whether an answer settles a chunk of a burst that the medium loses.
    pub fn is_doomed(&self, reply: &Reply) -> bool {
        self.table.items().any(|flight| {
            matches!(flight, Flight::Poll(id, asked) if *id == reply.id() && reply.settles(asked.index))
        })
    }

    #[inline]
    pub fn add(&mut self, due: Nanos, flight: Flight) {
        self.table.add(due, flight);
    }

    pub fn next_due(&self) -> Option<Nanos> {
        self.table.next_due()
    }

    #[inline]
    pub fn hold(&mut self, reply: &Reply, asked: Option<Asked>, arrival: Nanos) {
        self.table
            .add(arrival, Flight::Answer(Held::new(reply), asked));
    }

    /// The first flight that is due before `end`, and when.
    #[inline]
    pub fn take_before(&mut self, end: Nanos) -> Option<(Nanos, Flight)> {
        self.enter_latest();
        self.table.take_before(end)
    }

    /// Drops the answers of a source's earlier process. Their polls will count as lost.
    pub fn forget(&mut self, source: SourceId) {
        self.table.retain(|flight| match *flight {
            Flight::Answer(Held { reply, .. }, asked) if reply.source == source => asked
                .inspect(|&asked| *flight = Flight::Poll(reply.id(), asked))
                .is_some(),
            _ => true,
        });
    }

    #[inline]
    fn enter_latest(&mut self) {
        if let Some((deadline, poll, asked)) = self.latest.take() {
            self.table.add(deadline, Flight::Poll(poll, asked));
        }
    }
}

impl Held {
    #[inline]
    pub fn new(reply: &Reply) -> Self {
        Self {
            reply: reply.with_payload(&[]),
            payload: reply.payload().to_vec(),
        }
    }

    #[inline]
    pub fn reply(&self) -> Reply<'_> {
        self.reply.with_payload(&self.payload)
    }
}
