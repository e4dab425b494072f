//! Faults that are made on purpose. The watch must stop at each, and name its source, and none gets a proof.

use std::sync::Arc;

use crate::compile::{Compiler, DebugSolution, Purpose, Record};
use crate::engine::{
    Atom, Cost, Engine, Inequality, Linearization, Past, Propagator, Status, Store, Subscriptions, Var,
};
use crate::functional::{Report, Scope};
use crate::model::{Domain, Linear, Model, Objective, Relation};
use crate::proof::checker::Rejection;
use crate::proof::{self, Claim, Encoding, Evidence};
use crate::shared::Monitor;
use crate::testing::fuzz::proofs;
use crate::testing::{Options, run};

/// `x < y` over `0..=9`.
fn ordered_pair() -> Model {
    let mut model = Model::default();
    let [x, y] = [(); 2].map(|()| model.new_var(Domain::range(0, 9)));
    model.outputs = vec![x, y];
    model.post(Linear::difference(x, y, Relation::Le, -1));
    model
}

#[test]
#[should_panic = "the known solution is excluded by reading"]
fn a_non_solution_is_caught_at_once() {
    run(
        &ordered_pair(),
        &Options { watch: Some(Arc::new(DebugSolution::new(vec![5, 5]))), ..Options::default() },
    );
}

/// The last step of presolve seems to have dropped a value.
#[test]
#[should_panic = "the known solution is excluded by recovering all-different"]
fn a_wrong_rewrite_is_named() {
    let (watch, monitor) = (Arc::new(DebugSolution::new(vec![3, 5])), &Monitor::default());
    let compiler = Compiler {
        scope: Scope::Full,
        parameters: &Arc::default(),
        monitor,
        watch: Some(&watch),
        record: None,
    };
    let mut model = compiler.presolve(&ordered_pair()).unwrap();
    model.domains[0] = Domain::range(4, 8);
    _ = compiler.eliminate(&mut model, true, &mut Report::default());
}

/// An engine that watches `x = 500` and `y = 500`, both over `0..=1000`.
fn watching() -> (Engine, [Var; 2]) {
    let mut engine = Engine::new(Arc::default());
    let vars = [(); 2].map(|()| engine.new_var(&[(0, 1000)]));
    engine.watch(&[0, 500, 500], Arc::default());
    (engine, vars)
}

/// `min(x + gap, ceiling) <= y`. Its linear form leaves out the ceiling.
#[derive(Clone)]
struct Follower {
    x: Var,
    y: Var,
    gap: i64,
    ceiling: i64,
    forgets_reason: bool,
}

impl Propagator for Follower {
    fn name(&self) -> &'static str {
        "the follower"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_min(self.x);
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.set(self.y.at_least(self.ceiling.min(store.min(self.x) + self.gap)), store.lazy(0))
    }

    fn explain(&mut self, _: Past, _: usize, atom: Atom, reason: &mut Vec<Atom>) {
        reason.extend((!self.forgets_reason).then(|| self.x.at_least(atom.bound - self.gap)));
    }

    fn linearize(&self, _: &Store, _: Option<usize>, _: Var) -> Option<Linearization> {
        Some(Linearization::implied(
            [],
            Inequality::between((1, self.x.into()), (1, self.y.into()), -self.gap),
        ))
    }
}

fn follow(forgets_reason: bool) {
    let (mut engine, [x, y]) = watching();
    engine.add_propagator(Follower { x, y, gap: 0, ceiling: 1000, forgets_reason });
    engine.propagate().unwrap();
    engine.decide(x.at_least(700));
    engine.propagate().unwrap();
    assert_eq!(engine.store.min(y), 700);
}

#[test]
fn a_sound_reason_may_lead_away_from_the_solution() {
    follow(false);
}

#[test]
#[should_panic = "the known solution is excluded by an inference of the follower, on level 1"]
fn a_propagator_with_a_wrong_reason_is_named() {
    follow(true);
}

#[test]
#[should_panic = "the known solution is excluded by an inference of the cycle breaker"]
fn a_wrong_cycle_is_named() {
    let (mut engine, [x, y]) = watching();
    for (x, y) in [(x, y), (y, x)] {
        engine.add_propagator(Follower { x, y, gap: 1, ceiling: 500, forgets_reason: false });
    }
    _ = engine.propagate();
}

#[test]
#[should_panic = "the known solution is excluded by an inference of the LP relaxation"]
fn a_wrong_inference_from_outside_is_named() {
    let (mut engine, [x, y]) = watching();
    engine.decide(x.at_least(400));
    engine.propagate().unwrap();
    _ = engine.infer_with("the LP relaxation", |store| store.infer(y.at_most(499), [x.at_least(400)]));
}

#[test]
#[should_panic = "the known solution is excluded by a lemma (src/testing/cases/injected_faults.rs:"]
fn a_wrong_lemma_is_traced_to_its_line() {
    let (mut engine, [x, y]) = watching();
    engine.add_lemma(&[x.at_least(501), y.at_most(499)]);
}

/// Probing ends in such bounds.
#[test]
#[should_panic = "the known solution is excluded by a root bound (src/testing/cases/injected_faults.rs:"]
fn a_wrong_root_bound_is_traced_to_its_line() {
    let (mut engine, [x, _]) = watching();
    engine.require(x.at_least(501));
}

/// Minimises `y` in `x < y`, with a propagator that puts `gap` between them, and takes its bound to the checker.
fn prove_with_gap(gap: i64) -> (Result<Claim, proof::Error>, Result<Claim, Rejection>) {
    let (mut model, record, monitor) = (ordered_pair(), Record::default(), &Monitor::default());
    model.objective = Some(Objective { var: model.outputs[1], maximize: false });
    let encoding = Encoding::of(&model).unwrap();
    let compiler = Compiler {
        scope: Scope::Full,
        parameters: &Arc::default(),
        monitor,
        watch: None,
        record: Some(&record),
    };
    let purpose = Purpose::default();
    let (mut engine, problem) =
        compiler.compile(compiler.presolve(&encoding.model).unwrap(), purpose).unwrap();
    let [x, y] = [0, 1].map(|output| problem.roots.view(model.outputs[output]).var);
    engine.add_propagator(Follower { x, y, gap, ceiling: 9, forgets_reason: false });
    engine.propagate().unwrap();
    let (mut files, evidence) =
        ([Vec::new(), Vec::new()], Evidence { record: &record, solution: None, is_complete: false });
    (proof::write(encoding, &[], &evidence, files.each_mut()), proofs::verify(&files))
}

#[test]
fn a_wrong_propagator_gets_no_proof() {
    if proofs::has_checker() {
        let bound = Claim::Bounds { lower: Some(1), upper: None };
        assert!(
            matches!(prove_with_gap(1), (Ok(claimed), Ok(checked)) if claimed == bound && checked == bound)
        );
        assert!(matches!(prove_with_gap(2), (Err(proof::Error::Unjustified), Err(Rejection::Invalid(_)))));
    }
}
