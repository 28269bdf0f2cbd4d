//! Results speak in the scenario's units, of its tables and of its deadlines.

use base64::{Engine, prelude::BASE64_STANDARD};
use freshnet::internal::store::SavedRun;

use crate::{
    page::sections,
    support::{Scratch, assert_near},
    sweep::{number, rows},
};

/// In turn, the sawtooth of the first runs from 0 to 100 ms, and that of the second from 1 to 101.
const CAMERAS: &str = "duration = '20s'\npolicy = 'round-robin'
[[source]]\nname = 'camera'\ncount = 2\nsize = '1 KiB'\nsampling = { periodic = '10 Hz' }
age_threshold = '100.5ms'\nmust_hold = '99.9%'\n";

/// The age is above k for 0.4^(k − 1) of the slots: 0.16% for 8, and 0.066% for 9.
const LOSSY: &str = "slots = 100000\n[[source]]\nname = 'a'\nreliability = 0.6\n";

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in phrases {
        assert!(words.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
}

#[test]
fn alike_sources_are_one_verdict_and_one_row_in_milliseconds() {
    let scratch = Scratch::with(CAMERAS);
    let text = scratch.run("sim s.toml --out run").expect(0).stdout;
    let verdict = "camera: 1 of 2 missed the deadline and 1 met it. The worst, camera-2, was \
                   above 100.5 ms for 0.500% of the time";
    let row = "camera ×2 51.0 ms 100 ms 101 ms 101 ms 0.500% 200";
    assert_has(&text, &[verdict, "its p99.9 is 101 ms", row]);
    assert!(!text.contains("(slots)"), "{text}");

    let page = scratch.read("run/report.html");
    let top = page.split("<main>").next().unwrap();
    assert_has(
        top,
        &[verdict, "2 × camera on one channel", "<b>50.5 ms</b>"],
    );
    assert!(!top.contains("slots"), "{top}");
    assert_has(
        &page,
        &[
            "p99.9: 101 ms",
            ">1 KiB<",
            ">at 10 Hz<",
            ">100.5 ms for 99.9%<",
        ],
    );

    let report = scratch.json("report run");
    for (source, held) in [(0, 0.0999), (1, 0.1009)] {
        assert_near(
            &report["sources"][source]["deadline"]["age_held"],
            held,
            2e-3,
        );
    }
    assert_eq!(report["tails"][0]["source"], "camera-2");

    let notebook = SavedRun::open(&scratch.path("run"))
        .unwrap()
        .describe()
        .to_html();
    assert_has(&notebook, &[verdict, "camera ×2"]);
    let image = notebook
        .split("base64,")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    let image = String::from_utf8(BASE64_STANDARD.decode(image).unwrap()).unwrap();
    assert_has(&image, &["p99.9: 101 ms", ">camera-2<"]);
}

#[test]
fn any_percentile_is_ranked_by_and_a_saved_run_without_it_is_made_again() {
    let scratch = Scratch::with(LOSSY);
    let compare = "compare s.toml --policy greedy --seeds 2 --out o";
    scratch.run(compare).expect(0);
    let ended = scratch.run(&format!("{compare} --rank-by a.p99.9 --json"));
    let ranked = ended.expect(0).says("will be made again").json();
    let policy = &ranked["policies"][0];
    assert_eq!(
        (&ranked["rank_by"], &policy["score"]),
        (&"a.p99.9".into(), &9.0.into())
    );
    assert_eq!(policy["sources"][0]["p99.9_age_slots"], 9.0);

    // 40% of the slots are above 2, and 6.4% above 4.
    let flags = "--policy greedy --seeds 1 --slots 20000 --rank-by p50 --rank-by p90";
    scratch.run(&format!("sweep s.toml {flags}")).expect(0);
    let summary = &rows(&scratch, "runs/s/summary.csv")[0];
    let worst = |name| number(summary, &format!("worst_{name}_age_slots"));
    assert_eq!(["p50", "p90"].map(worst), [2.0, 4.0]);
}

#[test]
fn over_several_seeds_a_deadlines_percentile_is_on_the_side_of_its_verdict() {
    // Some seeds meet a burst, and others none.
    let scratch = Scratch::with(
        "slots = 3000\n[[source]]\ncount = 6\nchannel = { reliability = 0.99, burst = 60 }
        age_threshold = '30ms'\nmust_hold = '99.4%'",
    );
    let comparison = scratch.json("compare s.toml --policy round-robin --seeds 4");
    let sources = comparison["policies"][0]["sources"].as_array().unwrap();
    let mut sides = Vec::new();
    for source in sources {
        let figure = |name: &str| source[name].as_f64().unwrap();
        sides.push(figure("age_held") <= 0.03);
        assert_eq!(
            source["deadline_met"],
            figure("age_held") <= 0.03,
            "{source}"
        );
        assert!(figure("highest_age_seconds") >= figure("age_held").max(figure("max_age_seconds")));
    }
    assert!(sides.contains(&true) && sides.contains(&false));
}

#[test]
fn a_comparison_leads_with_its_answer_and_a_few_policies() {
    let scratch = Scratch::with(CAMERAS);
    let compare = "compare s.toml --duration 2s --seeds 2";
    let text = scratch.run(&format!("{compare} --out o")).expect(0).stdout;
    let (leading, others) = text.split_once("other policies").unwrap();
    assert_has(leading, &["round-robin", "adaptive", "p99.9 highest"]);
    assert_has(
        others,
        &[
            "--policy all",
            "the worst camera has a p99.9 of 101 ms against 100.5 ms",
        ],
    );
    let ranking = leading.split("\n\n").nth(1).unwrap();
    assert!((4..=6).contains(&ranking.lines().count()), "{text}");
    let page = scratch.read("o/report.html");
    assert_eq!(
        sections(&page),
        ["deadlines", "ranking", "network", "settings"]
    );

    let all = scratch
        .run(&format!("{compare} --policy all"))
        .expect(0)
        .stdout;
    assert!(!all.contains("other policies") && all.matches("no-switching").count() >= 2);
}

#[test]
fn a_sweep_draws_a_deadline_beside_its_own_percentile_alone() {
    let sweep = "[sweep]\npolicies = ['round-robin']\nseeds = 1\nrank_by = 'camera.p99'
        [[vary]]\nkey = 'reliability'\nvalues = [0.9, 1]";
    let scratch = Scratch::with(&format!("{CAMERAS}{sweep}"));
    scratch.run("sweep s.toml --slots 2000").expect(0);
    assert_has(
        &scratch.read("runs/s/plots/deadline.svg"),
        &[">p99.9 of camera<", ">deadline<"],
    );
    assert!(
        !scratch
            .read("runs/s/plots/camera.p99.svg")
            .contains("threshold")
    );
}

#[test]
fn a_table_that_is_left_out_is_said_to_be() {
    let values = Vec::from_iter(1..=49);
    let scratch = Scratch::with(&format!(
        "slots = 100\n[[source]]\n[sweep]\npolicies = ['greedy']\nseeds = 1
        [[vary]]\nkey = 'weight'\nvalues = {values:?}"
    ));
    let text = scratch.run("sweep s.toml").expect(0).stdout;
    for text in [text, scratch.read("runs/s/report.html")] {
        assert_has(
            &text,
            &[
                "tables by value are left out",
                "tables of sources are left out",
            ],
        );
    }
    for (sources, note) in [
        ("[[source]]\n".repeat(6), "This leaves out 2 more tables"),
        (
            "[[source]]\ncount = 1001".into(),
            "tables of sources are left out",
        ),
    ] {
        let compare = "compare s.toml --policy greedy --slots 100 --seeds 1";
        assert_has(
            &Scratch::with(&sources).run(compare).expect(0).stdout,
            &[note],
        );
    }
}

#[test]
fn a_table_whose_count_is_varied_stays_one_table() {
    let sweep = "[sweep]\npolicies = ['round-robin']\nseeds = 1
        [[vary]]\nsource = 'camera'\nkey = 'count'\nvalues = [1, 3]";
    let scratch = Scratch::with(&format!("{CAMERAS}{sweep}"));
    let text = scratch.run("sweep s.toml --slots 2000").expect(0).stdout;
    // The third in turn is 2 ms older than the first.
    let rows = ["1, round-robin 50.0 ms", "3, round-robin 52.0 ms"];
    let (_, table) = text.split_once("camera, the worst").unwrap();
    assert_has(table.split("\n\n").next().unwrap(), &rows);
}
