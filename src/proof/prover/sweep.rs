//! The first propagation at the root, in an order that follows the rows.
//!
//! Propagation in rounds moves a bound one link along a chain of `n` precedences in each round, and so makes `n²` events.
//! In topological order each bound moves once, as in the longest paths of an acyclic graph.

use itertools::iproduct;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Prover;
use super::clauses::Tier;
use super::rows::Inequality;
use super::search::{Part, Stages};
use super::trail::Reason;
use crate::proof::encoding::{Int, Var};

/// A row has an arc for each pair of its terms, so only this many have a say in the order.
const MAX_TERMS: usize = 4;

impl Prover<'_> {
    /// Propagation must follow, which finds the rest and any conflict.
    pub(super) fn sweep(&mut self) {
        // The clauses come first, since they decide which rows apply.
        const CLAUSES: Stages = &[&[Part::Clauses(Tier::Links), Part::Clauses(Tier::Formula)]];
        if self.refutation.is_some() {
            return;
        }
        let status = self.propagate(CLAUSES);
        self.note(status);
        // An equation has arcs both ways. Within a component, bounds go up the depth-first tree and then down again.
        for component in self.components() {
            component.iter().rev().chain(&component).for_each(|&var| self.raise_by_rows(var));
        }
    }

    fn applies(&self, row: &Inequality) -> bool {
        row.row.conditions.iter().all(|&condition| self.is_true(condition))
    }

    /// The two terms that can move the sum farthest, and any that tie with them. In `start + duration = end`, arcs through
    /// the narrow duration would join the lower and the upper bounds of a whole chain in one cycle.
    fn widest_terms<'r>(&self, row: &'r Inequality) -> &'r [(u64, Var)] {
        let terms = &row.row.sum.terms;
        let least = terms.get(1).map_or(0, |&second| self.reach(second));
        &terms[..terms.partition_point(|&term| self.reach(term) >= least).min(MAX_TERMS)]
    }

    /// The strongly connected components of the variables and their negations, each after those whose lower bounds
    /// raise it, and each in depth-first order.
    fn components(&self) -> Vec<Vec<Var>> {
        let links = self.rows.all.iter().filter(|row| self.applies(row)).map(|row| self.widest_terms(row));
        let pairs = links.flat_map(|terms| iproduct!(terms, terms));
        // In `a·x + b·y + … <= 0`, the lower bound of `-x` depends on that of `y`.
        let arcs = pairs.filter(|(x, y)| x != y).map(|(x, y)| ((-x.1).index() as u32, y.1.index() as u32));
        let var = |node: NodeIndex| Var::from_id(node.index() / 2).signed(node.index().is_multiple_of(2));
        let components = kosaraju_scc(&DiGraph::<(), ()>::from_edges(arcs));
        components.into_iter().map(|nodes| nodes.into_iter().map(var).collect()).collect()
    }

    /// Raises the lower bound of a variable as far as any one row does, unless that is violated.
    fn raise_by_rows(&mut self, var: Var) {
        self.count_events();
        let bounds = self.rows.uses[(-var).index()].iter().filter_map(|&(number, factor)| {
            let row = &self.rows.all[number as usize];
            (factor > 0 && row.slack >= 0 && self.applies(row))
                .then(|| (self.trail.max(var) - row.slack / Int::from(factor), number))
        });
        if let Some((bound, number)) = bounds.max().filter(|&(bound, _)| bound > self.trail.min(var)) {
            self.trail.raise((var, bound), Reason::Term(number));
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use itertools::Itertools;

    use super::*;
    use crate::model::{Domain, Linear, Model, Relation};
    use crate::proof::Encoding;

    #[test]
    fn a_chain_takes_a_few_events_for_each_link() {
        const LENGTH: usize = 1000;
        let patterns = [[Relation::Le; 2], [Relation::Eq; 2], [Relation::Eq, Relation::Le]];
        for (relations, is_shuffled) in iproduct!(patterns, [false, true]) {
            let (mut model, mut rng) = (Model::default(), Rng::with_seed(0));
            let mut starts = (0..LENGTH).map(|_| model.new_var(Domain::range(0, 10_000_000))).collect_vec();
            if is_shuffled {
                rng.shuffle(&mut starts);
            }
            for ((&start, &next), &relation) in starts.iter().tuple_windows().zip(relations.iter().cycle()) {
                let duration = model.new_var(Domain::range(1, rng.i64(1..9)));
                model.post(Linear::new([(1, start), (1, duration), (-1, next)], relation, 0));
            }
            if is_shuffled {
                rng.shuffle(&mut model.constraints);
            }
            let mut formula = Encoding::of(&model).unwrap().formula;
            let trail = Prover::new(&mut formula, &[]).trail;
            assert_eq!(trail.min(Var::of(starts[LENGTH - 1])), LENGTH as Int - 1);
            assert!(trail.events.len() < 10 * LENGTH, "{} events for {relations:?}", trail.events.len());
        }
    }
}
