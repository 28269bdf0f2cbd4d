//! The base station's transport and roster together: everything on the wire but polls.

use std::{collections::HashSet, time::Duration};

use crate::{
    control::{Control, Glance},
    error::{Context, Result},
    model::{Nanos, Slot, SourceId},
    node::{Change, Roster},
    platform,
    results::Ending,
    transport::{Transport, Wait},
    wire::{Frame, PeerId, Reply, SampleOrigin},
};

pub struct Exchange {
    pub transport: Box<dyn Transport>,
    pub roster: Roster,
    pub control: Control,
    /// Frames from admitted peers that had no place.
    pub misplaced: u64,
}

/// A frame that came during a run.
pub struct Arrival<'a> {
    pub peer: PeerId,
    /// As it came.
    pub frame: Frame<'a>,
    pub clock: Nanos,
    /// If it is an answer from the source that it names: that, with its times corrected.
    pub reply: Option<Reply<'a>>,
}

impl Exchange {
    /// Takes one frame, if one comes, and returns whether it did. `look` sees it after the roster.
    /// Outside the slots, answers to polls are of no use.
    pub fn receive(
        &mut self,
        wait: Wait,
        look: impl FnOnce(PeerId, &Frame, Nanos),
    ) -> Result<bool> {
        let Some((peer, frame)) = self.transport.receive(wait).or_fail("cannot receive")? else {
            return Ok(false);
        };
        let now = platform::now();
        let expected =
            matches!(frame, Frame::Reply(_) | Frame::Bye) || self.roster.receive(peer, &frame, now);
        self.misplaced += u64::from(!expected);
        look(peer, &frame, now);
        self.flush();
        Ok(true)
    }

    /// Takes one frame of the run that began at `epoch`, if one comes, and shows it to the roster.
    #[inline]
    pub fn receive_in_run(&mut self, wait: Wait, epoch: Nanos) -> Result<Option<Arrival<'_>>> {
        let Some((peer, frame)) = self.transport.receive(wait).or_fail("cannot receive")? else {
            return Ok(None);
        };
        let clock = platform::now();
        let (is_expected, reply) = match frame {
            Frame::Reply(mut reply) => {
                let is_expected = self.roster.answered(peer, &mut reply, epoch, clock);
                (is_expected, is_expected.then_some(reply))
            }
            _ => (self.roster.receive(peer, &frame, clock), None),
        };
        self.misplaced += u64::from(!is_expected);
        Ok(Some(Arrival {
            peer,
            frame,
            clock,
            reply,
        }))
    }

    /// Keeps watch over the peers, and looks for a signal.
    #[inline]
    pub fn tend(&mut self, now: Nanos) -> Result<(), Ending> {
        self.roster.tend(now);
        self.flush();
        if self.control.signal().is_some() {
            Err(Ending::Interrupted)
        } else {
            Ok(())
        }
    }

    /// Shows the next few sources to whoever watches, with what the roster knows of them.
    #[inline]
    pub fn offer_glances(&self, mut glance: impl FnMut(SourceId) -> Glance) {
        self.control.offer_glances(|index| {
            let source = SourceId::new(index);
            Glance {
                is_fed: self.roster.features(source).origin != SampleOrigin::Rule,
                is_absent: !self.roster.is_present(source),
                ..glance(source)
            }
        });
    }

    /// Sends what the roster has to say.
    #[inline]
    pub fn flush(&mut self) {
        for (peer, frame) in self.roster.outbox.drain(..) {
            self.transport.send(peer, &frame);
        }
    }

    /// Hands on what has changed in the roster.
    #[inline]
    pub fn changes(&mut self, mut each: impl FnMut(Change, &Self)) {
        for index in 0..self.roster.changes.len() {
            match self.roster.changes[index] {
                Change::Replaced(peer) => self.transport.forget(peer),
                change => each(change, self),
            }
        }
        self.roster.changes.clear();
    }

    /// Tells the user of a source that has gone, or has been started again.
    pub fn announce(&self, change: Change, Slot(slot): Slot) {
        match change {
            Change::Restarted(source) => {
                tracing::info!("`{}` joined again in slot {slot}", self.roster.name(source))
            }
            Change::Lost(source) => {
                tracing::warn!(
                    "`{}` does not answer, in slot {slot}",
                    self.roster.name(source)
                )
            }
            _ => {}
        }
    }

    /// Tells every peer to stop, until each has said goodbye or has had its chances.
    pub fn dismiss(&mut self, failed: bool) {
        let peers: Vec<PeerId> = self
            .roster
            .peers()
            .into_iter()
            .map(|(_, peer)| peer)
            .collect();
        let mut staying: HashSet<PeerId> = peers.iter().copied().collect();
        for _ in 0..25 {
            // In batches, so that the goodbyes fit the socket's buffer.
            let remaining: Vec<PeerId> = peers
                .iter()
                .copied()
                .filter(|peer| staying.contains(peer))
                .collect();
            for batch in remaining.chunks(64) {
                for &peer in batch {
                    self.transport.send(peer, &Frame::Stop { failed });
                }
                let deadline = platform::now() + Duration::from_millis(20);
                while batch.iter().any(|peer| staying.contains(peer)) && platform::now() < deadline
                {
                    let goodbye = |peer, frame: &Frame, _| {
                        if *frame == Frame::Bye {
                            staying.remove(&peer);
                        }
                    };
                    if self
                        .receive(Wait::Exactly(Duration::from_millis(2)), goodbye)
                        .is_err()
                    {
                        return;
                    }
                }
            }
            if staying.iter().all(|&peer| self.roster.is_lost(peer)) {
                break;
            }
        }
        for peer in staying {
            self.roster.left_silently(peer);
        }
    }
}
