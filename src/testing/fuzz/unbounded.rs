//! The fuzzer for variables without bounds. It checks every verdict, and every bound on the objective
//! that the statistics show at any time.

use fastrand::Rng;
use itertools::Itertools;

use super::generate::Generator;
use super::options::brief_options;
use super::run::run_within;
use super::{brute_force, seeds};
use crate::model::{Constraint, Domain, Guard, Linear, Model, Relation, Var, check};
use crate::solver::Verdict;

/// Checks a run against some `known` solutions. It has a budget, since a model can have endless solutions, or need
/// endless search. Returns whether it has given all that was asked for, or ended in the midst of enumerating.
fn is_settled(model: &Model, known: &[Vec<i64>], seed: u64) -> bool {
    let options = brief_options(seed);
    let run = run_within(model, &options, 500);
    run.check(model, &options, known);
    if let (Ok(Verdict::Unbounded), Some(goal)) = (&run.verdict, model.objective) {
        let (mut further, reached) = (model.clone(), goal.cost(run.solutions.last().unwrap()));
        further.domains[goal.var] =
            model.domains[goal.var].intersection(&goal.within(reached.saturating_sub(1 << 30)));
        further.objective = None;
        let beyond = run_within(&further, &options, 500);
        assert!(!beyond.is_complete() || !beyond.solutions.is_empty(), "called unbounded");
    }
    run.is_complete()
        || (model.objective.is_none() && run.solutions.len() > if options.enumerate { 100 } else { 0 })
}

/// Takes the domains of two variables away, and says the same with constraints.
fn restate(model: &mut Model, rng: &mut Rng, [x, y]: [Var; 2]) {
    let domains = [x, y].map(|var| std::mem::replace(&mut model.domains[var], Domain::all()));
    let [p, q] = domains.map(|domain| model.new_var(domain));
    let mut equation = |terms: &[(i64, Var)], guard| {
        model.post(Linear::new(terms.iter().copied(), Relation::Eq, 0).guarded(guard))
    };
    match rng.u8(..4) {
        0 => [(x, p), (y, q)]
            .into_iter()
            .for_each(|(var, copy)| equation(&[(1, var), (-1, copy)], Guard::Always)),
        // Neither equation bounds anything alone.
        1 => {
            for factor in [rng.i64(1..=3), rng.i64(-3..=-1)] {
                equation(&[(1, x), (-1, p), (factor, y), (-factor, q)], Guard::Always);
            }
        }
        // A cycle of inequalities: `x - p <= y - q <= (x - p) / 2` and `x - p >= 0`.
        2 => {
            for [a, b] in [[1, -1], [-1, 2], [-1, 0]] {
                model.post(Linear::new([(a, x), (-a, p), (b, y), (-b, q)], Relation::Le, 0));
            }
        }
        // Only a case split shows the bounds.
        _ => {
            let case = model.new_bool().is_true();
            for ((var, copy), case) in [(x, p), (y, q)].into_iter().cartesian_product([case, !case]) {
                model.post(Linear::difference(var, copy, Relation::Eq, 0).guarded(Guard::If(case)));
            }
        }
    }
}

/// Adds hidden variables that can suit any value of `var`.
fn add_spares(model: &mut Model, rng: &mut Rng, var: Var) {
    let [a, b] = [(); 2].map(|()| model.new_unbounded());
    let distance = [0, 7, 5_000, 1 << 40][rng.usize(..4)];
    match rng.u8(..5) {
        0 => model.post(Linear::difference(var, a, Relation::Le, -distance)),
        1 => model.post(Linear::new([(1, a), (-1, b), (3, var)], Relation::Eq, distance)),
        2 => model.post(Constraint::all_different(vec![a, b, var])),
        3 => model.post(Constraint::Extremum { maximum: rng.bool(), vars: vec![a, var], result: b }),
        _ => {}
    }
}

#[test]
fn restated_domains_and_spare_variables_change_no_answer() {
    let settled = seeds(200).share(|seed| {
        let mut generator = Generator::tiny(seed);
        generator.plant(1 + seed as usize % 3, Generator::any_constraint);
        if seed % 4 == 0 {
            let unplanted = generator.any_constraint();
            generator.model.constraints.extend(unplanted);
        }
        if generator.rng.bool() {
            generator.add_objective(1);
        }
        generator.fix_most_unused();
        generator.add_plan();
        let Generator { mut model, mut rng, .. } = generator;
        let all = brute_force(&model);
        restate(&mut model, &mut rng, [Var(0), Var(1)]);
        add_spares(&mut model, &mut rng, Var(0));
        is_settled(&model, &all, seed)
    });
    assert!(settled >= 0.95, "only {settled} of the models were settled");
}

#[test]
fn no_claim_excludes_a_solution_far_away() {
    let settled = seeds(200).share(|seed| {
        let (model, solution) = Generator::far_away(seed).finish();
        assert_eq!(check::solution(&model, &solution), Ok(()));
        is_settled(&model, &[solution], seed)
    });
    assert!(settled > 0.0, "no run made a claim to check");
}
