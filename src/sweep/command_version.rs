//! What tells one version of a policy's command from another.

use std::path::Path;

use super::description::hash;
use crate::{limits, text::read_bytes};

/// A file with such an extension is code, where another may be a command's own log.
const SCRIPTS: [&str; 11] = [
    "py", "m", "jl", "r", "sh", "js", "mjs", "lua", "rb", "pl", "jar",
];

/// The command, and a hash of each script that it names.
pub fn command_version(command: &str) -> Vec<u8> {
    let mut version = command.as_bytes().to_vec();
    for script in scripts_in(command) {
        version.extend(read_bytes(script, limits::TRACE_BYTES).map_or([0; 16], hash));
    }
    version
}

/// The files of the user's own code that a command names: its scripts, and a program such as
/// `./mine`.
fn scripts_in(command: &str) -> impl Iterator<Item = &Path> {
    let is_quote = |c| matches!(c, '"' | '\'');
    let words = command.split(move |c: char| c.is_whitespace() || is_quote(c) || c == ';');
    let quoted = command.split(is_quote).skip(1).step_by(2);
    let is_script = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        SCRIPTS
            .iter()
            .any(|script| extension.eq_ignore_ascii_case(script))
    };
    words
        .filter(|word| !word.is_empty())
        .chain(quoted)
        .map(Path::new)
        .enumerate()
        .filter(move |&(place, path)| is_script(path) || (place == 0 && path.is_relative()))
        .map(|(_, path)| path)
        .filter(|path| path.is_file())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_script_counts_and_a_log_does_not() {
        let folder = tempfile::tempdir().unwrap();
        let [script, log] = ["my policy.py", "log.txt"].map(|name| folder.path().join(name));
        let command = format!("python3 '{}' --log {}", script.display(), log.display());
        fs::write(&script, "one").unwrap();
        let first = command_version(&command);
        fs::write(&log, "a line").unwrap();
        assert_eq!(command_version(&command), first);
        fs::write(&script, "two").unwrap();
        assert_ne!(command_version(&command), first);
    }
}
