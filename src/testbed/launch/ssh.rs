//! Reaching other machines through the system's `ssh`.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Command, Stdio},
    time::Duration,
};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    Host, Launcher, Orders,
    orders::ARGUMENTS,
    program,
    remote::{self, Finding, VERSION},
};
use crate::{
    error::{Context, Error, Result},
    text::{exact_duration, excerpt},
};

/// Where to look if the hosts file names no program. The `PATH` of a command that comes over ssh
/// often lacks the user's own folders.
const USUAL_PLACES: [&str; 3] = ["freshnet", "~/.cargo/bin/freshnet", "~/.local/bin/freshnet"];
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
        let copy = self.copy.then(OwnProgram::find).transpose()?;
        let checks = stream::iter(hosts).map(|host| async {
            let check = tokio::time::timeout(wait, self.check(host, copy.as_ref())).await;
            check
                .unwrap_or_else(|_| Err(format!("no answer within {}", exact_duration(wait))))
                .or_fail(format!("host {}", host.destination))
        });
        runtime.block_on(checks.buffered(AT_ONCE).try_collect())
    }

    async fn check(&self, host: &Host, copy: Option<&OwnProgram>) -> Result<String, String> {
        if let Some(copy) = copy {
            return self.install(host, copy).await;
        }
        let places = match &host.program {
            Some(program) => vec![program.as_str()],
            None => USUAL_PLACES.to_vec(),
        };
        let mut trouble = None;
        for (place, finding) in places.iter().zip(self.survey(host, &places).await?) {
            let cause = match finding {
                Finding::Same => return Ok((*place).to_owned()),
                Finding::Absent => continue,
                Finding::Other(version) => format!(
                    "it has `{version}` as {place}, and this is {VERSION}; \
                     install the same, or pass --copy-binary"
                ),
                Finding::Broken(cause) => format!(
                    "{place} does not run there ({cause}); install it again, or pass --copy-binary"
                ),
            };
            trouble.get_or_insert(cause);
        }
        Err(trouble.unwrap_or_else(|| {
            format!(
                "found no program (tried {}); install freshnet there, \
                 set `program` in the hosts file, or pass --copy-binary",
                places.join(", ")
            )
        }))
    }

    /// Copies this program to a host, unless it is there already.
    async fn install(&self, host: &Host, copy: &OwnProgram) -> Result<String, String> {
        let OwnProgram { here, there } = copy;
        if self.survey(host, &[there]).await? != [Finding::Same] {
            tracing::info!("copying freshnet to {}:{there}", host.destination);
            let file = fs::File::open(here).map_err(|error| error.to_string())?;
            self.run(host, remote::store(there), file.into()).await?;
            if let Some(Finding::Broken(cause) | Finding::Other(cause)) =
                self.survey(host, &[there]).await?.pop()
            {
                return Err(format!(
                    "the copy does not run there, perhaps for another processor or C library \
                     ({cause}); install freshnet there, and leave out --copy-binary"
                ));
            }
        }
        Ok(there.clone())
    }

    /// What a host has in each of these places.
    async fn survey(&self, host: &Host, places: &[&str]) -> Result<Vec<Finding>, String> {
        let output = self
            .run(host, remote::survey(places), Stdio::null())
            .await?;
        let findings = remote::findings(&output);
        if findings.len() != places.len() {
            return Err(format!(
                "the login printed `{}`, and did not run the command; \
                 `ssh {} echo hello` must print hello",
                excerpt(output.trim()),
                host.destination
            ));
        }
        Ok(findings)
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
        let mut command = self.command(host, &remote::exec(program, &ARGUMENTS));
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
            "-o",
            // ssh refuses a command if the user's configuration has one too.
            "RemoteCommand=none",
            "--",
            &host.destination,
            remote,
        ]);
        command
    }
}

struct OwnProgram {
    here: PathBuf,
    /// Named by its contents, so that it is copied only once.
    there: String,
}

impl OwnProgram {
    fn find() -> Result<Self> {
        let place = "cannot read this program";
        let here = program::file()?;
        let digest = ring::digest::digest(&ring::digest::SHA256, &fs::read(&here).or_fail(place)?);
        let name = hex::encode(&digest.as_ref()[..8]);
        Ok(Self {
            here,
            there: format!("~/.cache/freshnet/freshnet-{name}"),
        })
    }
}
