//! All-different, recovered from cliques of `x != y`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Constraint, Guard, Linear, Model, Relation, Tally, Var};

const MIN_SIZE: usize = 4;
/// Adjacency tests in all.
const BUDGET: usize = 5_000_000;

fn as_edge(constraint: &Constraint) -> Option<(Var, Var)> {
    let Constraint::Linear(Linear { terms, relation: Relation::Ne, rhs: 0, guard: Guard::Always }) =
        constraint
    else {
        return None;
    };
    match terms[..] {
        [(1, x), (-1, y)] | [(-1, x), (1, y)] if x != y => Some((x.min(y), x.max(y))),
        _ => None,
    }
}

/// Grows a clique greedily from each edge that none covers yet.
pub fn recover_all_different(model: &mut Model, tally: &mut Tally) {
    let edges: Vec<(Var, Var)> = model.constraints.iter().filter_map(as_edge).collect();
    let adjacent: FxHashSet<(Var, Var)> = edges.iter().copied().collect();
    let mut neighbours = FxHashMap::<Var, Vec<Var>>::default();
    for &(x, y) in &edges {
        neighbours.entry(x).or_default().push(y);
        neighbours.entry(y).or_default().push(x);
    }
    let (mut covered, mut work) = (FxHashSet::default(), 0);
    for &(x, y) in &edges {
        if covered.contains(&(x, y)) || work > BUDGET {
            continue;
        }
        let mut clique = vec![y, x];
        for &candidate in &neighbours[&x] {
            let joined = clique
                .iter()
                .take_while(|&&member| adjacent.contains(&(member.min(candidate), member.max(candidate))));
            let joined = joined.count();
            work += 1 + joined;
            if joined == clique.len() {
                clique.push(candidate);
            }
        }
        let pairs =
            || clique.iter().flat_map(|&a| clique.iter().filter(move |&&b| a < b).map(move |&b| (a, b)));
        // A clique must replace at least as many constraints as it has variables.
        if clique.len() >= MIN_SIZE && pairs().filter(|pair| !covered.contains(pair)).count() >= clique.len()
        {
            covered.extend(pairs());
            model.post(Constraint::all_different(clique));
            tally.count("recoveredAllDifferent");
        }
    }
    model.constraints.retain(|constraint| as_edge(constraint).is_none_or(|edge| !covered.contains(&edge)));
}
