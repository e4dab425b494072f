//! Random clauses and gates, with a few other constraints that hold on to some of the Booleans.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::run::watch_best;
use super::shrink::shrinking;
use super::{brute_force, options, run, seeds};
use crate::presolve::RESOLUTION_RULES;

/// Each solution is checked against the model as read, so a wrong postsolve is an error.
#[test]
fn resolution_keeps_a_solution_and_restores_it() {
    let mut rules = BTreeSet::<&str>::new();
    let satisfiable = seeds(2500).share(|seed| {
        let mut generator = Generator::new(seed, 1, 5 + seed as usize % 8, 3);
        for _ in 0..generator.rng.usize(4..30) {
            let logic = generator.logic();
            generator.model.post(logic);
        }
        generator.plant(seed as usize / 8 % 3, Generator::function_or_constraint);
        let run = shrinking(&generator.model, |model| {
            let expected = brute_force(model);
            let watch = watch_best(model, &expected, seed);
            let run = run(model, &Options { enumerate: false, free: true, watch, ..options(seed) });
            assert!(run.verdict.is_ok(), "{:?}", run.verdict);
            assert_eq!(run.solutions.len(), expected.len().min(1));
            run
        });
        rules.extend(run.statistics.rules.0.keys());
        !run.solutions.is_empty()
    });
    assert!((0.2..0.8).contains(&satisfiable), "{satisfiable} of the models had a solution");
    assert_eq!(RESOLUTION_RULES.into_iter().filter(|rule| !rules.contains(rule)).collect_vec(), [""; 0]);
}
