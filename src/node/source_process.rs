//! A source process's side of the conversation: it joins under each of its names, and serves them.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Content, SourceNode};
use crate::{
    model::{Nanos, SourceId},
    wire::{ClockId, Frame},
};

/// What to do after a frame.
#[derive(Debug, PartialEq)]
pub enum Reaction<'a> {
    Wait,
    Send(Frame<'a>),
    Refused(String),
    /// Say goodbye and leave.
    Stop {
        failed: bool,
    },
}

pub struct SourceProcess {
    clock: ClockId,
    /// Names still to join under, the next one last.
    waiting: Vec<(String, Option<Box<dyn Content>>)>,
    nodes: FxHashMap<SourceId, SourceNode>,
    timeout: Option<Duration>,
}

impl SourceProcess {
    pub fn new(mut sources: Vec<(String, Option<Box<dyn Content>>)>, clock: ClockId) -> Self {
        sources.reverse();
        Self {
            clock,
            waiting: sources,
            nodes: FxHashMap::default(),
            timeout: None,
        }
    }

    /// The join to send, again and again, until every name is welcome.
    pub fn join(&self) -> Option<Frame<'static>> {
        self.waiting.last().map(|(name, _)| Frame::Join {
            name: name.clone(),
            clock: self.clock,
            takes_tickets: true,
        })
    }

    /// The silence after which the base station counts as gone, once it has said.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout
    }

    pub fn receive(&mut self, frame: &Frame, now: Nanos) -> Reaction<'_> {
        let reply = match frame {
            Frame::Poll(poll) => self
                .nodes
                .get_mut(&poll.source)
                .and_then(|node| node.answer(poll, now))
                .map(Frame::Reply),
            // A pong tells the base station that polls will be answered.
            &Frame::Ping { sent, padding } => self.waiting.is_empty().then_some(Frame::Pong {
                sent,
                clock: now,
                padding,
            }),
            Frame::Welcome { name, config } => self
                .waiting
                .pop_if(|next| next.0 == *name)
                .and_then(|(_, content)| {
                    self.nodes
                        .insert(config.source, SourceNode::new(*config, content));
                    self.timeout = Some(config.timeout);
                    self.join()
                }),
            Frame::Refuse { reason } => return Reaction::Refused(reason.clone()),
            &Frame::Stop { failed } => return Reaction::Stop { failed },
            _ => None,
        };
        reply.map_or(Reaction::Wait, Reaction::Send)
    }
}
