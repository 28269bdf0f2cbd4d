//! A process that a launcher has started to be a source.

use std::{
    ffi::OsString,
    io::{self, BufRead},
    net::Ipv6Addr,
    process, thread,
    time::Duration,
};

use super::{Launcher, Orders, orders::ARGUMENTS};
use crate::{
    error::{Context, Error, Result, exit_status},
    testbed::source::{SourceOptions, serve_source},
};

/// Whether a launcher started the process with these arguments to be a source.
pub fn is_supervised(arguments: impl Iterator<Item = OsString>) -> bool {
    arguments.skip(1).take(2).eq(ARGUMENTS)
}

/// Reads the orders, carries them out, and exits.
pub fn run_child() -> ! {
    let mut line = String::new();
    let orders = io::stdin()
        .lock()
        .read_line(&mut line)
        .or_fail("no orders")
        .and_then(|_| serde_json::from_str::<Orders>(&line).or_fail("bad orders"));
    let name = match orders.as_ref().map(|orders| orders.sources.as_slice()) {
        Ok([(name, _)]) => format!(" `{name}`"),
        _ => String::new(),
    };
    match orders.and_then(obey) {
        Ok(()) => process::exit(0),
        // The launcher went before it could give any.
        Err(_) if line.is_empty() => process::exit(1),
        Err(error) => {
            let _ = io::Write::write_all(
                &mut io::stderr(),
                format!("error: source{name}: {error}\n").as_bytes(),
            );
            process::exit(exit_status(&error).into())
        }
    }
}

fn obey(mut orders: Orders) -> Result<()> {
    let watch = || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0)
    };
    thread::Builder::new()
        .stack_size(64 << 10)
        .spawn(watch)
        .or_fail("cannot start a thread; raise `ulimit -u`")?;
    let host = match orders.host.take() {
        Some(host) if is_link_local(&host) => with_ssh_scope(&host)?,
        Some(host) => host,
        None => ssh_client()?,
    };
    if orders.sources.len() > orders.pack {
        // On a remote host, one ssh session starts all of that host's processes.
        let mut launcher = Launcher::new(&Orders {
            host: Some(host),
            ..orders
        })?;
        while launcher.start_next()? {
            // This end cannot see who has joined, so it leaves each some time.
            thread::sleep(Duration::from_millis(5));
        }
        return launcher.wait_for_all();
    }
    let connect = if host.contains(':') {
        format!("[{host}]:{}", orders.port)
    } else {
        format!("{host}:{}", orders.port)
    };
    let key = Some(orders.key.parse().or_fail("bad orders")?);
    serve_source(&SourceOptions {
        connect,
        transport: orders.transport,
        key,
        sources: orders.sources,
        wait: orders.wait,
        tethered: orders.local,
        cpu: orders.cpu,
    })
    .map(drop)
}

/// Whether this is a link-local address with no scope.
fn is_link_local(host: &str) -> bool {
    host.parse()
        .is_ok_and(|ip: Ipv6Addr| ip.is_unicast_link_local())
}

/// The base station cannot know what this host calls the link, but ssh may have come over it.
fn with_ssh_scope(host: &str) -> Result<String> {
    let client = ssh_client().unwrap_or_default();
    match client.split_once('%') {
        Some((_, scope)) => Ok(format!("{host}%{scope}")),
        None => Err(Error::input(format!(
            "{host} is link-local; name this host's interface in the hosts file, \
             as in connect = \"{host}%eth0\""
        ))),
    }
}

fn ssh_client() -> Result<String> {
    let connection = std::env::var("SSH_CONNECTION").unwrap_or_default();
    let client = connection.split_whitespace().next().map(str::to_owned);
    client
        .ok_or("SSH_CONNECTION is not set; give this host a `connect` address in the hosts file")
        .or_fail("cannot find the base station")
}
