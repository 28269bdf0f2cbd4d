//! Packets known by sequence number, where a missing number is a loss.
//!
//! A number below the highest so far is a late packet, a duplicate, a wrap or a restart.

use super::{
    log::{Log, Result, within_limit},
    spec::{Order, TraceSpec},
};

/// A packet may be overtaken by this many.
const REORDERING: i64 = 1024;
/// The widths that counters have. Any other needs `counter_bits`.
const WIDTHS: [u32; 5] = [8, 12, 16, 24, 32];
/// So many numbers that come again in a row are no chance duplicates.
const REPLAY: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Numbered {
    pub number: i64,
    pub line: u32,
    pub delivered: bool,
    /// The log itself calls it a duplicate.
    pub duplicate: bool,
    /// The number stands in a router's error.
    pub from_router: bool,
}

impl Numbered {
    pub fn new(number: u64, line: usize, delivered: bool) -> Result<Self> {
        if number >= 1 << 60 {
            return Err(format!("line {line}: the sequence number is too large"));
        }
        Ok(Self {
            number: number as i64,
            line: line as u32,
            delivered,
            ..Self::default()
        })
    }
}

/// The entries of a list or a table. Unless `order` is given, most of the steps tell it.
pub fn entries(mut packets: Vec<Numbered>, log: &mut Log) -> Result<Vec<bool>> {
    let falls = packets
        .windows(2)
        .map(|pair| pair[0].number.cmp(&pair[1].number) as i64);
    let order = match log.spec.order {
        Some(order) => order,
        None if falls.sum::<i64>() > 0 => Order::NewestFirst,
        None => Order::OldestFirst,
    };
    match order {
        Order::OldestFirst => {}
        Order::NewestFirst => packets.reverse(),
        Order::Sequence => packets.sort_by_key(|packet| packet.number),
    }
    log.reading.order = order.name();
    Ok(Counter::new(&packets, log.spec).unroll(log)?.1)
}

/// What a step back is.
enum StepBack {
    Late,
    Wrap,
    Restart,
}

/// The packets from one start of the counter to the next.
struct Lap {
    /// Each packet, with the wraps undone in its number.
    placed: Vec<Numbered>,
    lowest: i64,
    highest: i64,
    highest_delivered: i64,
    /// What the wraps so far add to a number.
    laps: i64,
    /// The positions delivered lately, each at its remainder.
    recent: Vec<i64>,
}

impl Lap {
    fn starting_at(number: i64) -> Self {
        Self {
            placed: Vec::new(),
            lowest: number,
            highest: number,
            highest_delivered: number,
            laps: 0,
            recent: vec![i64::MIN; Self::RECENT as usize],
        }
    }

    const RECENT: i64 = REORDERING + 1;

    fn has(&self, position: i64) -> bool {
        self.recent[position.rem_euclid(Self::RECENT) as usize] == position
    }

    fn place(&mut self, position: i64, packet: Numbered) {
        self.lowest = self.lowest.min(position);
        self.highest = self.highest.max(position);
        if packet.delivered {
            self.highest_delivered = self.highest_delivered.max(position);
            self.recent[position.rem_euclid(Self::RECENT) as usize] = position;
        }
        self.placed.push(Numbered {
            number: position,
            ..packet
        });
    }

    /// The highest number, as the log writes it.
    fn top(&self) -> i64 {
        self.highest - self.laps
    }

    /// Any copy's arrival counts.
    fn append_to(&self, entries: &mut Vec<bool>, log: &mut Log) -> Result<()> {
        let start = entries.len();
        let length = start as u64 + self.highest.abs_diff(self.lowest) + 1;
        entries.resize(within_limit(length)?, false);
        for packet in &self.placed {
            let entry = start + (packet.number - self.lowest) as usize;
            entries[entry] |= packet.delivered;
            log.measures.place(packet.line as usize, entry);
        }
        Ok(())
    }

    /// Refuses a lowest or highest number that lies far from all the others.
    fn check_ends(&self) -> Result<()> {
        let rows = [self.placed.last(), self.placed.first()];
        for (end, row) in [self.highest, self.lowest].into_iter().zip(rows) {
            let others = || {
                self.placed
                    .iter()
                    .map(|placed| placed.number)
                    .filter(|&at| at != end)
            };
            let (Some(low), Some(high)) = (others().min(), others().max()) else {
                continue;
            };
            let gap = (end - high).max(low - end);
            let out_of_turn = row.is_some_and(|row| row.number != end);
            if gap > 20
                && (out_of_turn || gap > 5 * (high - low + 1))
                && let Some(stray) = self.placed.iter().find(|placed| placed.number == end)
            {
                return Err(format!(
                    "line {}: this sequence number lies {gap} away from all the others; remove \
                     the line, or add restarts = false if the link was down for so long",
                    stray.line
                ));
            }
        }
        Ok(())
    }
}

