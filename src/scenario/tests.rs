use std::fs;

use super::*;

fn parse(text: &str) -> Result<Scenario> {
    Draft::read(Document::inline("s.toml", text))?.resolve()
}

#[test]
fn only_sources_are_required() {
    let scenario =
        parse("[[source]]\n[[source]]\nname = 'imu'\ncount = 2\nsize = '2049 B'\n").unwrap();
    assert_eq!(scenario.names(), ["source-1", "imu-1", "imu-2"]);
    assert_eq!(
        scenario.profiles()[..2],
        [Profile::new(1.0, 1.0, 1), Profile::new(1.0, 1.0, 3)]
    );
    assert_eq!(scenario.measured(), SlotRange::new(1000, 10_000));
    assert_eq!(scenario.select("imu"), Ok(vec![SourceId(1), SourceId(2)]));
}

#[test]
fn other_spellings_give_the_same_scenario() {
    let plain = "policy = 'max-weight:gamma=16'\nslots = 1000000\nslot = '200us'\n[[source]]\nreliability = 0.8\nsampling = 'on-delivery'";
    let other = "Policy = 'Max_Weight: Gamma = 16'\nSLOTS = 1e6\nslot = '200 µs'\n[[Source]]\nreliability = '80%'\nsampling = 'On Delivery'";
    assert_eq!(parse(plain).unwrap(), parse(other).unwrap());
}

#[test]
fn a_mistake_is_shown_with_its_line_and_mend() {
    for (text, line, mend) in [
        ("\n[[source]]\nwieght = 2", 3, "did you mean `weight`"),
        (
            "policy = 'maxweight'\n[[source]]",
            1,
            "did you mean `max-weight`",
        ),
        (
            "policy = 'max-weight:gama=2'\n[[source]]",
            1,
            "did you mean `gamma`",
        ),
        (
            "\npolicy = 'cyclic:pattern=a/b'\n[[source]]\nname = 'a'",
            2,
            "unknown source `b`",
        ),
        (
            "policy = 'srp:mu=0.5'\n[[source]]\ncount = 2",
            1,
            "there are 2 sources",
        ),
        ("[[source]]\nreliability = 0", 2, "above 0"),
        ("[[source]]\nreliability = 80", 2, "write 0.8 or \"80%\""),
        ("[[source]]\nreliability = 80%", 2, "write \"80%\""),
        ("[[source]]\nreliability = 0,8", 2, "decimals with a point"),
        ("[[source]]\nweight = nan", 2, "not a finite number"),
        ("[[source]]\nweight = -inf", 2, "not a finite number"),
        ("[[source]]\nchunks = 0", 2, "from 1 to"),
        ("[[source]]\ncount = 99999999999999999999", 2, ""),
        ("[[source]]\nchunks = 2\nsize = 9", 3, "not both"),
        (
            "[[source]]\nname = 'a-2'\n[[source]]\nname = 'a'\ncount = 2",
            4,
            "two sources are named `a-2`",
        ),
        ("[[source]]\nslots = 5", 2, "above the first [[source]]"),
        ("[[source]]\nweight = 1\nWeight = 2", 3, "given twice"),
        (
            "[[source]]\nchannel = { steps = [{ slot = 4, reliability = 1 }] }",
            2,
            "start at slot 1",
        ),
        ("[[source]]\ndelay = '61s'", 1, "limit of 60s"),
        ("[source]", 1, "[[source]]"),
        ("slot = 1\n[[source]]", 1, "write \"1ms\""),
        (
            "novelty = 1\nformat = 4\n[[source]]",
            2,
            "needs a newer one",
        ),
        ("slots = 1e12\nslot = '1s'\n[[source]]", 1, "100 years"),
        (
            "transport = 'quic'\nchunk_bytes = 1400\n[[source]]",
            2,
            "that fits is 1089",
        ),
    ] {
        let error = parse(text).unwrap_err();
        let message = error.to_string();
        assert!(
            error.is_bad_input()
                && message.starts_with(&format!("s.toml:{line}: "))
                && message.contains(mend),
            "{message}"
        );
    }
}

#[test]
fn a_saved_scenario_reads_back_the_same_without_its_trace() {
    let (home, saved) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let more = r#"
        [[source]]
        count = 3
        channel = { trace = "link.txt", offset = 3, stagger = 7 }
        [[source]]
        name = "=\"é'-1"
        count = 2
        weight = 1e-9
    "#;
    for (_, text) in BUILT_IN {
        fs::write(home.path().join("link.txt"), "0\n4\n").unwrap();
        fs::write(home.path().join("s.toml"), format!("{text}{more}")).unwrap();
        let mut draft = Draft::read(Document::read(&home.path().join("s.toml")).unwrap()).unwrap();
        draft.set("seed", &u64::MAX.to_string().into()).unwrap();
        draft.set("warmup", &7.into()).unwrap();
        let scenario = draft.resolve().unwrap();
        for (name, text) in scenario.files() {
            fs::write(saved.path().join(name), text).unwrap();
        }
        fs::remove_file(home.path().join("link.txt")).unwrap();
        assert_eq!(
            Draft::read(locate(saved.path(), BUILT_IN).unwrap())
                .unwrap()
                .resolve()
                .unwrap(),
            scenario
        );
    }
}
