//! A greedy cover of a graph's edges by cliques.

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn edge<N: Ord + Copy>(a: N, b: N) -> (N, N) {
    (a.min(b), a.max(b))
}

pub fn edges_of<N: Ord + Copy>(clique: &[N]) -> impl Iterator<Item = (N, N)> {
    clique.iter().tuple_combinations().map(|(&a, &b)| edge(a, b))
}

/// Grows a clique from each [`edge`] that none covers yet, for so many adjacency tests in all. It keeps those with at least
/// `least` nodes, and with as many new edges as nodes.
pub fn cover<N: Copy + Ord + Hash>(edges: &[(N, N)], least: usize, tests: usize) -> Vec<Vec<N>> {
    let adjacent: FxHashSet<(N, N)> = edges.iter().copied().collect();
    let mut neighbours = FxHashMap::<N, Vec<N>>::default();
    for &(x, y) in edges {
        neighbours.entry(x).or_default().push(y);
        neighbours.entry(y).or_default().push(x);
    }
    let (mut cliques, mut covered, mut work) = (Vec::new(), FxHashSet::default(), 0);
    for &(x, y) in edges {
        if covered.contains(&(x, y)) || work >= tests {
            continue;
        }
        let (x, y) = if neighbours[&x].len() <= neighbours[&y].len() { (x, y) } else { (y, x) };
        let mut clique = vec![y, x];
        for &candidate in &neighbours[&x] {
            let joined =
                clique.iter().take_while(|&&member| adjacent.contains(&edge(member, candidate))).count();
            work += 1 + joined;
            if joined == clique.len() {
                clique.push(candidate);
            }
        }
        if clique.len() >= least
            && edges_of(&clique).filter(|pair| !covered.contains(pair)).count() >= clique.len()
        {
            covered.extend(edges_of(&clique));
            cliques.push(clique);
        }
    }
    cliques
}
