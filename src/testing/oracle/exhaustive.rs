//! The exhaustive driver: a walk of the whole search tree, whose leaves must be the solutions of brute force, and whose
//! reasons must exclude none of them.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::brute_force::{brute_force, projections};
use crate::compile::Compiler;
use crate::engine::{Atom, Engine};
use crate::functional::{Report, Scope};
use crate::lower::{Needs, lower};
use crate::lp::{Progress, Relaxation};
use crate::model::Model;
use crate::parameters::Parameters;
use crate::search::LpSearch;
use crate::shared::Monitor;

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
            let progress = relaxation.advance(&mut self.engine, u64::MAX, true);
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

/// What an audit has reached. It is empty if there was no tree to walk.
#[derive(Default)]
pub struct Audit {
    /// The propagators that took part, the families of cuts, and "relaxation" if that has inferred anything.
    pub names: Vec<&'static str>,
    /// How often a propagator ran during the walk.
    pub propagations: u64,
    /// Whether lowering has folded a sum into an element.
    pub has_folded_sum: bool,
}

/// Checks the solution set and every explanation.
pub fn audit_with(model: &Model, scope: Scope, parameters: &Arc<Parameters>, seed: u64) -> Audit {
    let expected = projections(model, &brute_force(model));
    let compiler = Compiler { scope, parameters, monitor: &Monitor::default(), watch: None, record: None };
    let presolved = compiler.presolve(model);
    if presolved.as_ref().is_ok_and(|model| !model.is_bounded()) {
        return Audit::default();
    }
    let eliminated = |mut model| compiler.eliminate(&mut model, true, &mut Report::default()).map(|()| model);
    let Ok(reduced) = presolved.and_then(eliminated) else {
        assert!(expected.is_empty(), "a rewrite refutes {model:?}");
        return Audit::default();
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
    let before = walk.engine.statistics.propagations;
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
    let names =
        names.chain(walk.relaxed.then_some("relaxation")).chain(cuts.map(|(name, _)| name)).collect_vec();
    // An element constraint gets at most one such propagator, and only folding adds others.
    let stated = reduced.constraints.iter().filter(|constraint| constraint.name() == "element").count();
    Audit {
        has_folded_sum: names.iter().filter(|&&name| name == "element").count() > stated,
        propagations: walk.engine.statistics.propagations - before,
        names,
    }
}
