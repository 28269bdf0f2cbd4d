//! Taking figures in turn, and printing them.

use std::{
    fs,
    process::{Command, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

pub enum Target {
    /// Ours over the baseline.
    RatioAtLeast(f64),
    RatioAtMost(f64),
    /// Ours less the baseline.
    ExcessAtMost(f64),
    None,
}

pub fn header() {
    println!(
        "{:<58}{:>12}{:>12}{:>9}  target",
        "work", "ours", "baseline", ""
    );
}

pub fn row(work: &str, (ours, baseline): (f64, f64), target: Target) {
    let (ratio, excess) = (ours / baseline, ours - baseline);
    let verdict =
        |wanted: String, met: bool| format!("{wanted}  {}", if met { "met" } else { "MISSED" });
    let (relation, verdict) = match target {
        Target::RatioAtLeast(least) => (
            format!("{ratio:.2}x"),
            verdict(format!(">= {least}x"), ratio >= least),
        ),
        Target::RatioAtMost(most) => (
            format!("{ratio:.2}x"),
            verdict(format!("<= {most}x"), ratio <= most),
        ),
        Target::ExcessAtMost(most) => (
            format!("{excess:+.2}"),
            verdict(format!("<= +{most}"), excess <= most),
        ),
        Target::None => (format!("{ratio:.2}x"), String::new()),
    };
    println!("{work:<58}{ours:>12.2}{baseline:>12.2}{relation:>9}  {verdict}");
}

/// A figure that has no baseline.
pub fn lone(work: &str, ours: f64, most: Option<f64>) {
    let verdict = most.map_or_else(String::new, |most| {
        format!("< {most}  {}", if ours < most { "met" } else { "MISSED" })
    });
    println!("{work:<58}{ours:>12.2}{:>21}  {verdict}", "");
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The medians of ours and the baseline, which alternate so that both meet the same machine.
pub fn in_turn(
    rounds: usize,
    mut ours: impl FnMut() -> f64,
    mut baseline: impl FnMut() -> f64,
) -> (f64, f64) {
    let (ours, baseline) = (0..rounds).map(|_| (ours(), baseline())).unzip();
    (median(ours), median(baseline))
}

/// The real binary, in a scratch folder that holds a scenario `s.toml`.
pub struct Product(pub TempDir);

impl Product {
    pub fn with(scenario: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("s.toml"), scenario).unwrap();
        Self(folder)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_freshnet"));
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn output(&self, arguments: &str) -> Vec<u8> {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    pub fn report(&self, arguments: &str) -> Value {
        serde_json::from_slice(&self.output(&format!("{arguments} --json"))).unwrap()
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
