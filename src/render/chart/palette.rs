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
const POLICIES: [(&str, u32); 14] = [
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
    ("fair-fifo", 0x3d4450),
    ("fair-newest", 0x8d99ae),
    ("best-effort", 0xc29a6b),
];
/// For the user's own policies and variants, in this order. Each is far round the wheel from those
/// before it, and the first two are far apart in grey too.
const OTHERS: [u32; 5] = [0xb5179e, 0x7cc400, 0x00b8c4, 0xe8590c, 0x4d43e0];

/// Given out in order, so that so many lines differ without their colours.
const DASHES: [&str; 8] = [
    "",
    "6 2",
    "1.6 1.6",
    "7 2 1.6 2",
    "3 3",
    "12 3",
    "7 1.6 1.6 1.6 1.6 1.6",
    "1.6 4",
];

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
    /// A built-in policy has its hue and its marker in any company. Where it comes several times,
    /// the one with no parameters, or else the first, does. All others get the further hues.
    ///
    /// No two have both the same dash and the same marker, as long as there are such pairs.
    pub fn of_each(policies: &[&PolicySpec]) -> Vec<Self> {
        let plain = PolicySpec::all();
        let rank = |at: usize| (!plain.iter().any(|(_, spec)| spec == policies[at]), at);
        let own_place = |at: usize| {
            let name = policies[at].name();
            let namesakes = (0..policies.len()).filter(|&other| policies[other].name() == name);
            let place = POLICIES.iter().position(|policy| policy.0 == name);
            place.filter(|_| namesakes.min_by_key(|&other| rank(other)) == Some(at))
        };
        let places: Vec<Option<usize>> = (0..policies.len()).map(own_place).collect();
        let mut markers =
            Vec::from_iter(places.iter().flatten().map(|place| place % CORNERS.len()));
        let (mut looks, mut further) = (Vec::<Self>::new(), 0);
        for place in places {
            let (colour, marker) = match place {
                Some(place) => (Colour(POLICIES[place].1), place % CORNERS.len()),
                None => {
                    let uses =
                        |marker: &usize| markers.iter().filter(|used| *used == marker).count();
                    let rarest = (0..CORNERS.len()).min_by_key(uses).unwrap_or(0);
                    markers.push(rarest);
                    further += 1;
                    (further_colour(further - 1), rarest)
                }
            };
            let uses = |dash: &&str| {
                let same = || looks.iter().filter(|look| look.pen.dash == *dash);
                (
                    same().filter(|look| look.marker == marker).count(),
                    same().count(),
                )
            };
            let dash = DASHES.into_iter().min_by_key(uses).unwrap_or("");
            looks.push(Self {
                pen: Pen::new(colour, 1.8, dash),
                marker,
            });
        }
        looks
    }

    /// Its marker's corners, and the degrees from the top to the first.
    pub fn marker(self) -> (u32, u32) {
        (CORNERS[self.marker], TURNS[self.marker])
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

/// When the hues are used up, they come again darker, and then paler.
fn further_colour(number: usize) -> Colour {
    let hue = Colour(OTHERS[number % OTHERS.len()]);
    [hue, hue.mix(Colour(0), 0.5), hue.tint(0.45)][number / OTHERS.len() % 3]
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// In degrees round the colour wheel.
    fn hue(look: &Look) -> f64 {
        let [red, green, blue] = look.pen.colour.channels();
        (3f64.sqrt() * (green - blue))
            .atan2(2.0 * red - green - blue)
            .to_degrees()
    }

    #[test]
    fn a_policy_keeps_its_colour_in_any_company_and_no_two_lines_are_alike_in_grey() {
        let all = PolicySpec::all();
        let variant = "max-weight:gamma=1".parse().unwrap();
        let mut policies = vec![&variant];
        policies.extend(all.iter().map(|(_, spec)| spec));
        policies.extend([&PolicySpec::External; 3]);
        let looks = Look::of_each(&policies);
        for (spec, look) in policies.iter().zip(&looks).skip(1) {
            let alone = Look::of_each(&[spec])[0];
            let is_kept = (alone.pen.colour, alone.marker) == (look.pen.colour, look.marker);
            assert!(is_kept || **spec == PolicySpec::External, "{spec}");
        }
        let colours: HashSet<_> = looks.iter().map(|look| look.pen.colour.0).collect();
        let in_grey: HashSet<_> = looks
            .iter()
            .map(|look| (look.pen.dash, look.marker))
            .collect();
        assert_eq!([colours.len(), in_grey.len()], [looks.len(); 2]);
        let few = Look::of_each(&policies[..6]);
        assert_eq!(
            HashSet::<&str>::from_iter(few.iter().map(|look| look.pen.dash)).len(),
            6
        );
    }

    #[test]
    fn a_users_policies_are_far_apart_in_hue() {
        for (count, least) in [(2, 120.0), (3, 90.0), (4, 60.0), (5, 55.0)] {
            let looks = Look::of_each(&vec![&PolicySpec::External; count]);
            for (place, one) in looks.iter().enumerate() {
                for other in &looks[..place] {
                    let gap = (hue(one) - hue(other)).abs();
                    assert!(gap.min(360.0 - gap) >= least, "{one:?} and {other:?}");
                }
            }
        }
    }
}
