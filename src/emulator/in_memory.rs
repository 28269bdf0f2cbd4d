//! An emulator and its sources, joined by function calls in virtual time.

use super::{Emulator, Observer, Setup, Summary, shortcut};
use crate::{
    channel::Channel,
    error::Result,
    model::{Nanos, Policy, SourceId, View},
    node::SourceNode,
};

pub struct InMemory {
    emulator: Emulator,
    /// `None` if the shortcut stands in for them.
    sources: Option<Vec<SourceNode>>,
}

impl InMemory {
    /// With sources whose chunks come without their bytes.
    pub fn new(setup: &Setup, channel: Channel, sources: Vec<SourceNode>) -> Self {
        let mut emulator = Emulator::new(setup, channel);
        emulator.station.expect_no_payload();
        // As over sockets. A policy then scores each source anew, in the medium's unit of time.
        if setup.medium.is_some() || setup.station.channels > 1 {
            for source in (0..sources.len()).map(SourceId::new) {
                emulator.admit(source, true, 0);
            }
        }
        Self {
            emulator,
            sources: Some(sources),
        }
    }

    /// With sources that send generated updates, which are made only if the dynamics need them.
    pub fn generated(
        setup: &Setup,
        channel: Channel,
        sources: impl FnOnce() -> Vec<SourceNode>,
    ) -> Self {
        if !shortcut::suits(setup, &channel) {
            return Self::new(setup, channel, sources());
        }
        Self {
            emulator: Emulator::new(setup, channel),
            sources: None,
        }
    }

    #[inline]
    pub fn emulator(&self) -> &Emulator {
        &self.emulator
    }

    /// Carries out the choice that `policy` makes, with a grant of so many `chunks` if it names them.
    #[inline]
    pub fn step(
        &mut self,
        policy: impl FnOnce(&View) -> Result<Option<SourceId>>,
        chunks: Option<u32>,
        observer: &mut impl Observer,
    ) -> Result<()> {
        let choice = self.emulator.decide(policy)?;
        self.emulator.named_size = chunks;
        self.carry_out(choice, observer);
        Ok(())
    }

    /// Runs one slot, or up to `most_slots` while the policy is sure to stay with a long update.
    #[inline]
    pub fn advance(
        &mut self,
        policy: &mut (impl Policy + ?Sized),
        most_slots: u64,
        observer: &mut impl Observer,
    ) -> Result<()> {
        let choice = self.emulator.ask(policy)?;
        if self.sources.is_none()
            && let Some(id) = choice
            && let source = self.emulator.view().source(id)
            && source.is_started()
            && source.remaining() > 2
            && !observer.logs_slots_from(self.emulator.slot())
            && let slots @ 2.. = policy.streak(source)
            && shortcut::streak(&mut self.emulator, id, slots.min(most_slots))
        {
            return Ok(());
        }
        self.carry_out(choice, observer);
        Ok(())
    }

    #[inline]
    fn carry_out(&mut self, choice: Option<SourceId>, observer: &mut impl Observer) {
        match &mut self.sources {
            None => shortcut::step(&mut self.emulator, choice, observer),
            Some(sources) => exchange(&mut self.emulator, sources, choice, observer),
        }
    }

    pub fn finish(self, observer: &mut impl Observer) -> Summary {
        self.emulator.finish(observer)
    }
}

#[inline(never)]
fn exchange(
    emulator: &mut Emulator,
    sources: &mut [SourceNode],
    choice: Option<SourceId>,
    observer: &mut impl Observer,
) {
    let mut next = emulator.poll(choice, Nanos(0));
    while let Some(poll) = next
        && let Some(reply) = sources[poll.source.index()].answer(&poll, Nanos(0))
    {
        emulator.receive(&reply, Nanos(0), observer);
        next = emulator.awaited_chunk();
    }
    emulator.advance(observer);
}
