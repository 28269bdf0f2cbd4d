//! A saved run with one file damaged, opened and drawn. The first bytes say which file, and where.

#![no_main]

use std::{fs, path::Path};

use freshnet::internal::{render::page, store::SavedRun};

const RUN: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../tests/fixtures/format-2/run"
);

libfuzzer_sys::fuzz_target!(|input: (u8, bool, u16, u8, &[u8])| {
    let (choice, was_killed, place, cut, noise) = input;
    let mut files: Vec<_> = fs::read_dir(RUN)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();
    let folder = tempfile::tempdir().unwrap();
    for (index, path) in files.iter().enumerate() {
        let mut bytes = fs::read(path).unwrap();
        if index == usize::from(choice) % files.len() {
            let start = usize::from(place) % bytes.len();
            let end = bytes.len().min(start + usize::from(cut));
            bytes.splice(start..end, noise.iter().copied());
        }
        let name = Path::new(path.file_name().unwrap());
        if !(was_killed && name == Path::new("report.json")) {
            fs::write(folder.path().join(name), bytes).unwrap();
        }
    }
    if let Ok(run) = SavedRun::open(folder.path()) {
        page(&[run]);
    }
});
