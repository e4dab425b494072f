//! Every reason of the propagators and of the relaxation is checked against a planted point, in random dives.

use rustc_hash::FxHashMap;

use super::lower::{integers, lower};
use super::relaxation::{Answer, Relaxation};
use super::{Interval, Operand};
use crate::engine::{Engine, Store};
use crate::model::{Double, Var};
use crate::testing::generate::floats::FloatModel;
use crate::testing::seeds;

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
        let operands = point.iter().map(|entry| entry.0);
        let mut relaxation = Relaxation::new(&engine.store, operands, &lowered, None);
        let mut settle = |engine: &mut Engine| {
            engine.propagate()?;
            engine.infer_with("the relaxation", |store| match relaxation.solve(store, 1_000_000, 0.0) {
                Answer::Refuted(reason) => {
                    refutations += 1;
                    store.fail(reason)
                }
                _ => Ok(()),
            })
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
