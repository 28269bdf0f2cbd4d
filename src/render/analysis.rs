//! What `analyze` says.

use super::{Description, Table};
use crate::{
    results::{Analysis, check::table_names},
    scenario::Scenario,
    text::show_figure,
};

impl Analysis {
    pub fn describe(&self, scenario: &Scenario) -> Description {
        let mut description = Description::default();
        let (Some(bound), Some(srp)) = (self.lower_bound, &self.srp) else {
            description.sentence(format!(
                "{}: no bound or closed form holds, since {}; measure it with `sim`",
                self.name,
                self.no_bounds_because.unwrap_or_default()
            ));
            return description;
        };
        let nsrp = self.nsrp.as_ref();
        let guarantee = self.max_weight_optimality_ratio.map(|ratio| ratio * bound);
        let ages = [
            ("lower bound", Some(bound)),
            ("tight lower bound", self.tight_lower_bound),
            ("sharp lower bound", self.sharp_lower_bound),
            ("optimum", self.optimum),
            ("best srp", Some(srp.weighted_age_slots)),
            ("best nsrp", nsrp.map(|nsrp| nsrp.weighted_age_slots)),
            ("max-weight, at most", guarantee),
        ];
        let ages: Vec<_> = ages
            .into_iter()
            .filter_map(|(what, age)| Some((what, age?)))
            .collect();
        description.table(Table::new(
            &self.name,
            &ages,
            |(what, _)| what.into(),
            &[
                ("weighted age in slots", &|(_, age)| Some(exact_age(age))),
                ("over the lower bound", &|(_, age)| {
                    Some(format!("{:.3}", age / bound))
                }),
            ],
        ));

        // The sources of one table are alike, so they share a row.
        let tables: Vec<_> = scenario.tables().collect();
        let mut table = Table::new("probability of each", &tables, table_names, &[]);
        for (heading, best) in [("srp", Some(srp)), ("nsrp", nsrp)] {
            let Some(best) = best else { continue };
            let mut all = best.probabilities.iter().copied();
            let shared = tables.iter().map(|table| all.nth(table.len() - 1));
            table.add(heading, shared.map(|chance| chance.map(probability)));
        }
        description.table(table).section();
        if let Some(reason) = self.no_closed_forms_because {
            description.sentence(format!(
                "A probability is that of each channel in each slot. No closed form holds for\n\
                 nsrp or max-weight, since {reason}; measure them with `sim`."
            ));
            return description;
        }
        description.sentence(
            "For srp and max-weight, the multiple of the lower bound is the paper's\n\
             optimality ratio. That of max-weight is for gamma=1 and a small v.",
        );
        description
    }
}

fn exact_age(age: f64) -> String {
    if age < 0.1 {
        show_figure(age)
    } else {
        format!("{age:.4}")
    }
}

fn probability(chance: f64) -> String {
    if chance < 1e-3 {
        format!("{chance:.2e}")
    } else {
        format!("{chance:.4}")
    }
}
