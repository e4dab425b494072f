//! Generators of a graph's automorphisms, by individualisation and refinement (McKay, 1981).
//!
//! The base vertices are fixed one after another. Then, from the last to the first, each is let go again and sent to the
//! other vertices of its cell. Two partitions follow the source and the image, and a permutation is complete as soon as
//! they differ only in cells of one vertex, so a sparse one is found quickly (Darga, Sakallah and Markov, 2008). There
//! is no backtracking, so on a highly regular graph a part of the group may be missed.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::graph::{Graph, Permutation};
use super::partition::Partition;

#[derive(Default)]
pub struct Group {
    pub generators: Vec<Permutation>,
    /// The logarithm to base 2 of its order on the base.
    pub bits: f64,
    pub work: u64,
}

pub fn search(graph: &Graph, base: &[u32], budget: u64) -> Group {
    let (mut source, mut levels) = (Partition::new(graph), Vec::new());
    for &vertex in base {
        if !source.is_alone(vertex) {
            levels.push((vertex, source.cells()));
            source.individualise(vertex);
        }
    }
    let mut pair = Pair { image: source.clone(), source };
    pair.image.work = 0;
    let (mut group, mut orbits) = (Group::default(), UnionFind::new(graph.colours.len()));
    let mut ranks = vec![usize::MAX; graph.colours.len()];
    base.iter().enumerate().for_each(|(rank, &vertex)| ranks[vertex as usize] = rank);
    for (vertex, cells) in levels.into_iter().rev() {
        pair.undo(cells);
        // Neighbours in the base first: swaps of adjacent rows make the strongest constraints.
        let members = pair.source.members(pair.source.cell_of(vertex)).iter().copied();
        let members =
            members.sorted_unstable_by_key(|&member| (ranks[member as usize], member)).collect_vec();
        pair.source.work += 8 * members.len() as u64;
        for &target in &members {
            if pair.work() > budget || orbits.find_mut(vertex) == orbits.find_mut(target) {
                continue;
            }
            if let Some(found) = pair.extend(vertex, target).filter(|found| graph.is_automorphism(found)) {
                found.iter().for_each(|(&from, &to)| _ = orbits.union(from, to));
                group.generators.push(found);
            }
            pair.undo(cells);
        }
        group.bits += (members.iter().filter(|&&member| orbits.equiv(vertex, member)).count() as f64).log2();
        if pair.work() > budget {
            break;
        }
    }
    Group { work: pair.work() + 20 * graph.size as u64, ..group }
}

/// Each cell of the source is to go to the cell of the image that has its number.
struct Pair<'a> {
    source: Partition<'a>,
    image: Partition<'a>,
}

impl Pair<'_> {
    fn work(&self) -> u64 {
        self.source.work + self.image.work
    }

    fn undo(&mut self, cells: u32) {
        self.source.undo(cells);
        self.image.undo(cells);
    }

    fn differs(&self, vertex: u32) -> bool {
        self.source.cell_of(vertex) != self.image.cell_of(vertex)
    }

    /// A permutation that takes `from` to `to`, and that partition refinement does not rule out.
    fn extend(&mut self, from: u32, to: u32) -> Option<Permutation> {
        let (mut moved, mut next) = (Vec::new(), 0);
        self.send(from, to, &mut moved)?;
        while let Some(&vertex) = moved.get(next) {
            next += 1;
            if self.differs(vertex) && !self.source.is_alone(vertex) {
                self.send(vertex, self.partner(vertex)?, &mut moved)?;
            }
        }
        let image = |vertex: u32| (vertex, self.image.members(self.source.cell_of(vertex))[0]);
        let permutation: Permutation =
            moved.into_iter().filter(|&vertex| self.differs(vertex)).map(image).collect();
        self.source.work += 30 * permutation.len() as u64;
        Some(permutation)
    }

    /// Adds to `moved` the vertices that change cells on either side.
    fn send(&mut self, from: u32, to: u32, moved: &mut Vec<u32>) -> Option<()> {
        let first = self.source.cells();
        let is_alike = self.source.individualise(from) == self.image.individualise(to);
        if !is_alike || self.source.cells() != self.image.cells() {
            return None;
        }
        for cell in first..self.source.cells() {
            moved.extend(self.source.members(cell).iter().chain(self.image.members(cell)));
        }
        Some(())
    }

    /// Where to send a vertex: to close its cycle if that is possible, and else to one that has to be moved anyway.
    fn partner(&self, vertex: u32) -> Option<u32> {
        let preimage = |&vertex: &u32| {
            self.image.is_alone(vertex).then(|| self.source.members(self.image.cell_of(vertex))[0])
        };
        let cell = self.source.cell_of(vertex);
        let start = std::iter::successors(Some(vertex), preimage).take(self.source.cells() as usize).last();
        start
            .filter(|&start| self.image.cell_of(start) == cell)
            .or_else(|| self.image.members(cell).iter().copied().filter(|&other| self.differs(other)).min())
            .filter(|&partner| !self.image.is_alone(partner))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(vertices: u32, edges: impl IntoIterator<Item = (u32, u32)>) -> f64 {
        let mut graph = Graph::default();
        let base = (0..vertices).map(|_| graph.add_vertex(0, &[])).collect_vec();
        edges.into_iter().for_each(|(a, b)| _ = graph.add_vertex(1, &[(a, (0, 0)), (b, (0, 0))]));
        search(&graph, &base, u64::MAX).bits.exp2().round()
    }

    #[test]
    fn known_graphs_have_their_groups() {
        let ring = |first: u32, length: u32| (0..length).map(move |i| (first + i, first + (i + 1) % length));
        assert_eq!(order(7, ring(0, 7)), 14.0);
        assert_eq!(order(6, (0..6).tuple_combinations()), 720.0);
        // Refinement alone cannot tell these rings apart.
        assert_eq!(order(12, ring(0, 3).chain(ring(3, 6)).chain(ring(9, 3))), 864.0);
        let petersen = ring(0, 5).chain((0..5).flat_map(|i| [(i, i + 5), (i + 5, (i + 2) % 5 + 5)]));
        assert_eq!(order(10, petersen), 120.0);
        assert_eq!(order(7, [(0, 1), (0, 2), (2, 3), (0, 4), (4, 5), (5, 6)]), 1.0);
    }
}
