//! A source process: it joins, answers polls or just sends, and leaves when told or when left alone.

use std::time::{Duration, Instant};

use crate::{
    error::{Context, Error, Result},
    experiment::ContentPath,
    node::{Reaction, SourceProcess},
    platform,
    text::{exact_duration, excerpt},
    transport,
    transport::{BASE, Key, Protocol, Transport, Wait},
    wire::{ClockId, Frame},
};

const JOIN_RETRY: Duration = Duration::from_millis(100);
/// A base station pings each second if it can, so this much silence is worth a knock.
const QUIET: Duration = Duration::from_secs(2);

pub struct SourceOptions {
    /// `host:port`
    pub connect: String,
    pub transport: Protocol,
    pub key: Option<Key>,
    /// The names to join under, each with the file or folder that it sends.
    pub sources: Vec<(String, Option<ContentPath>)>,
    /// How long to look for the base station.
    pub wait: Duration,
    /// Whether something else ends this process when the base station goes. Silence then does not.
    pub tethered: bool,
    /// The CPU to move to once connected.
    pub cpu: Option<usize>,
}

/// Serves until the base station says stop. Returns whether its run went well.
pub fn serve_source(options: &SourceOptions) -> Result<bool> {
    let addresses = transport::resolve(&options.connect)?;
    let open = |(name, path): &(String, Option<ContentPath>)| {
        Ok((
            name.clone(),
            path.as_ref().map(ContentPath::open).transpose()?,
        ))
    };
    let mut process = SourceProcess::new(
        options.sources.iter().map(open).collect::<Result<_>>()?,
        ClockId(platform::clock_identity()),
    );
    tracing::info!("looking for the base station at {}", options.connect);
    let mut link = transport::dial(
        options.transport,
        &addresses,
        options.key.as_ref(),
        options.wait,
    )?;
    if let Some(cpu) = options.cpu {
        platform::run_on(&[cpu]).or_fail(format!("cannot move to CPU {cpu}"))?;
    }

    let mut heard = platform::now();
    let (mut asked, mut joined) = (None, false);
    let mut is_unpolled = false;
    loop {
        let due = process.push(platform::now(), |chunk| link.send(BASE, &chunk));
        if due.is_some() && !std::mem::replace(&mut is_unpolled, true) {
            platform::sharpen_timers();
        }
        let sleep = due.map(|due| due.since(platform::now()));
        let pause = if joined { QUIET / 2 } else { JOIN_RETRY };
        let wait = match (asked, sleep) {
            (None, _) | (_, Some(Duration::ZERO)) => Wait::No,
            (_, Some(sleep)) => Wait::Exactly(sleep.min(pause)),
            // It has no watch to keep, and a thousand such wakings would cost slots.
            _ if joined && options.tethered => Wait::Forever,
            _ => Wait::Roughly(pause),
        };
        let frame = link.receive(wait).or_fail("cannot receive")?;
        let now = platform::now();
        if let Some((_, frame)) = frame {
            heard = now;
            if let Frame::Grant(poll, further) = frame {
                process.burst(poll, &further, now, |reply| link.send(BASE, &reply));
                continue;
            }
            match process.receive(&frame, now) {
                Reaction::Wait => {}
                Reaction::Send(reply) => link.send(BASE, &reply),
                Reaction::Refused(reason) => {
                    return Err(Error::failure(format!(
                        "the base station at {} refuses: {}",
                        options.connect,
                        excerpt(&reason)
                    )));
                }
                Reaction::Unfit(cause) => return Err(Error::input(cause)),
                Reaction::Stop { failed } => {
                    say_goodbye(&mut *link);
                    return Ok(!failed);
                }
            }
            if joined {
                continue;
            }
        }
        let (silence, timeout) = (
            now.since(heard),
            process.timeout().unwrap_or(options.wait).max(QUIET),
        );
        if !options.tethered && (silence > timeout || (silence > QUIET && link.is_closed())) {
            let sign = if link.is_closed() {
                "its port is closed".into()
            } else {
                format!("nothing has come for {}", exact_duration(timeout))
            };
            return Err(Error::failure(format!(
                "the base station at {} is gone: {sign}",
                options.connect
            )));
        }
        let join = process.join();
        if join.is_none() && !std::mem::replace(&mut joined, true) {
            tracing::info!("joined");
        }
        if (!joined || silence > QUIET) && asked.is_none_or(|asked| now.since(asked) >= pause / 2) {
            link.send(BASE, &join.unwrap_or(Frame::Knock));
            asked = Some(now);
        }
    }
}

/// Stays a moment, so that the goodbye leaves, and is said again if it was lost.
fn say_goodbye(link: &mut dyn Transport) {
    let (start, stay) = (Instant::now(), Duration::from_millis(30));
    link.send(BASE, &Frame::Bye);
    while start.elapsed() < stay {
        if matches!(
            link.receive(Wait::Roughly(stay)),
            Ok(Some((_, Frame::Stop { .. })))
        ) {
            link.send(BASE, &Frame::Bye);
        }
    }
}
