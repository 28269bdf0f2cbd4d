//! How many chunks to grant a source, when its policy leaves that to the station.

use crate::{
    model::{GrantPlan, Profile},
    theory,
};

/// No grant is sized above this, though a policy or a scenario may name more.
pub const LARGEST_AUTO: u32 = 256;
/// The size that the first estimate of the periods assumes.
const FIRST_GUESS: u32 = 8;
/// A source interrupts another if its air time is worth so many times more.
const URGENT: f64 = 1.5;

/// Sets each source's usual grant, and the air time that its chunks then take.
///
/// Let a poll take o and a chunk c, and let air time cost λ = R²/2. Grants of n chunks waste the
/// share o/(nc) of it. They also hold up the more urgent sources, of total weight A, by nc/2 on
/// average. The sum of both costs is least at nc = √(2λo/A).
pub fn plan_grants(profiles: &mut [Profile], fixed: Option<u32>) {
    let set = |profile: &mut Profile, chunks: u32| {
        let GrantPlan { poll, chunk, .. } = profile.grant;
        let asked = chunks.min(profile.chunks);
        profile.grant.chunks = chunks;
        profile.air = chunk + poll / f64::from(asked);
    };
    for profile in profiles.iter_mut() {
        set(profile, fixed.unwrap_or(FIRST_GUESS));
    }
    if fixed.is_some() {
        return;
    }
    let load = theory::load(profiles);
    let price = load * load / 2.0;
    // α P / W: the age that an update removes for each turn of air time, at the lower bound.
    let urgency = |profile: &Profile| (profile.weight / profile.work()).sqrt();
    let mut ranked: Vec<(f64, f64)> = profiles
        .iter()
        .map(|profile| (urgency(profile), profile.weight))
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    for place in 1..ranked.len() {
        ranked[place].1 += ranked[place - 1].1;
    }
    for profile in profiles {
        let rivals = ranked.partition_point(|other| other.0 > URGENT * urgency(profile));
        let held_up = rivals.checked_sub(1).map_or(0.0, |last| ranked[last].1);
        let GrantPlan { poll, chunk, .. } = profile.grant;
        let chunks = if held_up > 0.0 {
            ((2.0 * price * poll / held_up).sqrt() / chunk).round() as u32
        } else {
            LARGEST_AUTO
        };
        set(profile, chunks.clamp(1, LARGEST_AUTO));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grant_balances_its_poll_against_the_wait_of_the_urgent() {
        let source = |weight, chunks| Profile {
            grant: GrantPlan {
                poll: 2.0,
                chunk: 0.5,
                chunks: 1,
            },
            ..Profile::new(weight, 1.0, chunks)
        };
        // The works are 2.5 and 300, so R = 5 + √300, and nc = R √(2/10) = 9.98.
        let mut profiles = [source(10.0, 1), source(1.0, 400)];
        plan_grants(&mut profiles, None);
        assert_eq!(profiles.map(|each| each.grant.chunks), [LARGEST_AUTO, 20]);
        assert_eq!(profiles.map(|each| each.air), [2.5, 0.6]);
    }
}
