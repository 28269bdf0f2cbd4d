//! The commands that go to other hosts, and how their answers are read.
//!
//! They pass through a login shell of any family, which may print text of its own. So the work is
//! done by `sh`, and its answers are marked.

use crate::text::excerpt;

pub const VERSION: &str = concat!("freshnet ", env!("CARGO_PKG_VERSION"));
const MARK: &str = "freshnet-survey:";

/// What a host has in one place.
#[derive(Debug, PartialEq, Eq)]
pub enum Finding {
    Same,
    /// With what it says its version is.
    Other(String),
    /// With why it does not run.
    Broken(String),
    Absent,
}

/// Prints a line for each place, for [`findings`].
pub fn survey(places: &[&str]) -> String {
    // A program whose loader is missing gives status 127 too, so `command -v` tells them apart.
    let script = format!(
        "set -f; for p do said=$(\"$p\" --version 2>&1); status=$?; \
         [ $status = 127 ] && {{ command -v \"$p\" >/dev/null || status=absent; }}; \
         echo {MARK} $status $said; done"
    );
    in_sh(&script, places)
}

pub fn findings(output: &str) -> Vec<Finding> {
    let read = |line: &str| {
        let answer = line.split_once(MARK)?.1.trim();
        let (status, said) = answer.split_once(' ').unwrap_or((answer, ""));
        Some(match status {
            "absent" => Finding::Absent,
            // A wrapper or the loader may speak first.
            "0" if said.ends_with(VERSION) => Finding::Same,
            "0" => Finding::Other(excerpt(said)),
            _ => {
                let reason = said.rsplit(": ").next().unwrap_or(said);
                Finding::Broken(format!("exit status {status}: {}", excerpt(reason)))
            }
        })
    };
    output.lines().filter_map(read).collect()
}

/// Saves its standard input as a program, whole or not at all.
pub fn store(place: &str) -> String {
    let script = "mkdir -p \"${1%/*}\" && cat > \"$1.$$\" && chmod +x \"$1.$$\" \
                  && mv \"$1.$$\" \"$1\" || { rm -f \"$1.$$\"; exit 1; }";
    in_sh(script, &[place])
}

pub fn exec(program: &str, arguments: &[&str]) -> String {
    format!("exec {} {}", path(program), arguments.join(" "))
}

fn in_sh(script: &str, places: &[&str]) -> String {
    let places: Vec<String> = places.iter().map(|place| path(place)).collect();
    format!("exec sh -c {} sh {}", quote(script), places.join(" "))
}

/// One word, in which only a leading `~/` means anything to the shell.
fn path(path: &str) -> String {
    match path.strip_prefix("~/") {
        Some(rest) => format!("~/{}", quote(rest)),
        None => quote(path),
    }
}

/// One word, whatever it holds. Even within quotes, `!` is special to tcsh, and `\` to fish.
fn quote(word: &str) -> String {
    let mut quoted = String::from('\'');
    for character in word.chars() {
        match character {
            '\'' | '!' | '\\' => quoted.extend(['\'', '\\', character, '\'']),
            _ => quoted.push(character),
        }
    }
    quoted + "'"
}
