use std::fs;

use super::{SWEEP, journal, number, outputs, rows};
use crate::support::Scratch;

#[test]
fn results_do_not_depend_on_the_threads() {
    let scratch = Scratch::with(SWEEP);
    let [one, many] = [1, 5].map(|jobs| {
        let text = scratch
            .run(&format!("sweep s.toml --jobs {jobs} --out {jobs}"))
            .expect(0)
            .stdout;
        let folder = jobs.to_string();
        (
            text,
            outputs(&scratch, &folder),
            fs::read(journal(&scratch, &folder, "1-of-1").unwrap()).unwrap(),
        )
    });
    assert_eq!(one, many);
}

#[test]
fn a_row_is_the_run_of_its_point_and_networks_are_the_samples() {
    let scratch = Scratch::with(SWEEP);
    scratch.run("sweep s.toml").expect(0);
    let runs = rows(&scratch, "runs/s/results.csv");
    assert_eq!(runs.len(), 24);
    let row = &runs[15];
    assert_eq!(
        ["café.chunks", "point", "network", "policy", "seed"].map(|key| &row[key]),
        ["2", "4", "2", "mwl1", "2"]
    );
    scratch.write(
        "point.toml",
        scratch.run("sweep s.toml --point 4").expect(0).stdout,
    );
    let alone = scratch.json("sim point.toml --policy mwl1 --seed 2");
    assert_eq!(alone["schedule_digest"], row["schedule_digest"]);
    assert_eq!(
        alone["weighted_age_slots"],
        number(row, "weighted_age_slots")
    );

    // Two samples: the interval is t = 12.706 times half their distance.
    let [a, b] = [10, 14].map(|first| {
        runs[first..][..2]
            .iter()
            .map(|run| number(run, "weighted_age_slots") / 2.0)
            .sum::<f64>()
    });
    let summary = &rows(&scratch, "runs/s/summary.csv")[3];
    assert!((number(summary, "weighted_age_slots") - (a + b) / 2.0).abs() < 1e-9);
    assert!(
        (number(summary, "weighted_age_slots_ci95") - 12.706 * (a - b).abs() / 2.0).abs() < 1e-9
    );
}

#[test]
fn a_long_sheet_has_every_row_once_and_in_order() {
    let scratch = Scratch::with("slots = 1\npolicy = 'greedy'\n[sweep]\nseeds = 1100\n[[source]]");
    scratch.run("sweep s.toml --out o").expect(0);
    assert!(
        rows(&scratch, "o/results.csv")
            .iter()
            .map(|row| number(row, "seed"))
            .eq((1..=1100).map(f64::from))
    );
}

