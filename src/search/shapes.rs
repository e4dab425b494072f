//! Which decisions a neighbourhood sets free.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Searcher;
use crate::engine::Var;
use crate::lower::Guide;

/// Ways to choose the decisions that are set free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Random,
    /// Neighbours in the model's own order, which often follows rows, days or machines.
    Block,
    /// Neighbours in the constraint graph.
    Connected,
    /// Close in value: a window of time, or a few bins, colours or vehicles.
    Window,
    /// All that take one of a few values.
    Groups,
    /// Stretches of a route, where each value names the next variable.
    Route,
    /// Neighbours in the constraint graph of a term of the objective that is not at its best.
    Costly,
    /// Those on which the linear relaxation disagrees with the solution (Danna et al., 2005).
    Disputed,
}

impl Shape {
    pub const ALL: [Self; 8] = [
        Self::Random,
        Self::Block,
        Self::Connected,
        Self::Window,
        Self::Groups,
        Self::Route,
        Self::Costly,
        Self::Disputed,
    ];
}

/// By variable, the scopes that it is in, and its position among the decisions.
pub struct Graph {
    scopes_of: Vec<Vec<u32>>,
    position_of: Vec<Option<usize>>,
}

impl Graph {
    pub fn new(guide: &Guide) -> Self {
        let ids = guide
            .scopes
            .iter()
            .flatten()
            .map(|&id| id as usize)
            .chain(guide.decisions.iter().map(|view| view.var.id()));
        let count = ids.max().map_or(0, |id| id + 1);
        let (mut scopes_of, mut position_of) = (vec![Vec::new(); count], vec![None; count]);
        for (index, scope) in guide.scopes.iter().enumerate() {
            scope.iter().for_each(|&id| scopes_of[id as usize].push(index as u32));
        }
        guide
            .decisions
            .iter()
            .enumerate()
            .for_each(|(position, view)| position_of[view.var.id()] = Some(position));
        Self { scopes_of, position_of }
    }
}

impl Searcher<'_> {
    /// Positions among the decisions, of which the first `wanted` are set free.
    pub(super) fn pick(&mut self, shape: Shape, wanted: usize, values: &[i64], graph: &Graph) -> Vec<usize> {
        let mut positions = (0..values.len()).collect_vec();
        let seed = self.rng.usize(..values.len());
        if shape != Shape::Block {
            self.rng.shuffle(&mut positions);
        }
        match shape {
            Shape::Random => {}
            Shape::Block => positions.rotate_left(seed),
            Shape::Window => positions.sort_by_key(|&position| values[position].abs_diff(values[seed])),
            Shape::Groups => {
                let salt = self.rng.u64(..);
                positions.sort_by_cached_key(|&position| {
                    fastrand::Rng::with_seed(salt ^ values[position] as u64).u64(..)
                });
            }
            Shape::Route => {
                let (first, length) =
                    (values.iter().copied().min().unwrap_or(0), 2 + self.rng.usize(..wanted));
                let next = |&position: &usize| {
                    Some(values[position].abs_diff(first) as usize).filter(|&next| next < values.len())
                };
                let stretches =
                    positions.iter().flat_map(|&start| std::iter::successors(Some(start), next).take(length));
                return stretches.unique().take(wanted).collect();
            }
            Shape::Connected => {
                return self.spread(self.guide.decisions[seed].var.id(), wanted, graph, positions);
            }
            Shape::Disputed => {
                let (store, best) = (&self.engine.store, self.best.as_deref().unwrap_or_default());
                let disagreement = |var: Var| {
                    self.relaxed.as_ref()?.relaxation.disagreement(store, var, var.value_in(best)?)
                };
                positions.sort_by_cached_key(|&position| {
                    disagreement(self.guide.decisions[position].var).is_none_or(|distance| distance < 0.01)
                });
            }
            Shape::Costly => {
                let (store, best) = (&self.engine.store, self.best.as_deref().unwrap_or_default());
                let terms = self.guide.objective_sum.terms.iter().map(|term| term.1);
                let costly =
                    terms.filter(|&var| var.value_in(best) > Some(store.root_min(var))).collect_vec();
                if let Some(var) = self.rng.choice(costly) {
                    return self.spread(var.id(), wanted, graph, positions);
                }
            }
        }
        positions
    }

    /// The decisions met by a random walk outwards from a variable, and then `rest`.
    fn spread(&mut self, seed: usize, wanted: usize, graph: &Graph, rest: Vec<usize>) -> Vec<usize> {
        let (mut met, mut crossed) = (FxHashSet::from_iter([seed]), FxHashSet::default());
        let (mut frontier, mut found) = (VecDeque::from([seed]), Vec::new());
        let objective = self.objective().map(|var| var.id());
        while let Some(id) = frontier.pop_front().filter(|_| found.len() < wanted) {
            found.extend(
                graph.position_of.get(id).copied().flatten().filter(|&position| position < rest.len()),
            );
            let scopes = graph.scopes_of.get(id).map_or(&[][..], Vec::as_slice);
            for &scope in
                self.rng.choose_multiple(scopes.iter(), 4).into_iter().filter(|&&scope| crossed.insert(scope))
            {
                let members = self.rng.choose_multiple(self.guide.scopes[scope as usize].iter(), 6);
                frontier.extend(
                    members
                        .into_iter()
                        .map(|&id| id as usize)
                        .filter(|&id| Some(id) != objective && met.insert(id)),
                );
            }
        }
        self.engine.store.work += 16 * met.len() as u64;
        found.into_iter().chain(rest).unique().take(wanted).collect()
    }
}
