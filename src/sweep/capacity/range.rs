//! From the scenario's value and the flags to the values that a search may try.

use super::{
    Request,
    ladder::{Ladder, Span},
    quantity::{Kind, Nature, Quantity, Unit},
};
use crate::{
    error::{Context, Error, Result},
    sweep::file::Varying,
    text::excerpt,
};

pub fn nature_of(varying: &Varying) -> Result<Nature> {
    let mut first: Option<Nature> = None;
    for ((key, field), name) in varying.keys().zip(varying.names()) {
        let place = format!("cannot vary `{}`", excerpt(&name));
        let nature = Nature::of(key, field, varying.has_threshold()).or_reject(&place)?;
        if first.get_or_insert(nature).kinds != nature.kinds {
            return Err("all keys take one value, and it has another unit").or_reject(place);
        }
    }
    Ok(first.expect("there is a key"))
}

/// In the unit of the scenario's own value, and starting there.
pub fn ladder_for(varying: &Varying, nature: Nature, request: &Request) -> Result<Ladder> {
    let read = |text: &Option<String>, place: &str| {
        let value = text.as_deref().map(|text| nature.read(text));
        value.transpose().or_reject(place)
    };
    let given = [
        read(&request.from, "--from")?,
        read(&request.to, "--to")?,
        read(&request.step, "--step")?,
    ];
    let readable = |text: String| nature.read(&text).ok();
    let written = varying.written().into_iter().find_map(readable);
    let own = varying.setting().and_then(readable).or(written.clone());
    let is_bare = |value: &&Quantity| value.kind == Kind::Slots && value.unit.is_empty();
    if let Some(Quantity { amount, .. }) = given.iter().flatten().find(is_bare)
        && own.as_ref().is_none_or(|own| own.kind != Kind::Slots)
    {
        return Err(Error::input(format!(
            "{amount} has no unit; write {amount}ms or {amount}slots"
        )));
    }
    let usual = nature.read(nature.usual).map_err(Error::failure)?;
    // Neither none nor all says how large the values are.
    let is_inside =
        |value: &&Quantity| value.amount > 0.0 && (value.kind != Kind::Share || value.amount < 1.0);
    let ends = given.iter().flatten().filter(|value| value.amount > 0.0);
    let kind = ends.clone().chain(&own).next().unwrap_or(&usual).kind;
    if ends.clone().any(|value| value.kind != kind) {
        return Err(Error::input("give --from, --to and --step in like units"));
    }
    let is_alike = |value: &&Quantity| value.kind == kind;
    let spelled = written
        .iter()
        .chain(ends.clone())
        .chain(&own)
        .chain([&usual]);
    let spelled = spelled.filter(is_alike).find(|value| value.amount > 0.0);
    let unit = Unit::of(spelled.or(own.as_ref()).unwrap_or(&usual));
    let mut starts = own.iter().filter(is_inside).chain([&usual]).chain(ends);
    let start = starts.find(is_alike).unwrap_or(&usual).amount;
    let [from, to, step] = given.each_ref().map(|value| Some(value.as_ref()?.amount));
    let find = request.find.unwrap_or(nature.find_for(kind));
    let listed = listed_amounts(varying, &unit);
    Ladder::new(unit, find, start, Span { from, to, step }, listed).map_err(Error::input)
}

/// The amounts that the scenario takes, if the key has only a few, as 802.11 has of rates.
fn listed_amounts(varying: &Varying, unit: &Unit) -> Option<Vec<f64>> {
    let standard = varying.base().settings().medium.as_ref()?.standard?;
    let (key, field) = varying.keys().next()?;
    let mut amounts: Vec<f64> = match field.unwrap_or(key) {
        "rate" => Vec::from_iter(standard.rates().map(|rate| (rate / 1e5).round() * 1e5)),
        "width" => vec![20.0, 40.0, 80.0, 160.0],
        "streams" => vec![1.0, 2.0, 3.0, 4.0],
        _ => return None,
    };
    amounts.sort_by(f64::total_cmp);
    amounts.dedup();
    let mut taken = amounts.clone();
    taken.retain(|amount| varying.scenario(&unit.text(amount / unit.size)).is_ok());
    // If none is taken, the first that is tried tells why.
    Some(if taken.is_empty() { amounts } else { taken })
}
