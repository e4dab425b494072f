//! Models of any size that are built around a solution. That is watched, so the first rewrite, reason, clause or
//! bound that excludes it fails the test, whether or not it would change the answer.

use std::collections::BTreeSet;
use std::slice::from_ref;
use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::Options;
use super::generate::{Generator, KINDS};
use super::options::brief_options;
use super::run::run_within;
use super::shrink::shrinking;
use super::{Run, seeds};
use crate::compile::{Compiler, DebugSolution, Purpose};
use crate::model::{Model, check};
use crate::shared::Monitor;
use crate::subsolvers;

fn watching(solution: &[i64], seed: u64) -> Options {
    Options { watch: Some(Arc::new(DebugSolution::new(solution.to_vec()))), ..brief_options(seed) }
}

/// Splits domains at random, mostly towards the solution: a reason is refuted only if the solution satisfies it.
/// No solution is reported, so the watch never ends.
fn dive(model: &Model, solution: &[i64], seed: u64, steps: usize) {
    let (Options { scope, parameters, watch, .. }, mut rng) =
        (watching(solution, seed), Rng::with_seed(seed));
    let compiler = Compiler {
        scope,
        parameters: &parameters,
        monitor: &Monitor::default(),
        watch: watch.as_ref(),
        record: None,
    };
    let purpose = Purpose::default();
    let presolved =
        Some(compiler.presolve(model).expect("the model has a solution")).filter(Model::is_bounded);
    // Arithmetic that is too large for the engine may be refused. A false refutation does not pass the watch.
    let Some(Ok((mut engine, problem))) = presolved.map(|model| compiler.compile(model, purpose)) else {
        return;
    };
    let roots = model.vars().filter(|&var| problem.model.root(var) == var);
    let targets = roots.map(|var| (problem.roots.view(var), solution[var.index()])).collect_vec();
    for _ in 0..steps {
        if engine.propagate().is_err() {
            engine.resolve_conflict().expect("the model has a solution");
            continue;
        }
        let store = &engine.store;
        let open = targets.iter().filter(|target| store.value(target.0).is_none()).collect_vec();
        match rng.choice(open).filter(|_| rng.usize(..=targets.len()) > 0) {
            Some(&(view, value)) => {
                let split = rng.i64(store.min(view)..store.max(view));
                let is_below = (value <= split) == (rng.u8(..6) > 0);
                engine.decide(if is_below { view.at_most(split) } else { view.at_least(split + 1) });
            }
            None => engine.backtrack(0),
        }
    }
}

/// Dives, and then solves within a budget. Both take about `effort` steps.
fn test(generator: Generator, seed: u64, effort: usize) -> Run {
    let (model, solution) = generator.finish();
    let run = shrinking(&model, |model| {
        // Shrinking may cut the solution off.
        check::solution(model, &solution).ok()?;
        dive(model, &solution, seed, effort);
        let options = watching(&solution, seed);
        let run = run_within(model, &options, effort as u64);
        run.check(model, &options, from_ref(&solution));
        Some(run)
    });
    run.expect("the planted solution is one")
}

#[test]
fn cycles_on_wide_domains_keep_their_solution() {
    let solved = seeds(3000).share(|seed| {
        let mut generator = Generator::new(seed, 1, 1, 9);
        let length = if seed % 16 == 0 { generator.rng.usize(5..60) } else { generator.rng.usize(2..=4) };
        generator.plant_cycle(length);
        if generator.rng.bool() {
            generator.add_objective(1);
        }
        generator.add_plan();
        !test(generator, seed, 40).solutions.is_empty()
    });
    assert!(solved > 0.0, "no search found a solution");
}

#[test]
fn each_structure_keeps_its_solution() {
    let solved = seeds(200).share(|seed| {
        let mut generator = Generator::new(seed, 2, 2, 5);
        generator.plant_structure();
        generator.plant(2, Generator::function_or_constraint);
        generator.plant_optimum(2);
        generator.add_plan();
        !test(generator, seed, 100).solutions.is_empty()
    });
    assert!(solved > 0.0, "no search found a solution");
}

#[test]
fn models_of_hundreds_of_variables_keep_their_optimum() {
    let (mut workers, mut probed) = (BTreeSet::new(), 0);
    let long = seeds(40).share(|seed| {
        let mut generator = Generator::new(seed, 200, 60, [3, 6, 12][seed as usize % 3]);
        (0..3).for_each(|_| generator.plant_structure());
        for (_, make) in KINDS {
            generator.plant(2, |generator| generator.draw(make));
        }
        generator.plant(40, Generator::functions);
        (0..2).for_each(|_| generator.plant_cycle(8));
        generator.plant_optimum(20);
        generator.add_plan();
        let run = test(generator, seed, 1000);
        workers.extend(run.statistics.earnings().into_keys());
        probed += run.statistics.total().engine.probed;
        run.conflicts() > 100
    });
    assert!(long > 0.5, "only {long} of the runs kept the watch busy");
    // Local search declines such large numbers, and infers nothing that could be watched.
    workers.extend(["breakout", "annealing"]);
    // These need a whole model of their kind, so `specialists`, `expressions` and `satisfaction` fuzz them.
    workers.extend(super::specialists::SPECIALISTS.map(|specialist| specialist.0));
    workers.extend(super::expressions::SUBSOLVERS);
    workers.extend(super::satisfaction::SUBSOLVERS);
    // These models have no symmetries, floats or blocks, so `symmetry`, `floats` and `blocks` fuzz those three.
    workers.extend(["symmetry", "float-lp", "branch-and-price"]);
    let idle =
        subsolvers::ALL.iter().map(|entry| entry.name).filter(|name| !workers.contains(name)).collect_vec();
    assert!(idle.is_empty() && probed > 0, "{idle:?} never ran, and probing raised {probed} bounds");
}
