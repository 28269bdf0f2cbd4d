//! What must hold of sources that just send, on any medium and behind any radios.

use freshnet::internal::{
    control::Control,
    results::Report,
    scenario::{Document, Draft, Scenario},
    sweep::Baseline,
};

use super::draw::{Dice, Loss, Network};

/// Each with a rate that a radio may have instead.
const MEDIA: [(&str, &str); 5] = [
    ("standard = '802.11a'\nrate = '24 Mbit/s'", "9 Mbit/s"),
    (
        "standard = '802.11n'\nrate = '72.2 Mbit/s'\nturnaround = '80us'",
        "13 Mbit/s",
    ),
    (
        "standard = '802.11n'\nrate = '54 Mbit/s'\nwidth = 40\nstreams = 2",
        "27 Mbit/s",
    ),
    (
        "standard = '802.11ac'\nrate = '117 Mbit/s'\nheader_bytes = 0\npoll_bytes = 16",
        "26 Mbit/s",
    ),
    (
        "rate = '20 Mbit/s'\nchunk_overhead = '100us'\npoll_time = '60us'",
        "9 Mbit/s",
    ),
];

fn resolve(text: &str) -> Scenario {
    let draft = Draft::read(Document::inline("drawn", text));
    draft.and_then(|draft| draft.resolve()).unwrap()
}

/// The medium, and the network's sources, of which the first few share the first's link.
fn tables(network: &Network, dice: &mut Dice) -> String {
    let (medium, own_rate) = dice.pick(&MEDIA);
    let mut text = format!("[medium]\n{medium}\n");
    let shared = dice.below(network.sources.len() + 1);
    if shared > 0 {
        text += &format!("[[radio]]\nname = 'r'\ncount = {}\n", dice.pick(&[1, 2]));
        text += &network.sources[0].link_keys(2000, "");
        text += dice.pick(&["", &format!("rate = '{own_rate}'\n")]);
    }
    for (index, source) in network.sources.iter().enumerate() {
        let link = if index < shared {
            "radio = 'r'\n".into()
        } else {
            source.link_keys(2000, "")
        };
        text += &format!("[[source]]\n{}{link}", source.own_keys());
    }
    text
}

#[test]
fn drawn_media_keep_their_books_whatever_the_slot() {
    for seed in 0..100 {
        let mut dice = Dice::new(seed);
        let network = Network::draw(&mut dice).with_each(|source| {
            if source.queue == "none" {
                source.queue = "newest";
            }
            if source.loss == Loss::Trace {
                source.loss = Loss::Independent(0.8);
            }
        });
        let tables = tables(&network, &mut dice);
        let baseline = dice.pick(&Baseline::NAMES).1;
        let text = |slot: &str| format!("seed = {seed}\nduration = '2s'\n{slot}\n{tables}");
        let run = |text: &str| baseline.simulate(&resolve(text), &Control::default());
        let usual = text("warmup = 200");
        let (scenario, report) = (resolve(&usual), run(&usual));
        let place = format!("{baseline} on\n{usual}");
        assert_eq!(
            resolve(&scenario.files()[0].1).files(),
            scenario.files(),
            "{place}"
        );
        assert_eq!(
            run(&scenario.files()[0].1).sources,
            report.sources,
            "{place}"
        );

        let air = report.air_time.unwrap();
        let shares = report
            .sources
            .iter()
            .flat_map(|source| source.channel_share);
        assert!(
            (shares.sum::<f64>() + air.idle - 1.0).abs() < 1e-9,
            "{place}"
        );
        assert!(air.polls == 0.0 && air.payload > 0.0, "{place}");
        if scenario.sources.len() == 1 {
            assert_eq!(air.collisions, 0.0, "{place}");
        }
        let is_busy = air.idle < 0.2;
        assert!(
            is_busy || report.sources.iter().all(|source| source.polls > 10),
            "{place}"
        );

        // The other link models count in slots.
        if (network.sources.iter()).all(|source| matches!(source.loss, Loss::Independent(_))) {
            let finer = run(&text("warmup = 2000\nslot = '100us'"));
            assert_eq!(finer.schedule_digest, report.schedule_digest, "{place}");
            let age = |report: &Report| report.weighted_age_seconds.unwrap();
            assert!((age(&finer) / age(&report) - 1.0).abs() < 1e-9, "{place}");
        }
    }
}
