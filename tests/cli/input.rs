//! What users type and save.

use std::fs;

use crate::{
    engines::outcome,
    realtime::updates,
    support::{Scratch, shipped},
};

#[test]
fn a_wrong_scenario_exits_2_before_anything_starts() {
    let scratch = Scratch::with("[[source]]\nreliability = 80");
    for command in ["run", "sim", "check", "base --listen 127.0.0.1:0"] {
        assert_eq!(
            scratch
                .run(&format!("{command} s.toml"))
                .expect(2)
                .says("s.toml:2: `reliability`")
                .says("0.8")
                .stdout,
            ""
        );
    }
    scratch
        .run("run mixd")
        .expect(2)
        .says("did you mean `mixed`");
    scratch.run("run absent.toml").expect(2).says("absent.toml");
    scratch
        .run("run mixed --slot 5")
        .expect(2)
        .says("--slot: 5 has no unit");
    scratch
        .run("run mixed --policy gredy")
        .expect(2)
        .says("did you mean `greedy`");
    scratch
        .run("run mixed --policy external")
        .expect(2)
        .says("--policy-command");
    scratch
        .run("run mixed --cpu 9999")
        .expect(2)
        .says("--cpu 9999");
    scratch
        .run("run mixed --send imu=absent/frame")
        .expect(2)
        .says("absent");
    assert!(!scratch.path("runs").exists());
}

#[test]
fn every_shipped_scenario_is_built_in_and_valid() {
    let scratch = Scratch::new();
    for (name, _) in freshnet::internal::scenario::BUILT_IN {
        assert_eq!(
            scratch.run(&format!("example {name}")).expect(0).stdout,
            fs::read_to_string(shipped(&format!("scenarios/{name}.toml"))).unwrap()
        );
        assert!(
            scratch
                .run(&format!("check {name}"))
                .expect(0)
                .stdout
                .contains("is valid")
        );
    }
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let scenario = "slots = 500\n[[source]]\nname = \"caméra\"\nchunks = 2\nchannel = { trace = \"lien-é.txt\" }\n";
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect()
        },
    ];
    for form in forms {
        let scratch = Scratch::new();
        scratch.write("s.toml", form(scenario));
        scratch.write("lien-é.txt", form("1\n0\n1\n0\n0\n"));
        // Sampled in slot 1 and complete in 3, so h runs from 4 to 8.
        let source = &scratch.json("sim s.toml")["sources"][0];
        assert_eq!(
            (&source["name"], &source["mean_age_slots"]),
            (&"caméra".into(), &6.0.into())
        );
    }
}

#[test]
fn check_gives_each_links_loss_and_burstiness() {
    let scratch = Scratch::with(
        "[[source]]\nchannel = { trace = 't' }\n[[source]]\nchannel = { reliability = 0.75, burst = 10 }",
    );
    scratch.write("t", "1\n0\n0\n0\n1\n0\n1\n1\n1\n1\n");
    let words = scratch
        .run("check s.toml")
        .expect(0)
        .stdout
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    assert!(
        words.contains("trace of 10 0.400 0.500 3") && words.contains("bursty 0.250 0.900"),
        "{words}"
    );
}

#[test]
fn input_past_a_limit_is_refused_under_a_memory_cap() {
    let scratch = Scratch::new();
    fs::File::create(scratch.path("huge"))
        .unwrap()
        .set_len(8 << 30)
        .unwrap();
    scratch.write("gap.csv", "seq\n1\n4000000000000\n");
    for (text, cause) in [
        (
            "[[source]]\ncount = 100000\n".repeat(1000),
            "sources are over the limit",
        ),
        ("[[source]]\nchunks = 1e7".into(), "from 1 to 1000000"),
        ("[[source]]\nsize = '1 GiB'".into(), "256 MiB"),
        (
            "[[source]]\ncount = 1000\nsize = '100 MiB'".into(),
            "reassembly limit",
        ),
        (
            "[[source]]\nchannel = { trace = 'huge' }".into(),
            "over the limit",
        ),
        (
            "[[source]]\nchannel = { trace = '/dev/zero' }".into(),
            "over the limit",
        ),
        (
            "[[source]]\nchannel = { trace = 'gap.csv', sequence = 'seq' }".into(),
            "over the limit",
        ),
        (
            format!("a = [{}]", "1,".repeat(8_000_000)),
            "words and marks",
        ),
        (format!("a = {}", "[".repeat(100_000)), "s.toml:1"),
        ("#".repeat(17 << 20), "over the limit of 16 MiB"),
    ] {
        scratch.write("s.toml", text);
        scratch
            .spawn(&mut scratch.shell("ulimit -v 1048576; exec \"$0\" run s.toml"))
            .end()
            .expect(2)
            .says(cause);
    }
}

#[test]
fn a_name_stays_text() {
    let names = ["=1+1", "../../x", "-rf", "a,\"b\"; $(touch pwned) `é`"];
    let tables: String = names
        .iter()
        .map(|name| format!("[[source]]\nname = '{name}'\n"))
        .collect();
    let scratch = Scratch::with(&format!(
        "name = '../up'\nslots = 40\npolicy = 'round-robin'\n{tables}"
    ));
    let report = scratch.json("run s.toml --clock lockstep --keep kept");
    assert_eq!(
        report["sources"]
            .as_array()
            .unwrap()
            .iter()
            .map(|source| source["name"].as_str().unwrap())
            .collect::<Vec<_>>(),
        names
    );

    let listing = |folder: &str| {
        let mut names: Vec<String> = fs::read_dir(scratch.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.retain(|name| !name.starts_with('.'));
        names.sort();
        names
    };
    assert_eq!(listing(""), ["kept", "runs", "s.toml"]);
    assert_eq!(listing("kept")[..3], ["%2Drf", "%2E.%2F..%2Fx", "%3D1%2B1"]);
    let folder = format!("runs/{}", listing("runs")[0]);
    let cells: Vec<String> = updates(&scratch, &folder)
        .into_iter()
        .take(4)
        .map(|update| update.source)
        .collect();
    assert_eq!(cells, ["'=1+1", names[1], "'-rf", names[3]]);
    assert_eq!(
        outcome(&scratch.json(&format!("sim {folder}"))),
        outcome(&report)
    );
}

#[test]
fn the_command_line_keeps_the_conventions() {
    let scratch = Scratch::new();
    let help = scratch.run("--help").expect(0).stdout;
    let commands = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty());
    for command in commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
    {
        assert!(
            scratch
                .run(&format!("{command} --help"))
                .expect(0)
                .stdout
                .contains(&format!("\n  freshnet {command}")),
            "{command} has no example"
        );
    }
    assert!(
        scratch
            .run("completions zsh")
            .expect(0)
            .stdout
            .contains("--policy-command")
    );

    let run = |level: &str| {
        scratch
            .spawn(
                scratch
                    .command("run two-sources --clock lockstep --slots 500")
                    .env("RUST_LOG", level),
            )
            .end()
            .expect(0)
    };
    assert_eq!(run("error").stderr, "");
    let piped = run("info").says("saved in runs/");
    assert!(!(piped.stdout + &piped.stderr).contains(['\x1b', '\r']));
}
