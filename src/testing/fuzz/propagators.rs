//! Every kind of constraint under the exhaustive driver, which checks its solutions and its explanations.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::generate::{Generator, KINDS};
use super::oracle::exhaustive::{Audit, audit_with};
use super::{brute_force, seeds};
use crate::functional::Scope;
use crate::lower::{Needs, lower};
use crate::model::{Constraint, Domain, Edge, Graph, Linear, Literal, Model, Property, Relation, Task, Var};
use crate::parameters::Parameters;
use crate::tasks::reduce::reduce;

fn audit(model: &Model, scope: Scope, seed: u64) -> Audit {
    audit_with(model, scope, &super::parameters(seed), seed)
}

#[test]
fn sums_folded_into_lookups_explain_themselves() {
    let folded = seeds(300).share(|seed| {
        let mut generator = Generator::new(seed, 4, 1, 3);
        generator.plant(1, Generator::trip);
        audit(&generator.model, Scope::Full, seed).has_folded_sum
    });
    assert!(folded > 0.0, "no sum was folded");
}

/// The near place closes early and the far one late. Their bounds apart would allow leaving at 19.
#[test]
fn a_folded_sum_pairs_each_item_with_its_own_distance() {
    let mut model = Model::default();
    let [next, travel, leave, arrive, near, far] =
        [1, 20, 20, 20, 5, 20].map(|max| model.new_var(Domain::range(0, max)));
    model.outputs = model.vars().collect();
    let distances = [1, 12].map(|distance| model.constant(distance));
    model.post(Constraint::Element { index: next, first: 0, array: distances.into(), result: travel });
    model.post(Constraint::Element { index: next, first: 0, array: [near, far].into(), result: arrive });
    model.post(Linear::new([(1, leave), (1, travel), (-1, arrive)], Relation::Le, 0));
    let lowered = lower(
        &reduce(&model, Scope::Full).model.unwrap(),
        Needs { outputs: true, ..Needs::default() },
        &Default::default(),
    )
    .unwrap();
    assert_eq!(lowered.engine.store.max(lowered.roots.view(leave)), 8);
}

/// Dense sums are where the relaxation infers more than propagation does.
#[test]
fn the_relaxation_explains_itself() {
    let relaxed = seeds(30).share(|seed| {
        let mut generator = Generator::new(seed, 2, 4, 3);
        generator.plant(1, Generator::functions);
        generator.plant_knapsacks(2);
        generator.add_objective(5);
        audit(&generator.model, Scope::None, seed).names.contains(&"relaxation")
    });
    assert!(relaxed > 0.0, "the relaxation never inferred anything");
}

/// With a Boolean of its own for most nodes and edges, a sparse graph has bridges and unfounded sets.
#[test]
fn graphs_explain_themselves() {
    for seed in seeds(150) {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let property = [Property::Connected, Property::Rooted, Property::Acyclic][seed as usize % 3];
        let mut literal = |rng: &mut fastrand::Rng, open: f64, truth: bool| {
            if rng.f64() < open { model.new_bool().is_true() } else { model.truth(truth) }
        };
        let nodes = (0..6).map(|_| literal(&mut rng, 0.6, true)).collect_vec();
        let roots =
            (0..6).filter(|_| property == Property::Rooted).map(|node| literal(&mut rng, 0.2, node == 0));
        let roots = roots.collect();
        let edge =
            |_| Edge { from: rng.usize(..6), to: rng.usize(..6), chosen: literal(&mut rng, 0.5, true) };
        let edges = (0..9).map(edge).collect();
        model.outputs = model.vars().collect();
        model.post(Constraint::Graph(Graph { property, nodes, edges, roots }.into()));
        audit(&model, Scope::None, seed);
    }
}

/// Only on a sparse graph of several nodes does reachability infer anything.
#[test]
fn circuits_on_sparse_graphs_explain_themselves() {
    for seed in seeds(100) {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let mut successor =
            |node: i64| model.new_var((0..6).filter(|&next| next == node || rng.bool()).collect());
        let successors = (0..6).map(&mut successor).collect_vec();
        model.outputs.clone_from(&successors);
        model.post(Constraint::Subcircuit { successors, first: 0 });
        audit(&model, Scope::None, seed);
    }
}

