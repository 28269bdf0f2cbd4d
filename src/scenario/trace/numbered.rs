//! Packets known by sequence number, where a missing number is a loss.

use std::ops::RangeInclusive;

use super::within_limit;

/// Where 16-bit counters, such as ping's, start again.
const WRAP: i64 = 1 << 16;
/// A packet may be overtaken by this many. A longer step back is a counter that restarted.
const REORDERING: i64 = 1024;

#[derive(Default)]
pub struct Numbered {
    /// Each packet's number with the wraps undone, and whether it arrived.
    packets: Vec<(i64, bool)>,
    highest: Option<i64>,
    wrapped: i64,
}

impl Numbered {
    pub fn push(&mut self, number: u64, delivered: bool) -> Result<(), String> {
        let number = i64::try_from(number)
            .ok()
            .filter(|&number| number < 1 << 62)
            .ok_or("the sequence number is too large")?;
        let mut position = number + self.wrapped;
        if let Some(highest) = self.highest {
            let step = position - highest;
            if (-WRAP..-WRAP / 2).contains(&step) && highest - self.wrapped < WRAP {
                self.wrapped += WRAP;
                position += WRAP;
            } else if (WRAP - REORDERING..WRAP).contains(&step) && number < WRAP {
                // A straggler from before the wrap.
                position -= WRAP;
            } else if step < -REORDERING {
                return Err(format!(
                    "the sequence number falls from {} to {number}; keep one run of the counter in a file",
                    highest - self.wrapped
                ));
            }
        }
        self.highest = self.highest.max(Some(position));
        self.packets.push((position, delivered));
        Ok(())
    }

    /// From the lowest number to the highest.
    pub fn span(&self) -> Option<RangeInclusive<i64>> {
        Some(self.packets.iter().map(|packet| packet.0).min()?..=self.highest?)
    }

    /// An entry for each number of `span`, which must hold them all. Any copy's arrival counts.
    pub fn entries(&self, span: RangeInclusive<i64>) -> Result<Vec<bool>, String> {
        let mut entries =
            vec![false; within_limit(span.end().abs_diff(*span.start()).saturating_add(1))?];
        for &(position, delivered) in &self.packets {
            entries[(position - span.start()) as usize] |= delivered;
        }
        Ok(entries)
    }
}
