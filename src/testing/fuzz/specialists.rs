//! Schedules, routes, assignments and packings, for the subsolvers that recognise them.

use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::Options;
use super::oracle::exhaustive::audit_with;
use super::run::{cost, watch_best};
use super::{options, run, seeds};
use crate::functional::Scope;
use crate::lower::{Needs, lower};
use crate::model::{Constraint, Domain, Linear, Model, Objective, Relation, Rows, Shape, Task, Var};
use crate::parameters::Parameters;
use crate::subsolvers;

type Maker = fn(&mut Rng, &mut Model) -> Var;

/// Each subsolver that needs a structure, and models that have it. They return their objective.
pub const SPECIALISTS: [(&str, Maker); 6] = [
    ("list-scheduling", project),
    ("shop-tabu", super::schedules::any_shop),
    ("tour", tour),
    ("tour", super::routes::any_routes),
    ("assignment-tabu", quadratic_assignment),
    ("strip-packing", strip),
];

pub fn lookup(model: &mut Model, index: Var, items: impl IntoIterator<Item = i64>) -> Var {
    let (array, result) =
        (items.into_iter().map(|item| model.constant(item)).collect(), model.new_var(Domain::range(-99, 99)));
    model.post(Constraint::Element { index, first: 0, array, result });
    result
}

pub fn total(model: &mut Model, terms: impl IntoIterator<Item = (i64, Var)>) -> Var {
    let total = model.new_var(Domain::range(-999, 999));
    model.post(Linear::sum(terms, total));
    total
}

/// The last of the ends, as a maximum or as their common bound.
pub fn makespan(rng: &mut Rng, model: &mut Model, ends: Vec<Var>) -> Var {
    let result = model.new_var(Domain::range(0, 99));
    if rng.bool() {
        model.post(Constraint::Extremum { maximum: true, vars: ends, result });
    } else {
        ends.into_iter().for_each(|end| model.post(Linear::difference(end, result, Relation::Le, 0)));
    }
    result
}

/// Tasks with release times, precedences and modes, on a cumulative resource and a machine.
fn project(rng: &mut Rng, model: &mut Model) -> Var {
    let (mut tasks, mut ends) = (Vec::<Task>::new(), Vec::<Var>::new());
    for _ in 0..7 {
        let start = model.new_var(Domain::range(rng.i64(0..4), 60));
        let mode = model.new_var(Domain::range(0, rng.i64(0..3)));
        let [duration, demand] =
            [1..6, 0..4].map(|range| lookup(model, mode, [(); 3].map(|()| rng.i64(range.clone()))));
        if let Some(&end) = rng.choice(&ends).filter(|_| rng.u8(..3) == 0) {
            model.post(Linear::difference(end, start, Relation::Le, -rng.i64(0..2)));
        }
        model.outputs.extend([start, mode]);
        ends.push(total(model, [(1, start), (1, duration)]));
        tasks.push(Task { start, duration, demand });
    }
    let (present, capacity) = (model.truth(true), model.constant(rng.i64(3..6)));
    let shape = |task: &Task| Shape { sides: [(task.start, task.duration)][..].into(), present };
    model.post(Constraint::NoOverlap { shapes: tasks[..3].iter().map(shape).collect(), strict: rng.bool() });
    model.post(Constraint::Cumulative { tasks, capacity });
    if rng.u8(..4) > 0 {
        makespan(rng, model, ends)
    } else {
        total(model, ends.into_iter().take(3).map(|end| (rng.i64(1..4), end)))
    }
}

