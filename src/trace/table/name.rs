//! What a column's name says that it holds.

use crate::trace::scan::{has_any, words};

pub struct Name {
    words: Vec<String>,
    joined: String,
}

impl Name {
    pub fn new(name: &str) -> Self {
        let words = words(name);
        Self {
            joined: words.concat(),
            words,
        }
    }

    pub fn is(&self, names: &[&str]) -> bool {
        names.contains(&&self.joined[..])
    }

    pub fn has_word(&self, among: &[&str]) -> bool {
        self.words.iter().any(|word| among.contains(&&word[..]))
    }

    fn has_stem(&self, stems: &[&str]) -> bool {
        has_any(&self.joined, stems)
    }

    pub fn kind(&self) -> Option<Key> {
        if self.has_stem(&["seq", "fcnt"])
            || self.is(&["cnt", "counter", "packet", "packetid", "pktid"])
        {
            Some(Key::Counter)
        } else if self.has_stem(&["stamp", "date", "epoch", "utc"]) || self.is(&["ts"]) {
            Some(Key::Clock)
        } else if self.has_stem(&["slot", "index"]) || self.is(&["n", "i", "id", "no", "nr", "row"])
        {
            Some(Key::Index)
        } else if self.has_stem(&["rtt", "trip", "timeout", "airtime", "response", "ping"]) {
            None
        } else {
            (self.has_stem(&["time", "cnt"]) || self.is(&["t"])).then_some(Key::Time)
        }
    }

    pub fn speaks_of_loss(&self) -> bool {
        const LOSS_STEMS: [&str; 14] = [
            "los", "drop", "miss", "fail", "err", "corrupt", "timeout", "timedout", "colli",
            "discard", "outage", "reject", "damage", "erasure",
        ];
        const LOSS_WORDS: [&str; 9] = [
            "bad", "nack", "nak", "nok", "not", "no", "dead", "expired", "late",
        ];
        let negated = |word: &String| {
            let rest = ["un", "dis", "in", "not", "no"]
                .iter()
                .find_map(|no| word.strip_prefix(no));
            rest.is_some_and(|rest| has_any(rest, &DELIVERY_STEMS))
        };
        self.has_stem(&LOSS_STEMS) || self.has_word(&LOSS_WORDS) || self.words.iter().any(negated)
    }

    pub fn speaks_of_delivery(&self) -> bool {
        self.has_stem(&DELIVERY_STEMS)
            || self.has_word(&["ok", "ack", "good", "pass", "passed", "seen", "got"])
            || self.is(&["rx", "up"])
    }

    pub fn speaks_of_delay(&self) -> bool {
        self.has_stem(&["delay", "latenc", "roundtrip", "responsetime"])
            || self.has_word(&["rtt", "owd", "lag", "ping"]) && self.kind().is_none()
    }

    /// As `node` and `devEUI` do.
    pub fn speaks_of_sender(&self) -> bool {
        const SENDERS: [&str; 11] = [
            "node",
            "sender",
            "device",
            "dev",
            "src",
            "source",
            "mac",
            "mote",
            "transmitter",
            "host",
            "from",
        ];
        let stem = ["id", "name", "addr", "address", "eui", "ip", "mac"]
            .iter()
            .find_map(|suffix| self.joined.strip_suffix(suffix));
        self.is(&SENDERS)
            || stem.is_some_and(|stem| SENDERS.contains(&stem) || matches!(stem, "sensor" | "tx"))
    }
}

const DELIVERY_STEMS: [&str; 14] = [
    "receiv", "recv", "rcvd", "deliver", "succe", "arriv", "heard", "repl", "alive", "reach",
    "connect", "decod", "valid", "acked",
];

/// A column that may tell the order of the rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    /// Numbers that the sender gave its packets.
    Counter,
    /// Numbers of rows or slots.
    Index,
    Clock,
    /// A time that may as well be a duration, such as `time_ms`.
    Time,
}
