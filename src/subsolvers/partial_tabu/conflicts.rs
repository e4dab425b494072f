//! The conflict graph: a node for each choice of a value for a variable, and an edge where two choices exclude each other.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Worker;
use crate::engine::{Atom, Engine, Var};
use crate::model::Constraint;

/// One value of the variable at a position.
#[derive(Clone, Copy)]
pub struct Choice {
    pub owner: usize,
    value: i64,
    /// Whether propagation leaves it standing when it is the only decision.
    pub is_possible: bool,
}

pub struct Conflicts {
    vars: Vec<Var>,
    /// By variable, its choices, and the variables that share a constraint with it.
    pub domains: Vec<Range<usize>>,
    neighbours: Vec<Vec<usize>>,
    pub choices: Vec<Choice>,
    /// By choice, those of other variables that it excludes.
    pub excluded: Vec<Vec<u32>>,
    probed: usize,
}

impl Conflicts {
    /// A graph with no edges yet. `None` if some constraint is more than its pairs, or if there are too many of those.
    pub fn new(worker: &mut Worker) -> Option<Self> {
        let (model, roots) = (worker.model(), &worker.problem.roots);
        let mut spare = worker.parameters.partial_tabu_pairs;
        let (mut positions, mut order, mut neighbours) =
            (FxHashMap::default(), Vec::new(), Vec::<Vec<_>>::new());
        for constraint in &model.constraints {
            let mut scope = Vec::new();
            constraint.for_each_var(|var| scope.extend(model.value(var).is_none().then(|| model.root(var))));
            let scope = scope.into_iter().sorted_unstable().dedup().collect_vec();
            if scope.len() > 2
                && !matches!(constraint, Constraint::AllDifferent { .. } | Constraint::Inverse { .. })
            {
                return None;
            }
            let values = scope.iter().map(|&root| model.domains[root].size()).fold(0, u64::saturating_add);
            spare = spare.checked_sub(values.checked_mul(values)?)?;
            let position = |root| {
                *positions.entry(root).or_insert_with(|| {
                    order.push(root);
                    order.len() - 1
                })
            };
            let scope = scope.into_iter().map(position).collect_vec();
            neighbours.resize(order.len(), Vec::new());
            scope.iter().for_each(|&var| neighbours[var].extend(scope.iter().filter(|&&other| other != var)));
        }
        let (mut domains, mut choices) = (Vec::new(), Vec::new());
        for (owner, &root) in order.iter().enumerate() {
            let (view, start) = (roots.view(root), choices.len());
            let choice = |value| Choice { owner, value: view.at_least(value).bound, is_possible: false };
            choices.extend(model.domains[root].values().map(choice));
            domains.push(start..choices.len());
        }
        (!order.is_empty()).then(|| Self {
            vars: order.iter().map(|&root| roots.view(root).var).collect(),
            neighbours: neighbours.into_iter().map(|list| list.into_iter().unique().collect()).collect(),
            excluded: vec![Vec::new(); choices.len()],
            domains,
            choices,
            probed: 0,
        })
    }

    pub fn atoms(&self, choices: impl IntoIterator<Item = usize>) -> Vec<Atom> {
        let bounds = |choice: usize| {
            let Choice { owner, value, .. } = self.choices[choice];
            [self.vars[owner].at_least(value), self.vars[owner].at_most(value)]
        };
        choices.into_iter().flat_map(bounds).collect()
    }

    /// Propagates each value of one more variable, and notes what its neighbours lose. Says whether that was the last.
    pub fn probe_next(&mut self, engine: &mut Engine) -> bool {
        let (var, level) = (self.probed, engine.store.level());
        let others = self.neighbours[var].iter().flat_map(|&other| self.domains[other].clone()).collect_vec();
        for choice in self.domains[var].clone() {
            engine.store.work += 10 + others.len() as u64 / 2;
            self.choices[choice].is_possible =
                engine.assume_all(&self.atoms([choice])).is_ok() && engine.propagate().is_ok();
            for &other in others.iter().filter(|_| self.choices[choice].is_possible) {
                let Choice { owner, value, .. } = self.choices[other];
                if !engine.store.contains(self.vars[owner], value) {
                    self.excluded[choice].push(other as u32);
                    self.excluded[other].push(choice as u32);
                }
            }
            engine.retract(level);
        }
        self.probed += 1;
        if self.probed < self.vars.len() {
            return false;
        }
        for list in &mut self.excluded {
            engine.store.work += 4 * list.len() as u64;
            list.retain(|&other| self.choices[other as usize].is_possible);
            list.sort_unstable();
            list.dedup();
            list.shrink_to_fit();
        }
        true
    }
}
