//! Real content, and the records of what happened to it.

use std::fs;

use rustix::process::Signal;

use crate::{
    engines::assert_engines_agree,
    realtime::{next_update, updates},
    support::{Ended, Scratch, eventually, shipped},
};

const CAMERA: &str = "warmup = 0\n[[source]]\nname = 'camera'\nsize = '8 KiB'\nreliability = 0.5";

#[test]
fn an_image_arrives_byte_for_byte_through_half_loss() {
    let image = fs::read(shipped("docs/images/report.png")).unwrap();
    for transport in ["udp", "quic"] {
        let scratch = Scratch::with(CAMERA);
        scratch.write("shot.png", &image);
        let report = scratch.json(&format!(
            "run s.toml --clock lockstep --transport {transport} --slots 3000 --send camera=shot.png --keep kept"
        ));
        assert!(fs::read(scratch.path("kept/camera")).unwrap() == image);
        assert!(
            report["injected_losses"].as_u64().unwrap() > 1400 && report["lower_bound"].is_null()
        );
    }
}

#[test]
fn frames_of_varying_size_go_in_their_natural_order() {
    let scratch =
        Scratch::with("warmup = 0\npolicy = 'max-weight'\n[[source]]\nname = 'camera'\nchunks = 2");
    for (name, length) in [("f1", 1), ("f2", 3000), ("f10", 1025)] {
        scratch.write(&format!("frames/{name}"), &name.repeat(length)[..length]);
    }
    assert_engines_agree(&scratch, "s.toml --slots 600 --send camera=frames");
    scratch.json("run s.toml --clock lockstep --slots 10 --send camera=frames --keep kept --out r");
    assert_eq!(
        updates(&scratch, "r")
            .iter()
            .map(|update| update.received_slot)
            .collect::<Vec<_>>(),
        [1, 4, 6, 7, 10]
    );
    assert_eq!(scratch.read("kept/camera"), scratch.read("frames/f2"));
}

#[test]
fn a_file_is_sent_once_for_each_time_that_it_is_replaced() {
    let scratch = Scratch::with(CAMERA);
    let versions: Vec<String> = (1..=4)
        .map(|version| version.to_string().repeat(version * 2500))
        .collect();
    scratch.write("live", &versions[0]);
    let run = scratch.start("run s.toml --slots 1e9 --send camera=live --keep kept --out r --json");
    for version in &versions {
        if scratch.read("live") != *version {
            scratch.write("next", version);
            fs::rename(scratch.path("next"), scratch.path("live")).unwrap();
        }
        eventually("the version to arrive", || {
            let kept = scratch.read("kept/camera");
            assert!(
                kept.is_empty() || versions.contains(&kept),
                "a torn file was seen"
            );
            (kept == *version).then_some(())
        });
    }
    next_update(&scratch, "r", "camera", 0);
    run.signal(Signal::INT);
    assert_eq!(run.end().expect(130).json()["sources"][0]["updates"], 4);
    // The first version was made before the run, and each later one after the one before arrived.
    let log = updates(&scratch, "r");
    assert!(
        log[0].generated_ns < 0
            && log
                .windows(2)
                .all(|pair| pair[0].generated_ns < pair[1].generated_ns),
        "{log:?}"
    );
}

#[test]
fn the_slot_log_has_every_slot() {
    let scratch = Scratch::with(
        "warmup = 2\nslots = 3\npolicy = 'cyclic:pattern=a/idle'\n[[source]]\nname = 'a'\nchannel = { trace = 't' }",
    );
    scratch.write("t", "1\n1\n0\n1\n");
    scratch.json("run s.toml --clock lockstep --slot-log --out r");
    assert_eq!(
        scratch.read("r/slots.csv"),
        "slot,source,outcome\n1,a,delivered\n2,,idle\n3,a,lost\n4,,idle\n5,a,delivered\n"
    );
}

/// These fields of each packet in `p.pcapng`, with tabs between.
fn dissect(scratch: &Scratch, fields: &str) -> String {
    scratch.write(
        "freshnet.lua",
        fs::read(shipped("contrib/freshnet.lua")).unwrap(),
    );
    let mut tshark = scratch.program("tshark");
    tshark.args("-n -r p.pcapng -X lua_script:freshnet.lua -o udp.try_heuristic_first:TRUE -o udp.check_checksum:TRUE -T fields".split(' '));
    tshark.args(fields.split(' ').flat_map(|field| ["-e", field]));
    Ended::from(tshark.output().unwrap()).expect(0).stdout
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_grants() {
    let scratch = Scratch::with(
        "warmup = 0\nslots = 20\ngrant = 4\nmedium = { standard = '802.11a', rate = '54 Mbit/s' }
        [[source]]\nchunks = 8",
    );
    scratch.json("run s.toml --clock lockstep --policy greedy --pcap p.pcapng");
    let fields =
        "freshnet.kind freshnet.run_first freshnet.run_length freshnet.slot_ns freshnet.index";
    let text = dissect(&scratch, fields).replace('\t', ",");
    let first_update = "19,1,3,100,0 32,,,,0 32,,,,1 32,,,,2 32,,,,3 \
                        19,5,3,100, 32,,,,4 32,,,,5 32,,,,6 32,,,,7";
    assert!(text.replace('\n', " ").starts_with(first_update), "{text}");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_the_capture_through_the_dissector() {
    for flags in ["--transport udp", "--transport quic --listen [::1]:0"] {
        let scratch = Scratch::with(
            "warmup = 0\nslots = 300\n[[source]]\ncount = 2\nchunks = 3\nreliability = 0.6\npoll_loss = 0.1",
        );
        let report = scratch.json(&format!(
            "run s.toml --clock lockstep --slot-log --pcap p.pcapng --out r {flags}"
        ));
        let text = dissect(
            &scratch,
            "freshnet.kind freshnet.slot freshnet.source frame.comment udp.checksum.status freshnet.count freshnet.payload",
        );
        let packets: Vec<Vec<&str>> = text
            .lines()
            .map(|line| line.split('\t').collect())
            .collect();
        assert!(
            packets.iter().all(|packet| packet[4] == "1"),
            "a bad checksum"
        );
        assert!(
            packets
                .iter()
                .filter(|packet| packet[0] == "32")
                .all(|chunk| chunk[5] == "3" && chunk[6].len() == 2 * 1024)
        );

        // Each slot's story, told from the capture alone, is that of the slot log.
        let story = |packet: &Vec<&str>| {
            let outcome = match (packet[0], packet[3]) {
                ("32", "") => "delivered",
                ("32", "injected drop") => "lost",
                ("16" | "17" | "18", "injected drop") => "poll-lost",
                _ => return None,
            };
            Some(format!(
                "{},source-{},{outcome}",
                packet[1],
                packet[2].parse::<u32>().unwrap() + 1
            ))
        };
        assert_eq!(
            packets.iter().filter_map(story).collect::<Vec<_>>(),
            scratch
                .read("r/slots.csv")
                .lines()
                .skip(1)
                .collect::<Vec<_>>()
        );
        assert_eq!(
            report["injected_losses"],
            packets
                .iter()
                .filter(|packet| packet[3] == "injected drop")
                .count()
        );
    }
}
