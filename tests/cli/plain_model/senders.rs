//! Sources that just send, as `docs/tasks/deadlines.md` describes them. It uses nothing of the
//! crate.

/// A periodic source on a link that is known slot by slot. Times are in slots.
#[derive(Clone, Copy)]
pub struct Sensor {
    pub period: i64,
    pub chunks: i64,
    pub delay: i64,
    pub link: &'static str,
}

impl Sensor {
    pub fn delivers(&self, slot: i64) -> bool {
        self.link.as_bytes()[(slot as usize - 1) % self.link.len()] == b'1'
    }
}

struct Sample {
    taken: i64,
    unsent: i64,
    missing: i64,
}

/// Each sensor's updates, as (slot sampled, slot received). With no `queue` they keep the newest.
pub fn in_turn(
    sensors: &[Sensor],
    queue: Option<usize>,
    channels: usize,
    slots: i64,
) -> Vec<Vec<(i64, i64)>> {
    let mut held: Vec<Vec<Sample>> = sensors.iter().map(|_| Vec::new()).collect();
    let mut updates = vec![Vec::new(); sensors.len()];
    let (mut turn, mut on_the_way) = (0, Vec::new());
    for slot in 1..=slots {
        for (sensor, samples) in sensors.iter().zip(&mut held) {
            if (slot - 1) % sensor.period == 0 && queue != Some(samples.len()) {
                samples.push(Sample {
                    taken: slot,
                    unsent: sensor.chunks,
                    missing: sensor.chunks,
                });
                if queue.is_none() {
                    drop_overtaken(samples);
                }
            }
        }
        let mut free = channels;
        for index in (turn..turn + sensors.len()).map(|index| index % sensors.len()) {
            if let Some(sample) = held[index].iter_mut().find(|sample| sample.unsent > 0) {
                sample.unsent -= 1;
                on_the_way.push((index, sample.taken, slot));
                turn = index + 1;
                free -= 1;
                if free == 0 {
                    break;
                }
            }
        }
        let is_due = |sent: &mut (usize, i64, i64)| sent.2 + sensors[sent.0].delay == slot;
        for (index, taken, sent) in on_the_way.extract_if(.., is_due) {
            let samples = &mut held[index];
            let Some(sample) = samples.iter_mut().find(|sample| sample.taken == taken) else {
                continue;
            };
            if !sensors[index].delivers(sent) {
                sample.unsent += 1;
                if queue.is_none() {
                    drop_overtaken(samples);
                }
                continue;
            }
            sample.missing -= 1;
            if sample.missing == 0 {
                updates[index].push((taken, slot));
                samples
                    .retain(|other| other.taken > taken || (queue.is_some() && other.missing > 0));
            }
        }
    }
    updates
}

/// A sample is not worth sending if a newer one lacks no more chunks than it has left to send.
fn drop_overtaken(samples: &mut Vec<Sample>) {
    let lacks: Vec<(i64, i64)> = samples
        .iter()
        .map(|each| (each.taken, each.missing))
        .collect();
    samples.retain(|sample| {
        let overtakes = |newer: &(i64, i64)| newer.0 > sample.taken && newer.1 <= sample.unsent;
        !lacks.iter().any(overtakes)
    });
}
