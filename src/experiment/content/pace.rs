//! When another program's next sample is worth looking for.

use std::time::Duration;

use crate::model::Nanos;

const LONGEST_PAUSE: Duration = Duration::from_millis(100);
const BEFORE_THE_FIRST: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Default)]
pub struct Pace {
    last: Option<Nanos>,
    /// The times between the last three samples. A late one must not put off the next look.
    intervals: [Duration; 2],
}

impl Pace {
    pub fn note(&mut self, at: Nanos) {
        if let Some(last) = self.last.replace(at) {
            self.intervals = [self.intervals[1], at.since(last)];
        }
    }

    /// Shortly before the next sample is due, and then at a tenth of the wait so far.
    pub fn look_again(&self, now: Nanos) -> Nanos {
        let Some(last) = self.last else {
            return now + BEFORE_THE_FIRST;
        };
        let age = now.since(last);
        let interval = self.intervals[0].min(self.intervals[1]);
        let pause = (interval * 9 / 10).saturating_sub(age).max(age / 10);
        now + pause.min(LONGEST_PAUSE)
    }
}
