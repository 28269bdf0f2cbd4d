//! The rates that 802.11a, n and ac have.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    A,
    N,
    Ac,
}

/// One way to modulate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub standard: Standard,
    /// In MHz.
    pub width: u32,
    pub streams: u32,
    pub has_short_guard: bool,
    /// The data bits on one carrier in one symbol, in twelfths.
    twelfths: u32,
}

/// What a scenario says of a mode.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// In bits a second.
    pub rate: f64,
    pub width: Option<u32>,
    pub streams: Option<u32>,
}

/// Rates are quoted to three digits or so: 433 or 433.3 for 433⅓.
const ROUNDING: f64 = 0.004;

impl Standard {
    pub const NAMES: [(&str, Self); 3] = [
        ("802.11a", Self::A),
        ("802.11n", Self::N),
        ("802.11ac", Self::Ac),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Where several have one rate, the usual one comes first: the fewest streams, then the long
    /// guard interval, then the usual width.
    fn modes(self) -> Vec<Mode> {
        let (most_streams, guards, widths, codings): (_, &[_], &[_], &[_]) = match self {
            Self::A => (1, &[false], &[20], &[6, 9, 12, 18, 24, 36, 48, 54]),
            Self::N => (
                4,
                &[false, true],
                &[20, 40],
                &[6, 12, 18, 24, 36, 48, 54, 60],
            ),
            Self::Ac => (
                4,
                &[false, true],
                &[80, 40, 20, 160],
                &[6, 12, 18, 24, 36, 48, 54, 60, 72, 80],
            ),
        };
        let mut modes = Vec::new();
        for streams in 1..=most_streams {
            for &has_short_guard in guards {
                for &width in widths {
                    modes.extend(codings.iter().map(|&twelfths| Mode {
                        standard: self,
                        width,
                        streams,
                        has_short_guard,
                        twelfths,
                    }));
                }
            }
        }
        modes.retain(|mode| mode.is_allowed());
        modes
    }

    /// In bits a second, at any width and with any number of streams.
    pub fn rates(self) -> impl Iterator<Item = f64> {
        self.modes().into_iter().map(Mode::rate)
    }

    pub fn mode(self, wanted: Wanted) -> Result<Mode, String> {
        let mut modes = self.modes();
        modes.retain(|mode| {
            wanted.width.is_none_or(|width| width == mode.width)
                && wanted.streams.is_none_or(|streams| streams == mode.streams)
        });
        let error = |mode: &&Mode| (mode.rate() / wanted.rate - 1.0).abs();
        let nearest = modes.iter().min_by(|a, b| error(a).total_cmp(&error(b)));
        if let Some(&mode) = nearest.filter(|mode| error(mode) < ROUNDING) {
            return Ok(mode);
        }
        let mut limited = self.name().to_owned();
        if let Some(width) = wanted.width {
            limited += &format!(" at {width} MHz");
        }
        if let Some(streams) = wanted.streams {
            limited += &format!(" with `streams = {streams}`");
        }
        let rates = || modes.iter().map(|mode| mode.rate());
        let below = rates().filter(|&rate| rate < wanted.rate).reduce(f64::max);
        let above = rates().filter(|&rate| rate > wanted.rate).reduce(f64::min);
        let show = |rate: f64| (rate / 1e5).round() / 10.0;
        let advice = match (below.map(show), above.map(show)) {
            (Some(below), Some(above)) => format!("the nearest are {below} and {above}"),
            (Some(most), None) => format!("its highest is {most}"),
            (None, Some(least)) => format!("its lowest is {least}"),
            (None, None) => return Err(format!("there is no {limited}")),
        };
        Err(format!(
            "{limited} has no rate of {} Mbit/s; {advice} Mbit/s",
            wanted.rate / 1e6
        ))
    }
}

impl Mode {
    /// In bits a second.
    pub fn rate(self) -> f64 {
        f64::from(self.bits_per_symbol()) * 1e9 / f64::from(self.symbol())
    }

    /// In ns.
    pub(super) fn symbol(self) -> u32 {
        if self.has_short_guard { 3600 } else { 4000 }
    }

    pub(super) fn bits_per_symbol(self) -> u32 {
        self.twelfths_per_symbol() / 12
    }

    fn twelfths_per_symbol(self) -> u32 {
        let carriers = match (self.standard, self.width) {
            (Standard::A, _) => 48,
            (_, 20) => 52,
            (_, 40) => 108,
            (_, 80) => 234,
            _ => 468,
        };
        carriers * self.streams * self.twelfths
    }

    /// 802.11ac leaves out those whose bits do not divide among symbols or encoders.
    fn is_allowed(self) -> bool {
        let shape = (self.width, self.streams, self.twelfths);
        self.twelfths_per_symbol().is_multiple_of(12)
            && !matches!(shape, (80, 3, 54) | (160, 3, 80))
    }

    /// In ns: that of 802.11a, then the newer standard's signal and training fields.
    pub(super) fn preamble(self) -> i64 {
        let training = 4000 * i64::from(self.streams.next_power_of_two());
        match self.standard {
            Standard::A => 20_000,
            // As in ns-3, without the 4 µs of 802.11ac's second signal field.
            Standard::N | Standard::Ac => 32_000 + training,
        }
    }

    /// Acknowledgements go at 6, 12 or 24 Mbit/s: the fastest that is as robust as the data.
    pub(super) fn for_control(self) -> Self {
        Self {
            standard: Standard::A,
            width: 20,
            streams: 1,
            has_short_guard: false,
            twelfths: match self.twelfths {
                24.. => 24,
                12.. => 12,
                _ => 6,
            },
        }
    }
}
