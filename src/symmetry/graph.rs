//! A graph with coloured vertices and labelled edges.

use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A role, and a number such as a coefficient or a place in a list.
pub type Label = (u8, i64);

/// The vertices that it moves, each with its image.
pub type Permutation = FxHashMap<u32, u32>;

#[derive(Default)]
pub struct Graph {
    pub colours: Vec<u32>,
    /// By vertex, its edges in both directions. The lowest bit of the role tells them apart.
    pub edges: Vec<Vec<(u32, Label)>>,
    pub size: usize,
}

impl Graph {
    pub fn add_vertex(&mut self, colour: u32, children: &[(u32, Label)]) -> u32 {
        let vertex = self.colours.len() as u32;
        self.colours.push(colour);
        self.edges
            .push(children.iter().map(|&(child, (role, number))| (child, (2 * role, number))).collect());
        for &(child, (role, number)) in children {
            self.edges[child as usize].push((vertex, (2 * role + 1, number)));
        }
        self.size += 1 + children.len();
        vertex
    }

    pub fn is_automorphism(&self, permutation: &Permutation) -> bool {
        let image = |vertex: u32| permutation.get(&vertex).copied().unwrap_or(vertex);
        let is_kept = |(&from, &to): (&u32, &u32)| {
            let moved = self.edges[from as usize].iter().map(|&(other, label)| (image(other), label));
            self.colours[from as usize] == self.colours[to as usize]
                && moved.sorted_unstable().eq(self.edges[to as usize].iter().copied().sorted_unstable())
        };
        permutation.keys().sorted_unstable().eq(permutation.values().sorted_unstable())
            && permutation.iter().all(is_kept)
    }
}
