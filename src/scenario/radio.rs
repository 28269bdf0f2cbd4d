//! The `[[radio]]` tables: links that several sources share.

use std::{collections::HashMap, ops::Range};

use super::{Scenario, Settings, group::Group, trace::Library};
use crate::{
    channel::Link,
    limits,
    medium::Phy,
    model::{RadioId, SourceId, first_on_radios},
    policy::AirTerms,
    text::choose,
};

/// One radio. Its link is that of each source on it.
#[derive(Clone, Debug, PartialEq)]
pub struct RadioSpec {
    /// That of its table.
    pub name: String,
    /// In bits a second as it was written, and what that means on the medium.
    pub own_rate: Option<(f64, Phy)>,
}

/// The radios of all tables, while the sources are put on them.
#[derive(Default)]
pub struct Radios<'a> {
    pub specs: Vec<RadioSpec>,
    links: Vec<Link>,
    tables: HashMap<&'a str, (&'a Group, Range<usize>)>,
}

impl<'a> Radios<'a> {
    pub fn add(
        &mut self,
        table: &'a Group,
        settings: &Settings,
        traces: &Library,
    ) -> Result<(), String> {
        let name = (table.name.as_deref())
            .ok_or("a radio needs a `name`, by which its sources refer to it")?;
        let own_rate = match (table.rate, &settings.medium) {
            (None, _) => None,
            (Some(rate), Some(medium)) => Some((rate, medium.phy(Some(rate))?)),
            (Some(_), None) => return Err("a radio's own `rate` needs a [medium] table".into()),
        };
        let first = self.specs.len();
        for copy in 0..table.count.unwrap_or(1) {
            self.links.push(table.link(copy, settings, traces)?);
            self.specs.push(RadioSpec {
                name: name.to_owned(),
                own_rate,
            });
        }
        match self.tables.insert(name, (table, first..self.specs.len())) {
            Some(_) => Err(format!(
                "two radios are named `{name}`; rename one, or use `count`"
            )),
            None => Ok(()),
        }
    }

    /// The table called `name`, and its radios.
    pub fn find(&self, name: &str) -> Result<(&'a Group, Range<usize>), String> {
        if let Some(found) = self.tables.get(name) {
            return Ok(found.clone());
        } else if self.tables.is_empty() {
            return Err(format!("there is no [[radio]] table named `{name}`"));
        }
        let mut named: Vec<_> = (self.tables.iter())
            .map(|(&name, found)| (name, found.clone()))
            .collect();
        named.sort_by_key(|(_, (_, radios))| radios.start);
        choose("radio", name, &named)
    }

    pub fn link(&self, radio: RadioId) -> Link {
        self.links[radio.index()].clone()
    }
}

impl Scenario {
    /// For each source, the first source on its radio.
    pub fn first_on_radios(&self) -> Vec<SourceId> {
        first_on_radios(self.sources.iter().map(|source| source.radio))
    }

    /// The most chunks that one poll may grant.
    pub fn largest_grant(&self) -> u32 {
        match self.settings.medium {
            Some(_) => self.settings.grant.unwrap_or(limits::GRANT),
            None => 1,
        }
    }

    /// What a policy from outside is told of the radios.
    pub fn air_terms(&self) -> AirTerms {
        let (medium, profiles) = (self.settings.medium.is_some(), self.known_profiles());
        let is_known = medium || self.settings.slot.is_some();
        let turn = if is_known {
            self.turn().as_secs_f64()
        } else {
            f64::NAN
        };
        AirTerms {
            medium,
            grant: self.largest_grant(),
            channels: self.settings.channels,
            radio: self
                .first_on_radios()
                .into_iter()
                .map(SourceId::index)
                .collect(),
            poll_seconds: profiles.iter().map(|each| turn * each.grant.poll).collect(),
            chunk_seconds: profiles
                .iter()
                .map(|each| turn * each.grant.chunk)
                .collect(),
        }
    }
}
