//! Joining, falling silent and coming back.

use super::*;
use crate::{
    model::{Nanos, Period, Slot},
    node::{Change, Outage, Reaction, Roster, SourceProcess},
    wire::{ClockId, Features, Frame, PeerId},
};

struct Bed {
    roster: Roster,
    now: Nanos,
    frames: u64,
}

impl Bed {
    fn new() -> Self {
        let seats = [("imu".to_owned(), config(1, Sampling::OnDemand))];
        Self {
            roster: Roster::new(seats.into_iter(), ClockId(1), 0),
            now: Nanos(0),
            frames: 0,
        }
    }

    /// Runs with these processes for `millis`, losing two frames in five. Returns the refusals.
    fn run(&mut self, millis: u64, processes: &mut [(u64, &mut SourceProcess)]) -> Vec<String> {
        let mut refusals = Vec::new();
        for _ in 0..millis / 10 {
            self.now = self.now.shifted(10 * MS);
            self.roster.slot = self.roster.slot.map(|_| grid().slot_at(self.now));
            self.roster.tend(self.now);
            let outbox = std::mem::take(&mut self.roster.outbox);
            for (id, process) in processes.iter_mut() {
                process
                    .join()
                    .into_iter()
                    .for_each(|join| self.send(*id, &join));
                for (_, frame) in outbox.iter().filter(|(to, _)| to.0 == *id) {
                    match self.passes().then(|| process.receive(frame, self.now)) {
                        Some(Reaction::Send(reply)) => self.send(*id, &reply),
                        Some(Reaction::Refused(reason)) => refusals.push(reason),
                        _ => {}
                    }
                }
            }
        }
        refusals
    }

    fn passes(&mut self) -> bool {
        self.frames += 1;
        self.frames % 5 > 1 || self.frames.is_multiple_of(7)
    }

    fn send(&mut self, id: u64, frame: &Frame) {
        if self.passes() {
            self.roster.receive(PeerId(id), frame, self.now);
        }
    }
}

fn process(name: &str) -> SourceProcess {
    SourceProcess::new(vec![(name.to_owned(), None)], ClockId(1))
}

#[test]
fn a_join_survives_loss_and_wrong_names_are_refused() {
    let (mut bed, mut first) = (Bed::new(), process("imu"));
    assert_eq!(bed.roster.missing().count(), 1);
    bed.run(300, &mut [(1, &mut first)]);
    assert_eq!((bed.roster.missing().count(), first.join()), (0, None));

    assert!(
        bed.run(300, &mut [(1, &mut first), (2, &mut process("imu"))])[0]
            .contains("already joined")
    );
    assert!(
        bed.run(300, &mut [(1, &mut first), (3, &mut process("imuu"))])[0]
            .contains("did you mean `imu`")
    );
    assert_eq!(bed.roster.peer_of(SOURCE), Some(PeerId(1)));
}

#[test]
fn few_polls_are_wasted_on_a_dead_source_and_a_new_process_takes_over() {
    let mut bed = Bed::new();
    bed.run(300, &mut [(1, &mut process("imu"))]);
    bed.roster.slot = Some(Slot(301));
    bed.roster.changes.clear();
    let wasted = (1..100).find(|_| {
        bed.now = bed.now.shifted(MS);
        bed.roster.polled(SOURCE, bed.now).is_some()
            && bed.roster.changes == [Change::Absent(SOURCE)]
    });
    assert_eq!(wasted, Some(16));

    assert!(bed.run(1000, &mut [(2, &mut process("imu"))]).is_empty());
    assert!(bed.roster.changes.ends_with(&[
        Change::Replaced(PeerId(1)),
        Change::Restarted(SOURCE),
        Change::Back(SOURCE)
    ]));
    let [
        Outage {
            from: Slot(301),
            until: Some(Slot(800..1000)),
            restarted: true,
            ..
        },
    ] = bed.roster.outages()
    else {
        panic!("{:?}", bed.roster.outages());
    };
}

#[test]
fn a_new_process_does_not_send_the_samples_of_the_time_before_it() {
    let interval = Duration::from_millis(3);
    for sampling in [
        Sampling::Periodic(interval.into()),
        Sampling::Random(interval),
    ] {
        let config = SourceConfig {
            queue: Queue::Fifo(50),
            ..config(1, sampling)
        };
        let mut emulator = emulator(&config, 8, 9000);
        emulator.advance_to(Slot(5000), &mut ());
        emulator.admit(SOURCE, true, 0);
        let (mut source, mut completed) = (SourceNode::new(config, None), Completed::default());
        let now = grid().start(Slot(5000));
        let poll = emulator.poll(Some(SOURCE), now).unwrap();
        emulator.receive(&source.answer(&poll, now).unwrap(), now, &mut completed);
        assert!((4970..=5000).contains(&completed.updates[0].sampled.slot.0));
    }
}

#[test]
fn a_source_of_0_2_is_refused_what_it_would_ignore() {
    let period = Period::from(Duration::from_millis(5));
    let shifted = period.with_phase(Duration::from_millis(1)).unwrap();
    for (period, queue, is_refused) in [
        (period, Queue::Fifo(3), false),
        (shifted, Queue::Newest, true),
        (period, Queue::KeepLast(3), true),
    ] {
        let config = SourceConfig {
            queue,
            ..config(1, Sampling::Periodic(period))
        };
        let mut roster = Roster::new([("imu".to_owned(), config)].into_iter(), ClockId(1), 0);
        let join = Frame::Join {
            name: "imu".into(),
            clock: ClockId(1),
            features: Features {
                takes_tickets: true,
                ..Features::default()
            },
        };
        roster.receive(PeerId(1), &join, Nanos(0));
        assert_eq!(
            matches!(roster.outbox[0].1, Frame::Refuse { .. }),
            is_refused
        );
    }
}
