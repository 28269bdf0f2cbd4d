//! The cells of the link's column, and what they mean.

use super::name::Name;
use crate::{
    text::excerpt,
    trace::{
        log::{Line, Log, Result},
        scan::{Cell, is_number, number, same},
        spec::{Meaning, TraceSpec},
    },
};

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

/// What a cell says, if it is a `loss_value` or a `delivery_value`.
pub fn marked(text: &str, spec: &TraceSpec) -> Option<Cell> {
    let among = |markers: &[String]| markers.iter().any(|marker| same(marker, text));
    if among(&spec.loss_values) {
        Some(Cell::Loss)
    } else {
        among(&spec.delivery_values).then_some(Cell::Delivery)
    }
}

#[derive(Default)]
pub struct Column {
    pub name: String,
    /// Whether it is the column of sequence numbers too, so that each row is an arrival.
    is_sequence: bool,
    pub cells: Vec<Cell>,
    low: End,
    high: End,
    /// The first few values that are losses only because `delivery_value` does not name them.
    unnamed: Vec<String>,
}

impl Column {
    pub fn new(name: String, is_sequence: bool) -> Self {
        Self {
            name,
            is_sequence,
            ..Self::default()
        }
    }

    pub fn add(&mut self, line: Line, spec: &TraceSpec) -> Result<()> {
        let text = line.text;
        let cell = marked(text, spec).or_else(|| self.unmarked(text, spec));
        let cell = cell.ok_or_else(|| {
            let with = |markers: &[String]| {
                let all = markers.iter().map(String::as_str).chain([text]);
                match markers {
                    [] => toml::Value::from(excerpt(text)),
                    _ => all.map(excerpt).collect::<Vec<_>>().into(),
                }
            };
            format!(
                "{line} in column `{}` is not a number, true, false or empty; add \
                 delivery_value = {} if it marks a delivery, or loss_value = {} if a loss",
                self.name,
                with(&spec.delivery_values),
                with(&spec.loss_values)
            )
        })?;
        self.cells.push(cell);
        if cell.is_number()
            && let Some(number) = number(text)
        {
            self.low.add(number);
            self.high.add(-number);
        }
        Ok(())
    }

    fn unmarked(&mut self, text: &str, spec: &TraceSpec) -> Option<Cell> {
        if self.is_sequence {
            return Some(Cell::Other);
        }
        // Beside a delivery's code, other numbers are codes too, and no readings.
        let has_codes = spec.delivery_values.iter().any(|marker| is_number(marker));
        let cell = Cell::parse(text).filter(|cell| !cell.is_number() || !has_codes);
        if cell.is_some() || spec.delivery_values.is_empty() || !spec.loss_values.is_empty() {
            return cell;
        }
        note(&mut self.unnamed, text, 10);
        Some(Cell::Loss)
    }

    /// What the numbers mean, and whether each cell is a delivery.
    pub fn read(&self, log: &mut Log) -> Result<(Meaning, Vec<bool>)> {
        let spec = log.spec;
        let meaning = match spec.values {
            _ if self.is_sequence => Meaning::Readings,
            Some(meaning) => meaning,
            None => self.infer(log)?,
        };
        log.explain(match meaning {
            _ if self.is_sequence => "each row is a delivery",
            Meaning::Received => "0, false or an empty cell is a loss",
            Meaning::Lost => "only 0 or false is a delivery",
            Meaning::Readings => "any number is a delivery, and an empty cell a loss",
        });
        let any_of = |values: &[String]| excerpt(&values.join(" or "));
        let losses = [&spec.loss_values[..], &self.unnamed].concat();
        if !losses.is_empty() {
            log.explain(&format!("; {} marks a loss", any_of(&losses)));
        } else if self.cells.contains(&Cell::Loss) {
            log.explain("; a word such as `timeout` marks a loss");
        }
        if !spec.delivery_values.is_empty() {
            log.explain(&format!(
                "; {} marks a delivery",
                any_of(&spec.delivery_values)
            ));
        }
        if self.unnamed.len() > 1 {
            log.warn(format!(
                "{} is read as a loss; list each in `loss_value` or `delivery_value`",
                any_of(&losses)
            ));
        }
        let delivered = |cell: &Cell| match cell {
            Cell::Empty | Cell::Loss => false,
            Cell::Delivery => true,
            Cell::Zero => meaning != Meaning::Received,
            Cell::One | Cell::Other => meaning != Meaning::Lost,
        };
        Ok((meaning, self.cells.iter().map(delivered).collect()))
    }

    fn infer(&self, log: &mut Log) -> Result<Meaning> {
        let Self { name, cells, .. } = self;
        let count = |wanted| cells.iter().filter(|&&cell| cell == wanted).count();
        let [zeros, ones, others] = [Cell::Zero, Cell::One, Cell::Other].map(count);
        let marked = !log.spec.loss_values.is_empty();
        if zeros + ones + others == 0 || marked && (others > 0 || zeros == 0 || ones == 0) {
            return Ok(Meaning::Readings);
        }
        if others == 0 {
            return infer_flags(zeros, ones, name, log);
        }
        let words = Name::new(name);
        let within_unit = self.low.outer >= Some(0.0) && self.high.outer >= Some(-1.0);
        let gaps = zeros + ones + others < cells.len() || log.reading.sequence.is_some();
        let is_time = words.has_word(&[
            "rtt", "delay", "latency", "time", "s", "ms", "sec", "seconds",
        ]);
        let is_share =
            words.has_word(&["prr", "pdr", "plr", "ratio", "reliability", "probability"]);
        if is_share && !gaps || within_unit && !is_time && (is_share || !gaps) {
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
        if let Some(marker) =
            self.marker(words.has_word(&["snr", "sinr", "lsnr", "temp", "temperature"]))
        {
            return Err(format!(
                "column `{name}` has {marker} among numbers unlike it; add loss_value = {marker} if \
             it marks a loss, or values = \"readings\" if any number is a delivery"
            ));
        }
        Ok(Meaning::Readings)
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

fn infer_flags(zeros: usize, ones: usize, name: &str, log: &mut Log) -> Result<Meaning> {
    const CHOICE: &str = "add values = \"lost\" if 1 is a loss, or \"received\" if not";
    let words = Name::new(name);
    if words.speaks_of_loss() {
        return Err(format!("column `{name}` seems to mark losses; {CHOICE}"));
    }
    if zeros > 0 && !words.speaks_of_delivery() {
        // Few measured links lose this much, and many lose this little.
        if zeros >= 3 * ones {
            return Err(format!(
                "column `{name}` is mostly 0, so it may mark losses; {CHOICE}"
            ));
        }
        log.warn(format!(
            "1 is read as a delivery, though the column's name does not say so; {CHOICE}"
        ));
    }
    Ok(Meaning::Received)
}

/// Keeps the first `most` distinct values of a column, for a message.
pub fn note(seen: &mut Vec<String>, text: &str, most: usize) {
    if seen.len() < most && !seen.iter().any(|known| known == text) {
        seen.push(text.to_owned());
    }
}
