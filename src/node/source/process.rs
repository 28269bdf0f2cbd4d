//! A source process's side of the conversation: it joins under each of its names, and serves them.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Content, SourceNode, pusher::Pusher};
use crate::{
    model::{Nanos, SourceId},
    wire::{ClockId, Features, Frame, Poll, SampleOrigin},
};

/// What to do after a frame.
#[derive(Debug, PartialEq)]
pub enum Reaction<'a> {
    Wait,
    Send(Frame<'a>),
    Refused(String),
    /// Its content does not suit the run.
    Unfit(String),
    /// Say goodbye and leave.
    Stop {
        failed: bool,
    },
}

pub struct SourceProcess {
    clock: ClockId,
    /// Names still to join under, the next one last.
    waiting: Vec<(String, Option<Content>)>,
    nodes: FxHashMap<SourceId, SourceNode>,
    /// Those that have been told to send unpolled.
    pushers: FxHashMap<SourceId, Pusher>,
    timeout: Option<Duration>,
}

impl SourceProcess {
    pub fn new(mut sources: Vec<(String, Option<Content>)>, clock: ClockId) -> Self {
        sources.reverse();
        Self {
            clock,
            waiting: sources,
            nodes: FxHashMap::default(),
            pushers: FxHashMap::default(),
            timeout: None,
        }
    }

    /// The join to send, again and again, until every name is welcome.
    pub fn join(&self) -> Option<Frame<'static>> {
        self.waiting.last().map(|(name, content)| Frame::Join {
            name: name.clone(),
            clock: self.clock,
            features: Features::current(
                content.as_ref().map_or(SampleOrigin::Rule, Content::origin),
            ),
        })
    }

    /// The silence after which the base station counts as gone, once it has said.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    /// Answers a grant, one frame at a time.
    pub fn burst(&mut self, poll: Poll, further: &[u32], now: Nanos, mut send: impl FnMut(Frame)) {
        let Some(node) = self.nodes.get_mut(&poll.source) else {
            return;
        };
        let polls = further.iter().map(|&index| poll.for_chunk(index));
        for poll in std::iter::once(poll).chain(polls) {
            let Some(reply) = node.answer(&poll, now) else {
                return;
            };
            send(Frame::Reply(reply));
            if reply.ends_burst() {
                return;
            }
        }
    }

    /// Sends a chunk of each source that has one due. Tells when to call again, or `None` if its
    /// sources are polled.
    pub fn push(&mut self, now: Nanos, mut send: impl FnMut(Frame)) -> Option<Nanos> {
        let wakes = self.pushers.values_mut().map(|pusher| {
            if pusher.wake() <= now {
                pusher.step(now, |reply| send(Frame::Reply(reply)));
            }
            pusher.wake()
        });
        wakes.min()
    }

    pub fn receive(&mut self, frame: &Frame, now: Nanos) -> Reaction<'_> {
        let reply = match frame {
            Frame::Poll(poll) => self
                .nodes
                .get_mut(&poll.source)
                .and_then(|node| node.answer(poll, now))
                .map(Frame::Reply),
            &Frame::Go(go) => {
                if let Some(node) = self.nodes.remove(&go.source) {
                    self.pushers.insert(go.source, node.into_pusher(go, now));
                }
                let pusher = self.pushers.get_mut(&go.source);
                pusher
                    .and_then(|pusher| pusher.renew(go, now))
                    .map(Frame::Reply)
            }
            Frame::Ack(ack) => {
                if let Some(pusher) = self.pushers.get_mut(&ack.source) {
                    pusher.acknowledge(ack, now);
                }
                None
            }
            // A pong tells the base station that polls will be answered.
            &Frame::Ping { sent, padding } => self.waiting.is_empty().then_some(Frame::Pong {
                sent,
                clock: now,
                padding,
            }),
            Frame::Welcome { name, config } => {
                let Some((_, mut content)) = self.waiting.pop_if(|next| next.0 == *name) else {
                    return Reaction::Wait;
                };
                if let Some(content) = &mut content
                    && let Err(cause) = content.start(config)
                {
                    return Reaction::Unfit(cause);
                }
                let node = SourceNode::new(*config, content);
                self.nodes.insert(config.source, node);
                self.timeout = Some(config.timeout);
                self.join()
            }
            Frame::Refuse { reason } => return Reaction::Refused(reason.clone()),
            &Frame::Stop { failed } => return Reaction::Stop { failed },
            _ => None,
        };
        reply.map_or(Reaction::Wait, Reaction::Send)
    }
}
