//! What a column's cells mean, where the scenario does not say.

use super::cell::{CellMeaning, TraceCell, words};
use crate::channel::Reading;

/// The two lowest distinct numbers of a column, or with their signs turned the two highest.
#[derive(Clone, Copy, Default)]
struct End {
    outer: Option<f64>,
    /// How often the outer one comes.
    count: u64,
    inner: Option<f64>,
}

impl End {
    fn add(&mut self, number: f64) {
        match self.outer {
            Some(outer) if number == outer => self.count += 1,
            Some(outer) if number > outer => {
                self.inner = Some(self.inner.map_or(number, |inner| inner.min(number)));
            }
            inner => {
                *self = Self {
                    outer: Some(number),
                    count: 1,
                    inner,
                }
            }
        }
    }
}

/// Both ends of a column's numbers.
#[derive(Default)]
pub struct Range {
    low: End,
    high: End,
}

impl Range {
    pub fn add(&mut self, number: f64) {
        self.low.add(number);
        self.high.add(-number);
    }

    fn within_unit(&self) -> bool {
        self.low.outer.is_some_and(|low| low >= 0.0)
            && self.high.outer.is_some_and(|high| -high <= 1.0)
    }

    /// A number that stands apart from the others as a logger's mark for "nothing" does.
    /// `signed` is whether real readings may lie on both sides of zero.
    fn marker(&self, signed: bool) -> Option<f64> {
        const USUAL: [f64; 14] = [
            1.0,
            99.0,
            127.0,
            128.0,
            200.0,
            255.0,
            999.0,
            9999.0,
            99999.0,
            999999.0,
            32767.0,
            32768.0,
            65535.0,
            4294967295.0,
        ];
        for (end, other, sign) in [(self.low, self.high, 1.0), (self.high, self.low, -1.0)] {
            let (outer, inner, far) = (end.outer?, end.inner?, -other.outer?);
            let marker = sign * outer;
            let (gap, spread) = (inner - outer, far - inner);
            let lone_negative = !signed && marker < 0.0 && sign * inner > 0.0;
            let usual = marker != 1.0 && USUAL.contains(&marker.abs());
            let apart = gap > spread && gap > 20.0 && !(marker == -1.0 && signed);
            let repeated = end.count >= 2 && spread > 0.0 && gap > 10.0 * spread;
            if lone_negative || apart && (usual || repeated && marker % 100.0 == 0.0) {
                return Some(marker);
            }
        }
        None
    }
}

/// What a column's name says that its flags mark.
#[derive(PartialEq, Eq)]
enum Marks {
    Losses,
    Deliveries,
    Unknown,
}

fn marks(name: &str) -> Marks {
    const LOSS_STEMS: [&str; 14] = [
        "los", "drop", "miss", "fail", "err", "corrupt", "timeout", "timedout", "colli", "discard",
        "outage", "reject", "damage", "erasure",
    ];
    const LOSS_WORDS: [&str; 9] = [
        "bad", "nack", "nak", "nok", "not", "no", "dead", "expired", "late",
    ];
    const DELIVERY_STEMS: [&str; 14] = [
        "receiv", "recv", "rcvd", "deliver", "succe", "arriv", "heard", "repl", "alive", "reach",
        "connect", "decod", "valid", "acked",
    ];
    let words = words(name);
    let joined = words.concat();
    let has_word = |among: &[&str]| words.iter().any(|word| among.contains(&word.as_str()));
    let delivers = |text: &str| DELIVERY_STEMS.iter().any(|stem| text.contains(stem));
    let negated = |word: &String| {
        let rest = ["un", "dis", "in", "not", "no"]
            .iter()
            .find_map(|no| word.strip_prefix(no));
        rest.is_some_and(delivers)
    };
    if LOSS_STEMS.iter().any(|stem| joined.contains(stem))
        || has_word(&LOSS_WORDS)
        || words.iter().any(negated)
    {
        Marks::Losses
    } else if delivers(&joined)
        || has_word(&["ok", "ack", "good", "pass", "passed", "seen", "got"])
        || matches!(joined.as_str(), "rx" | "up")
    {
        Marks::Deliveries
    } else {
        Marks::Unknown
    }
}

/// `marked` is whether the scenario gives a `loss_value`.
pub fn infer(
    cells: &[TraceCell],
    range: &Range,
    name: &str,
    marked: bool,
    reading: &mut Reading,
) -> Result<CellMeaning, String> {
    let count = |wanted| cells.iter().filter(|&&cell| cell == wanted).count();
    let (zeros, ones, others) = (
        count(TraceCell::Zero),
        count(TraceCell::One),
        count(TraceCell::Other),
    );
    if zeros + ones + others == 0 || marked && (others > 0 || zeros == 0 || ones == 0) {
        return Ok(CellMeaning::Readings);
    }
    if others == 0 {
        return infer_flags(zeros, ones, name, reading);
    }
    let words = words(name);
    let has_word = |among: &[&str]| words.iter().any(|word| among.contains(&word.as_str()));
    let gaps = zeros + ones + others < cells.len() || reading.sequence.is_some();
    let is_time = has_word(&[
        "rtt", "delay", "latency", "time", "s", "ms", "sec", "seconds",
    ]);
    let is_share = has_word(&["prr", "pdr", "plr", "ratio", "reliability", "probability"]);
    if is_share && !gaps || range.within_unit() && !is_time && (is_share || !gaps) {
        return Err(format!(
            "column `{name}` seems to hold shares, but a trace needs the fate of each packet; use \
             `steps` for a reliability that changes, or add values = \"readings\" if any number \
             is a delivery"
        ));
    }
    if zeros > 0 {
        return Err(format!(
            "column `{name}` has zeros among other numbers; add values = \"received\" if 0 is a \
             loss, \"lost\" if only 0 is a delivery, or \"readings\" if any number is"
        ));
    }
    if let Some(marker) = range.marker(has_word(&["snr", "sinr", "lsnr", "temp", "temperature"])) {
        return Err(format!(
            "column `{name}` has {marker} among numbers unlike it; add loss_value = {marker} if \
             it marks a loss, or values = \"readings\" if any number is a delivery"
        ));
    }
    Ok(CellMeaning::Readings)
}

fn infer_flags(
    zeros: usize,
    ones: usize,
    name: &str,
    reading: &mut Reading,
) -> Result<CellMeaning, String> {
    const CHOICE: &str = "add values = \"lost\" if 1 is a loss, or \"received\" if not";
    match marks(name) {
        Marks::Deliveries => {}
        Marks::Losses => return Err(format!("column `{name}` seems to mark losses; {CHOICE}")),
        // Few measured links lose this much, and many lose this little.
        Marks::Unknown if zeros >= 3 * ones => {
            return Err(format!(
                "column `{name}` is mostly 0, so it may mark losses; {CHOICE}"
            ));
        }
        Marks::Unknown if zeros == 0 => {}
        Marks::Unknown => reading.warn(format!(
            "1 is read as a delivery, though the column's name does not say so; {CHOICE}"
        )),
    }
    Ok(CellMeaning::Received)
}
