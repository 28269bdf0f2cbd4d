//! How long to wait for an answer over a real path.

use std::time::Duration;

const KEPT: usize = 16;
/// Bounds the table of outstanding polls. A later answer is still used.
const LONGEST: Duration = Duration::from_secs(2);

/// A path's latest round trips.
///
/// The time-out rests on their ranks and not on their mean, so that one stall does not hold up the
/// next repeats. Too short a time-out costs little, since a late answer is still used.
#[derive(Clone, Debug, Default)]
pub struct RoundTrips {
    latest: [Duration; KEPT],
    count: usize,
    /// Kept in step with them, so that no poll has to sort.
    sorted: [Duration; KEPT],
}

impl RoundTrips {
    pub fn record(&mut self, round_trip: Duration) {
        let oldest = std::mem::replace(&mut self.latest[self.count % KEPT], round_trip);
        let from = self.sorted.partition_point(|&trip| trip < oldest);
        self.sorted[from..].rotate_left(1);
        let to = self.sorted[..KEPT - 1].partition_point(|&trip| trip < round_trip);
        self.sorted[to..].rotate_right(1);
        self.sorted[to] = round_trip;
        self.count += 1;
    }

    pub fn least(&self) -> Duration {
        self.kept()[0]
    }

    pub fn median(&self) -> Duration {
        self.kept()[self.kept().len() / 2]
    }

    /// Places that are not yet filled hold zeros, which come first.
    fn kept(&self) -> &[Duration] {
        &self.sorted[KEPT - self.count.clamp(1, KEPT)..]
    }

    /// The upper quartile, plus half again its distance from the least, and at least a sixteenth.
    pub fn timeout(&self) -> Duration {
        let trips = self.kept();
        let usual = trips[(trips.len() - 1) * 3 / 4].min(LONGEST);
        let spread = usual.saturating_sub(trips[0]);
        (usual + (spread * 3 / 2).max(usual / 16)).min(LONGEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timeout_after(micros: impl IntoIterator<Item = u64>) -> u128 {
        let mut trips = RoundTrips::default();
        for micros in micros {
            trips.record(Duration::from_micros(micros));
        }
        trips.timeout().as_micros()
    }

    #[test]
    fn a_stall_is_ignored_and_a_lasting_change_is_followed() {
        assert_eq!(timeout_after([160; 20].into_iter().chain([9000; 3])), 170);
        assert!(timeout_after([160; 20].into_iter().chain([4000; 5])) > 4000);
        assert_eq!(timeout_after([160; 20].into_iter().chain([4000; 16])), 4250);
        assert_eq!(timeout_after([4000; 20].into_iter().chain([160; 12])), 170);
    }
}
