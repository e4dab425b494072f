//! Colour refinement: cells of vertices split until all in one cell have the same edges into each other cell.
//!
//! Nothing depends on how the vertices are numbered. So if an automorphism takes one partition to another, refining both
//! gives cells of the same numbers, and the same trace.

use std::hash::{BuildHasher, Hash};

use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::graph::Graph;

#[derive(Clone, Copy)]
struct Cell {
    start: usize,
    len: usize,
    /// The cell that it was split from.
    parent: u32,
}

#[derive(Clone)]
pub struct Partition<'a> {
    graph: &'a Graph,
    /// The vertices, cell by cell, and the place of each in that list.
    order: Vec<u32>,
    places: Vec<usize>,
    cell_of: Vec<u32>,
    cells: Vec<Cell>,
    /// By vertex, the sum of the hashes of its edges into one cell.
    sums: Vec<u64>,
    pub work: u64,
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl<'a> Partition<'a> {
    /// The graph's colours, refined.
    pub fn new(graph: &'a Graph) -> Self {
        let count = graph.colours.len();
        let mut partition = Self {
            graph,
            order: (0..count as u32).collect(),
            places: (0..count).collect(),
            cell_of: vec![0; count],
            cells: vec![Cell { start: 0, len: count, parent: 0 }],
            sums: graph.colours.iter().map(|&colour| colour.into()).collect(),
            work: 0,
        };
        partition.split_by_sums(&mut partition.order.clone());
        partition.refine(0);
        partition
    }

    pub fn cells(&self) -> u32 {
        self.cells.len() as u32
    }

    pub fn cell_of(&self, vertex: u32) -> u32 {
        self.cell_of[vertex as usize]
    }

    pub fn members(&self, cell: u32) -> &[u32] {
        let Cell { start, len, .. } = self.cells[cell as usize];
        &self.order[start..start + len]
    }

    pub fn is_alone(&self, vertex: u32) -> bool {
        self.members(self.cell_of(vertex)).len() == 1
    }

    /// Gives a vertex a cell of its own, and refines. Returns the trace: a hash of all the splits.
    pub fn individualise(&mut self, vertex: u32) -> u64 {
        self.split(&[vertex]);
        self.refine(self.cells() - 1)
    }

    /// Merges all but the first `cells` cells back.
    pub fn undo(&mut self, cells: u32) {
        while self.cells() > cells {
            let Cell { start, len, parent } = self.cells.pop().expect("there is one more");
            self.cells[parent as usize].len += len;
            self.order[start..start + len].iter().for_each(|&vertex| self.cell_of[vertex as usize] = parent);
            self.work += len as u64;
        }
    }

    /// Each cell from `splitter` on splits the others. What is left of a split cell need not do so again, since the
    /// edges into it follow from those into its other parts (Hopcroft, 1971).
    fn refine(&mut self, mut splitter: u32) -> u64 {
        let (mut trace, mut touched) = (0, Vec::new());
        while splitter < self.cells() {
            let Cell { start, len, .. } = self.cells[splitter as usize];
            for &member in &self.order[start..start + len] {
                let edges = &self.graph.edges[member as usize];
                self.work += 2 + 2 * edges.len() as u64;
                for &(other, label) in edges {
                    if self.sums[other as usize] == 0 {
                        touched.push(other);
                    }
                    self.sums[other as usize] += hash(label) >> 32 | 1;
                }
            }
            trace = hash((trace, self.split_by_sums(&mut touched)));
            splitter += 1;
        }
        trace
    }

    /// Clears `touched` and their sums.
    fn split_by_sums(&mut self, touched: &mut Vec<u32>) -> u64 {
        let keyed = touched.drain(..).map(|vertex| {
            (self.cell_of[vertex as usize], std::mem::take(&mut self.sums[vertex as usize]), vertex)
        });
        let (keyed, mut trace) = (keyed.sorted_unstable().collect_vec(), 0);
        self.work += 10 + 6 * keyed.len() as u64;
        for group in keyed.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (cell, sum, _) = group[0];
            trace = hash((trace, cell, sum, group.len()));
            if group.len() < self.members(cell).len() {
                self.split(&group.iter().map(|entry| entry.2).collect_vec());
            }
        }
        trace
    }

    /// Moves some of a cell's vertices to a new one.
    fn split(&mut self, vertices: &[u32]) {
        let (parent, new) = (self.cell_of(vertices[0]), self.cells());
        let cell = &mut self.cells[parent as usize];
        for &vertex in vertices {
            cell.len -= 1;
            let (from, to) = (self.places[vertex as usize], cell.start + cell.len);
            self.order.swap(from, to);
            self.places.swap(vertex as usize, self.order[from] as usize);
            self.cell_of[vertex as usize] = new;
        }
        let start = cell.start + cell.len;
        self.cells.push(Cell { start, len: vertices.len(), parent });
    }
}
