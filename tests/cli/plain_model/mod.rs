//! The engines against a separate calculation, since they share one core and its mistakes.

mod channels;
mod contention;
mod costs;
mod delayed;
mod grants;
mod model;
mod selective_repeat;
mod senders;

use freshnet::{PollOutcome, Scenario, Simulation, SourceId};
use model::{Ages, Link, Source, max_weight_scores};
use serde_json::Value;

use crate::{
    realtime::updates,
    support::{Scratch, assert_near},
};

const WARMUP: i64 = 200;
const SLOTS: i64 = 4000;
/// A large `v`, so that the debts sway many decisions.
const GAMMA: f64 = 3.0;
const V: f64 = 5.0;

/// A saved run of the sources `0`, `1` and so on.
struct Run {
    scratch: Scratch,
    report: Value,
    /// The source that was polled in each slot, from slot 1.
    polls: Vec<Option<usize>>,
}

impl Run {
    fn new(scratch: Scratch, command: &str) -> Self {
        let report = scratch.json(&format!("{command} s.toml --slot-log --out r"));
        let log = scratch.read("r/slots.csv");
        let polled = |row: &str| row.split(',').nth(1).unwrap().parse().ok();
        let polls = log.lines().skip(1).map(polled).collect();
        Self {
            scratch,
            report,
            polls,
        }
    }

    fn updates(&self, source: usize) -> Vec<(i64, i64)> {
        let log = updates(&self.scratch, "r");
        let own = log
            .iter()
            .filter(|update| update.source == source.to_string());
        own.map(|update| (update.generated_slot, update.received_slot))
            .collect()
    }

    #[track_caller]
    fn assert_ages(&self, source: usize, updates: &[(i64, i64)]) {
        assert!(updates.len() > 20, "source {source} is starved");
        assert_eq!(self.updates(source), updates, "source {source}");
        let [warmup, slots] = ["warmup", "slots"].map(|key| self.report[key].as_i64().unwrap());
        let (ages, reported) = (
            Ages::of(updates, warmup, slots),
            &self.report["sources"][source],
        );
        assert_near(&reported["mean_age_slots"], ages.mean, 1e-12);
        assert_near(&reported["mean_peak_age_slots"], ages.mean_peak, 1e-12);
        assert_eq!(reported["age_slots"]["max"], ages.max);
    }

    /// The run's slots again, to learn when each answer came, and who was ready.
    fn replay(&self) -> Simulation {
        Simulation::new(&Scenario::load(self.scratch.path("s.toml")).unwrap())
    }
}

fn links(sources: &[(f64, f64, i64)]) -> Vec<Link> {
    let link = |&(weight, reliability, chunks)| Link {
        weight,
        reliability,
        chunks,
    };
    sources.iter().map(link).collect()
}

/// Under Max-Weight. `channel` gives each source's remaining keys.
fn scenario(links: &[Link], window: &str, channel: impl Fn(usize) -> String) -> Scratch {
    let mut text = format!(
        "policy = 'max-weight:gamma={GAMMA},v={V}'\nwindow = '{window}'\n\
         warmup = {WARMUP}\nslots = {SLOTS}\n"
    );
    for (index, Link { weight, chunks, .. }) in links.iter().enumerate() {
        text += &format!("[[source]]\nname = '{index}'\nweight = {weight}\nchunks = {chunks}\n");
        text += &(channel(index) + "\n");
    }
    Scratch::with(&text)
}

