//! Models with floats. Where the integers determine them, trying every assignment is the oracle. Where some are free, it
//! is a planted point.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::floats::{FloatModel, computed};
use super::run::run_within;
use super::{Run, options, project, projections, seeds};
use crate::model::{Double, Model, check};
use crate::solver::Verdict;

fn solutions(generated: &FloatModel, tolerance: f64) -> Vec<Vec<i64>> {
    let (model, outputs) = (&generated.model, &generated.model.outputs);
    let assignments = outputs.iter().map(|&var| model.domains[var].values()).multi_cartesian_product();
    let complete = |assignment: Vec<i64>| {
        let mut values = generated.point.clone();
        outputs.iter().zip(assignment).for_each(|(&var, value)| values[var] = value);
        for &(var, position) in &generated.definitions {
            let value = computed(model.constraints[position].as_float().unwrap(), &values);
            // Beyond that, rounding errors grow past the tolerance.
            values[var] = Double::new(Some(value).filter(|value| value.abs() < 1e6)?).0;
        }
        check::solution_within(model, &values, tolerance).is_ok().then_some(values)
    };
    assignments.filter_map(complete).collect()
}

fn cost(model: &Model, values: &[i64]) -> Option<f64> {
    let objective = model.objective?;
    Some(if model.is_float(objective.var) {
        Double(objective.cost(values)).get()
    } else {
        objective.cost(values) as f64
    })
}

/// No bound and no optimum may be worse than a known solution by more than the gap.
fn check_costs(model: &Model, run: &Run, known: &[Vec<i64>]) {
    let (Some(objective), Some(least)) =
        (model.objective, known.iter().filter_map(|solution| cost(model, solution)).reduce(f64::min))
    else {
        return;
    };
    let mut values = known[0].clone();
    for &bound in &run.bounds {
        values[objective.var] = bound;
        assert!(
            cost(model, &values).unwrap() <= least + 2e-6 * least.abs().max(1.0),
            "{least} beats a bound"
        );
    }
    assert!(!run.is_complete() || !run.bounds.is_empty(), "an optimum is a bound");
    assert!(run.solutions.iter().map(|solution| objective.cost(solution)).is_sorted_by(|a, b| a > b));
}

#[test]
fn floats_that_integers_determine_have_the_solutions_of_brute_force() {
    let (mut scaled, mut searched) = (0, 0);
    let complete = seeds(1500).share(|seed| {
        let (generated, options) = (FloatModel::new(seed, 0), options(seed));
        let (model, known) = (&generated.model, solutions(&generated, 1e-13));
        let run = run_within(model, &options, 20_000);
        assert!(
            matches!(run.verdict, Ok(Verdict::Complete | Verdict::Stopped | Verdict::Undecided)),
            "{:?}",
            run.verdict
        );
        assert!(!run.is_complete() || !run.solutions.is_empty(), "called unsatisfiable");
        check_costs(model, &run, &known);
        if model.objective.is_none() && run.is_complete() {
            let found: BTreeSet<_> = projections(model, &run.solutions);
            assert_eq!(found.len(), run.solutions.len(), "a repeated solution");
            assert!(
                known.iter().all(|solution| found.contains(&project(model, solution))),
                "a lost solution"
            );
        }
        *if run.statistics.rules.0.contains_key("scaledFloats") { &mut scaled } else { &mut searched } += 1;
        run.is_complete() || (model.objective.is_none() && !options.enumerate && run.solutions.len() == 1)
    });
    assert!(
        complete > 0.97 && scaled > 100 && searched > 100,
        "{complete} settled, {scaled} scaled, {searched} searched"
    );
}

#[test]
fn no_claim_on_free_floats_excludes_the_planted_point() {
    let mut has_branched_on_lp = false;
    let settled = seeds(1500).share(|seed| {
        let FloatModel { model, point, .. } = FloatModel::new(seed, 1 + seed as usize % 3);
        let run = run_within(&model, &Options { enumerate: false, ..options(seed) }, 1000);
        assert!(run.verdict.is_ok(), "{:?}", run.verdict);
        assert!(!run.is_complete() || !run.solutions.is_empty(), "called unsatisfiable");
        check_costs(&model, &run, &[point]);
        has_branched_on_lp |= run.statistics.earnings().contains_key("float-lp");
        run.is_complete() || (model.objective.is_none() && !run.solutions.is_empty())
    });
    // Some objectives have no bound.
    assert!(settled > 0.85, "only {settled} were settled");
    assert!(has_branched_on_lp, "float-lp never ran");
}
