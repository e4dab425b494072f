//! Expressions on pairs of decisions, flattened as MiniZinc does, as constraints and as costs. They are what clusters,
//! bucket elimination and soft arc consistency are for. A search without elimination is the reference.

use fastrand::Rng;
use itertools::Itertools;

use super::Options;
use super::generate::Generator;
use super::run::{cost, watch_best};
use super::specialists::{lookup, total};
use super::{Run, options, projections, run, seeds};
use crate::functional::Scope;
use crate::model::{Constraint, Domain, Guard, Linear, Model, Objective, Operation, Relation, Var};
use crate::parameters::Parameters;
use crate::subsolvers;

pub const SUBSOLVERS: [&str; 2] = ["bucket-elimination", "soft-ac"];

fn number(rng: &mut Rng, model: &mut Model, x: Var, y: Var) -> Var {
    let (result, kind) = (model.new_var(Domain::range(-40, 40)), rng.u8(..5));
    let inner = total(model, [(1, x), ([-1, 1, 2][rng.usize(..3)], y)]);
    let constraint = match kind {
        0 => Constraint::Abs { x: inner, y: result },
        1 => Constraint::Arithmetic { operation: Operation::Mod, x: inner, y: model.constant(3), z: result },
        2 => Constraint::Arithmetic { operation: Operation::Times, x, y: inner, z: result },
        3 => Constraint::Extremum { maximum: rng.bool(), vars: vec![x, inner], result },
        _ => {
            let (one, items) = (model.constant(1), (0..20).map(|_| rng.i64(-5..30)).collect_vec());
            let index = total(model, [(1, inner), (6, one)]);
            return lookup(model, index, items);
        }
    };
    model.post(constraint);
    result
}

fn truth(rng: &mut Rng, model: &mut Model, x: Var, y: Var) -> Var {
    let (flag, value) = (model.new_bool(), number(rng, model, x, y));
    let guard = if rng.bool() { Guard::Iff(flag.is_true()) } else { Guard::If(flag.is_true()) };
    let relation = [Relation::Le, Relation::Le, Relation::Ne, Relation::Eq][rng.usize(..4)];
    model.post(Linear::new([(1, value)], relation, rng.i64(0..4)).guarded(guard));
    flag
}

/// A Boolean that is true if both variables are in some ranges, and perhaps only then.
fn rectangle(rng: &mut Rng, model: &mut Model, x: Var, y: Var) -> Var {
    let tests = [x, y].map(|var| {
        let (test, min) = (model.new_bool().is_true(), rng.i64(-2..3));
        model.post(Constraint::Member {
            var,
            set: Domain::range(min, min + rng.i64(0..4)),
            guard: Guard::Iff(test),
        });
        test
    });
    let flag = model.new_bool();
    if rng.u8(..4) > 0 {
        model.post(Constraint::and(tests, flag.is_true()));
    } else {
        model.post_clause([!tests[0], !tests[1], flag.is_true()]);
    }
    flag
}

/// Most pairs are near each other in the order of the decisions. A few constraints are of any kind.
pub fn expression_model(seed: u64, decisions: usize, optimizes: bool) -> Model {
    let mut generator = Generator::new(seed, decisions, 1, 3);
    generator.plant(seed as usize % 3, Generator::function_or_constraint);
    let Generator { mut model, mut rng, .. } = generator;
    let (vars, mut parts) = (model.outputs.clone(), Vec::new());
    for (position, &x) in vars.iter().enumerate().cartesian_product(0..2).map(|(decision, _)| decision) {
        let mut other = || vars[(position + rng.usize(1..3)) % vars.len()];
        let [y, z] = [other(), other()];
        match rng.u8(..if optimizes { 8 } else { 4 }) {
            0 => {
                let flags = [y, z].map(|other| truth(&mut rng, &mut model, x, other).is_true());
                model.post_clause(flags);
            }
            1 => {
                let value = number(&mut rng, &mut model, x, y);
                model.post(Linear::difference(value, z, Relation::Ne, 0));
            }
            2 => parts.push((rng.i64(-9..9), x)),
            3 | 4 => parts.push((rng.i64(-9..9), truth(&mut rng, &mut model, x, y))),
            _ => parts.push((rng.i64(-2..3), number(&mut rng, &mut model, x, y))),
        }
    }
    if rng.bool() {
        let terms =
            (0..4).map(|_| (rng.i64(-3..6), rectangle(&mut rng, &mut model, vars[0], vars[1]))).collect_vec();
        match rng.u8(..3) {
            0 if optimizes => parts.extend(terms),
            kind => model.post(Linear::new(
                terms,
                [Relation::Le, Relation::Ne][usize::from(kind / 2)],
                rng.i64(0..5),
            )),
        }
    }
    if rng.u8(..4) == 0 {
        model.post(Linear::new(vars.iter().map(|&var| (1, var)), Relation::Le, vars.len() as i64));
    }
    if optimizes {
        let subtotal = parts.drain(..parts.len() / 3).collect_vec();
        parts.push((1, total(&mut model, subtotal)));
        model.objective = Some(Objective { var: total(&mut model, parts), maximize: rng.bool() });
    }
    let shown = rng.usize(..3);
    model.outputs.extend(rng.choose_multiple(model.vars().skip(vars.len()), shown));
    model
}

fn reference(model: &Model, enumerate: bool) -> Run {
    run(model, &Options { enumerate, scope: Scope::None, ..Options::default() })
}

#[test]
fn clusters_keep_the_solutions() {
    let mut merged = 0;
    let tabulated = seeds(600).share(|seed| {
        let model = expression_model(seed, 3, seed % 2 == 0);
        let expected = reference(&model, true).solutions;
        let options =
            Options { scope: Scope::Full, watch: watch_best(&model, &expected, seed), ..options(seed) };
        let found = run(&model, &options);
        found.check(&model, &options, &expected);
        assert_eq!(found.solutions.is_empty(), expected.is_empty());
        if options.enumerate && model.objective.is_none() {
            assert_eq!(projections(&model, &found.solutions), projections(&model, &expected));
        }
        merged += usize::from(found.statistics.rules.0.contains_key("mergedPairTerms"));
        found.statistics.rules.0.contains_key("eliminatedClusters")
    });
    assert!(
        tabulated > 0.2 && merged > 20,
        "{tabulated} of the models had a cluster, and {merged} a merged term"
    );
}

/// The other search has a tiny share, so that most of the proofs are the leader's.
#[test]
fn bounds_from_eliminating_costs_are_sound() {
    for leader in SUBSOLVERS {
        let found_best = seeds(300).share(|seed| {
            let model = expression_model(seed, 7, seed % 8 > 0);
            let expected = reference(&model, false).solutions;
            let drawn =
                if seed % 2 == 0 { Parameters::default() } else { (*super::parameters(seed)).clone() };
            let parameters =
                Parameters { vsids_share: 0.01, first_turn: 100, late_start: 0.0, ..drawn }.into();
            let subsolvers = [leader, "focused"].map(|name| subsolvers::find(name).unwrap()).into();
            let watch = watch_best(&model, &expected, seed);
            let options = Options { subsolvers, parameters, watch, seed, ..Options::default() };
            let led = run(&model, &options);
            led.check(&model, &options, &expected);
            let last_cost = |solutions: &[Vec<i64>]| solutions.last().map(|values| cost(&model, values));
            assert_eq!(last_cost(&led.solutions), last_cost(&expected));
            led.statistics.last_finder == leader
        });
        assert!(found_best > 0.25, "{leader} found only {found_best} of the optima");
    }
}
