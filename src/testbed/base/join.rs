//! Waiting for every source to join.

use std::time::Duration;

use super::exchange::Exchange;
use crate::{
    error::Error,
    node::{Change, Roster},
    platform,
    results::Ending,
    testbed::launch::Launcher,
    text::exact_duration,
    transport::Wait,
};

/// Returns once all have joined. With no launcher, the user starts them and is told of each.
pub fn await_sources(
    exchange: &mut Exchange,
    mut launcher: Option<&mut Launcher>,
    sources: usize,
    wait: Duration,
) -> Result<(), Ending> {
    let (mut start, announce) = (platform::now(), launcher.is_none());
    let (mut joined, mut checked) = (0, start);
    loop {
        let starting = match &mut launcher {
            Some(launcher) if launcher.is_keeping_up(joined) => launcher.start_next()?,
            _ => false,
        };
        if starting {
            start = platform::now();
        }
        // Bounded, so that a flood cannot keep the deadline from being looked at.
        for index in 0..256 {
            let wait = if starting || index > 0 {
                Wait::No
            } else {
                Wait::Roughly(Roster::TICK)
            };
            if !exchange.receive(wait, |_, _, _| {})? {
                break;
            }
        }
        exchange.changes(|change, exchange| {
            if let Change::Joined(source) = change {
                joined += 1;
                let address = exchange
                    .roster
                    .peer_of(source)
                    .and_then(|peer| exchange.transport.address(peer));
                if let Some(address) = address.filter(|_| announce) {
                    tracing::info!(
                        "`{}` joined from {}:{} ({joined} of {sources})",
                        exchange.roster.name(source),
                        address.ip().to_canonical(),
                        address.port()
                    );
                }
            }
        });
        if joined == sources && exchange.roster.missing().next().is_none() {
            return Ok(());
        }
        let now = platform::now();
        exchange.tend(now)?;
        if let Some(launcher) = launcher
            .as_mut()
            .filter(|_| now.since(checked) > Duration::from_millis(100))
        {
            launcher.check()?;
            checked = now;
        }
        if now.since(start) > wait {
            let missing: Vec<&str> = exchange
                .roster
                .missing()
                .map(|source| exchange.roster.name(source))
                .collect();
            let more = if missing.len() > 20 { ", …" } else { "" };
            let names = missing[..missing.len().min(20)].join(", ");
            return Err(Error::failure(format!(
                "after {}, {} of {sources} sources are missing: {names}{more}",
                exact_duration(wait),
                missing.len()
            ))
            .into());
        }
    }
}
