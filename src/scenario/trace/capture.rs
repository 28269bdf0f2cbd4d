//! Pings in a list of captured packets, from Wireshark, tshark, tcpdump or nping.
//!
//! A request shows that a probe was sent, and only a reply that it arrived.

use super::{
    TraceSpec,
    counter::Numbered,
    integers, lines,
    probes::{self, Session, addresses},
    skipped::Skip,
};
use crate::channel::Reading;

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

pub fn recognise(text: &str) -> bool {
    lines(text).take(10_000).any(|line| echo(line.1).is_some())
}

pub fn read(text: &str, spec: &TraceSpec, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let echoes = || lines(text).filter_map(|(_, line)| echo(line));
    let only = probes::pick_host(echoes().filter_map(|echo| echo.host), spec, reading)?;
    let has_replies = echoes().any(|echo| echo.is_reply);
    let mut ids = Vec::new();
    let mut sessions = Vec::new();
    for (line, text) in lines(text) {
        let Some(echo) = echo(text) else {
            reading.skip(Skip::OtherPacket, line, text);
            continue;
        };
        if only.is_some() && echo.host != only {
            continue;
        }
        let mut recent = (0..ids.len()).rev().take(MOST_AT_ONCE);
        let at = recent.find(|&at| ids[at] == echo.id).unwrap_or(ids.len());
        if at == ids.len() {
            ids.push(echo.id);
            sessions.push(Session::at(line));
        }
        // In a list of requests alone, Wireshark's note tells of the reply.
        let delivered = echo.is_reply || !has_replies && text.contains("(reply in");
        let packet = Numbered::new(echo.number, line, delivered)?;
        sessions[at].packets.push(packet);
    }
    probes::entries(&sessions, Some(16), spec, reading)
}