/// What the options and the whole log tell of its counter.
pub struct Counter<'a> {
    packets: &'a [Numbered],
    spec: &'a TraceSpec,
    /// Every number of the log, ascending.
    sorted: Vec<i64>,
    bits: Option<u32>,
    /// The longest step up from one number of the log to the next.
    longest_step: i64,
    /// How often the numbers fall by over half of the largest.
    falls: usize,
    /// Whether a tool wrote the numbers, so that none is a stray.
    by_tool: bool,
}

impl<'a> Counter<'a> {
    fn new(packets: &'a [Numbered], spec: &'a TraceSpec) -> Self {
        let mut sorted: Vec<i64> = packets.iter().map(|packet| packet.number).collect();
        sorted.sort_unstable();
        let largest = sorted.last().copied().unwrap_or(0);
        let steps = packets
            .windows(2)
            .map(|pair| pair[1].number - pair[0].number);
        Self {
            packets,
            spec,
            sorted,
            bits: spec
                .counter_bits
                .or(WIDTHS.into_iter().find(|bits| largest < 1 << bits)),
            falls: steps.clone().filter(|&step| -2 * step > largest).count(),
            longest_step: steps.filter(|&step| 2 * step < largest).max().unwrap_or(1),
            by_tool: false,
        }
    }

    /// The counter of a tool whose width is known: `None` if it never wraps.
    pub fn of_tool(packets: &'a [Numbered], spec: &'a TraceSpec, bits: Option<u32>) -> Self {
        Self {
            bits: spec.counter_bits.or(bits),
            by_tool: true,
            ..Self::new(packets, spec)
        }
    }

    /// The first entry's number, and an entry for each number, one run after another.
    pub fn unroll(&self, log: &mut Log) -> Result<(i64, Vec<bool>)> {
        let mut entries = Vec::new();
        let Some(start) = self.packets.first() else {
            return Ok((0, entries));
        };
        let mut run = Lap::starting_at(start.number);
        let mut first = None;
        let (mut late, mut repeated) = (0, 0);
        for (index, &packet) in self.packets.iter().enumerate() {
            if let Some(bits) = self.bits
                && packet.number >= 1 << bits
            {
                return Err(format!(
                    "line {}: the sequence number {} does not fit in {bits} bits",
                    packet.line, packet.number
                ));
            }
            let mut position = packet.number + run.laps;
            if self.is_from_last_lap(&run, index) {
                position -= self.modulus();
            } else if position < run.highest {
                match self.judge(&run, index, log)? {
                    StepBack::Late => {}
                    StepBack::Wrap => {
                        run.laps += self.modulus();
                        position += self.modulus();
                        within_limit(position.abs_diff(run.lowest))?;
                        log.reading.wraps += 1;
                        log.reading.counter_bits = self.bits;
                    }
                    StepBack::Restart => {
                        first.get_or_insert(run.lowest);
                        self.finish(&run, &mut entries, log)?;
                        run = Lap::starting_at(packet.number);
                        position = packet.number;
                        log.reading.restarts += 1;
                    }
                }
            }
            if packet.delivered && !packet.duplicate {
                repeated += u64::from(run.has(position));
                late += u64::from(!run.has(position) && position < run.highest_delivered);
            }
            run.place(position, packet);
        }
        self.finish(&run, &mut entries, log)?;
        log.reading.late += late;
        log.reading.duplicates += repeated;
        let rows = self.packets.len() as u64;
        if self.spec.restarts != Some(false)
            && late + repeated >= 2
            && 10 * (late + repeated) > rows
        {
            log.warn(format!(
                "of {rows} sequence numbers, {repeated} come again and {late} come late; add \
                 restarts = false if the network does that{}",
                advice_on_senders(log)
            ));
        }
        Ok((first.unwrap_or(run.lowest), entries))
    }

    fn finish(&self, run: &Lap, entries: &mut Vec<bool>, log: &mut Log) -> Result<()> {
        run.append_to(entries, log)?;
        if self.by_tool || self.spec.restarts == Some(false) {
            return Ok(());
        }
        run.check_ends()
    }