#[test]
fn a_plain_simulation_of_known_links_gives_the_same_schedule_and_ages() {
    let traces = ["1101110", "10110100111", "1111011101101", "01101"];
    let share =
        |index: usize| traces[index].matches('1').count() as f64 / traces[index].len() as f64;
    let links = links(&[
        (5.0, share(0), 2),
        (1.0, share(1), 7),
        (2.0, share(2), 1),
        (1.5, share(3), 3),
    ]);
    for (command, delays) in [
        ("sim", [0; 4]),
        ("sim", [2, 1, 3, 0]),
        ("run --clock lockstep", [1, 0, 4, 2]),
    ] {
        let scratch = scenario(&links, "1", |index| {
            format!(
                "channel = {{ trace = '{index}.txt' }}\ndelay = '{}ms'",
                delays[index]
            )
        });
        for (index, trace) in traces.iter().enumerate() {
            let lines: String = trace.chars().flat_map(|bit| [bit, '\n']).collect();
            scratch.write(&format!("{index}.txt"), lines);
        }
        let run = Run::new(scratch, command);

        let mut sources: Vec<Source> = links.iter().map(|&link| Source::new(link, false)).collect();
        let mut on_the_way = Vec::new();
        for slot in 1..=WARMUP + SLOTS {
            let scores = max_weight_scores(&sources, slot, GAMMA, V);
            let best = (0..4)
                .rev()
                .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
                .unwrap();
            assert_eq!(
                run.polls[slot as usize - 1],
                Some(best),
                "slot {slot} with {delays:?}"
            );
            sources[best].poll(slot);
            if traces[best].as_bytes()[(slot as usize - 1) % traces[best].len()] == b'1' {
                on_the_way.push((best, slot));
            }
            let is_due = |&mut (source, polled): &mut (usize, i64)| polled + delays[source] == slot;
            for (source, polled) in on_the_way.extract_if(.., is_due) {
                sources[source].receive(polled, slot);
            }
        }
        for (index, source) in sources.iter().enumerate() {
            run.assert_ages(index, &source.updates);
        }
    }
}

#[test]
fn max_weight_polls_the_best_score_under_delay_and_jitter() {
    let lossy = links(&[(5.0, 0.8, 2), (1.0, 0.6, 6), (2.0, 0.5, 1)]);
    let never_asked_twice = links(&[(5.0, 1.0, 2), (1.0, 1.0, 9), (2.0, 0.5, 1), (1.0, 0.8, 1)]);
    for (window, links) in [("1", lossy), ("auto", never_asked_twice)] {
        for delay in ["", "delay = '4ms'", "delay = '3ms'\njitter = '2.5ms'"] {
            let channel =
                |index: usize| format!("reliability = {}\n{delay}", links[index].reliability);
            let run = Run::new(scenario(&links, window, channel), "sim");
            let mut replay = run.replay();
            let source = |&link| Source::new(link, window == "auto");
            let mut sources: Vec<Source> = links.iter().map(source).collect();
            for (slot, &polled) in (1..).zip(&run.polls) {
                let scores = max_weight_scores(&sources, slot, GAMMA, V);
                let ready = replay.view().sources().filter(|source| source.is_ready());
                let best = ready
                    .map(|source| scores[source.id().index()])
                    .reduce(f64::max);
                let place =
                    format!("slot {slot}, window {window}, {delay}: {polled:?} of {scores:?}");
                assert_eq!(polled.is_some(), best.is_some(), "{place}");
                if let Some((polled, best)) = polled.zip(best) {
                    assert!(
                        (scores[polled] - best).abs() <= 1e-9 * best.abs(),
                        "{place}"
                    );
                    sources[polled].poll(slot);
                }
                replay.step(polled.map(SourceId::new)).unwrap();
                for result in replay.view().poll_results() {
                    let source = &mut sources[result.source.index()];
                    match result.outcome {
                        PollOutcome::Delivered => source.receive(result.slot.0 as i64, slot),
                        _ => source.lose(result.slot.0 as i64),
                    }
                }
            }
            for (index, source) in sources.iter().enumerate() {
                run.assert_ages(index, &source.updates);
            }
        }
    }
}

#[test]
fn no_pipelined_update_is_fresher_than_its_chunks_allow() {
    let links = links(&[(5.0, 0.8, 2), (1.0, 0.4, 12), (2.0, 0.6, 5)]);
    let channel = |index: usize| {
        format!(
            "reliability = {}\ndelay = '9ms'\njitter = '6ms'",
            links[index].reliability
        )
    };
    let run = Run::new(scenario(&links, "auto", channel), "sim");
    let mut replay = run.replay();
    let mut answers = vec![Vec::new(); links.len()];
    for (slot, polled) in (1..).zip(&run.polls) {
        replay.step(polled.map(SourceId::new)).unwrap();
        for result in replay.view().poll_results() {
            if result.outcome == PollOutcome::Delivered {
                let polled = result.slot.0 as i64;
                assert!((3..15).contains(&(slot - polled)));
                answers[result.source.index()].push((polled, slot));
            }
        }
    }
    for (index, mut answers) in answers.into_iter().enumerate() {
        let updates = run.updates(index);
        run.assert_ages(index, &updates);
        answers.sort_unstable();
        for (sampled, received) in updates {
            assert_eq!(run.polls[sampled as usize - 1], Some(index));
            assert!(answers.iter().any(|answer| answer.1 == received));
            // Each chunk needs an answer of its own, to a poll that came after the sample.
            for _ in 0..links[index].chunks {
                let serves = |&(polled, came): &(i64, i64)| polled >= sampled && came <= received;
                answers.remove(
                    answers
                        .iter()
                        .position(serves)
                        .expect("a chunk from nowhere"),
                );
            }
        }
    }
}

