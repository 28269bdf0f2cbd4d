//! A policy as users write it, such as `max-weight:gamma=16,v=0`.

use std::{fmt, str::FromStr};

use super::{
    Baseline, cyclic::Cyclic, index::Constants, max_weight::DEFAULT_V, randomized::Switching,
};
use crate::text::{choose, excerpt, parse_count, parse_number, parse_share};

#[derive(Clone, Debug, PartialEq)]
pub enum PolicySpec {
    RoundRobin,
    NoSwitching,
    Cyclic {
        pattern: Vec<String>,
    },
    Greedy,
    Mwl1,
    Whittle,
    /// With the best probabilities, unless they are given.
    Randomized {
        switching: Switching,
        mu: Option<Vec<f64>>,
    },
    /// With `gamma` tuned in a tuning run, unless it is given.
    MaxWeight {
        gamma: Option<f64>,
        v: f64,
    },
    /// With its constants tuned in a tuning run, unless any is given.
    Index {
        constants: Option<Constants>,
    },
    /// Likewise.
    Adaptive {
        constants: Option<Constants>,
    },
    /// Nobody polls, and the sources just send.
    Baseline(Baseline),
    /// Supplied from outside: by a command, or by a program that embeds the library.
    External,
}

impl PolicySpec {
    /// Every policy that polls, by name, with its defaults.
    pub fn all() -> Vec<(&'static str, Self)> {
        vec![
            ("round-robin", Self::RoundRobin),
            ("no-switching", Self::NoSwitching),
            (
                "cyclic",
                Self::Cyclic {
                    pattern: Vec::new(),
                },
            ),
            ("greedy", Self::Greedy),
            ("mwl1", Self::Mwl1),
            ("whittle", Self::Whittle),
            (
                "srp",
                Self::Randomized {
                    switching: Switching::Always,
                    mu: None,
                },
            ),
            (
                "nsrp",
                Self::Randomized {
                    switching: Switching::BetweenUpdates,
                    mu: None,
                },
            ),
            (
                "max-weight",
                Self::MaxWeight {
                    gamma: None,
                    v: DEFAULT_V,
                },
            ),
            ("index", Self::Index { constants: None }),
            ("adaptive", Self::Adaptive { constants: None }),
            ("external", Self::External),
        ]
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::RoundRobin => "round-robin",
            Self::NoSwitching => "no-switching",
            Self::Cyclic { .. } => "cyclic",
            Self::Greedy => "greedy",
            Self::Mwl1 => "mwl1",
            Self::Whittle => "whittle",
            Self::Randomized {
                switching: Switching::Always,
                ..
            } => "srp",
            Self::Randomized {
                switching: Switching::BetweenUpdates,
                ..
            } => "nsrp",
            Self::MaxWeight { .. } => "max-weight",
            Self::Index { .. } => "index",
            Self::Adaptive { .. } => "adaptive",
            Self::Baseline(Baseline::Fifo(_)) => "fair-fifo",
            Self::Baseline(Baseline::Newest) => "fair-newest",
            Self::Baseline(Baseline::BestEffort) => "best-effort",
            Self::External => "external",
        }
    }

    pub fn baseline(&self) -> Option<Baseline> {
        match *self {
            Self::Baseline(baseline) => Some(baseline),
            _ => None,
        }
    }

    /// Checks the parameters against the sources that they refer to.
    pub fn check(&self, names: &[&str]) -> Result<(), String> {
        match self {
            Self::Cyclic { pattern } => Cyclic::new(pattern, names, 1).map(drop),
            Self::Randomized { mu: Some(mu), .. } if mu.len() != names.len() => Err(format!(
                "`mu` has {} probabilities, but there are {} sources",
                mu.len(),
                names.len()
            )),
            Self::Baseline(Baseline::Fifo(Some(length)))
                if *length as usize * names.len() > Baseline::MOST_SAMPLES =>
            {
                Err(format!(
                    "`queue` times the sources is over the limit of {} samples",
                    Baseline::MOST_SAMPLES
                ))
            }
            _ => Ok(()),
        }
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let what = format!("{} parameter", self.name());
        let key_among = |keys: &[&'static str]| {
            choose(
                &what,
                key,
                &keys.iter().map(|&key| (key, key)).collect::<Vec<_>>(),
            )
        };
        let items = || value.split(['/', ',', ' ']).filter(|item| !item.is_empty());
        match self {
            Self::Cyclic { pattern } => {
                key_among(&["pattern"])?;
                *pattern = items().map(str::to_owned).collect();
            }
            Self::Randomized { switching, mu } => {
                key_among(&["mu", "probabilities"])?;
                *mu = Some(probabilities(items(), *switching)?);
            }
            Self::MaxWeight { gamma, v } => match key_among(&["gamma", "v"])? {
                "gamma" if value.eq_ignore_ascii_case("auto") => *gamma = None,
                "gamma" => *gamma = Some(constant(key, value)?),
                _ => *v = constant(key, value)?,
            },
            Self::Index { constants } | Self::Adaptive { constants } => {
                constants.get_or_insert_default().set(&what, key, value)?
            }
            Self::Baseline(Baseline::Fifo(length)) => {
                key_among(&["queue"])?;
                let count = parse_count(value, 1, Baseline::LONGEST_QUEUE);
                *length = Some(count.map_err(|cause| format!("`queue`: {cause}"))? as u32);
            }
            _ => return Err(format!("{} takes no parameters", self.name())),
        }
        Ok(())
    }
}

