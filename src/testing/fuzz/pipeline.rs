//! The model fuzzer. Tiny models go through both writers and readers and then the solver, under varied options.
//! The answer must be that of brute force.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::reread::{fits, reread};
use super::run::{cost, watch_best};
use super::shrink::shrinking;
use super::{Run, brute_force, options, project, projections, run, seeds};
use crate::model::Model;
use crate::solver::Error;
use crate::solver::Verdict;

/// Compares a run on `solved`, whose first outputs are those of `model`, with all solutions of that.
fn compare(model: &Model, expected: &[Vec<i64>], solved: &Model, options: &Options, run: &Run) {
    let all = projections(model, expected);
    let found = run.solutions.iter().map(|values| project(solved, values)[..model.outputs.len()].to_vec());
    let found: BTreeSet<_> = found.collect();
    assert!(found.is_subset(&all), "a non-solution");
    let complete = model.objective.is_some() || options.enumerate || all.is_empty();
    assert_eq!(run.verdict.clone().unwrap(), if complete { Verdict::Complete } else { Verdict::Stopped });
    if model.objective.is_some() {
        let optimum = expected.iter().filter_map(|values| cost(model, values)).min();
        run.check_costs(solved, optimum);
        assert_eq!(run.solutions.last().and_then(|values| cost(solved, values)), optimum);
    } else if options.enumerate {
        assert!(
            run.solutions.iter().map(|values| project(solved, values)).all_unique(),
            "a repeated solution"
        );
        assert_eq!(found, all);
    } else {
        assert_eq!(run.solutions.len(), all.len().min(1), "one solution was asked for");
    }
}

pub fn tiny_model(seed: u64) -> Model {
    let mut generator = Generator::tiny(seed);
    let count = generator.rng.usize(1..=5);
    generator.plant(count, Generator::function_or_constraint);
    if generator.rng.u8(..4) == 0 {
        let unplanted = generator.function_or_constraint();
        generator.model.constraints.extend(unplanted);
    }
    if generator.rng.u8(..12) == 0 {
        generator.model.constraints = generator.indirect_element();
    }
    if generator.rng.u8(..50) == 0 {
        generator.model.constraints =
            vec![generator.coprime_equation(), generator.any_constraint().remove(0)];
    }
    if generator.rng.u8(..3) == 0 {
        generator.add_objective(1);
    }
    if generator.rng.u8(..5) == 0 {
        generator.model.outputs.truncate(generator.rng.usize(..3));
    }
    generator.fix_most_unused();
    generator.add_plan();
    generator.model
}

#[test]
fn tiny_models_agree_with_brute_force() {
    let mut rules = BTreeSet::<&str>::new();
    for seed in seeds(3000) {
        let run = shrinking(&tiny_model(seed), |model| {
            let expected = brute_force(model);
            let reread = (seed % 3 > 0).then(|| reread(model, seed)).flatten();
            // A model that was read back has other variables, so only the original can be watched.
            let watch = reread.is_none().then(|| watch_best(model, &expected, seed)).flatten();
            let (solved, mut options) =
                (reread.as_ref().unwrap_or(model), Options { watch, ..options(seed) });
            // A few long enumerations would take as long as all other models together.
            options.enumerate &= expected.len() < 300 || seed % 16 == 0;
            let run = run(solved, &options);
            // Even tiny values have powers that pass 64 bits, and search may then give no verdict.
            if matches!(run.verdict, Ok(Verdict::WithinAssumedBounds)) {
                assert!(!fits(solved), "no bounds had to be assumed");
            } else {
                compare(model, &expected, solved, &options, &run);
            }
            run
        });
        rules.extend(run.statistics.rules.0.keys());
    }
    let all = crate::presolve::RULES.into_iter().chain(crate::functional::RULES);
    assert_eq!(all.filter(|rule| !rules.contains(rule)).collect_vec(), [""; 0], "some rules never fired");
}

/// Tests check for overflow, so any arithmetic that would wrap fails here.
#[test]
fn extreme_values_are_solved_or_refused() {
    let solved = seeds(1500).share(|seed| {
        let mut generator = Generator::extreme(seed);
        generator.plant(1 + seed as usize % 3, Generator::any_constraint);
        if seed % 4 == 0 {
            generator.add_objective(1);
        }
        generator.fix_most_unused();
        generator.add_plan();
        shrinking(&generator.model, |model| {
            let expected = brute_force(model);
            let options =
                Options { enumerate: true, watch: watch_best(model, &expected, seed), ..options(seed) };
            let run = run(model, &options);
            let is_refused =
                matches!(run.verdict, Err(Error::TooLarge(_)) | Ok(Verdict::WithinAssumedBounds));
            if !is_refused {
                compare(model, &expected, model, &options, &run);
            }
            !is_refused
        })
    });
    assert!(solved > 0.66, "only {solved} of the models were solved");
}
