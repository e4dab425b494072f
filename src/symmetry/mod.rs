//! Symmetry detection: permutations of variables and values that take solutions to solutions of the same cost.
//!
//! `encode` writes the model as a coloured `graph`, and `automorphisms` finds generators of that graph's group by
//! refining a `partition` of its vertices. Each generator is checked against the graph, so the search may be greedy.

mod automorphisms;
mod encode;
mod graph;
mod partition;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::{Model, Var, roles};
use crate::parameters::Parameters;

/// What a symmetry moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// A root, which goes to another with the same domain.
    Root(Var),
    /// Whether a root has this value.
    Value(Var, i64),
}

#[derive(Default)]
pub struct Symmetries {
    /// For each generator, the decisions that it moves, each with its image. All list their decisions in one common order.
    pub generators: Vec<Vec<(Position, Position)>>,
    /// The logarithm to base 2 of the group's order.
    pub bits: f64,
    pub work: u64,
}

/// `model` has no composite constraints. The `leading` roots come first in the order of the decisions.
pub fn detect(model: &Model, leading: &[Var], parameters: &Parameters) -> Symmetries {
    let Some(encoded) = encode::encode(model, parameters) else { return Symmetries::default() };
    let is_computed = roles::computed(model);
    let decisions = leading.iter().copied().chain(model.roots()).filter(|&root| !is_computed[root]).unique();
    let base = decisions.flat_map(|root| encoded.vertices_of(root)).collect_vec();
    let ranks: FxHashMap<u32, usize> = base.iter().copied().zip(0..).collect();
    let group = automorphisms::search(&encoded.graph, &base, parameters.symmetry_work);
    let generators = group.generators.iter().map(|generator| {
        let moves = generator.iter().filter_map(|(&from, &to)| Some((ranks.get(&from)?, from, to))).sorted();
        moves.map(|(_, from, to)| (encoded.positions[&from], encoded.positions[&to])).collect()
    });
    Symmetries { generators: generators.collect(), bits: group.bits, work: group.work }
}
