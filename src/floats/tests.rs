//! Every reason of the propagators and of the relaxation is checked against a planted point, in random dives.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::lower::{integers, lower};
use super::{Forms, Interval, Operand, linearize};
use crate::engine::{Engine, Store};
use crate::lp::{Program, Progress, Purpose, Relaxation};
use crate::model::{Double, Var};
use crate::testing::generate::floats::FloatModel;
use crate::testing::generate::networks::Network;
use crate::testing::{parameters, seeds};

/// The planted value of a computed float is off by rounding errors. So a claim counts as wrong only if it is false, and
/// its reason true, all around the point.
const BLUR: f64 = 1e-9;

fn has_lost(store: &Store, point: &[(Operand, Interval)]) -> bool {
    point.iter().any(|(operand, around)| operand.interval(store).intersection(*around).is_empty())
}

#[test]
fn no_inference_or_learnt_clause_excludes_the_planted_point() {
    let (mut refutations, mut conflicts) = (0, 0);
    for seed in seeds(1500) {
        let FloatModel { model, point, .. } = FloatModel::new(seed, 1 + seed as usize % 3);
        let (mut engine, mut rng) = (Engine::new(Default::default()), fastrand::Rng::with_seed(seed));
        let new = |var: Var| (var, Operand::Integer(engine.new_var(model.domains[var].ranges()).into()));
        let integers: FxHashMap<_, _> = integers(&model).into_iter().map(new).collect();
        let lowered = lower(&mut engine, &model, integers);
        let around = |(&var, &operand): (&Var, &Operand)| match model.is_float(var) {
            true => (operand, Interval::point(Double(point[var]).get()) + Interval::new(-BLUR, BLUR)),
            false => (operand, Interval::of_integer(point[var])),
        };
        let point: Vec<_> = lowered.operands.iter().map(around).collect();
        let (mut program, forms) = (Program::new(Default::default()), Forms::default());
        lowered.extend_program(&mut program, (&engine.store, &forms), None, &|_| None);
        let mut relaxation = Relaxation::new(&engine.store, program.into(), Purpose::Leaves);
        let mut solve = |store: &mut Store| {
            for _ in 0..5 {
                if !relaxation.find_point(store, 1_000_000)?.has_point() {
                    break;
                }
                let value = |operand: Operand| {
                    let value = relaxation.value_of(store, &linearize::expression(&forms, operand));
                    operand.interval(store).nearest(value.unwrap_or(0.0))
                };
                let rows: Vec<_> =
                    lowered.envelopes.iter().flat_map(|envelope| envelope.rows(store, value)).collect();
                relaxation.add_if_violated(
                    store,
                    rows.iter().map(|row| linearize::real_row(&forms, row)),
                    100,
                );
            }
            Ok(())
        };
        let mut settle = |engine: &mut Engine| {
            engine.propagate()?;
            engine.infer_with("the relaxation", |store| solve(store).inspect_err(|_| refutations += 1))
        };
        // Dives away from the point learn clauses. A wrong reason makes one of those wrong, and a dive towards it fails.
        for dive in 0..12 {
            let is_towards = dive % 3 == 2;
            engine.backtrack(0);
            for _ in 0..25 {
                if settle(&mut engine).is_err() {
                    assert!(!is_towards, "a conflict around the point");
                    assert!(engine.resolve_conflict().is_some(), "refuted");
                    conflicts += 1;
                    continue;
                }
                assert!(!is_towards || !has_lost(&engine.store, &point), "the point is lost");
                let (operand, around) = point[rng.usize(..point.len())];
                let (side, around) = if rng.bool() { (operand, around) } else { (-operand, -around) };
                let distance = [0.0, 1e-3, 0.1, 1.0, 4.0][rng.usize(..5)] * rng.f64();
                let atom =
                    side.at_least(around.min + if is_towards || rng.bool() { -distance } else { distance });
                if !engine.store.holds(atom) && !engine.store.holds(!atom) {
                    engine.decide(atom);
                }
            }
        }
    }
    assert!(refutations > 100 && conflicts > 1000, "{refutations} refutations and {conflicts} conflicts");
}

#[test]
fn cuts_on_continuous_columns_keep_all_solutions() {
    let mut seen = BTreeSet::new();
    for seed in seeds(600) {
        let Network { model, solutions } = Network::new(seed, false);
        let mut engine = Engine::new(Default::default());
        let new = |var: Var| (var, Operand::Integer(engine.new_var(model.domains[var].ranges()).into()));
        let integers: FxHashMap<_, _> = integers(&model).into_iter().map(new).collect();
        let lowered = lower(&mut engine, &model, integers);
        let (mut program, cost) =
            (Program::new(parameters(seed)), model.objective.map(|goal| lowered.cost(goal)));
        lowered.extend_program(&mut program, (&engine.store, &Forms::default()), cost, &|_| None);
        let mut relaxation = Relaxation::new(&engine.store, program.into(), Purpose::Bounds);
        while engine.propagate().and_then(|()| relaxation.advance(&mut engine, 1 << 30, true)).unwrap()
            == Progress::Changed
        {}
        let in_engine = |values: &Vec<i64>| {
            let mut assignment = engine.assignment();
            for (&var, operand) in &lowered.operands {
                let value = if model.is_float(var) { Double(values[var]).get() } else { values[var] as f64 };
                assignment[operand.var().id()] = operand.at_least(value).bound;
            }
            assignment
        };
        let assignments: Vec<_> = solutions.iter().map(in_engine).collect();
        for (name, holds) in relaxation.audit_cuts(&engine.store, &assignments) {
            assert!(holds, "{name} lose a solution");
            seen.insert(name);
        }
        let bounds = engine.store.vars().flat_map(|var| [var, -var]).map(|var| engine.store.min_atom(var));
        for atom in bounds {
            assert!(
                assignments.iter().all(|values| atom.var.value_in(values) >= Some(atom.bound)),
                "a bound loses a solution"
            );
        }
    }
    for name in ["MIR cuts", "Gomory cuts", "flow cover cuts", "path cuts"] {
        assert!(seen.contains(name), "no network called for {name}");
    }
}