/// A travelling salesman problem, symmetric or not, with a few arcs missing.
fn tour(rng: &mut Rng, model: &mut Model) -> Var {
    let (count, is_symmetric) = (rng.usize(5..10), rng.bool());
    let lengths = (0..count * count).map(|_| rng.i64(1..50)).collect_vec();
    let length =
        |a: usize, b: usize| lengths[if is_symmetric { a.min(b) * count + a.max(b) } else { a * count + b }];
    let mut legs = Vec::new();
    for from in 0..count {
        let is_arc = |&to: &usize| {
            to != from && (length(from, to) < 46 || [1, count - 1].contains(&from.abs_diff(to)))
        };
        let next = model.new_var((0..count).filter(is_arc).map(|to| to as i64).collect());
        legs.push((1, lookup(model, next, (0..count).map(|to| length(from, to)))));
        model.outputs.push(next);
    }
    model.post(Constraint::Subcircuit { successors: model.outputs.clone(), first: 0 });
    total(model, legs)
}

/// Flows or distances may be asymmetric, a place may be left over, and some cost rent or are ruled out.
fn quadratic_assignment(rng: &mut Rng, model: &mut Model) -> Var {
    let (items, size, has_symmetric_flows) = (5, rng.i64(5..7), rng.bool());
    let places = (0..items).map(|_| model.new_var(Domain::range(0, size - 1))).collect_vec();
    let lengths = (0..size * size).map(|_| rng.i64(0..9)).collect_vec();
    let length = |a: i64, b: i64| {
        lengths[if has_symmetric_flows { a * size + b } else { a.min(b) * size + a.max(b) } as usize]
    };
    let rows = (0..size).cartesian_product(0..size).flat_map(|(a, b)| [a, b, length(a, b)]);
    let (rows, mut terms) = (Arc::new(Rows::new(3, rows.collect())), Vec::new());
    for (&a, &b) in places.iter().tuple_combinations() {
        let flow = rng.i64(0..4);
        for (flow, [a, b]) in
            [(flow, [a, b]), (if has_symmetric_flows { flow } else { rng.i64(0..4) }, [b, a])]
        {
            terms.push((flow, model.new_var(Domain::range(0, 9))));
            model.post(Constraint::Table {
                vars: [a, b, terms[terms.len() - 1].1][..].into(),
                rows: rows.clone(),
                allowed: true,
            });
        }
    }
    terms.push((1, lookup(model, places[0], (0..size).map(|_| rng.i64(0..20)))));
    model.post(Constraint::member(places[1], Domain::single(rng.i64(0..size)).complement()));
    model.outputs.extend(&places);
    model.post(Constraint::all_different(places));
    total(model, terms)
}

fn strip(rng: &mut Rng, model: &mut Model) -> Var {
    let (mut shapes, mut tops, is_turned) = (Vec::new(), Vec::new(), rng.bool());
    for _ in 0..6 {
        let [width, height] = [(); 2].map(|()| rng.i64(1..5));
        let [x, y] = [7 - width, 30].map(|max| model.new_var(Domain::range(0, max)));
        let mut sides = [(x, model.constant(width)), (y, model.constant(height))];
        tops.push(total(model, [(1, y), (1, sides[1].1)]));
        sides.rotate_left(is_turned.into());
        shapes.push(Shape { sides: sides.into(), present: model.truth(true) });
        model.outputs.extend([x, y]);
    }
    model.post(Constraint::NoOverlap { shapes, strict: true });
    makespan(rng, model, tops)
}

/// Three rectangles, of which one may vary in height, and most are below the objective by some margin.
fn low_strip(rng: &mut Rng, model: &mut Model) -> Var {
    let (ceiling, present) = (model.new_var(Domain::range(0, 4)), model.truth(true));
    let mut shapes = Vec::new();
    for varies in [0, 0, i64::from(rng.u8(..4) == 0)] {
        let [x, y, height] = [(0, rng.i64(0..2)), (rng.i64(-1..1), 4), (1, 1 + varies)]
            .map(|(min, max)| model.new_var(Domain::range(min, max)));
        model.outputs.extend([x, y, height]);
        if rng.u8(..10) > 0 {
            model.post(Linear::new([(1, y), (1, height), (-1, ceiling)], Relation::Le, rng.i64(-1..2)));
        }
        shapes.push(Shape { sides: [(x, model.constant(2)), (y, height)].into(), present });
    }
    model.post(Constraint::NoOverlap { shapes, strict: true });
    ceiling
}

