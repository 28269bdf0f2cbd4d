//! The manual's links, and the pages that the code names, lead somewhere.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::support::shipped;

fn files_in(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| files_in(&entry.unwrap().path(), extensions))
            .collect();
    }
    let extension = path.extension().unwrap_or_default();
    if extensions.iter().any(|wanted| *wanted == extension) {
        vec![path.to_owned()]
    } else {
        Vec::new()
    }
}

/// A page without its fenced blocks.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).collect()
}

fn links(page: &Path) -> Vec<String> {
    let prose = prose(page);
    let targets = prose.split("](").skip(1);
    targets
        .filter_map(|rest| Some(rest.split_once(')')?.0.to_owned()))
        .filter(|target| !target.contains("://"))
        .collect()
}

/// Those that GitHub gives the headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let mut words = heading.trim_start_matches('#').trim().to_lowercase();
        words.retain(|c| c.is_alphanumeric() || " -_".contains(c));
        words.replace(' ', "-")
    };
    let prose = prose(page);
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    headings.map(anchor).collect()
}

fn resolves(page: &Path, link: &str) -> bool {
    let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = match path {
        "" => page.to_owned(),
        _ => page.parent().unwrap().join(path),
    };
    target.exists() && (anchor.is_empty() || anchors(&target).iter().any(|found| found == anchor))
}

#[test]
fn every_link_and_anchor_resolves() {
    let readme = shipped("README.md");
    assert!(resolves(&readme, "#limits") && !resolves(&readme, "#limit"));
    let mut broken = Vec::new();
    for place in ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs"] {
        for page in files_in(&shipped(place), &["md"]) {
            for link in links(&page) {
                if !resolves(&page, &link) {
                    broken.push(format!("{}: {link}", page.display()));
                }
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_contents_list_every_page() {
    let contents = shipped("docs/README.md");
    let listed = links(&contents);
    for page in files_in(&shipped("docs"), &["md"]) {
        let is_listed = listed.iter().any(|link| page.ends_with(link));
        assert!(is_listed || page == contents, "{}", page.display());
    }
}

#[test]
fn every_page_that_the_code_names_exists() {
    let folders = "src bin benches contrib examples scenarios tests/cli python/src python/freshnet";
    let mut named = Vec::new();
    for folder in folders.split(' ') {
        for file in files_in(
            &shipped(folder),
            &["rs", "py", "toml", "sh", "lua", "ipynb"],
        ) {
            let text = fs::read_to_string(&file).unwrap();
            let words = text.split(|c: char| !c.is_alphanumeric() && !"/.-_".contains(c));
            for word in words.filter(|word| word.starts_with("docs/")) {
                named.push((file.clone(), shipped(word.trim_end_matches('.'))));
            }
        }
    }
    assert!(!named.is_empty());
    named.retain(|(_, page)| !page.exists());
    assert!(named.is_empty(), "{named:#?}");
}
