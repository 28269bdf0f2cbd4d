//! The limits that a search has found, for a reader.

mod page;

pub use page::page;

use super::{Description, Table, chart::extent, deadline};
use crate::{
    model::AgeUnit,
    results::Verdict,
    sweep::capacity::{Capacity, Cause, Find, Limit, Number, Outcome, Trial},
    text::{exact_percent, excerpt, show_figure, show_seconds},
};

/// For the terminal and for a notebook.
pub fn describe(capacity: &Capacity) -> Description {
    let mut text = Description::default();
    text.heading(answer(capacity))
        .table(limits(capacity))
        .section()
        .sentences(binding(capacity))
        .section()
        .sentences(notes(capacity))
        .warnings(&capacity.warnings);
    text
}

fn value(capacity: &Capacity, Number(number): Number) -> String {
    capacity.question.ladder.unit.text(number)
}

/// Values from one to another, in rising order and with their unit once.
fn span(capacity: &Capacity, [one, other]: [Number; 2]) -> String {
    let (low, high) = (one.0.min(other.0), Number(one.0.max(other.0)));
    if one == other {
        return value(capacity, one);
    }
    format!("{low} to {}", value(capacity, high))
}

/// Of the two words, that for the way in which the limit lies.
fn by_way<'a>(capacity: &Capacity, largest: &'a str, least: &'a str) -> &'a str {
    match capacity.question.ladder.find {
        Find::Largest => largest,
        Find::Least => least,
    }
}

/// The best policy's limit, against that of the best baseline.
fn answer(capacity: &Capacity) -> String {
    let (keys, limits) = (capacity.question.keys(), &capacity.policies);
    let unfinished = |limit: &&Limit| limit.outcome == Outcome::Unfinished;
    if let count @ 1.. = limits.iter().filter(unfinished).count() {
        return format!(
            "The search for {keys} ended early: {count} of its {} limits are unfinished.",
            limits.len()
        );
    }
    let trials = limits.iter().flat_map(|limit| &limit.trials);
    let (low, high) = extent(trials.map(|trial| trial.value.0)).unwrap_or_default();
    let (best, range) = (&limits[0], span(capacity, [low, high].map(Number)));
    let under = match &limits[..] {
        [only] => excerpt(only.policy),
        _ => "any policy".into(),
    };
    if best.limit.is_none() && best.undecided.is_some() {
        return format!(
            "The runs are too short to show that any {keys} from {range} meets the deadlines \
             under {under}."
        );
    } else if best.limit.is_none() {
        return format!(
            "No {keys} that was tried, from {range}, meets the deadlines under {under}."
        );
    }
    let reach = |limit: &Limit, keys: &str| {
        let way = by_way(capacity, "up", "down");
        let met = format!("{way} to {keys}{}", value(capacity, limit.limit?));
        Some(match (limit.outcome, limit.undecided) {
            _ if limit.budgets_kept == Some(false) => format!("{met}, but a budget is broken"),
            (Outcome::PastRange, _) => format!("{met}, where the range ends"),
            (_, Some(ends)) => format!("{met} ({} undecided)", span(capacity, ends)),
            _ => met,
        })
    };
    let mut sentence = format!(
        "Under {} the deadlines hold {}",
        excerpt(best.policy),
        reach(best, &format!("{keys} = ")).unwrap_or_default()
    );
    if let Some(other) = limits.iter().find(|other| other.baseline != best.baseline) {
        let kin = limits.iter().filter(|kin| kin.baseline == other.baseline);
        let role = match (kin.count(), other.baseline, other.limit) {
            (1, ..) => excerpt(other.policy),
            (_, true, None) => "the baselines".into(),
            (_, false, None) => "the policies that poll".into(),
            (_, true, _) => format!("{}, the best baseline,", excerpt(other.policy)),
            (_, false, _) => format!("{}, the best that polls,", excerpt(other.policy)),
        };
        let none = match other.outcome {
            Outcome::None => "at no value that was tried",
            _ => "at no value for certain",
        };
        let reach = reach(other, "").unwrap_or(none.into());
        sentence += &format!("; under {role} {reach}");
    }
    sentence + "."
}

