//! Clique detection: all-different from cliques of `x != y`, and at-most-one from cliques of binary clauses.
//!
//! The constraints are the edges of a conflict graph, which is covered greedily by cliques. Each clique replaces its
//! edges.

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::model::{Constraint, Guard, Linear, Literal, Model, Relation, Tally, Var};
use crate::parameters::Parameters;
use crate::support::cliques::{cover, edge, edges_of};

fn disequality(constraint: &Constraint) -> Option<(Var, Var)> {
    let Constraint::Linear(Linear { terms, relation: Relation::Ne, rhs: 0, guard: Guard::Always }) =
        constraint
    else {
        return None;
    };
    match terms[..] {
        [(1, x), (-1, y)] | [(-1, x), (1, y)] if x != y => Some(edge(x, y)),
        _ => None,
    }
}

fn exclusion(constraint: &Constraint) -> Option<(Literal, Literal)> {
    match constraint {
        Constraint::Clause(literals) => match literals[..] {
            [a, b] if a.var != b.var => Some(edge(!a, !b)),
            _ => None,
        },
        _ => None,
    }
}

pub fn recover_all_different(model: &mut Model, parameters: &Parameters, tally: &mut Tally) {
    for clique in extract(model, parameters, disequality) {
        model.post(Constraint::all_different(clique));
        tally.count("recoveredAllDifferent");
    }
}

/// The sum propagates as the clauses do, but its linear relaxation is far tighter. It would hide the
/// tables that clauses spell out, so this comes after elimination.
pub fn recover_at_most_one(model: &mut Model, parameters: &Parameters, tally: &mut Tally) {
    // Only the LP relaxation gains, and a larger model gets none.
    if model.objective.is_none() || model.constraints.len() > parameters.lp_terms / 3 {
        return;
    }
    for clique in extract(model, parameters, exclusion) {
        let terms = clique.iter().map(|literal| (if literal.positive { 1 } else { -1 }, literal.var));
        let negated = clique.iter().filter(|literal| !literal.positive).count();
        model.post(Linear::new(terms, Relation::Le, 1 - negated as i64));
        tally.count("recoveredAtMostOne");
    }
}

/// Finds cliques, and removes the constraints that they cover.
fn extract<N: Copy + Ord + Hash>(
    model: &mut Model,
    parameters: &Parameters,
    as_edge: fn(&Constraint) -> Option<(N, N)>,
) -> Vec<Vec<N>> {
    let edges = model.constraints.iter().filter_map(as_edge).collect_vec();
    let cliques = cover(&edges, parameters.clique_size, parameters.clique_work);
    let covered: FxHashSet<_> = cliques.iter().flat_map(|clique| edges_of(clique)).collect();
    if !covered.is_empty() {
        model
            .constraints
            .retain(|constraint| as_edge(constraint).is_none_or(|edge| !covered.contains(&edge)));
    }
    cliques
}
