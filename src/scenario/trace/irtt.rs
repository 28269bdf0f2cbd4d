//! The JSON of `irtt client -o`. No other JSON is read.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{foreign, probes::Totals};
use crate::channel::Reading;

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
}

#[derive(Default, Deserialize)]
struct Stats {
    packets_sent: Option<u64>,
    /// With the duplicates.
    packets_received: Option<u64>,
    #[serde(default)]
    duplicates: u64,
}

/// A bracket may also open a time stamp or a unit, so a list must parse.
pub fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    text.strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
        || text.starts_with('[') && serde_json::from_str::<IgnoredAny>(text).is_ok()
}

/// Refuses the JSON of any other tool.
pub fn check_origin(text: &str) -> Result<(), String> {
    if !text.contains("\"round_trips\"") {
        let is_iperf = text.contains("\"lost_packets\"") || text.contains("\"test_start\"");
        return Err(foreign::refusal(if is_iperf {
            "iperf3's JSON, with totals but no record of each packet"
        } else {
            "JSON other than irtt's"
        }));
    }
    Ok(())
}

pub fn read(text: &str, reading: &mut Reading) -> Result<Vec<bool>, String> {
    let output: IrttOutput = serde_json::from_str(text)
        .map_err(|error| format!("irtt's JSON cannot be read: {error}"))?;
    let Some(first) = output.round_trips.first().map(|trip| trip.seqno) else {
        return Ok(Vec::new());
    };
    let mut entries = Vec::new();
    for trip in &output.round_trips {
        let seqno = trip.seqno;
        if u64::from(seqno) != u64::from(first) + entries.len() as u64 {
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
        entries.push(!lost);
    }
    reading.meaning = "a round trip lost in either direction is a loss".into();
    let Stats {
        packets_sent,
        packets_received,
        duplicates,
    } = output.stats;
    let found = Totals::of(&entries);
    let totals = Totals {
        sent: packets_sent.unwrap_or(found.sent),
        received: packets_received.map_or(found.received, |all| all.saturating_sub(duplicates)),
    };
    if totals != found {
        reading.warn(totals.disagreement(found));
    }
    Ok(entries)
}
