//! Clique detection: all-different from cliques of `x != y`, and at-most-one from cliques of binary clauses.
//!
//! The constraints are the edges of a conflict graph, which is covered greedily by cliques. Each clique replaces its
//! edges.

use std::hash::Hash;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashSet;

use crate::model::{Constraint, Domain, Guard, Linear, Literal, Model, Relation, Tally, Var, check};
use crate::parameters::Parameters;
use crate::support::cliques::{cover, edge, edges_of};

const MIN_LONG_SUM: usize = 32;

fn disequality(_: &Model, constraint: &Constraint) -> Option<(Var, Var)> {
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

/// Two literals that cannot both be true. An inequality is left alone, since it is a row already.
fn exclusion(model: &Model, constraint: &Constraint) -> Option<(Literal, Literal)> {
    let (a, b) = match constraint {
        Constraint::Clause(literals) => literals.iter().map(|&literal| !literal).collect_tuple()?,
        Constraint::Linear(Linear { terms, relation: Relation::Eq | Relation::Ne, guard, .. })
            if guard.literal().is_none_or(|literal| model.holds(literal).is_some()) =>
        {
            let is_boolean = |var: Var| model.domains[var] == Domain::range(0, 1);
            let (x, y) = terms
                .iter()
                .map(|term| term.1)
                .collect_tuple()
                .filter(|&(x, y)| is_boolean(x) && is_boolean(y))?;
            let is_forbidden = |&(a, b): &(Literal, Literal)| {
                let value =
                    |var: Var| model.value(var).unwrap_or(if var == x { a } else { b }.positive.into());
                !check::satisfies(constraint, &value)
            };
            iproduct!([x.is_true(), x.is_false()], [y.is_true(), y.is_false()])
                .filter(is_forbidden)
                .exactly_one()
                .ok()?
        }
        _ => return None,
    };
    (a.var != b.var).then(|| edge(a, b))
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
    // Only the LP relaxation gains, by an objective or a long sum. A larger model gets none.
    let is_long_sum =
        |item: &Constraint| matches!(item, Constraint::Linear(sum) if sum.terms.len() >= MIN_LONG_SUM);
    if !(model.objective.is_some() || model.constraints.iter().any(is_long_sum))
        || model.constraints.len() > parameters.lp_terms / 3
    {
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
    as_edge: fn(&Model, &Constraint) -> Option<(N, N)>,
) -> Vec<Vec<N>> {
    let edges = model.constraints.iter().filter_map(|constraint| as_edge(model, constraint)).collect_vec();
    let cliques = cover(&edges, parameters.clique_size, parameters.clique_work);
    let covered: FxHashSet<_> = cliques.iter().flat_map(|clique| edges_of(clique)).collect();
    if !covered.is_empty() {
        let mut constraints = std::mem::take(&mut model.constraints);
        constraints
            .retain(|constraint| as_edge(model, constraint).is_none_or(|edge| !covered.contains(&edge)));
        model.constraints = constraints;
    }
    cliques
}