#[test]
fn a_file_reads_the_same_however_it_is_saved() {
    let scratch = Scratch::with(SWEEP);
    let keys = [
        "[sweep]",
        "[[vary]]",
        "[[random]]",
        "policies",
        "nsrp",
        "chunks",
        "values",
        "from",
    ];
    let loud = keys.iter().fold(SWEEP.to_owned(), |text, key| {
        text.replace(key, &key.to_uppercase())
    });
    let text = format!(
        "\u{feff}{}",
        loud.replace('\n', "\r\n").replace("2000", "2e3")
    );
    scratch.write(
        "other/s.toml",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    scratch.run("sweep s.toml --out a").expect(0);
    scratch.run("sweep other/s.toml --out b").expect(0);
    assert_eq!(outputs(&scratch, "a"), outputs(&scratch, "b"));
}

#[test]
fn a_users_text_stays_text() {
    let scratch = Scratch::with(
        "name = '../up'\nslots = 100
        [sweep]\ntitle = '<script>'\npolicies = { a = 'srp', '=1+1,\"/../<b>&' = 'mwl1' }
        [[vary]]\nkey = 'chunks'\nvalues = [1, 2]
        [[vary]]\nsource = '@/../x'\nkey = 'weight'\nvalues = [1]
        [[source]]\nname = '@/../x'",
    );
    scratch.run("sweep s.toml").expect(0);
    let row = &rows(&scratch, "runs/%2E.%2Fup/results.csv")[1];
    assert_eq!(
        (&*row["policy"], &*row["'@/../x.weight"]),
        ("'=1+1,\"/../<b>&", "1")
    );
    let plots: Vec<_> = fs::read_dir(scratch.path("runs/%2E.%2Fup/plots"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "svg")
        .collect();
    assert_eq!(plots.len(), 3);
    let page = scratch.read("runs/%2E.%2Fup/report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<b>&"));
    for plot in plots {
        let svg = fs::read_to_string(plot).unwrap();
        assert!(
            svg.contains("&lt;script&gt;")
                && svg.contains("&lt;b&gt;&amp;")
                && !svg.contains("<b>"),
            "{svg}"
        );
    }
}

#[test]
fn a_bad_last_point_is_found_before_any_work() {
    let scratch = Scratch::with(&SWEEP.replace("[1, 2, 4]", "[1, 2, 0]"));
    for command in ["sweep", "check"] {
        scratch
            .run(&format!("{command} s.toml"))
            .expect(2)
            .says("s.toml:9: `chunks`")
            .says("at point 5");
    }
    assert!(!scratch.path("runs").exists());
    scratch.run("sim s.toml").expect(2).says("this is a sweep");
}

#[test]
fn too_many_runs_are_refused_in_little_memory() {
    let vary = |key, to| format!("[[vary]]\nkey = '{key}'\nvalues = {{ from = 1, to = {to} }}\n");
    for text in [
        vary("weight", "1e300"),
        vary("weight", "1001") + &vary("chunks", "1000"),
        // The product is 2^64, which would wrap to 0.
        ["weight", "chunks", "slots", "warmup"]
            .map(|key| vary(key, "65536"))
            .concat(),
        "[sweep]\nseeds = 1e15\n".into(),
        "[sweep]\nseeds = 1000\nnetworks = { from = 0, to = 1e5 }\n[[random]]\n".into(),
    ] {
        let scratch = Scratch::with(&format!("{text}[[source]]"));
        let capped = scratch.spawn(&mut scratch.shell("ulimit -v 1048576; exec $0 sweep s.toml"));
        capped
            .end()
            .expect(2)
            .says("s.toml:")
            .says("limit of 1000000 runs");
    }
}

#[test]
fn slots_of_different_lengths_are_compared_in_time() {
    // One perfect source has an h of 2, and a sawtooth from 0 to 1 slot.
    let scratch = Scratch::with(
        "policy = 'greedy'\n[[vary]]\nkey = 'slot'\nvalues = ['400us', '4ms']\n[[source]]",
    );
    let shown = scratch.run("sweep s.toml --out o").expect(0).stdout;
    for text in ["age in time", "200 µs", "2.00 ms", "1.10 ms"] {
        assert!(shown.contains(text), "{shown}");
    }
    for file in ["o/results.csv", "o/summary.csv"] {
        for (column, slots) in [
            ("weighted_age_seconds", 0.5),
            ("worst_p99_age_seconds", 0.99),
            ("worst_mean_peak_age_seconds", 1.0),
            ("weighted_age_slots_in_seconds", 2.0),
        ] {
            let rows = rows(&scratch, file);
            for (row, slot) in [(&rows[0], 400e-6), (&rows[1], 4e-3)] {
                assert!(
                    (number(row, column) / slot - slots).abs() < 1e-9,
                    "{column}"
                );
            }
        }
    }
    assert!(!scratch.read("o/plots/age.svg").contains("(slots)"));
}

#[test]
fn only_the_sweep_s_own_stale_plots_are_removed() {
    let scratch = Scratch::new();
    let sweep = |labels: [&str; 2]| {
        let [one, other] = labels;
        let text = format!(
            "slots = 50\n[sweep]\npolicies = {{ a = 'srp', {one} = 'mwl1', {other} = 'greedy' }}
[[vary]]\nkey = 'chunks'\nvalues = [1, 2]\n[[vary]]\nkey = 'weight'\nvalues = [1, 2]\n[[source]]"
        );
        scratch.write("s.toml", text);
        scratch.run("sweep s.toml --out o").expect(0);
    };
    sweep(["old", "edited"]);
    scratch.write("o/plots/versus-edited.svg", "mine");
    scratch.write("o/plots/versus-mine.svg", "mine");
    sweep(["new", "newer"]);
    for (label, kept) in [
        ("old", false),
        ("edited", true),
        ("mine", true),
        ("new", true),
    ] {
        let plot = scratch.path(&format!("o/plots/versus-{label}.svg"));
        assert_eq!(plot.exists(), kept, "{label}");
    }
}

#[test]
fn the_worst_source_is_the_one_with_the_worst_mean() {
    let scenario = "slots = 500\nage_threshold = '12 slots'
[[source]]\nname = 'cam'\ncount = 4\nreliability = 0.6\n";
    let scratch = Scratch::with(scenario);
    let flags = "s.toml --policy round-robin --seeds 6 --rank-by cam.above";
    let text = scratch
        .run(&format!("sweep {flags} --out o"))
        .expect(0)
        .stdout;
    let shares = |file: &str, column: &str| -> Vec<f64> {
        let rows = rows(&scratch, file);
        rows.iter().map(|row| number(row, column)).collect()
    };
    let worst = shares("o/sources.csv", "share_above_threshold").into_iter();
    let worst = worst.fold(0.0, f64::max);
    let each_run = shares("o/results.csv", "worst_share_above_threshold");
    assert!(each_run.iter().sum::<f64>() / 6.0 > 1.05 * worst);
    assert_eq!(
        shares("o/summary.csv", "worst_share_above_threshold"),
        [worst]
    );
    assert_eq!(
        text.matches(&format!("{:.2}%", 100.0 * worst)).count(),
        2,
        "{text}"
    );
    let comparison = scratch.json(&format!("compare {flags}"));
    assert_eq!(comparison["policies"][0]["score"], worst);
}

#[test]
fn a_sweep_pairs_its_policies_and_has_a_page() {
    let scratch = Scratch::with(SWEEP);
    let text = scratch.run("sweep s.toml --out o").expect(0).stdout;
    // At the first position: two networks, each with two seeds of two policies.
    let runs = rows(&scratch, "o/results.csv");
    let age = |run: usize| number(&runs[run], "weighted_age_slots");
    let [a, b] = [0, 4].map(|at| (age(at) + age(at + 1) - age(at + 2) - age(at + 3)) / 2.0);
    let (gap, half) = ((a + b) / 2.0, 12.706 * (a - b).abs() / 2.0);
    let nsrp = &rows(&scratch, "o/summary.csv")[0];
    assert_eq!(nsrp["rank"], "2");
    assert!((number(nsrp, "score_behind_first") - gap).abs() < 1e-9);
    assert!((number(nsrp, "score_behind_first_ci95") - half).abs() < 1e-9);

    let page = scratch.read("o/report.html");
    assert!(page.contains("café.chunks = 4") && page.contains(&format!(">{gap:.2}")));
    let mean = format!("{:.2}", number(nsrp, "weighted_age_slots"));
    assert!(text.contains(&mean) && page.contains(&mean), "{text}");
}
