//! Hosts in network namespaces, joined by a bridge. Host 0 is the base station's.

use std::{
    process::Command,
    sync::atomic::{AtomicU32, Ordering},
};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Ended, Running, Scratch, eventually};

pub const HOSTS: usize = 4;

pub struct Lan {
    pub scratch: Scratch,
    prefix: String,
    servers: Vec<Running>,
}

fn output(command: &mut Command) -> String {
    Ended::from(command.output().unwrap()).expect(0).stdout
}

fn ip(arguments: &str) -> String {
    output(Command::new("ip").args(arguments.split(' ')))
}

impl Lan {
    /// Host n is 192.0.2.1n, 2001:db8::1n and fe80::1n.
    pub fn new(scenario: &str) -> Self {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let prefix = format!(
            "freshnet-{}-{}",
            std::process::id(),
            MADE.fetch_add(1, Ordering::Relaxed)
        );
        let lan = Self {
            scratch: Scratch::with(scenario),
            prefix,
            servers: Vec::new(),
        };
        let switch = lan.namespace(HOSTS);
        ip(&format!("netns add {switch}"));
        ip(&format!(
            "-n {switch} link add br0 up type bridge mcast_snooping 0"
        ));
        for host in 0..HOSTS {
            let name = lan.namespace(host);
            ip(&format!("netns add {name}"));
            ip(&format!(
                "-n {switch} link add port{host} master br0 up type veth peer name eth0 netns {name}"
            ));
            for arguments in [
                "link set lo up",
                "link set eth0 addrgenmode none",
                "link set eth0 up",
                &format!("addr add 192.0.2.1{host}/24 dev eth0"),
                &format!("addr add 2001:db8::1{host}/64 dev eth0 nodad"),
                &format!("addr add fe80::1{host}/64 dev eth0 nodad"),
            ] {
                lan.ip(host, arguments);
            }
        }
        lan.scratch.run("keygen key").expect(0);
        lan
    }

    fn namespace(&self, host: usize) -> String {
        format!("{}-{host}", self.prefix)
    }

    pub fn ip(&self, host: usize, arguments: &str) {
        ip(&format!("-n {} {arguments}", self.namespace(host)));
    }

    pub fn on(&self, host: usize, program: &str) -> Command {
        let mut command = self.scratch.program("ip");
        command.args(["netns", "exec", &self.namespace(host), program]);
        command
    }

    pub fn start(&self, host: usize, arguments: &str) -> Running {
        self.scratch
            .spawn(self.on(host, BINARY).args(arguments.split_whitespace()))
    }

    /// Replaces a host's filter on incoming packets.
    pub fn filter(&self, host: usize, rule: &str) {
        output(self.on(host, "nft").arg(format!(
            "flush ruleset; table inet test {{ chain input {{ type filter hook input priority 0; {rule}\n}}; }}"
        )));
    }

    /// Has all that goes to a host pass the kernel's token bucket, with a long queue.
    pub fn throttle(&self, host: usize, rate: &str) {
        let qdisc =
            format!("qdisc replace dev port{host} root tbf rate {rate} burst 2500 limit 1mb");
        output(self.on(HOSTS, "tc").args(qdisc.split(' ')));
    }

    /// The same with a queue for IPv4 and one for IPv6, which take turns.
    pub fn throttle_in_turns(&self, host: usize, rate: &str) {
        let (port, sizes) = (format!("dev port{host}"), "cburst 1600 quantum 1200");
        let share = format!("htb rate 8bit burst 1 ceil {rate} {sizes}");
        for line in [
            format!("qdisc add {port} root handle 1: htb default 6"),
            format!("class add {port} parent 1: classid 1:1 htb rate {rate} burst 1600 {sizes}"),
            format!("class add {port} parent 1:1 classid 1:4 {share}"),
            format!("class add {port} parent 1:1 classid 1:6 {share}"),
            format!("filter add {port} parent 1: protocol ip u32 match u32 0 0 flowid 1:4"),
        ] {
            output(self.on(HOSTS, "tc").args(line.split(' ')));
        }
    }

