use std::process::ExitCode;

use freshnet::internal::{
    error::{Context, Error, Result},
    model::Profile,
    scenario::{FORMAT, Scenario},
    text::{show_figure, table, wrap},
    theory,
};
use serde::Serialize;

use crate::{check::names, options::ScenarioArg, terminal::print};

/// Show a scenario's lower bounds and closed forms
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  freshnet analyze mixed
  freshnet analyze small.toml --optimum --json")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArg,
    /// Also find the least weighted age of any policy; for two or three small sources
    #[arg(long)]
    optimum: bool,
    /// Print JSON and nothing else
    #[arg(long)]
    json: bool,
}

/// Every figure is null if the scenario breaks the theory's assumptions.
#[derive(Default, Serialize)]
pub struct Analysis {
    format: u64,
    name: String,
    lower_bound: Option<f64>,
    tight_lower_bound: Option<f64>,
    sharp_lower_bound: Option<f64>,
    srp: Option<BestRandomized>,
    nsrp: Option<BestRandomized>,
    srp_optimality_ratio: Option<f64>,
    max_weight_optimality_ratio: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    optimum: Option<f64>,
    no_bounds_because: Option<&'static str>,
}

#[derive(Serialize)]
struct BestRandomized {
    weighted_age_slots: f64,
    probabilities: Vec<f64>,
}

pub fn main(args: &Args) -> Result<ExitCode> {
    let scenario = args.scenario.draft(&[])?.resolve()?;
    let analysis = analyze(&scenario, args.optimum)?;
    if args.json {
        print(
            serde_json::to_string_pretty(&analysis).or_fail("cannot write the analysis")? + "\n",
        )?;
    } else {
        print(describe(&analysis, &scenario))?;
    }
    Ok(ExitCode::SUCCESS)
}

pub fn analyze(scenario: &Scenario, optimum: bool) -> Result<Analysis> {
    let no_bounds_because = scenario.outside_theory();
    let blank = Analysis {
        format: FORMAT,
        name: scenario.settings.name.clone(),
        no_bounds_because,
        ..Analysis::default()
    };
    match no_bounds_because {
        Some(reason) if optimum => {
            return Err(Error::input(format!(
                "there is no exact optimum here, since {reason}"
            )));
        }
        Some(_) => return Ok(blank),
        None => {}
    }
    let sources = &scenario.profiles();
    let randomized = |probabilities: Vec<f64>, age: fn(&[Profile], &[f64]) -> f64| {
        Some(BestRandomized {
            weighted_age_slots: age(sources, &probabilities),
            probabilities,
        })
    };
    Ok(Analysis {
        lower_bound: Some(theory::lower_bound(sources)),
        tight_lower_bound: Some(theory::tight_lower_bound(sources)),
        sharp_lower_bound: Some(theory::sharp_lower_bound(sources)),
        srp: randomized(theory::best_srp(sources), theory::srp_age),
        nsrp: randomized(theory::best_nsrp(sources), theory::nsrp_age),
        srp_optimality_ratio: Some(theory::srp_ratio(sources)),
        max_weight_optimality_ratio: Some(theory::max_weight_ratio(sources)),
        optimum: optimum
            .then(|| theory::optimum(sources, theory::OPTIMUM_PRECISION))
            .transpose()?,
        ..blank
    })
}

pub fn describe(analysis: &Analysis, scenario: &Scenario) -> String {
    let Analysis {
        name,
        lower_bound: Some(bound),
        srp: Some(srp),
        nsrp: Some(nsrp),
        ..
    } = analysis
    else {
        let reason = analysis.no_bounds_because.unwrap_or_default();
        return wrap(&format!(
            "{}: no bound or closed form holds, since {reason}; measure it with `sim`\n",
            analysis.name
        ));
    };
    let ages = [
        ("lower bound", Some(*bound)),
        ("tight lower bound", analysis.tight_lower_bound),
        ("sharp lower bound", analysis.sharp_lower_bound),
        ("optimum", analysis.optimum),
        ("best srp", Some(srp.weighted_age_slots)),
        ("best nsrp", Some(nsrp.weighted_age_slots)),
        (
            "max-weight, at most",
            analysis
                .max_weight_optimality_ratio
                .map(|ratio| ratio * bound),
        ),
    ];
    let ages = ages.into_iter().filter_map(|(what, age)| {
        age.map(|age| {
            vec![
                what.to_owned(),
                if age < 0.1 {
                    show_figure(age)
                } else {
                    format!("{age:.4}")
                },
                format!("{:.3}", age / bound),
            ]
        })
    });

    // The sources of one table are alike, so they share a row.
    let mut first = 0;
    let probabilities = scenario
        .sources
        .chunk_by(|a, b| a.group == b.group)
        .map(|group| {
            let row = vec![
                names(group),
                share(srp.probabilities[first]),
                share(nsrp.probabilities[first]),
            ];
            first += group.len();
            row
        });
    format!(
        "{}\n\n{}\n\n\
         For srp and max-weight, the multiple of the lower bound is the paper's\n\
         optimality ratio. That of max-weight is for gamma=1 and a small v.\n",
        table(
            &[name, "weighted age in slots", "over the lower bound"],
            ages
        ),
        table(&["probability of each", "srp", "nsrp"], probabilities),
    )
}

fn share(probability: f64) -> String {
    if probability < 1e-3 {
        format!("{probability:.2e}")
    } else {
        format!("{probability:.4}")
    }
}
