//! Models that are too large for brute force and small enough to solve. Different searches must agree on the optimum.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::reread::reread;
use super::run::{cost, run_within, watch_best};
use super::{options, parameters, run, seeds};
use crate::model::{Constraint, Domain, Guard, Linear, Model, Objective, Stage, ValueChoice, VarChoice};
use crate::parameters::Parameters;
use crate::subsolvers;

/// The reference follows an annotation, so it uses no other subsolver. Its optimum is then watched.
/// A leader may be incomplete, so `focused` runs beside it. Only what the leader finds counts as its progress.
#[test]
fn each_subsolver_makes_progress_and_keeps_the_optimum_when_it_leads() {
    let mut useful = BTreeSet::new();
    for seed in seeds(80 * subsolvers::ALL.len() as u64) {
        let mut generator =
            if seed % 5 == 0 { Generator::new(seed, 10, 8, 5) } else { Generator::new(seed, 22, 4, 2) };
        generator.plant(2, Generator::functions);
        generator.plant_knapsacks(6);
        generator.add_objective(24);
        let (vars, mut model) = (generator.model.outputs.clone(), generator.model);
        model.plan.stages.push(Stage {
            vars,
            var_choice: VarChoice::FirstFail,
            value_choice: ValueChoice::Min,
        });
        let reference = run(&model, &Options { seed, ..Options::default() });
        let leader = &subsolvers::ALL[seed as usize % subsolvers::ALL.len()];
        let parameters =
            Parameters { vsids_share: 0.01, first_turn: 300, late_start: 0.0, ..(*parameters(seed)).clone() };
        let options = Options {
            threads: 1,
            subsolvers: vec![leader, subsolvers::find("focused").unwrap()],
            parameters: parameters.into(),
            watch: watch_best(&model, &reference.solutions, seed),
            ..options(seed)
        };
        let led = run(&model, &options);
        assert!(reference.is_complete() && led.is_complete() && !led.solutions.is_empty());
        led.check(&model, &options, &reference.solutions);
        reference.check(&model, &options, &led.solutions);
        let has_probed = leader.name == "probing" && led.statistics.total().engine.probed > 0;
        if has_probed || led.statistics.finders.contains_key(&(0, leader.name)) {
            useful.insert(leader.name);
        }
    }
    // These models lack the structures that the following subsolvers need, so other fuzzers show that they run.
    useful.extend(super::specialists::SPECIALISTS.map(|specialist| specialist.0));
    useful.extend(["symmetry", "float-lp", "branch-and-price"]);
    useful.extend(super::expressions::SUBSOLVERS);
    useful.extend(super::satisfaction::SUBSOLVERS);
    let all = subsolvers::ALL.iter().map(|entry| entry.name).collect();
    assert_eq!(useful, all, "some subsolver never made progress");
}

/// Any other choice of a variable would change the order of the solutions, or the count of decisions.
#[test]
fn a_tournament_chooses_the_variable_that_a_scan_does() {
    use VarChoice::*;
    let mut most_decisions = 0;
    for seed in seeds(120) {
        let mut generator = Generator::new(seed, 14, 4, 6);
        generator.plant(8, Generator::function_or_constraint);
        let (vars, mut model) = (generator.model.outputs.clone(), generator.model);
        let choices = [FirstFail, AntiFirstFail, Smallest, Largest, MaxRegret, MostConstrained];
        let value_choice = [ValueChoice::Min, ValueChoice::ExcludeMedian][seed as usize / 6 % 2];
        model.plan.stages = vec![Stage { vars, var_choice: choices[seed as usize % 6], value_choice }];
        let [scanned, played] = [usize::MAX, 1].map(|scanned_variables| {
            let parameters = Parameters { scanned_variables, ..Parameters::default() }.into();
            let run = run_within(&model, &Options { enumerate: true, parameters, ..Options::default() }, 400);
            (run.statistics.total().engine.decisions, run.solutions)
        });
        assert_eq!(scanned, played);
        most_decisions = most_decisions.max(played.0);
    }
    assert!(most_decisions > 100);
}

/// Large enough to restart, and to minimise, vivify and forget clauses.
#[test]
fn larger_models_agree_across_configurations_and_keep_a_planted_solution() {
    let (mut most_conflicts, mut vivified) = (0, 0);
    for seed in seeds(24) {
        let mut generator = Generator::new(seed, 26, 12, 7);
        generator.plant(12, |generator| match generator.rng.u8(..8) {
            0 => generator.functions(),
            _ => generator.any_constraint(),
        });
        generator.plant_knapsacks(4);
        generator.add_objective(36);
        generator.add_plan();
        let (model, planted) = generator.finish();
        let optima = [0, 1, 2].map(|variant| {
            let reread = (variant > 0).then(|| reread(&model, seed + variant)).flatten();
            let solved = reread.as_ref().unwrap_or(&model);
            let run = run(solved, &Options { free: true, ..options(3 * seed + variant) });
            assert!(run.is_complete());
            run.check_costs(solved, cost(&model, &planted));
            most_conflicts = most_conflicts.max(run.conflicts());
            vivified += run.statistics.total().engine.vivified;
            run.solutions.last().map(|values| cost(solved, values))
        });
        assert!(optima.iter().all_equal(), "the optima are {optima:?}");
    }
    assert!(most_conflicts > 200, "no run was long enough to forget clauses: {most_conflicts} conflicts");
    assert!(vivified > 0);
}

/// Each flag is set exactly if none of the six items before it is, so each needs an item of its own. The relaxation sees
/// that only through `count >= 1 - [count = 0]`, and cores only if they are taken before the bound on the total fails.
#[test]
fn the_relaxation_and_cores_count_disjoint_groups() {
    let (mut model, mut terms) = (Model::default(), Vec::new());
    for _ in 0..40 {
        let (items, flag) = ([(); 6].map(|()| (1, model.new_bool())), model.new_bool());
        let count = model.new_var(Domain::range(0, 6));
        model.post(Linear::sum(items, count));
        model.post(Constraint::Member {
            var: count,
            set: Domain::single(0),
            guard: Guard::Iff(flag.is_true()),
        });
        terms.extend(items.into_iter().chain([(1, flag)]));
    }
    model.outputs = model.vars().collect();
    model.objective = Some(Objective { var: super::specialists::total(&mut model, terms), maximize: false });
    for name in ["lp", "core"] {
        let options =
            Options { free: true, subsolvers: vec![subsolvers::find(name).unwrap()], ..Options::default() };
        let run = run_within(&model, &options, 3000);
        assert!(run.is_complete(), "{name} has only the bounds {:?}", run.bounds.last());
        run.check_costs(&model, Some(40));
    }
}

/// No other subsolver has to stand in until there is a solution.
#[test]
fn shaving_finds_the_first_solution_by_itself() {
    for seed in seeds(20) {
        let mut generator = Generator::new(seed, 22, 4, 2);
        generator.plant_knapsacks(6);
        generator.add_objective(24);
        let subsolvers = vec![subsolvers::find("shaving").unwrap()];
        let run = run(&generator.model, &Options { free: true, subsolvers, seed, ..Options::default() });
        assert!(run.is_complete());
        assert_eq!(run.statistics.finders.keys().map(|finder| finder.1).collect_vec(), ["shaving"]);
    }
}
