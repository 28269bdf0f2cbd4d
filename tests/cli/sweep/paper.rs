//! The expected figures are from the dynamics by hand, or from an independent implementation.

use super::{number, rows};
use crate::support::Scratch;

#[test]
fn the_table_has_its_exact_values() {
    let scratch = Scratch::new();
    scratch.run("sweep paper-table --out o").expect(0);
    let ages: Vec<f64> = rows(&scratch, "o/summary.csv")
        .iter()
        .map(|row| number(row, "weighted_age_slots"))
        .collect();
    assert_eq!(ages, [153.5, 117.5, 99.5, 153.5, 102.5, 91.5, 93.5, 152.5]);
}

#[test]
fn the_ten_source_sweeps_average_to_the_reference() {
    let scratch = Scratch::new();
    // The multiples of the lower bound: the tight bound, the best SRP's closed form, and `mwl1`.
    for (name, points, expected) in [
        ("reliability", 17, [1.13, 2.80, 2.00]),
        ("length", 18, [1.11, 2.84, 1.93]),
        ("weight", 10, [1.10, 2.80, 1.98]),
    ] {
        // Tuning the other policies at every point would take too long here.
        let text = scratch
            .run(&format!("example paper-{name}"))
            .expect(0)
            .stdout;
        let quick = text
            .lines()
            .filter(|line| !line.contains("max-weight") && !line.starts_with("index"));
        scratch.write("s.toml", quick.collect::<Vec<_>>().join("\n"));
        scratch
            .run(&format!(
                "sweep s.toml --slots 30000 --seeds 1 --out {name}"
            ))
            .expect(0);
        let summary = rows(&scratch, &format!("{name}/summary.csv"));
        let columns = [
            ("srp", "tight_lower_bound"),
            ("srp", "predicted_weighted_age_slots"),
            ("mwl1", "weighted_age_slots"),
        ];
        for ((policy, column), expected) in columns.into_iter().zip(expected) {
            let own: Vec<_> = summary
                .iter()
                .filter(|row| row["policy"] == policy)
                .collect();
            assert_eq!(own.len(), points);
            let mean = own
                .iter()
                .map(|row| number(row, column) / number(row, "lower_bound"))
                .sum::<f64>()
                / points as f64;
            assert!((mean - expected).abs() < 0.012, "{name}, {column}: {mean}");
        }
    }
}

#[test]
fn one_command_covers_them_all() {
    let scratch = Scratch::new();
    // A merge of nothing misses every run: points times policies times seeds.
    let ended = scratch.run("sweep paper --out o --merge").expect(1);
    let runs = [
        ("table", 8),
        ("randomized", 900),
        ("reliability", 357),
        ("length", 378),
        ("weight", 210),
        ("sources", 420),
    ];
    for (name, runs) in runs {
        assert!(
            ended
                .stderr
                .contains(&format!("o/paper-{name}: {runs} of {runs} runs")),
            "{}",
            ended.stderr
        );
    }
}