    /// Where the counter starts again. Without a width, it is beyond every number.
    fn modulus(&self) -> i64 {
        1 << self.bits.unwrap_or(62)
    }

    /// Whether the packet is a straggler from before a wrap, and not the end of a long outage.
    fn is_from_last_lap(&self, run: &Lap, index: usize) -> bool {
        let modulus = self.modulus();
        let number = self.packets[index].number;
        let behind = run.top() + modulus - number;
        let returns = self.packets[index + 1..]
            .iter()
            .take(REPLAY)
            .any(|next| next.number >= run.top() && number - next.number > modulus / 2);
        behind <= REORDERING.min(modulus / 8)
            && (returns || run.laps > 0 && index + 1 == self.packets.len())
    }

    fn judge(&self, run: &Lap, index: usize, log: &mut Log) -> Result<StepBack> {
        let Numbered { number, line, .. } = self.packets[index];
        let (top, modulus) = (run.top(), self.modulus());
        let depth = top - number;
        // The step up that a wrap would make of it.
        let step = modulus - depth;
        let near = step <= (modulus / 8).min(8192);
        let as_usual = step <= 2 * self.longest_step;
        let declared = self.spec.counter_bits.is_some();
        let restarts = self.spec.restarts;

        // One fall that hides a gap may as well be a restart that came close to the limit.
        if near && (declared || step <= 4 || as_usual && self.falls > 1) {
            return Ok(StepBack::Wrap);
        }
        if restarts != Some(true) {
            if declared && depth > modulus / 2 {
                return Ok(StepBack::Wrap);
            }
            if near && (as_usual || self.bits == Some(16)) {
                log.warn(format!(
                    "line {line}: the fall from {top} to {number} is read as a wrap with {} \
                     losses; add counter_bits = {} if it is one, or restarts = true if not",
                    step - 1,
                    modulus.ilog2()
                ));
                return Ok(StepBack::Wrap);
            }
        }
        if !self.starts_again(run, index) {
            return Ok(StepBack::Late);
        }
        let restarted = format!(
            "line {line}: the sequence number falls from {top} to {number}; add restarts = true \
             if the counter restarted here"
        );
        match restarts {
            Some(true) => Ok(StepBack::Restart),
            Some(false) if declared && depth > modulus / 8 => Ok(StepBack::Wrap),
            Some(false) => Ok(StepBack::Late),
            None if declared => Err(format!("{restarted}, or restarts = false if it never does")),
            None => Err(format!(
                "{restarted}, counter_bits = {} if it wrapped, or restarts = false if packets \
                 are only out of order{}",
                (top.ilog2() + 1).max(2),
                advice_on_senders(log)
            )),
        }
    }

    /// Whether the numbers from `index` on are too far back, or too like earlier ones, to be late.
    fn starts_again(&self, run: &Lap, index: usize) -> bool {
        let packet = self.packets[index];
        let position = packet.number + run.laps;
        let depth = run.highest - position;
        if depth > REORDERING {
            return true;
        }
        if packet.duplicate || packet.number >= self.packets[index - 1].number {
            return false;
        }
        if position < run.lowest && run.laps == 0 {
            // Rows in another order fill the room below the run, and a restart leaves it empty.
            let below = self.sorted.partition_point(|&number| number < run.lowest);
            if run.lowest - self.sorted[below - 1] > REPLAY as i64 {
                return true;
            }
        }
        let mut previous = -1;
        let climb: Vec<&Numbered> = self.packets[index..]
            .iter()
            .take_while(|next| {
                let climbs = previous < next.number && next.number <= run.top();
                previous = next.number;
                climbs
            })
            .collect();
        let repeats = climb.iter().any(|next| {
            next.delivered
                && !next.duplicate
                && next.number < run.top()
                && run.has(next.number + run.laps)
        });
        let to_the_start = 2 * packet.number <= run.top() || position <= run.lowest;
        let goes_on = climb.len() >= 2 || index + 1 == self.packets.len();
        let expected = self.spec.has_restarts();
        repeats && (climb.len() >= REPLAY || to_the_start && (expected || depth >= 2 && goes_on))
    }
}

/// Only a table may have senders that the reader did not see.
fn advice_on_senders(log: &Log) -> &'static str {
    match log.reading.sequence {
        Some(_) => "; if several senders share the log, pick one with `sender_column` and `sender`",
        None => "",
    }
}
