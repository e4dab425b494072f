//! Small models on which each family of cuts or rows has something to say. The exhaustive driver checks every cut in every solution.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::oracle::exhaustive::audit_with;
use super::seeds;
use super::specialists::{lookup, makespan, total};
use crate::functional::Scope;
use crate::lower::{Needs, lower};
use crate::model::{
    ANY, Constraint, Domain, Linear, Model, Objective, Relation, Rows, Shape, Tally, Task, Var,
};
use crate::parameters::Parameters;
use crate::presolve::narrow;

fn decisions(model: &mut Model, domains: impl IntoIterator<Item = Domain>) -> Vec<Var> {
    let vars = domains.into_iter().map(|domain| model.new_var(domain)).collect_vec();
    model.outputs.extend(&vars);
    vars
}

/// Sums of any signs on Booleans and short ranges, each of which holds at one point.
pub fn sums(rng: &mut Rng, model: &mut Model) -> Var {
    let vars = decisions(model, (0..7).map(|index| Domain::range(-index % 2, rng.i64(1..2 + index / 3))));
    let point =
        vars.iter().map(|&var| rng.i64(model.domains[var].min()..=model.domains[var].max())).collect_vec();
    for _ in 0..4 {
        let (length, relation) =
            (rng.usize(2..7), if rng.u8(..6) == 0 { Relation::Eq } else { Relation::Le });
        let terms =
            rng.choose_multiple(&vars, length).into_iter().map(|&var| (rng.i64(-9..15), var)).collect_vec();
        let sum = terms.iter().map(|&(factor, var)| factor * point[var]).sum::<i64>();
        model.post(Linear::new(
            terms,
            relation,
            sum + if relation == Relation::Le { rng.i64(0..4) } else { 0 },
        ));
    }
    total(model, vars.into_iter().map(|var| (rng.i64(-9..4), var)))
}

/// A heaviest independent set within a budget.
pub fn packing(rng: &mut Rng, model: &mut Model) -> Var {
    let vars = decisions(model, vec![Domain::range(0, 1); 9]);
    for (&a, &b) in vars.iter().tuple_combinations().filter(|_| rng.u8(..3) == 0).collect_vec() {
        model.post_clause([a.is_false(), b.is_false()]);
    }
    let budget = rng.i64(14..40);
    model.post(Linear::new(vars.iter().map(|&var| (rng.i64(3..12), var)), Relation::Le, budget));
    total(model, vars.into_iter().map(|var| (rng.i64(-9..-3), var)))
}

/// Nodes in two clusters. Some may be left out, and the others may have demands.
pub fn route(rng: &mut Rng, model: &mut Model) -> Var {
    let (has_loads, count) = (rng.bool(), 5);
    let is_arc = |from: i64, to: i64| from != to || (from % 2 == 1 && !has_loads);
    let successors =
        decisions(model, (0..count).map(|from| (0..count).filter(|&to| is_arc(from, to)).collect()));
    let mut legs = Vec::new();
    for (from, &next) in (0..).zip(&successors) {
        let lengths =
            (0..count).map(|to| rng.i64(1..9) + if (from < 2) == (to < 2) && from != to { 0 } else { 20 });
        legs.push((1, lookup(model, next, lengths)));
    }
    if has_loads {
        let loads = (0..count)
            .map(|node| model.new_var(if node < 2 { Domain::single(0) } else { Domain::range(0, 4) }))
            .collect_vec();
        for node in 2..count as usize {
            let before = model.new_var(Domain::range(0, 4));
            model.post(Constraint::Element {
                index: successors[node],
                first: 0,
                array: loads[..].into(),
                result: before,
            });
            model.post(Linear::difference(loads[node], before, Relation::Eq, rng.i64(1..3)));
        }
    }
    model.post(Constraint::Subcircuit { successors, first: 0 });
    total(model, legs)
}

