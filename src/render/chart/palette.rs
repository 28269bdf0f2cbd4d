//! What colours mean. A hue is a policy, red is injected loss, and all else is grey.

use crate::policy::PolicySpec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub u32);

impl Colour {
    pub const INK: Self = Self(0x1b2430);
    pub const GREY: Self = Self(0x78828e);
    pub const PALE: Self = Self(0xc3c9d0);
    pub const GRID: Self = Self(0xe9ecf0);
    pub const WHITE: Self = Self(0xffffff);
    pub const LOSS: Self = Self(0xe0201b);

    pub fn channels(self) -> [f64; 3] {
        [16, 8, 0].map(|shift| f64::from(self.0 >> shift & 0xff))
    }

    /// `share` of the way to `other`.
    fn mix(self, other: Self, share: f64) -> Self {
        let pairs = self.channels().into_iter().zip(other.channels());
        Self(pairs.fold(0, |mixed, (from, to)| {
            mixed << 8 | (from + share * (to - from)).round() as u32
        }))
    }

    pub fn tint(self, share: f64) -> Self {
        self.mix(Self::WHITE, share)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of a dash and of a gap, or nothing for a solid line.
    pub dash: &'static str,
}

impl Pen {
    pub const BOUND: Self = Self::new(Colour::INK, 1.4, "7 4");
    pub const PAPER_BOUND: Self = Self::new(Colour::GREY, 1.4, "7 4");
    /// For a value that the user set, such as a threshold.
    pub const SETTING: Self = Self::new(Colour::GREY, 1.4, "2 3");

    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self::new(colour, width, "")
    }

    const fn new(colour: Colour, width: f64, dash: &'static str) -> Self {
        Self {
            colour,
            width,
            dash,
        }
    }
}

/// The first five are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
const POLICIES: [(&str, u32); 11] = [
    ("adaptive", 0x0072b2),
    ("index", 0x009e73),
    ("max-weight", 0xe69f00),
    ("mwl1", 0xcc79a7),
    ("srp", 0x56b4e9),
    ("nsrp", 0x7b3fb5),
    ("greedy", 0x8c510a),
    ("whittle", 0x882255),
    ("cyclic", 0x332288),
    ("no-switching", 0x0b5345),
    ("round-robin", 0x999933),
];
/// For the user's own policies.
const OTHERS: [u32; 4] = [0xd6249f, 0x00b8c4, 0x7cc400, 0x7a70ff];

/// Markers are regular polygons: their corners, and the degrees from the top to the first.
const CORNERS: [u32; 7] = [12, 4, 3, 4, 3, 5, 3];
const TURNS: [u32; 7] = [0, 45, 0, 0, 180, 0, 90];

/// How a policy is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    pub pen: Pen,
    marker: usize,
}

impl Look {
    /// Takes each policy with its label. A built-in one has its hue whatever its label. One from
    /// outside gets its hue by its label, or the next that is free.
    ///
    /// Where a hue comes several times, the policy with no parameters, or else the first, keeps its
    /// look. The others get shades of it, with other dashes and markers.
    pub fn of_each(policies: &[(&str, &PolicySpec)]) -> Vec<Self> {
        let mut places = Vec::new();
        for (label, spec) in policies {
            let wanted = crc32fast::hash(label.as_bytes()) as usize % OTHERS.len();
            let other = |step| POLICIES.len() + (wanted + step) % OTHERS.len();
            let built_in = POLICIES.iter().position(|policy| policy.0 == spec.name());
            let mut others = (0..OTHERS.len()).map(other);
            let free = others.find(|place| !places.contains(place));
            places.push(built_in.or(free).unwrap_or(other(0)));
        }
        let hues = [&POLICIES.map(|policy| policy.1)[..], &OTHERS].concat();
        let plain = PolicySpec::all();
        let rank = |at: usize| (!plain.iter().any(|(_, spec)| spec == policies[at].1), at);
        let look = |at: usize| {
            let precedes = |&other: &usize| places[other] == places[at] && rank(other) < rank(at);
            let variant = (0..policies.len()).filter(precedes).count();
            let hue = Colour(hues[places[at]]);
            let shades = [hue, hue.tint(0.4), hue.mix(Colour(0), 0.55), hue.tint(0.68)];
            Self {
                pen: Pen::new(shades[variant % 4], 1.8, ["", "5 2", "2 2"][variant % 3]),
                marker: (places[at] + variant) % CORNERS.len(),
            }
        };
        (0..policies.len()).map(look).collect()
    }

    /// The corners of its marker around a point.
    pub(super) fn corners(self, (x, y): (f64, f64)) -> Vec<(f64, f64)> {
        let count = CORNERS[self.marker];
        // So that all have about the same area.
        let radius = 3.0 + 6.0 / f64::from(count);
        let corner = |index| {
            let angle = f64::from(TURNS[self.marker] + 360 * index / count).to_radians();
            (x + radius * angle.sin(), y - radius * angle.cos())
        };
        (0..count).map(corner).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_policy_keeps_a_colour_of_its_own_in_any_company() {
        let all = PolicySpec::all();
        let variant = "max-weight:gamma=1".parse().unwrap();
        let mut policies = vec![("plain", &variant)];
        policies.extend(all.iter().map(|(name, spec)| (*name, spec)));
        policies.extend(["mine", "yours", "ours"].map(|label| (label, &PolicySpec::External)));
        let looks = Look::of_each(&policies);
        for index in 1..=all.len() {
            assert_eq!(Look::of_each(&[policies[index]]), [looks[index]]);
        }
        let colours = looks.iter().map(|look| look.pen.colour.0);
        assert_eq!(
            std::collections::HashSet::<u32>::from_iter(colours).len(),
            looks.len()
        );
    }
}
