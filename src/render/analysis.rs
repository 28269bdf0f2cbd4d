//! What `analyze` says.

use super::{Description, Table, bound};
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
        let is_of_age = bound::Aim::of_scenario(scenario).is_age();
        if !is_of_age {
            self.describe_objective(scenario, &mut description);
        }
        let nsrp = self.nsrp.as_ref();
        let guarantee = self.max_weight_optimality_ratio.map(|ratio| ratio * bound);
        let ages = [
            ("lower bound", Some(bound)),
            ("tight lower bound", self.tight_lower_bound),
            ("sharp lower bound", self.sharp_lower_bound),
            ("optimum", self.optimum.filter(|_| is_of_age)),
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
                ("weighted age in slots", &|(_, age)| Some(exact(age))),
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

    fn describe_objective(&self, scenario: &Scenario, description: &mut Description) {
        let figures = [
            ("lower bound", self.cost_lower_bound),
            ("optimum", self.optimum),
        ];
        let figures = figures.map(|(what, figure)| Some((what, figure?)));
        let figures = Vec::from_iter(figures.into_iter().flatten());
        let heading = bound::Aim::of_scenario(scenario).heading();
        match self.no_cost_bound_because {
            Some(reason) => description.sentence(format!("The cost has no bound, since {reason}.")),
            None => description.table(Table::new(
                &self.name,
                &figures,
                |(what, _)| what.into(),
                &[(&heading, &|(_, figure)| Some(exact(figure)))],
            )),
        };
        description
            .section()
            .sentence("The rest is about the weighted age, with no cost or budget.");
    }
}

fn exact(figure: f64) -> String {
    if (0.1..1e12).contains(&figure.abs()) {
        format!("{figure:.4}")
    } else {
        show_figure(figure)
    }
}

fn probability(chance: f64) -> String {
    if chance < 1e-3 {
        format!("{chance:.2e}")
    } else {
        format!("{chance:.4}")
    }
}