fn limits(capacity: &Capacity) -> Table {
    let limit = |row: &Limit| {
        let met = row.limit.map(|met| value(capacity, met));
        Some(match (met, row.outcome) {
            (Some(met), Outcome::Found | Outcome::Undecided) => met,
            (Some(met), Outcome::PastRange) if !capacity.question.may_go_further() => met,
            (Some(met), Outcome::PastRange) => {
                format!("{met} or {}", by_way(capacity, "more", "less"))
            }
            (Some(met), _) => format!("{met} so far"),
            (None, Outcome::Unfinished) => "unfinished".into(),
            (None, Outcome::Undecided) => "unknown".into(),
            (None, _) => "none".into(),
        })
    };
    let age = |row: &Limit| {
        let trial = row.at_limit()?;
        let star = if is_unsettled(row) { "* " } else { "" };
        Some(match capacity.question.scenario.age_unit() {
            AgeUnit::Slots => format!("{star}{} slots", show_figure(trial.weighted_age_slots?)),
            AgeUnit::Seconds => format!("{star}{}", show_seconds(trial.weighted_age_seconds?)),
        })
    };
    Table::new(
        "policy",
        &Vec::from_iter(&capacity.policies),
        |row| row.policy.to_owned(),
        &[
            ("limit", &limit),
            ("undecided", &|row| Some(span(capacity, row.undecided?))),
            ("missed at", &|row| Some(value(capacity, row.missed_at?))),
            ("binds\nfirst", &|row| row.binds.clone()),
            ("budgets", &|row| {
                Some(if row.budgets_kept? { "kept" } else { "broken" }.into())
            }),
            ("weighted age\nat the limit", &age),
        ],
    )
}

fn is_unsettled(limit: &Limit) -> bool {
    (limit.at_limit()).is_some_and(|trial| trial.settled == Some(false))
}

/// What binds first, under the best policy that has a limit in the range.
fn binding(capacity: &Capacity) -> Option<String> {
    let mut limits = capacity.policies.iter();
    let (limit, trial) = limits.find_map(|limit| Some((limit, limit.binding()?)))?;
    let (tightest, at) = (&trial.tightest, value(capacity, trial.value));
    let (table, policy) = (excerpt(&tightest.table), excerpt(limit.policy));
    let opening = match (limit.outcome, trial.verdict) {
        (Outcome::None, _) => format!("Under {policy} the closest is {at}, where {table} is"),
        (_, Verdict::Missed) => {
            format!("The deadline of {table} binds first. Under {policy} at {at}, its age is")
        }
        _ => format!("The deadline of {table} is in doubt. Under {policy} at {at}, its age is"),
    };
    Some(format!(
        "{opening} above {} for {} of the time, and {} is allowed. {}",
        deadline::threshold(tightest.deadline.threshold()?),
        share_above(trial),
        exact_percent(1.0 - tightest.deadline.must_hold),
        reason(trial)
    ))
}

fn share_above(Trial { tightest, .. }: &Trial) -> String {
    deadline::share_against(
        tightest.share_above_threshold,
        Some(tightest.deadline.must_hold),
    )
}

fn reason(trial: &Trial) -> String {
    let (table, taken) = (excerpt(&trial.tightest.table), trial.tightest.table_share);
    let share = format!(
        "In all, {table} then takes {:.0}% of the channel's time",
        100.0 * taken
    );
    match trial.tightest.cause {
        Some(Cause::Sampling) => "Its samples are too far apart for any policy.".into(),
        Some(Cause::Outages) => {
            "The gaps in its own link or samples are too long for any policy.".into()
        }
        None if trial.load > 0.0 => format!(
            "{share}. Sending every sample of every source would take {:.0}%.",
            100.0 * trial.load
        ),
        None => share + ".",
    }
}

fn notes(capacity: &Capacity) -> Vec<String> {
    let (question, mut notes) = (capacity.question, Vec::new());
    if (capacity.policies.iter()).any(|limit| limit.outcome == Outcome::PastRange) {
        let flag = by_way(capacity, "--to", "--from");
        let refusal = question.refusal.iter();
        notes.extend(
            refusal.map(|refusal| format!("The scenario takes nothing further: {refusal}.")),
        );
        notes.extend(
            question
                .may_go_further()
                .then(|| format!("{flag} sets where the range ends.")),
        );
    }
    if capacity.policies.iter().any(is_unsettled) {
        notes.push("* This mean has not settled in the run that decided the deadlines.".into());
    }
    notes
}