/// Four tasks on one resource, one of which varies.
fn schedule(rng: &mut Rng, model: &mut Model) -> Var {
    let starts = decisions(model, (0..4).map(|_| Domain::range(rng.i64(-1..1), rng.i64(3..6))));
    let choice = decisions(model, [Domain::range(0, 1)])[0];
    let mut task = |&start: &Var| Task {
        start,
        duration: model.constant(rng.i64(1..4)),
        demand: model.constant(rng.i64(1..3)),
    };
    let mut tasks = starts.iter().map(&mut task).collect_vec();
    *(if rng.bool() { &mut tasks[0].duration } else { &mut tasks[0].demand }) = choice;
    let ends = tasks.iter().map(|task| total(model, [(1, task.start), (1, task.duration)])).collect_vec();
    if rng.bool() {
        let capacity = model.new_var(Domain::range(2, rng.i64(2..4)));
        model.post(Constraint::Cumulative { tasks, capacity });
    } else {
        let always = model.truth(true);
        let present = |task: &Task| if task.demand == choice { choice.is_true() } else { always };
        let shapes = tasks
            .iter()
            .map(|task| Shape { sides: [(task.start, task.duration)][..].into(), present: present(task) });
        model.post(Constraint::NoOverlap { shapes: shapes.collect(), strict: rng.bool() });
    }
    if rng.bool() {
        return total(model, ends.into_iter().map(|end| (1, end)).chain([(-9, choice)]));
    }
    let makespan = makespan(rng, model, ends);
    model.domains[makespan] = Domain::range(0, 7);
    makespan
}

/// Indices that are all different pick from an array, a part of it, or a shifted copy.
pub fn permutation(rng: &mut Rng, model: &mut Model) -> Var {
    let (first, length) = (rng.i64(-1..2), 3 + i64::from(rng.u8(..4) == 0));
    let indices = decisions(model, vec![Domain::range(first, first + length - 1); 3]);
    let array: Arc<[Var]> =
        decisions(model, (0..=length).map(|item| Domain::range(item, item + item % 2))).into();
    let results = decisions(model, vec![Domain::range(0, 5); 3]);
    for (&index, &result) in indices.iter().zip(&results) {
        let first = first - i64::from(rng.u8(..6) == 0);
        model.post(Constraint::Element { index, first, array: array.clone(), result });
    }
    let except = if rng.u8(..6) == 0 { Domain::single(first) } else { Domain::default() };
    model.post(Constraint::AllDifferent { vars: indices, except });
    total(model, results.into_iter().map(|result| (rng.i64(-3..4), result)))
}

/// A chain of tables, some of whose rows are repeated or starred.
pub fn tables(rng: &mut Rng, model: &mut Model) -> Var {
    let vars = decisions(model, vec![Domain::range(0, 2); 5]);
    for vars in vars.windows(3).step_by(2) {
        let cells = (0..21).map(|_| if rng.u8(..60) == 0 { ANY } else { rng.i64(0..3) }).collect();
        model.post(Constraint::Table { vars: vars.into(), rows: Rows::new(3, cells).into(), allowed: true });
    }
    total(model, vars.into_iter().map(|var| (rng.i64(-3..4), var)))
}

#[test]
fn the_rows_of_permutations_and_tables_keep_all_solutions() {
    for make in [permutation, tables] {
        let with_rows = seeds(60).share(|seed| {
            let mut model = Model::default();
            model.objective =
                Some(Objective { var: make(&mut Rng::with_seed(seed), &mut model), maximize: false });
            narrow(&mut model, &mut Tally::default()).is_ok() && {
                audit_with(&model, Scope::Full, &Arc::default(), seed);
                let size = |parameters: Parameters| {
                    lower(&model, Needs { relaxation: true, ..Needs::default() }, &parameters.into())
                        .ok()?
                        .guide
                        .relaxation
                        .map(|program| program.size)
                };
                size(Parameters::default())
                    > size(Parameters { lp_permuted: 0, lp_table_cells: 0, ..Parameters::default() })
            }
        });
        assert!(with_rows > 0.2, "only {with_rows} of the models had such rows");
    }
}

#[test]
fn every_family_of_cuts_keeps_all_solutions() {
    let mut seen = BTreeSet::new();
    for seed in seeds(240) {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
        let make = [sums, packing, sums, route, schedule][seed as usize % 5];
        model.objective = Some(Objective { var: make(&mut rng, &mut model), maximize: false });
        // Brute force tries every value of each total.
        if narrow(&mut model, &mut Tally::default()).is_err() {
            continue;
        }
        let parameters = if rng.bool() { Parameters::default().into() } else { super::parameters(seed) };
        seen.extend(audit_with(&model, Scope::Full, &parameters, seed).names);
    }
    let missed = crate::lp::cut_names().filter(|name| !seen.contains(name)).collect_vec();
    assert!(missed.is_empty(), "no model called for {missed:?}");
}
