//! Imports point one way.

use std::{fs, path::Path};

use crate::support::shipped;

fn code_in(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(_) if path.ends_with("tests") => String::new(),
        Ok(entries) => entries
            .map(|entry| code_in(&entry.unwrap().path()))
            .collect(),
        Err(_)
            if path.extension().is_some_and(|extension| extension == "rs")
                && !path.ends_with("tests.rs") =>
        {
            fs::read_to_string(path).unwrap()
        }
        Err(_) => String::new(),
    }
}

/// The first segment of each path that starts at `crate::`, also inside braces.
fn imports(code: &str) -> Vec<String> {
    let mut found = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let word = |text: &str| {
            text.trim_start()
                .chars()
                .take_while(|&c| c.is_alphanumeric() || c == '_')
                .collect::<String>()
        };
        found.push(word(rest));
        let mut depth = 0;
        for (position, c) in rest.char_indices().take_while(|_| rest.starts_with('{')) {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => found.push(word(&rest[position + 1..])),
                _ => {}
            }
        }
    }
    found
}

#[test]
fn each_layer_imports_only_from_those_below_it() {
    let lib = fs::read_to_string(shipped("src/lib.rs")).unwrap();
    let layers: Vec<&str> = lib
        .lines()
        .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    for (level, layer) in layers.iter().enumerate() {
        let code = code_in(&shipped(&format!("src/{layer}")))
            + &code_in(
                &shipped(&format!("src/{layer}.rs"))
                    .canonicalize()
                    .unwrap_or_default(),
            );
        let imported = imports(&code);
        assert!(*layer != "testbed" || imported.iter().any(|name| name == "transport"));
        assert_eq!(
            imported
                .iter()
                .find(|name| layers[..level].contains(&name.as_str())),
            None,
            "{layer} imports from above"
        );
        if ["batch", "sweep"].contains(layer) {
            let layouts = ["html!", "writeln!", "show_figure"];
            assert!(
                layouts.iter().all(|layout| !code.contains(layout)),
                "{layer} lays out results, which is for render"
            );
        }
        if ["node", "wire"].contains(layer) {
            assert!(
                ["platform", "Instant::", "SystemTime", "std::net", "std::fs"]
                    .iter()
                    .all(|outside| !code.contains(outside)),
                "{layer} has I/O or a clock"
            );
        }
    }
}

/// Each module in `folder`, with the words of its `use` statements.
fn uses_in(folder: &Path) -> Vec<(String, Vec<String>)> {
    let mut modules = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let code = code_in(&path);
        let words = code
            .split("\nuse ")
            .skip(1)
            .flat_map(|rest| rest.split(';').next())
            .flat_map(|paths| paths.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let name = path.file_stem().unwrap().to_str().unwrap();
        let others = words.filter(|word| *word != name).map(String::from);
        modules.push((name.to_owned(), others.collect()));
    }
    modules
}

#[test]
fn the_trace_layer_has_no_import_circle() {
    for folder in ["src/trace", "src/trace/pings", "src/trace/table"] {
        let mut left = uses_in(&shipped(folder));
        let is_free = |uses: &[String], left: &[(String, _)]| {
            left.iter().all(|(name, _)| !uses.contains(name))
        };
        while let Some(at) = left.iter().position(|(_, uses)| is_free(uses, &left)) {
            left.remove(at);
        }
        assert!(left.is_empty(), "a circle among {left:?}");
    }
}
