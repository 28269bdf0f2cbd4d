//! Several channels: so many polls in a slot, each of another radio.

use super::{
    GAMMA, Run, SLOTS, V, WARMUP, links,
    model::{Source, max_weight_scores_at},
    scenario,
};

const TRACES: [&str; 4] = ["1101110", "10110100111", "1111011101101", "01101"];
/// Each source's radio. The last two share one, and so its link.
const RADIOS: [usize; 5] = [0, 1, 2, 3, 3];

/// The price of a slot at which the radios ask for all the channels, and none for more than one.
fn loads(roots: &[f64], channels: usize) -> Vec<f64> {
    let of_radio = |radio: usize| -> f64 {
        let own = roots.iter().zip(RADIOS).filter(|each| each.1 == radio);
        own.map(|each| each.0).sum()
    };
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..100 {
        let load = (low + high) / 2.0;
        let asked: f64 = (0..4).map(|radio| (of_radio(radio) / load).min(1.0)).sum();
        *(if asked > channels as f64 {
            &mut low
        } else {
            &mut high
        }) = load;
    }
    RADIOS.map(|radio| of_radio(radio).max(high)).to_vec()
}

#[test]
fn a_plain_simulation_of_several_channels_gives_the_same_updates() {
    let share =
        |radio: usize| TRACES[radio].matches('1').count() as f64 / TRACES[radio].len() as f64;
    let links = links(&[
        (41.0, share(0), 2),
        (1.0, share(1), 7),
        (2.3, share(2), 1),
        (1.7, share(3), 3),
        (1.1, share(3), 1),
    ]);
    for (command, channels) in [("sim", 2), ("sim", 3), ("run --clock lockstep", 2)] {
        let scratch = scenario(&links, "1", |index| match index {
            0..3 => format!("channel = {{ trace = '{index}.txt' }}"),
            _ => "radio = 'both'".into(),
        });
        let radio = "[[radio]]\nname = 'both'\nchannel = { trace = '3.txt' }";
        let text = scratch.read("s.toml");
        scratch.write("s.toml", format!("channels = {channels}\n{text}{radio}"));
        for (index, trace) in TRACES.iter().enumerate() {
            let lines: String = trace.chars().flat_map(|bit| [bit, '\n']).collect();
            scratch.write(&format!("{index}.txt"), lines);
        }
        let run = Run::new(scratch, command);

        let roots: Vec<f64> = links.iter().map(|link| link.root()).collect();
        let loads = loads(&roots, channels);
        let mut sources: Vec<Source> = links.iter().map(|&link| Source::new(link, false)).collect();
        for slot in 1..=WARMUP + SLOTS {
            let scores = max_weight_scores_at(&sources, &loads, slot, GAMMA, V);
            let mut ranked: Vec<usize> = (0..sources.len()).collect();
            ranked.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
            let mut busy = Vec::new();
            for index in ranked {
                let radio = RADIOS[index];
                if busy.len() == channels || busy.contains(&radio) {
                    continue;
                }
                busy.push(radio);
                sources[index].poll(slot);
                if TRACES[radio].as_bytes()[(slot as usize - 1) % TRACES[radio].len()] == b'1' {
                    sources[index].receive(slot, slot);
                }
            }
        }
        for (index, source) in sources.iter().enumerate() {
            run.assert_ages(index, &source.updates);
        }
    }
}