impl Default for PolicySpec {
    fn default() -> Self {
        Self::Adaptive { constants: None }
    }
}

fn constant(key: &str, value: &str) -> Result<f64, String> {
    let number = parse_number(value)?;
    if !(0.0..=1e9).contains(&number) {
        return Err(format!(
            "`{key}` must be from 0 to 1e9, not {}",
            excerpt(value)
        ));
    }
    Ok(number)
}

fn probabilities<'a>(
    items: impl Iterator<Item = &'a str>,
    switching: Switching,
) -> Result<Vec<f64>, String> {
    let mu = items.map(parse_share).collect::<Result<Vec<f64>, _>>()?;
    let sum: f64 = mu.iter().sum();
    // Probabilities copied from a table are rounded.
    let slack = 1e-3;
    if mu.iter().any(|&share| share < 1e-12) {
        Err("every probability in `mu` must be above 0".into())
    } else if sum > 1.0 + slack || (switching == Switching::BetweenUpdates && sum < 1.0 - slack) {
        Err(format!(
            "the probabilities in `mu` add up to {sum:.4}; srp needs at most 1, and nsrp exactly 1"
        ))
    } else {
        Ok(mu)
    }
}

impl FromStr for PolicySpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, parameters) = text.split_once(':').unwrap_or((text, ""));
        let mut named = Self::all();
        named.extend(Baseline::NAMES.map(|(name, baseline)| (name, Self::Baseline(baseline))));
        let mut spec = choose("policy", name, &named)?;
        let mut pairs: Vec<(String, String)> = Vec::new();
        for piece in parameters
            .split(',')
            .map(str::trim)
            .filter(|piece| !piece.is_empty())
        {
            match (piece.split_once('='), pairs.last_mut()) {
                (Some((key, value)), _) => {
                    pairs.push((key.trim().to_lowercase(), value.trim().to_owned()))
                }
                // A comma may also separate the items of a list.
                (None, Some((_, value))) => value.extend([",", piece]),
                (None, None) => {
                    return Err(format!(
                        "`{}` needs a name, as in `max-weight:gamma=16`",
                        excerpt(piece)
                    ));
                }
            }
        }
        for (index, (key, value)) in pairs.iter().enumerate() {
            if pairs[..index].iter().any(|earlier| earlier.0 == *key) {
                return Err(format!("`{key}` is given twice"));
            }
            spec.set(key, value)?;
        }
        if matches!(&spec, Self::Cyclic { pattern } if pattern.is_empty()) {
            return Err("cyclic needs a pattern, as in `cyclic:pattern=camera*10/imu*2`".into());
        }
        Ok(spec)
    }
}

impl fmt::Display for PolicySpec {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())?;
        match self {
            Self::Cyclic { pattern } => write!(out, ":pattern={}", pattern.join("/")),
            Self::Randomized { mu: Some(mu), .. } => {
                write!(
                    out,
                    ":mu={}",
                    mu.iter().map(f64::to_string).collect::<Vec<_>>().join("/")
                )
            }
            Self::MaxWeight {
                gamma: Some(gamma),
                v,
            } => write!(out, ":gamma={gamma},v={v}"),
            Self::Baseline(Baseline::Fifo(Some(length))) => write!(out, ":queue={length}"),
            Self::MaxWeight { gamma: None, v } => write!(out, ":gamma=auto,v={v}"),
            Self::Index {
                constants: Some(constants),
            }
            | Self::Adaptive {
                constants: Some(constants),
            } => {
                write!(
                    out,
                    ":{}",
                    constants
                        .named()
                        .map(|(name, value)| format!("{name}={value}"))
                        .join(",")
                )
            }
            _ => Ok(()),
        }
    }
}
