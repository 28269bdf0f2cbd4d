//! A scenario key: its name, how it is read and how it is saved, in one place.

use toml::Value;

use super::value::key_among;

/// `Draft` is what reading the key changes, and `Saved` what its saved value comes from.
pub struct ScenarioKey<Draft, Saved: ?Sized> {
    pub name: &'static str,
    pub read: fn(&mut Draft, &Value) -> Result<(), String>,
    /// `None` leaves the key out.
    pub save: fn(&Saved) -> Option<Value>,
}

pub fn names<D, S: ?Sized>(keys: &[ScenarioKey<D, S>]) -> Vec<&'static str> {
    keys.iter().map(|key| key.name).collect()
}

/// The key that `name` spells.
pub fn find<'a, D, S: ?Sized>(
    keys: &'a [ScenarioKey<D, S>],
    name: &str,
) -> Result<&'a ScenarioKey<D, S>, String> {
    let name = key_among(name, &names(keys))?;
    keys.iter()
        .find(|key| key.name == name)
        .ok_or_else(|| format!("unknown key `{name}`"))
}

/// A line for each key that has a value, with inner tables inline.
pub fn lines<'a, D: 'a, S: ?Sized + 'a>(
    keys: impl IntoIterator<Item = &'a ScenarioKey<D, S>>,
    saved: &S,
) -> String {
    keys.into_iter()
        .filter_map(|key| Some(format!("{} = {}\n", key.name, (key.save)(saved)?)))
        .collect()
}