    /// The freshnet processes on a host, with their command lines.
    pub fn processes(&self, host: usize) -> Vec<(Pid, String)> {
        let with_command = |pid: Pid| {
            Some((
                pid,
                std::fs::read_to_string(format!("/proc/{pid}/cmdline"))
                    .ok()?
                    .replace('\0', " "),
            ))
        };
        self.pids(host)
            .into_iter()
            .filter_map(with_command)
            .filter(|(_, command)| command.contains("--supervised"))
            .collect()
    }

    fn pids(&self, host: usize) -> Vec<Pid> {
        let listed = Command::new("ip")
            .args(["netns", "pids", &self.namespace(host)])
            .output()
            .unwrap()
            .stdout;
        String::from_utf8_lossy(&listed)
            .lines()
            .filter_map(|pid| Pid::from_raw(pid.parse().ok()?))
            .collect()
    }

    pub fn assert_nothing_is_left(&self) {
        eventually("the remote processes to exit", || {
            (0..HOSTS)
                .all(|host| self.processes(host).is_empty())
                .then_some(())
        });
    }

    /// Passes the base station's link through `wirefilter` with these options, in both directions.
    pub fn with_wirefilter(mut self, options: &str) -> Self {
        for arguments in [
            "tuntap add near mode tap",
            "tuntap add far mode tap",
            "link add br1 up type bridge mcast_snooping 0",
            "link set port0 master br1",
            "link set near master br1 up",
            "link set far master br0 up",
        ] {
            self.ip(HOSTS, arguments);
        }
        let hub = self.scratch.path("hub").display().to_string();
        // Both programs end with their input.
        let mut start = |command: String| {
            let script = format!("sleep 600 | {command}");
            let server = self
                .scratch
                .spawn(self.on(HOSTS, "sh").args(["-c", &script]));
            self.servers.push(server);
        };
        start(format!("vde_switch --hub --tap near --sock {hub}"));
        eventually("the hub", || std::fs::metadata(format!("{hub}/ctl")).ok());
        start(format!("wirefilter -v {hub}:tap://far {options}"));
        self
    }

    /// Starts an sshd on each other host, and writes an `ssh_config` that calls them `node1` and on.
    /// A login runs the shell script `homeN/login` first.
    pub fn with_ssh(mut self) -> Self {
        let folder = self.scratch.path("").display().to_string();
        output(
            self.scratch
                .program("ssh-keygen")
                .args(["-q", "-t", "ed25519", "-N", "", "-f", "id"]),
        );
        self.scratch
            .write("known_hosts", format!("* {}", self.scratch.read("id.pub")));
        std::fs::create_dir_all("/run/sshd").unwrap();
        let mut config = String::new();
        for host in 1..HOSTS {
            // Each has a home of its own, so that nothing is written outside the scratch folder.
            self.scratch.write(&format!("home{host}/login"), "");
            let server = format!(
                "HostKey {folder}/id\nAuthorizedKeysFile {folder}/id.pub\nStrictModes no\nPidFile none\nPermitRootLogin yes\nUsePAM no\n\
                 SetEnv HOME={folder}/home{host}\nForceCommand cd && . ./login && eval \"$SSH_ORIGINAL_COMMAND\"\n"
            );
            self.scratch.write(&format!("sshd{host}"), server);
            let server = self.scratch.spawn(self.on(host, "/usr/sbin/sshd").args([
                "-D",
                "-e",
                "-f",
                &format!("{folder}/sshd{host}"),
            ]));
            eventually("sshd to listen", || {
                (server.stderr().matches("Server listening").count() == 2).then_some(())
            });
            self.servers.push(server);
            let address = if host == 3 {
                "2001:db8::13".into()
            } else {
                format!("192.0.2.1{host}")
            };
            config += &format!(
                "Host node{host}\nHostName {address}\nIdentityFile {folder}/id\nUserKnownHostsFile {folder}/known_hosts\n"
            );
        }
        self.scratch.write("ssh_config", config);
        self
    }
}

impl Drop for Lan {
    fn drop(&mut self) {
        for host in 0..=HOSTS {
            // The namespace is this test's own, and so is everything in it.
            for pid in self.pids(host) {
                let _ = kill_process(pid, Signal::KILL);
            }
            let _ = Command::new("ip")
                .args(["netns", "delete", &self.namespace(host)])
                .status();
        }
    }
}
