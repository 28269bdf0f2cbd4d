//! Reaching other machines through the system's `ssh`.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Command, Stdio},
    time::Duration,
};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{Host, Launcher, Orders, orders::ARGUMENTS};
use crate::{
    error::{Context, Error, Result},
    text::{exact_duration, excerpt},
};

const VERSION: &str = concat!("freshnet ", env!("CARGO_PKG_VERSION"));
/// sshd turns connections away when more than ten are being set up, as through a jump host.
const AT_ONCE: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Ssh {
    /// In place of the user's own configuration.
    pub config: Option<PathBuf>,
    /// Whether to run a copy of this very program on each host.
    pub copy: bool,
}

impl Ssh {
    /// Checks every host, copying the program first if asked. Returns what to run on each.
    pub fn prepare(&self, hosts: &[Host], wait: Duration) -> Result<Vec<String>> {
        if hosts.is_empty() {
            return Ok(Vec::new());
        }
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .or_fail("cannot start ssh")?;
        let copy = self.copy.then(own_program).transpose()?;
        let checks = stream::iter(hosts).map(|host| async {
            let check = tokio::time::timeout(wait, self.check(host, copy.as_ref())).await;
            check
                .unwrap_or_else(|_| Err(format!("no answer within {}", exact_duration(wait))))
                .or_fail(format!("host {}", host.destination))
        });
        runtime.block_on(checks.buffered(AT_ONCE).try_collect())
    }

    async fn check(&self, host: &Host, copy: Option<&(PathBuf, String)>) -> Result<String, String> {
        let program = match copy {
            Some((_, remote)) => remote,
            None => host
                .program
                .as_deref()
                .map_or("freshnet", |path| path.strip_prefix("~/").unwrap_or(path)),
        };
        let ask_version = || self.run(host, format!("{} --version", quote(program)), Stdio::null());
        let mut answer = ask_version().await;
        if let (Err(_), Some((local, remote))) = (&answer, copy) {
            tracing::info!("copying freshnet to {}:{remote}", host.destination);
            let script = format!(
                "mkdir -p .cache/freshnet && cat > {remote}.$$ && chmod +x {remote}.$$ && mv {remote}.$$ {remote} || {{ rm -f {remote}.$$; exit 1; }}"
            );
            self.run(
                host,
                format!("sh -c {}", quote(&script)),
                fs::File::open(local)
                    .map_err(|error| error.to_string())?
                    .into(),
            )
            .await?;
            answer = ask_version().await.map_err(|cause| {
                format!("the copy does not run there, perhaps for another processor or C library: {cause}")
            });
        }
        // A login script may print lines of its own first.
        match answer?.lines().last() {
            Some(VERSION) => Ok(program.to_owned()),
            other => Err(format!(
                "it has `{}`, and this is {VERSION}; install the same, or pass --copy-binary",
                excerpt(other.unwrap_or(""))
            )),
        }
    }

    /// Runs a remote command to its end, and returns what it printed.
    async fn run(&self, host: &Host, remote: String, input: Stdio) -> Result<String, String> {
        let mut command = tokio::process::Command::from(self.command(host, &remote));
        let output = command
            .stdin(input)
            .kill_on_drop(true)
            .output()
            .await
            .map_err(|error| format!("cannot run ssh: {error}"))?;
        let said: Vec<String> = String::from_utf8_lossy(&output.stderr)
            .lines()
            .rev()
            .take(3)
            .map(excerpt)
            .collect();
        let said = said.into_iter().rev().collect::<Vec<_>>().join(" / ");
        match output.status.code() {
            Some(0) => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
            Some(127) => Err(format!(
                "{said}; install freshnet there, set `program` in the hosts file, or pass --copy-binary"
            )),
            Some(255) => Err(format!(
                "{said}; `ssh {}` must work without asking anything",
                host.destination
            )),
            _ => Err(format!("{said} ({})", output.status)),
        }
    }

    /// Starts a host's sources. What they say on standard error is shown under the host's name.
    pub fn launch(
        &self,
        host: &Host,
        program: &str,
        orders: &Orders,
        launcher: &mut Launcher,
    ) -> Result<()> {
        let mut command = self.command(
            host,
            &format!("exec {} {}", quote(program), ARGUMENTS.join(" ")),
        );
        let name = host.destination.clone();
        let child = launcher.start(
            format!("ssh to {name}"),
            command.stderr(Stdio::piped()),
            orders,
        )?;
        let errors = child
            .stderr
            .take()
            .ok_or_else(|| Error::failure("ssh has no standard error"))?;
        let relay = move || {
            for line in BufReader::new(errors).split(b'\n').map_while(Result::ok) {
                tracing::warn!(
                    "{name}: {}",
                    String::from_utf8_lossy(&line)
                        .trim()
                        .replace(char::is_control, " ")
                );
            }
        };
        std::thread::Builder::new()
            .spawn(relay)
            .map(drop)
            .or_fail("cannot start a thread")
    }

    fn command(&self, host: &Host, remote: &str) -> Command {
        let mut command = Command::new("ssh");
        if let Some(config) = &self.config {
            command.arg("-F").arg(config);
        }
        // No terminal, which would echo the key; no prompts, which nobody would see. If the
        // launcher is killed while the host is cut off, only the keep-alives make ssh give up.
        command.args([
            "-T",
            "-o",
            "BatchMode=yes",
            "-o",
            "ServerAliveInterval=5",
            "--",
            &host.destination,
            remote,
        ]);
        command
    }
}

/// This program's file, and a remote path named by its contents, so that it is copied only once.
fn own_program() -> Result<(PathBuf, String)> {
    let place = "cannot read this program";
    let path = std::env::current_exe().or_fail(place)?;
    let digest = ring::digest::digest(&ring::digest::SHA256, &fs::read(&path).or_fail(place)?);
    Ok((
        path,
        format!(
            ".cache/freshnet/freshnet-{}",
            hex::encode(&digest.as_ref()[..8])
        ),
    ))
}

/// One word for a remote shell, whatever it holds.
fn quote(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}
