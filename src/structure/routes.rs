//! A circuit with a cost on each arc. Elimination has made each leg's length a function of its successor variable,
//! so the matrix is read off the objective.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Costs;
use crate::model::{Constraint, Model, Var};

/// The matrix is dense.
const MAX_NODES: usize = 4000;

pub struct Routes {
    pub successors: Vec<Var>,
    /// The value that names node 0.
    pub first: i64,
    /// Row after row. An arc that the domains rule out has none.
    costs: Vec<Option<i32>>,
    /// Whether this is all that the model says of the successors: a travelling salesman problem.
    pub is_alone: bool,
}

impl Routes {
    /// The first circuit on which the objective depends.
    pub fn of(model: &Model, costs: &Costs) -> Option<Self> {
        model.constraints.iter().enumerate().find_map(|(index, constraint)| match constraint {
            Constraint::Subcircuit { successors, first } if (4..=MAX_NODES).contains(&successors.len()) => {
                Self::new(model, costs, index, successors, *first)
            }
            _ => None,
        })
    }

    fn new(model: &Model, costs: &Costs, index: usize, successors: &[Var], first: i64) -> Option<Self> {
        let terms = costs.terms.iter().into_group_map_by(|term| model.root(term.1));
        let (count, mut node_of) = (successors.len(), FxHashMap::default());
        let mut matrix = vec![None; count * count];
        for (node, &var) in successors.iter().enumerate() {
            let root = model.root(var);
            if model.value(root).is_none() && node_of.insert(root, node).is_some() {
                return None;
            }
            for value in model.domains[root].values() {
                let on_root = terms.get(&root).into_iter().flatten();
                let cost: i64 = on_root.map(|&&(weight, var)| weight * model.map(var).apply(value)).sum();
                let next =
                    usize::try_from(model.map(var).apply(value) - first).ok().filter(|&next| next < count)?;
                matrix[node * count + next] = Some(i32::try_from(cost).ok()?);
            }
        }
        if !terms.keys().any(|root| node_of.contains_key(root)) {
            return None;
        }
        let is_other = |(position, constraint): (usize, &Constraint)| {
            let mut is_involved = false;
            constraint.for_each_var(|var| {
                is_involved |= model.value(var).is_none() && node_of.contains_key(&model.root(var))
            });
            let is_implied =
                matches!(constraint, Constraint::AllDifferent { vars, .. } if vars == successors);
            is_involved && !is_implied && position != index && !costs.equations.contains(&position)
        };
        let is_alone = !model.constraints.iter().enumerate().any(is_other)
            && (0..count).all(|node| matrix[node * count + node].is_none());
        Some(Self { successors: successors.into(), first, costs: matrix, is_alone })
    }

    pub fn len(&self) -> usize {
        self.successors.len()
    }

    pub fn cost(&self, from: usize, to: usize) -> Option<i32> {
        self.costs[from * self.len() + to]
    }

    /// The other nodes that `from` can go to, the `count` cheapest in order.
    pub fn nearest(&self, from: usize, count: usize) -> Vec<usize> {
        let arcs = (0..self.len()).filter(|&to| to != from).filter_map(|to| Some((self.cost(from, to)?, to)));
        arcs.k_smallest(count).map(|arc| arc.1).collect()
    }

    /// The successor of `node`, in an assignment of the model's roots.
    pub fn next(&self, model: &Model, values: &[i64], node: usize) -> usize {
        (model.value_in(self.successors[node], values) - self.first) as usize
    }
}