#[test]
fn rectangles_raise_their_ceiling_with_sound_reasons() {
    let raised = seeds(100).share(|seed| {
        let mut model = Model::default();
        let var = low_strip(&mut Rng::with_seed(seed), &mut model);
        model.objective = Some(Objective { var, maximize: false });
        audit_with(&model, Scope::Full, &Default::default(), seed);
        let [without, with] = [0, 3].map(|ceiling_boxes| {
            let parameters = Parameters { ceiling_boxes, ..Parameters::default() }.into();
            let lowered = lower(&model, Needs::default(), &parameters).unwrap();
            lowered.engine.store.min(lowered.roots.view(var))
        });
        with > without
    });
    assert!(raised > 0.1, "only {raised} of the ceilings were raised");
}

/// Solves with `leader` ahead of a complete search, and checks the optimum against that search alone.
/// Returns the costs of the solutions in order, and how many the leader found.
fn lead(leader: &str, make: Maker, seed: u64, parameters: Parameters) -> (Vec<i64>, u64) {
    let mut model = Model::default();
    model.objective = Some(Objective { var: make(&mut Rng::with_seed(seed), &mut model), maximize: false });
    let [leader, complete] = [leader, "focused"].map(|name| subsolvers::find(name).unwrap());
    let reference = run(&model, &Options { subsolvers: vec![complete], ..Options::default() });
    let options = Options {
        threads: 1,
        scope: Scope::Full,
        subsolvers: vec![leader, complete],
        parameters: parameters.into(),
        watch: watch_best(&model, &reference.solutions, seed),
        ..options(seed)
    };
    let led = run(&model, &options);
    assert!(reference.is_complete() && led.is_complete());
    led.check(&model, &options, &reference.solutions);
    let costs = led.solutions.iter().filter_map(|values| cost(&model, values)).collect_vec();
    let found = led.statistics.finders.get(&(0, leader.name)).copied().unwrap_or(0);
    (costs, found)
}

/// The best cost that a specialist reaches in its first turn, and the optimum.
pub fn first_turn_of(name: &str, model: &Model, seed: u64) -> (Option<i64>, i64) {
    let subsolvers = [name, "focused"].map(|name| subsolvers::find(name).unwrap());
    let parameters =
        Parameters { first_turn: 2_000_000, exchange_work: 10_000, ..Parameters::default() }.into();
    let run = run(
        model,
        &Options { free: true, seed, subsolvers: subsolvers.into(), parameters, ..Options::default() },
    );
    assert!(run.is_complete());
    let costs = run.solutions.iter().filter_map(|values| cost(model, values)).collect_vec();
    let found = run.statistics.finders.get(&(0, subsolvers[0].name)).copied().unwrap_or(0);
    (costs[..found as usize].last().copied(), costs[costs.len() - 1])
}

/// The engine would repair a faulty solution silently, so that only quality was lost. These are small enough for
/// the heuristic to reach the optimum by itself nearly every time.
#[test]
fn each_specialist_finds_most_optima_of_its_kind() {
    for (name, make) in SPECIALISTS {
        let parameters = || Parameters { first_turn: 50_000, vsids_share: 0.1, ..Parameters::default() };
        let share = seeds(60).share(|seed| {
            let (costs, found) = lead(name, make, seed, parameters());
            found == costs.len() as u64
        });
        assert!(share > 0.7, "{name} finds all the solutions of only {share}");
    }
}

#[test]
fn sub_models_of_schedules_and_tours_hold_better_solutions() {
    for (_, make) in SPECIALISTS {
        let share = seeds(60).share(|seed| {
            let drawn = (*super::parameters(seed)).clone();
            let parameters = Parameters {
                first_turn: 300,
                vsids_share: 0.01,
                sub_model_share: 10.0,
                late_start: 0.0,
                ..drawn
            };
            lead("sub-model-lns", make, seed, parameters).1 > 0
        });
        assert!(share > 0.15, "only {share}");
    }
}
