//! The exhaustive driver: every kind of constraint against brute force, explanations included.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::generate::{Generator, KINDS};
use super::{brute_force, projections, seeds};
use crate::compile::Compiler;
use crate::engine::{Atom, Engine};
use crate::functional::{Report, Scope};
use crate::lower::{Needs, lower};
use crate::lp::{Progress, Relaxation};
use crate::model::{Constraint, Domain, Linear, Literal, Model, Relation, Task, Var};
use crate::parameters::Parameters;
use crate::search::LpSearch;
use crate::shared::Monitor;
use crate::tasks::reduce::reduce;

/// Auxiliary variables can multiply the assignments. Of a larger tree, only a part is walked and checked.
const MAX_NODES: usize = 8000;

/// A search with no learning that splits at random, and notes every reason that it is given.
struct Walk {
    engine: Engine,
    relaxation: Option<Relaxation>,
    /// Whether the relaxation has inferred anything.
    relaxed: bool,
    rng: fastrand::Rng,
    nodes: usize,
    assignments: Vec<Vec<i64>>,
    nogoods: FxHashSet<(&'static str, Vec<Atom>)>,
}

impl Walk {
    fn visit(&mut self) {
        self.nodes += 1;
        let (mut status, level) = (self.engine.propagate(), self.engine.store.level());
        while let Some(relaxation) = self.relaxation.as_mut().filter(|_| status.is_ok()) {
            let progress = relaxation.advance(&mut self.engine, u64::MAX);
            self.relaxed |= matches!(progress, Err(_) | Ok(Progress::Changed));
            status = progress.and_then(|_| self.engine.propagate());
            if progress != Ok(Progress::Changed) {
                break;
            }
        }
        self.nogoods.extend(self.engine.audit_level());
        if status.is_err() || self.nodes > MAX_NODES {
            self.nogoods.extend((status.is_err() && level > 0).then(|| self.engine.audit_conflict()));
            return;
        }
        let store = &self.engine.store;
        let Some(var) = self.rng.choice(store.vars().filter(|&var| !store.is_fixed(var)).collect_vec())
        else {
            return self.assignments.push(self.engine.assignment());
        };
        let atom = var.at_most(self.rng.i64(store.min(var)..store.max(var)));
        for atom in if self.rng.bool() { [atom, !atom] } else { [!atom, atom] } {
            self.engine.decide(atom);
            self.visit();
            self.engine.backtrack(level);
        }
    }

    /// A nogood whose atoms all hold in some leaf. Each atom gets a bit set of its leaves, since there are thousands.
    fn false_nogood(&self) -> Option<&(&'static str, Vec<Atom>)> {
        let word = |atom: Atom, leaves: &[Vec<i64>]| {
            let bits = leaves.iter().map(|values| atom.var.value_in(values).unwrap() >= atom.bound);
            bits.fold(0, |word, bit| word << 1 | u128::from(bit))
        };
        let leaves = |atom: Atom| self.assignments.chunks(128).map(|chunk| word(atom, chunk)).collect_vec();
        let mut sets = FxHashMap::default();
        self.nogoods.iter().find(|(_, atoms)| {
            let mut common = vec![u128::MAX; self.assignments.len().div_ceil(128)];
            for &atom in atoms {
                let set = sets.entry(atom).or_insert_with(|| leaves(atom));
                common.iter_mut().zip(set).for_each(|(common, word)| *common &= *word);
            }
            common.iter().any(|&word| word != 0)
        })
    }
}

fn audit(model: &Model, scope: Scope, seed: u64) -> Vec<&'static str> {
    audit_with(model, scope, &super::parameters(seed), seed)
}

/// Checks the solution set and every explanation, and returns the propagators that took part.
pub fn audit_with(model: &Model, scope: Scope, parameters: &Arc<Parameters>, seed: u64) -> Vec<&'static str> {
    let expected = projections(model, &brute_force(model));
    let compiler = Compiler { scope, parameters, monitor: &Monitor::default(), watch: None, record: None };
    let presolved = compiler.presolve(model);
    if presolved.as_ref().is_ok_and(|model| !model.is_bounded()) {
        return Vec::new();
    }
    let eliminated = |mut model| compiler.eliminate(&mut model, true, &mut Report::default()).map(|()| model);
    let Ok(reduced) = presolved.and_then(eliminated) else {
        assert!(expected.is_empty(), "a rewrite refutes {model:?}");
        return Vec::new();
    };
    let mut lowered =
        lower(&reduced, Needs { outputs: true, relaxation: true, ..Needs::default() }, parameters).unwrap();
    let mut rng = fastrand::Rng::with_seed(seed);
    if rng.bool() {
        lowered.guide.matchings.iter().for_each(|matching| lowered.engine.add_propagator(matching.clone()));
    }
    let relaxation = LpSearch::new(&lowered.engine.store, &lowered.guide).map(|search| search.relaxation);
    let (assignments, nogoods) = Default::default();
    let mut walk =
        Walk { engine: lowered.engine, relaxation, relaxed: false, rng, nodes: 0, assignments, nogoods };
    walk.visit();
    let found =
        walk.assignments.iter().map(|assignment| lowered.roots.solution(&reduced, assignment)).collect_vec();
    let found = projections(model, &found);
    assert_eq!(found.difference(&expected).next(), None, "{scope:?}: a non-solution of {model:?}");
    let lost = expected.difference(&found).next().filter(|_| walk.nodes <= MAX_NODES);
    assert_eq!(lost, None, "{scope:?}: a lost solution of {model:?}");
    if let Some((author, nogood)) = walk.false_nogood() {
        panic!("{scope:?}: {author} claims that {nogood:?} cannot hold in {model:?}");
    }
    let names = walk.engine.propagator_names().filter(|_| !walk.nogoods.is_empty());
    let cuts = walk
        .relaxation
        .iter()
        .flat_map(|relaxation| relaxation.audit_cuts(&walk.engine.store, &walk.assignments));
    let cuts = cuts.inspect(|(name, holds)| assert!(holds, "{scope:?}: {name} lose a solution of {model:?}"));
    names.chain(walk.relaxed.then_some("relaxation")).chain(cuts.map(|cut| cut.0)).collect()
}

#[test]
fn sums_folded_into_lookups_explain_themselves() {
    for seed in seeds(300) {
        let mut generator = Generator::new(seed, 4, 1, 3);
        generator.plant(1, Generator::trip);
        audit(&generator.model, Scope::Full, seed);
    }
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
        audit(&generator.model, Scope::None, seed).contains(&"relaxation")
    });
    assert!(relaxed > 0.0);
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
        seen.extend(audit(&generator.model, scope, seed));
    }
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
    assert!(refuted > 0.0);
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
    assert!(stronger > 0.0);
}
