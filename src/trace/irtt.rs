//! The JSON of `irtt client -o`. No other JSON is read.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{
    foreign,
    log::{Log, Result},
    measures::Measure,
    pings::Totals,
    scan::has_any,
};

#[derive(Deserialize)]
struct IrttOutput {
    round_trips: Vec<RoundTrip>,
    #[serde(default)]
    stats: Stats,
}

#[derive(Deserialize)]
struct RoundTrip {
    seqno: u32,
    lost: Value,
    #[serde(default)]
    timestamps: Timestamps,
    #[serde(default)]
    delay: Delay,
}

/// All of irtt's times are in ns.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Timestamps {
    client: Client,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Client {
    send: Clocks,
}

#[derive(Default, Deserialize)]
struct Clocks {
    wall: Option<i64>,
    monotonic: Option<i64>,
}

#[derive(Default, Deserialize)]
struct Delay {
    rtt: Option<i64>,
}

#[derive(Default, Deserialize)]
struct Stats {
    packets_sent: Option<u64>,
    /// With the duplicates.
    packets_received: Option<u64>,
    #[serde(default)]
    duplicates: u64,
}

/// Refuses the JSON of any other tool.
pub fn recognise(text: &str) -> Result<bool> {
    let text = text.trim_start();
    // A bracket may also open a time stamp or a unit, so a list must parse.
    let is_json = text
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
        || text.starts_with('[') && serde_json::from_str::<IgnoredAny>(text).is_ok();
    if !is_json || text.contains("\"round_trips\"") {
        return Ok(is_json);
    }
    let is_iperf = has_any(text, &["\"lost_packets\"", "\"test_start\""]);
    Err(foreign::refusal(if is_iperf {
        "iperf3's JSON, with totals but no record of each packet"
    } else {
        "JSON other than irtt's"
    }))
}

pub fn read(log: &mut Log) -> Result<Vec<bool>> {
    let output: IrttOutput = serde_json::from_str(log.text)
        .map_err(|error| format!("irtt's JSON cannot be read: {error}"))?;
    let mut entries = Vec::new();
    for trip in &output.round_trips {
        let seqno = trip.seqno;
        if u64::from(seqno) != u64::from(output.round_trips[0].seqno) + entries.len() as u64 {
            return Err(format!(
                "seqno {seqno} is out of turn; irtt lists every packet, so this file was changed"
            ));
        }
        // Early versions write a flag, and later ones a word that may give the direction.
        let lost = match (trip.lost.as_bool(), trip.lost.as_str()) {
            (Some(lost), _) => lost,
            (_, Some("false")) => false,
            (_, Some("true" | "true_up" | "true_down")) => true,
            _ => return Err(format!("seqno {seqno}: `lost` is neither true nor false")),
        };
        let sent = &trip.timestamps.client.send;
        let measure = Measure {
            line: seqno as usize,
            time: sent.monotonic.or(sent.wall),
            delay: trip.delay.rtt,
        };
        log.measures.by_entry.push((entries.len(), measure));
        entries.push(!lost);
    }
    log.explain("a round trip lost in either direction is a loss");
    let stats = output.stats;
    let found = Totals::of(&entries);
    let totals = Totals {
        sent: stats.packets_sent.unwrap_or(found.sent),
        received: stats
            .packets_received
            .map_or(found.received, |all| all.saturating_sub(stats.duplicates)),
    };
    if totals != found {
        log.warn(totals.disagreement(found));
    }
    Ok(entries)
}