#[test]
fn each_tooth_has_one_peak_when_updates_overtake_each_other() {
    for window in ["1", "auto"] {
        let scratch = Scratch::with(&format!(
            "policy = 'round-robin'\nwindow = '{window}'\nslots = 100000\n\
             [[source]]\nname = '0'\ndelay = '5ms'\njitter = '3ms'"
        ));
        let run = Run::new(scratch, "sim");
        run.assert_ages(0, &run.updates(0));
        assert_near(&run.report["sources"][0]["mean_age_slots"], 5.78, 0.005);
        assert_near(
            &run.report["sources"][0]["mean_peak_age_slots"],
            6.34,
            0.005,
        );
    }
}

#[test]
fn no_slot_idles_while_a_newer_sample_waits() {
    let delay = 8;
    for window in ["1", "auto"] {
        let scratch = Scratch::with(&format!(
            "policy = 'greedy'\nwindow = '{window}'\n[[source]]\nname = '0'\nchunks = 2\n\
             delay = '{delay}ms'\nreliability = 0.5\nsampling = {{ periodic = '20ms' }}"
        ));
        let run = Run::new(scratch, "sim");
        let updates = run.updates(0);
        run.assert_ages(0, &updates);
        let idle: Vec<i64> = (1..)
            .zip(&run.polls)
            .filter(|poll| poll.1.is_none())
            .map(|poll| poll.0)
            .collect();
        assert!(!idle.is_empty());
        for slot in idle {
            let sample = (slot - 1) / 20 * 20 + 1;
            let has_come = updates
                .iter()
                .any(|&(sampled, received)| sampled == sample && received < slot);
            let mut unanswered = sample.max(slot - delay)..slot;
            let is_asked_for = window == "auto"
                && unanswered.any(|polled| run.polls[polled as usize - 1].is_some());
            assert!(has_come || is_asked_for, "slot {slot}, window {window}");
        }
    }
}

#[test]
fn a_plain_replay_of_times_and_delays_gives_the_same_ages() {
    // Each entry's start and delay in µs. The last holds for the median step, 2600 µs.
    let log = [
        (0, Some(400)),
        (2600, None),
        (3100, Some(7300)),
        (9000, Some(2000)),
        (11_500, None),
        (17_250, Some(0)),
    ];
    let row = |(start, delay): (i64, Option<i64>)| {
        format!(
            "{start},{}\n",
            delay.map_or("lost".into(), |delay| delay.to_string())
        )
    };
    let mut arrivals = Vec::new();
    for slot in 1..=WARMUP + SLOTS {
        let time = 1000 * (slot - 1) % (17_250 + 2600);
        let (_, delay) = log.iter().rfind(|entry| entry.0 <= time).unwrap();
        arrivals.extend(delay.map(|delay| (slot, slot + delay / 1000)));
    }
    arrivals.sort_by_key(|arrival| arrival.1);
    let ages = Ages::of(&arrivals, WARMUP, SLOTS);
    for command in ["sim", "run --clock lockstep"] {
        let scratch = scenario(&links(&[(1.0, 1.0, 1)]), "auto", |_| {
            "channel = { trace = 'log.csv', time = 't_us', delay = 'rtt_us', values = 'readings' }"
                .into()
        });
        scratch.write("log.csv", format!("t_us,rtt_us\n{}", log.map(row).concat()));
        let report = scratch.json(&format!("{command} s.toml --policy round-robin"));
        assert_near(&report["sources"][0]["mean_age_slots"], ages.mean, 1e-12);
    }
}
