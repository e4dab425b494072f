//! Models with floats. Where the integers determine them, trying every assignment is the oracle. Where some are free, it
//! is a planted point.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::floats::{FloatModel, computed};
use super::generate::networks::Network;
use super::run::run_within;
use super::{Run, options, project, projections, seeds};
use crate::model::{
    Domain, Double, FloatConstraint, FloatSum, Guard, Linear, Model, Objective, Order, Real, Relation, check,
};
use crate::solver::Verdict;
use crate::subsolvers;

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

#[test]
fn networks_of_any_magnitude_have_the_optimum_of_their_whole_flows() {
    let mut earners = BTreeSet::new();
    let settled = seeds(400).share(|seed| {
        let Network { model, solutions } = Network::new(seed, seed % 4 > 0);
        let named = ["best-bound", "sub-mip", "lp"].map(|name| subsolvers::find(name).unwrap());
        let subsolvers = named[..seed as usize % 5 % 4].to_vec();
        let run = run_within(
            &model,
            &Options { enumerate: false, free: true, subsolvers, ..options(seed) },
            20_000,
        );
        assert!(matches!(run.verdict, Ok(Verdict::Complete | Verdict::Stopped)), "{:?}", run.verdict);
        check_costs(&model, &run, &solutions);
        let least = solutions.iter().filter_map(|solution| cost(&model, solution)).reduce(f64::min).unwrap();
        let found = run.solutions.last().and_then(|solution| cost(&model, solution));
        assert!(
            !run.is_complete() || (found.unwrap() / least - 1.0).abs() < 2e-6,
            "{found:?} is not {least}"
        );
        earners.extend(run.statistics.earnings().into_keys());
        run.is_complete()
    });
    assert!(settled > 0.97 && earners.contains("best-bound"), "{settled} settled, by {earners:?}");
}

/// Square roots weigh the Booleans of a knapsack.
#[test]
fn long_weights_are_shortened_and_the_optimum_is_still_exact() {
    let shortened = seeds(100).share(|seed| {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let items = [(); 8].map(|()| model.new_var(Domain::range(0, 1)));
        let size = 10f64.powi(rng.i32(-6..7));
        // Weights that differ only in digits that the shortening loses.
        let weights = items.map(|_| size * (f64::from(rng.u8(2..4)).sqrt() + f64::from(rng.u8(..4)) * 1e-12));
        let total = model.new_float(Double::range(f64::MIN, f64::MAX));
        let terms = weights.into_iter().zip(items.map(Real::Integer)).chain([(-1.0, Real::Float(total))]);
        model.post(FloatConstraint::Sum(FloatSum::new(terms, Order::Eq, Guard::Always)));
        model.post(Linear::new(items.map(|item| (1, item)), Relation::Le, 3));
        (model.objective, model.outputs) = (Some(Objective { var: total, maximize: true }), items.into());
        let run = run_within(&model, &Options { enumerate: false, ..options(seed) }, 20_000);
        let best: f64 = weights.into_iter().k_largest_by(3, f64::total_cmp).sum();
        let found = Double(run.solutions.last().unwrap()[total]).get();
        assert!(run.is_complete() && (found / best - 1.0).abs() < 1e-13, "{found} is not {best}");
        assert!(run.bounds.iter().all(|&bound| Double(bound).get() >= best * (1.0 - 1e-13)));
        run.statistics.rules.0.contains_key("scaledFloats")
    });
    assert!(shortened > 0.3, "only {shortened} were scaled");
}
