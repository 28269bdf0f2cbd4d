//! The flags that put sources on other machines.

use std::path::PathBuf;

use freshnet::internal::{
    error::Result,
    scenario::Scenario,
    testbed::{RunOptions, Ssh, read_hosts},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Other machines")]
pub struct HostArgs {
    /// Place sources on the machines that this file lists, through ssh
    #[arg(long, value_name = "FILE", group = "sockets")]
    hosts: Option<PathBuf>,
    /// Copy this program to each host, and run the copy
    #[arg(long, requires = "hosts")]
    copy_binary: bool,
    /// An ssh configuration to use in place of your own
    #[arg(long, value_name = "FILE", requires = "hosts")]
    ssh_config: Option<PathBuf>,
    /// Where the base station listens [default: a free port]
    #[arg(long, value_name = "ADDR", group = "sockets")]
    listen: Option<String>,
}

impl HostArgs {
    pub fn are_given(&self) -> bool {
        self.hosts.is_some() || self.listen.is_some()
    }

    pub fn place(&self, scenario: &Scenario, options: &mut RunOptions) -> Result<()> {
        if let Some(path) = &self.hosts {
            options.hosts = read_hosts(path, scenario)?;
        }
        options.listen = self.listen.clone();
        options.ssh = Ssh {
            config: self.ssh_config.clone(),
            copy: self.copy_binary,
        };
        Ok(())
    }
}
