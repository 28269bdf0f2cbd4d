//! Hosts as people have them: other shells, talkative logins, and programs off the `PATH`.

use std::os::unix::fs::{PermissionsExt, symlink};

use super::{BINARY, Lan, PAIR, THROUGH_SSH};
use crate::support::Ended;

const PLAIN_PATH: &str = "export PATH=$HOME/bin:/usr/bin:/bin";

/// Runs with both sources on host 1, whose login first runs `login`.
fn run(lan: &Lan, login: &str, keys: &str, flags: &str) -> Ended {
    lan.scratch
        .write("home1/login", format!("{PLAIN_PATH}; {login}"));
    lan.scratch
        .write("hosts.toml", format!("[[host]]\nssh = 'node1'\n{keys}"));
    lan.start(
        0,
        &format!("{THROUGH_SSH} --slots 20 --clock lockstep {flags}"),
    )
    .end()
}

fn install(lan: &Lan, place: &str) {
    let path = lan.scratch.path("home1").join(place);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    symlink(BINARY, path).unwrap();
}

fn write_script(lan: &Lan, path: &str, text: &str) {
    lan.scratch.write(path, text);
    std::fs::set_permissions(lan.scratch.path(path), PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
#[ignore = "needs root and network namespaces"]
fn the_right_version_is_found_in_the_users_own_folders() {
    let lan = Lan::new(PAIR).with_ssh();
    run(&lan, "", "", "")
        .expect(1)
        .says("~/.cargo/bin/freshnet");
    write_script(&lan, "home1/bin/freshnet", "#!/bin/sh\necho freshnet 0.0.1");
    run(&lan, "", "", "")
        .expect(1)
        .says("it has `freshnet 0.0.1`");
    for place in [".cargo/bin/freshnet", ".local/bin/freshnet"] {
        install(&lan, place);
        run(&lan, "cd /", "", "").expect(0);
        std::fs::remove_file(lan.scratch.path("home1").join(place)).unwrap();
    }
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_talkative_login_and_a_configured_command_do_no_harm() {
    let lan = Lan::new(PAIR).with_ssh();
    install(&lan, "bin/freshnet");
    let config = lan.scratch.read("ssh_config");
    let extra = "RemoteCommand tmux attach\nRequestTTY force";
    lan.scratch
        .write("ssh_config", format!("{extra}\n{config}"));
    let login = r#"printf 'Welcome \033[0m\377'; (eval "$SSH_ORIGINAL_COMMAND"); echo Bye; exit"#;
    run(&lan, login, "", "").expect(0);
    run(&lan, "echo No shell here; exit", "", "")
        .expect(1)
        .says("`No shell here`, and did not run the command");
}

#[test]
#[ignore = "needs root, network namespaces and tcsh"]
fn tcsh_serves_as_a_login_shell() {
    let lan = Lan::new(PAIR).with_ssh();
    let login = r#"exec tcsh -c "$SSH_ORIGINAL_COMMAND""#;
    run(&lan, login, "", "")
        .expect(1)
        .says("pass --copy-binary");
    install(&lan, r"it's!here \ $x/freshnet");
    run(&lan, login, r#"program = "~/it's!here \\ $x/freshnet""#, "").expect(0);
    run(&lan, login, "", "--copy-binary")
        .expect(0)
        .says("copying");
}

#[test]
#[ignore = "needs root and network namespaces"]
fn a_copy_whose_loader_is_missing_is_not_met_with_advice_to_copy() {
    let lan = Lan::new(PAIR).with_ssh();
    // The copy arrives asking for a loader that no host has.
    write_script(
        &lan,
        "home1/bin/cat",
        "#!/bin/sh\nLC_ALL=C exec sed s,/ld-,/no-,",
    );
    let ended = run(&lan, "", "", "--copy-binary")
        .expect(1)
        .says("another processor or C library (exit status 127");
    assert!(!ended.stderr.contains("pass --copy-binary"), "{ended:?}");
}