/// Two triangles, with no arc from the second to the first. Only reachability sees that a cycle through node 0 cannot
/// enter the second, since the two triangles together are a permutation.
#[test]
fn nodes_that_cannot_reach_the_cycle_are_left_out() {
    for seed in seeds(50) {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let mut successor = |node: i64| {
            let in_triangle = node / 3 * 3 + (node + 1) % 3;
            let is_arc =
                |&next: &i64| next == node || next == in_triangle || (next / 3 >= node / 3 && rng.bool());
            model.new_var((0..6).filter(is_arc).collect())
        };
        let successors = (0..6).map(&mut successor).collect_vec();
        model.outputs.clone_from(&successors);
        model.post(Constraint::Subcircuit { successors, first: 0 });
        audit(&model, Scope::None, seed);

        let mut lowered =
            lower(&model, Needs { outputs: true, ..Needs::default() }, &Default::default()).unwrap();
        let views = model.outputs.iter().map(|&var| lowered.roots.view(var)).collect_vec();
        assert!(lowered.engine.propagate().is_ok());
        lowered.engine.decide(views[0].at_least(1));
        assert!(lowered.engine.propagate().is_ok());
        assert_eq!([3, 4, 5].map(|node| lowered.engine.store.value(views[node])), [3, 4, 5].map(Some));
    }
}

#[test]
fn every_constraint_keeps_its_solutions_and_explains_itself() {
    let mut seen = BTreeSet::new();
    for seed in seeds(140 * KINDS.len() as u64) {
        let mut generator = Generator::tiny(seed);
        generator.model.constraints = generator.draw(KINDS[seed as usize % KINDS.len()].1);
        // Eliminating functions beside the constraint makes it work on eliminated variables.
        let scope = if generator.rng.u8(..3) == 0 { Scope::Full } else { Scope::None };
        if scope == Scope::Full {
            let functions = generator.functions();
            generator.model.constraints.extend(functions);
        }
        if let kind @ 0..16 = generator.rng.u8(..64) {
            generator.add_objective(if kind == 0 { 2 } else { 1 });
        }
        generator.fix_most_unused();
        seen.extend(audit(&generator.model, scope, seed).names);
    }
    // It takes several constraints, and has its test among those on routes.
    seen.insert("visit order");
    crate::lp::cut_names().for_each(|name| _ = seen.remove(name));
    assert_eq!(
        seen,
        crate::propagators::NAMES.into_iter().chain(["relaxation"]).collect(),
        "some propagator was never tested"
    );
}

fn is_refuted_at_the_root(model: &Model, parameters: Parameters) -> bool {
    lower(model, Needs::default(), &parameters.into()).unwrap().engine.propagate().is_err()
}

#[test]
fn systems_of_parities_explain_themselves() {
    let refuted = seeds(100).share(|seed| {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        model.outputs = (0..9).map(|_| model.new_bool()).collect();
        for _ in 0..rng.usize(3..11) {
            let count = rng.usize(3..6);
            let vars = rng.choose_multiple(&model.outputs, count).into_iter();
            model.post(Constraint::Xor(vars.map(|&var| Literal { var, positive: rng.bool() }).collect()));
        }
        audit(&model, Scope::None, seed);
        let is_refuted = is_refuted_at_the_root(&model, Parameters::default());
        assert_eq!(is_refuted, brute_force(&model).is_empty());
        is_refuted
    });
    assert!(refuted > 0.0, "no system was refuted");
}

/// Four tasks with hardly any room, and mostly no compulsory parts.
#[test]
fn energy_explains_itself_and_sees_what_time_tabling_does_not() {
    let stronger = seeds(150).share(|seed| {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
        let mut size = |min: i64, max: i64| Domain::range(min, rng.i64(min..=max));
        let mut task = |index: i64| {
            let domains = [Domain::range(0, 4), size(2, 2 + index / 3), size(1 + index % 2, 2)];
            let [start, duration, demand] = domains.map(|domain| model.new_var(domain));
            Task { start, duration, demand }
        };
        let tasks = (0..4).map(&mut task).collect();
        let capacity = model.new_var(size(2, 3));
        model.outputs = model.vars().collect();
        for start in [0, 3, 6].map(Var) {
            model.domains[start] = Domain::range(rng.i64(0..2), rng.i64(2..5));
        }
        model.post(Constraint::Cumulative { tasks, capacity });
        audit(&model, Scope::None, seed);
        is_refuted_at_the_root(&model, Parameters::default())
            && !is_refuted_at_the_root(&model, Parameters { energy_tasks: 0, ..Parameters::default() })
    });
    assert!(stronger > 0.0, "energy never refuted more than time-tabling");
}
