//! Pings in a list of captured packets, from Wireshark, tshark, tcpdump or nping.
//!
//! A request shows that a probe was sent, and only a reply that it arrived.

use super::session::{self, Session};
use crate::trace::{
    counter::Numbered,
    log::{Log, Result, Skip},
    scan::{addresses, integers},
};

/// So many pings may run side by side.
const MOST_AT_ONCE: usize = 64;

struct Echo<'a> {
    is_reply: bool,
    /// The same for all probes of one ping.
    id: &'a str,
    number: u64,
    /// Who is pinged.
    host: Option<&'a str>,
}

fn echo(line: &str) -> Option<Echo<'_>> {
    let (before, rest) = ["Echo (ping) re", "echo re", "Echo re"]
        .iter()
        .find_map(|mark| line.split_once(mark))?;
    let (id, number) = rest.split_once("id")?.1.split_once("seq")?;
    let is_reply = rest.starts_with("ply");
    Some(Echo {
        is_reply,
        id,
        number: integers(number).next()?,
        host: addresses(before).nth_back(usize::from(is_reply)),
    })
}

pub fn is_echo(line: &str) -> bool {
    echo(line).is_some()
}

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    let only = session::pick_host(log, |line| echo(line)?.host)?;
    let has_replies = log.texts().filter_map(echo).any(|echo| echo.is_reply);
    let mut ids = Vec::new();
    let mut sessions = Vec::new();
    for line in log.lines() {
        let Some(echo) = echo(line.text) else {
            log.skip(Skip::OtherPacket, line);
            continue;
        };
        if only.is_some() && echo.host != only {
            continue;
        }
        let mut recent = (0..ids.len()).rev().take(MOST_AT_ONCE);
        let at = recent.find(|&at| ids[at] == echo.id).unwrap_or(ids.len());
        if at == ids.len() {
            ids.push(echo.id);
            sessions.push(Session::at(line.number));
        }
        // In a list of requests alone, Wireshark's note tells of the reply.
        let delivered = echo.is_reply || !has_replies && line.text.contains("(reply in");
        let packet = Numbered::new(echo.number, line.number, delivered)?;
        sessions[at].packets.push(packet);
    }
    session::entries(&sessions, Some(16), log)
}
