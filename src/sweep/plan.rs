//! A sweep whose every point has been checked, and the numbering of its runs.

use std::{
    collections::HashMap,
    fmt::{self, Display, Formatter},
    sync::{Arc, Mutex, PoisonError},
};

use rayon::prelude::*;
use ring::digest::{self, SHA256};

use super::{Sweep, Workers};
use crate::{
    channel::{Loss, Trace},
    error::Result,
    scenario::{Scenario, Settings},
};

type Digest = [u8; 16];

pub struct Plan {
    pub sweep: Sweep,
    /// A hash of all that decides the results: every point's scenario and traces, the policies,
    /// the seeds and this program's version. Comments, labels and spelling are not in it.
    pub fingerprint: String,
    /// For each point, the first point whose sources look the same to a policy.
    pub(super) first_alike: Vec<usize>,
    /// The traces of all points, each once.
    pub traces: Vec<Arc<Trace>>,
}

/// One simulation, by its places in the sweep's lists.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub point: usize,
    pub policy: usize,
    pub seed: usize,
}

impl Plan {
    pub fn new(sweep: Sweep, workers: &Workers) -> Result<Self> {
        let traces = TraceDigests::default();
        let mut digests = vec![Default::default(); sweep.points()];
        let inspect = |(point, digests): (usize, &mut (Digest, Digest))| {
            let scenario = sweep.scenario(point)?;
            *digests = (
                traces.digest_of(&scenario),
                hash(format!("{:?}", scenario.known_profiles())),
            );
            Ok(())
        };
        workers
            .install(|| {
                digests
                    .par_iter_mut()
                    .enumerate()
                    .map(inspect)
                    .find_first(Result::is_err)
            })
            .transpose()?;

        let policies: Vec<String> = sweep
            .policies
            .iter()
            .map(|policy| policy.spec.to_string())
            .collect();
        let mut whole = format!(
            "{} {policies:?} {:?}",
            env!("CARGO_PKG_VERSION"),
            sweep.seeds
        )
        .into_bytes();
        whole.extend(digests.iter().flat_map(|digests| digests.0));
        let mut first = HashMap::new();
        let first_alike = (0..)
            .zip(&digests)
            .map(|(point, digests)| *first.entry(digests.1).or_insert(point))
            .collect();
        Ok(Self {
            fingerprint: hex::encode(&hash(whole)[..8]),
            first_alike,
            traces: traces.into_traces(),
            sweep,
        })
    }

    pub fn runs(&self) -> usize {
        self.sweep.points() * self.sweep.policies.len() * self.sweep.seeds.len()
    }

    /// The runs are numbered from 0 by point, then policy, then seed.
    pub fn run(&self, number: usize) -> Run {
        let (policies, seeds) = (self.sweep.policies.len(), self.sweep.seeds.len());
        Run {
            point: number / seeds / policies,
            policy: number / seeds % policies,
            seed: number % seeds,
        }
    }
}

impl Display for Plan {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let some = |count: usize, one: &str, many: &str| {
            format!("{count} {}", if count == 1 { one } else { many })
        };
        write!(
            out,
            "{} × {} × {} = {}",
            some(self.sweep.points(), "point", "points"),
            some(self.sweep.policies.len(), "policy", "policies"),
            some(self.sweep.seeds.len(), "seed", "seeds"),
            some(self.runs(), "run", "runs")
        )
    }
}

fn hash(bytes: impl AsRef<[u8]>) -> Digest {
    let digest = digest::digest(&SHA256, bytes.as_ref());
    std::array::from_fn(|index| digest.as_ref()[index])
}

/// Points share their traces, which may be long, so each is hashed once.
#[derive(Default)]
struct TraceDigests(Mutex<Vec<(Arc<Trace>, Digest)>>);

impl TraceDigests {
    /// In an order that does not depend on the workers.
    fn into_traces(self) -> Vec<Arc<Trace>> {
        let mut known = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        known.sort_by_cached_key(|(trace, digest)| (format!("{:?}", trace.reading()), *digest));
        known.into_iter().map(|(trace, _)| trace).collect()
    }

    fn digest_of(&self, scenario: &Scenario) -> Digest {
        let mut text = format!(
            "{:?}",
            Settings {
                name: String::new(),
                ..scenario.settings.clone()
            }
        );
        for mut source in scenario.sources.iter().cloned() {
            if let Loss::Trace { trace, offset } = &source.link.loss {
                text += &format!("{:?} {offset}", self.get(trace));
                source.link.loss = Loss::Independent(0.0);
            }
            text += &format!("{source:?}");
        }
        hash(text)
    }

    fn get(&self, trace: &Arc<Trace>) -> Digest {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, digest)) = known.iter().find(|(other, _)| Arc::ptr_eq(trace, other)) {
            return *digest;
        }
        let digest = hash(
            trace
                .entries()
                .iter()
                .map(|&delivered| u8::from(delivered))
                .collect::<Vec<_>>(),
        );
        known.push((trace.clone(), digest));
        digest
    }
}
