//! What the terminal shows, and how it fits 80 columns.

use crate::support::Scratch;

/// With single spaces between the words, wherever the lines break.
fn words(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_shows(scratch: &Scratch, command: &str, phrases: &[&str]) -> String {
    let text = scratch.run(command).expect(0).stdout;
    for phrase in phrases {
        assert!(
            words(&text).contains(phrase),
            "`{phrase}` is not in:\n{text}"
        );
    }
    text
}

#[test]
fn the_weighted_age_is_not_called_the_age_of_the_data() {
    // h runs from 11 to 20, and the sawtooth from 9 to 19 slots.
    let scratch = Scratch::with("slot = '2ms'\n[[source]]\nname = 'a'\nweight = 100\nchunks = 10");
    let phrases = [
        "weight times age",
        "in slots 1550.00",
        "in time 2.80 s, with slots of 2.00 ms",
        "28.0 ms is how old the data is on average",
        "source (slots) (time)",
        "a 15.5 28.0 ms",
    ];
    let text = assert_shows(&scratch, "sim s.toml", &phrases);
    assert!(!text.contains("Wasted"));
}

#[test]
fn small_weights_keep_their_figures() {
    let scratch = Scratch::with("[[source]]\ncount = 2\nweight = 0.000001");
    for command in [
        "sim s.toml --out a",
        "sim s.toml --out b",
        "report a b",
        "compare s.toml --policy greedy",
        "analyze s.toml",
    ] {
        assert_shows(&scratch, command, &["2.50e-6"]);
    }
    let scratch = Scratch::with("[[source]]\ncount = 2\nweight = 0.001");
    assert_shows(
        &scratch,
        "sim s.toml",
        &["in slots 0.00250", "in time 1.00 µs"],
    );
}

#[test]
fn wasted_polls_are_counted_by_their_kind() {
    // Of each four polls, one starts the update and one ends it. The others repeat those,
    // and the last of them is still in flight at the end.
    let scratch = Scratch::with("window = 1\n[[source]]\nchunks = 2\ndelay = '1ms'");
    assert_shows(
        &scratch,
        "sim s.toml --policy greedy",
        &["Wasted polls, 50.0% of all: 4999 stale"],
    );
    let scratch = Scratch::with("[[source]]\nsampling = { random = '10ms' }");
    let empty = &scratch.json("sim s.toml")["sources"][0]["empty_polls"];
    assert_shows(&scratch, "sim s.toml", &[&format!("of all: {empty} empty")]);
}

#[test]
fn a_loss_far_from_the_links_own_is_explained() {
    let sources = "[[source]]\ncount = 10\nchannel = { reliability = 0.9, burst = 20 }";
    let scratch = Scratch::with(sources);
    assert_shows(
        &scratch,
        "sim s.toml --policy greedy",
        &["depends on when the policy polls"],
    );
    let text = assert_shows(&scratch, "sim mixed --policy greedy", &[]);
    assert!(!text.contains("burst"));
}

#[test]
fn several_runs_make_one_table() {
    let scratch = Scratch::with("[[source]]\ncount = 2");
    scratch
        .run("sim s.toml --policy greedy --out x/run")
        .expect(0);
    scratch
        .run("sim s.toml --policy mwl1 --slot 2ms --out y/run")
        .expect(0);
    let phrases = [
        "x/run greedy 2.50 ± 0.00 1.00 ms",
        "y/run mwl1 2.50 ± 0.00 2.00 ms",
        "slots differ in length",
    ];
    let text = assert_shows(&scratch, "report x/run y/run", &phrases);
    assert_eq!(text.matches("policy").count(), 1);
}

#[test]
fn nothing_is_wider_than_80_columns() {
    let name = "a-very-long-name-".repeat(3);
    let scratch = Scratch::with(&format!(
        "name = '{name}'\nage_threshold = '5ms'\n[[source]]\nname = '{name}'\ncount = 30\n\
         chunks = 40\nchannel = {{ reliability = 0.3, burst = 9 }}"
    ));
    let mut commands = vec!["--help".to_owned()];
    for (index, scenario) in ["mixed", "robot", "reference", "s.toml"].iter().enumerate() {
        commands.extend([
            format!("sim {scenario} --policy index --out {name}{index}"),
            format!("run {scenario} --policy greedy --slots 100 --pack 10"),
            format!("check {scenario}"),
            format!("analyze {scenario}"),
        ]);
    }
    commands.push(format!("report {name}0 {name}1 {name}3"));
    for command in [
        "run",
        "base",
        "source",
        "keygen",
        "sim",
        "analyze",
        "report",
        "compare",
        "sweep",
        "capacity",
        "check",
        "example",
        "completions",
    ] {
        commands.extend([format!("{command} -h"), format!("{command} --help")]);
    }
    for command in commands {
        let text = scratch.run(&command).stdout;
        let widest = text.lines().map(|line| line.chars().count()).max();
        assert!(matches!(widest, Some(..=80)), "{command}:\n{text}");
        assert!(
            !text.contains("index:"),
            "{command} shows constants:\n{text}"
        );
    }
}
