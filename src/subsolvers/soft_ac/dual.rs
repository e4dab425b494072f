//! A lower bound on a cost function network, from moving costs between its edges and their nodes. Such moves keep the cost
//! of every assignment (Cooper et al., 2010), so the sum of the least costs of all functions is a bound.
//!
//! A sweep makes the best move for each node and its neighbours in turn: the star update of Meltzer, Globerson and Weiss
//! (2009). The node takes all that they and their edges can give, keeps its least cost, and shares out the rest again.
//! All is in integers, and exact.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use pulp::Arch;

use super::network::{FORBIDDEN, Network};

/// Costs on edges are cut to this, and no more is moved along one. So a cost less a move fits 32 bits.
const MAX_COST: i32 = 1 << 28;
/// Costs are multiplied by up to this, so that fractions can be moved.
const MAX_SCALE: i64 = 256;
/// Rows are padded to a multiple of this, which the processor takes in one step.
const LANES: usize = 8;

/// An edge, seen from one of its nodes.
struct HalfEdge {
    edge: usize,
    other: usize,
    /// Its position among those of the other node.
    twin: usize,
    /// The first cell of its costs, which have a row for each value of the other node.
    costs: usize,
    /// Where the moves to this node begin, and those to the other.
    node_moves: usize,
    other_moves: usize,
}

/// All that changes in search. The costs on an edge are those of the network less the moves to both of its nodes.
#[derive(Clone, Default)]
pub struct State {
    /// By node and value, the cost.
    unary: Vec<i64>,
    moves: Vec<i32>,
    /// By node and by edge, at most the least cost among the values that are left.
    node_floors: Vec<i64>,
    edge_floors: Vec<i32>,
    /// The sum of those, and of what was taken out of the functions at the start.
    bound: i64,
    /// By node, whether it has one value, and its edges have been given to its neighbours.
    is_settled: Vec<bool>,
}

impl State {
    /// Copies without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.unary.clone_from(&other.unary);
        self.moves.clone_from(&other.moves);
        self.node_floors.clone_from(&other.node_floors);
        self.edge_floors.clone_from(&other.edge_floors);
        self.is_settled.clone_from(&other.is_settled);
        self.bound = other.bound;
    }

    pub fn size(&self) -> usize {
        2 * self.unary.len() + self.moves.len()
    }
}

pub struct Dual {
    scale: i64,
    /// By node, where its values begin. One more entry ends the last.
    starts: Vec<usize>,
    half_edges: Vec<Vec<HalfEdge>>,
    cells: Vec<i32>,
    pub state: State,
    /// By node, the positions of the values that are left.
    pub live: Vec<Vec<u32>>,
    /// The values that sweeps have taken out of those, each as a node and a position.
    pub pruned: Vec<(usize, u32)>,
    pub work: u64,
    scratch: Vec<i32>,
    arch: Arch,
}

impl Dual {
    pub fn new(Network { nodes, edges, .. }: &Network) -> Self {
        let range = |costs: &[i64]| {
            costs.iter().copied().filter(|&cost| cost != FORBIDDEN).minmax().into_option().unwrap_or_default()
        };
        let widest = edges.values().map(|costs| range(costs)).map(|(min, max)| max - min).max().unwrap_or(0);
        let scale = (i64::from(MAX_COST) / 16 / widest.max(1)).clamp(1, MAX_SCALE);
        let padded = |node: usize| nodes[node].values.len().next_multiple_of(LANES);
        let (mut state, mut starts) = (State::default(), vec![0]);
        for (number, node) in nodes.iter().enumerate() {
            state.unary.extend(node.costs.iter().map(|cost| scale * cost).pad_using(padded(number), |_| 0));
            state.node_floors.push(scale * range(&node.costs).0);
            starts.push(state.unary.len());
        }
        let (mut half_edges, mut cells) = (nodes.iter().map(|_| Vec::new()).collect_vec(), Vec::new());
        for (edge, (&(first, second), costs)) in edges.iter().enumerate() {
            let (least, width) = (range(costs).0, nodes[second].values.len());
            let moves = [state.moves.len(), state.moves.len() + padded(first)];
            state.moves.resize(moves[1] + padded(second), 0);
            state.bound += scale * least;
            let twins = [half_edges[second].len(), half_edges[first].len()];
            for (side, (node, other)) in [(first, second), (second, first)].into_iter().enumerate() {
                let (node_moves, other_moves) = (moves[side], moves[1 - side]);
                half_edges[node].push(HalfEdge {
                    edge,
                    other,
                    twin: twins[side],
                    costs: cells.len(),
                    node_moves,
                    other_moves,
                });
                cells.extend(iproduct!(0..nodes[other].values.len(), 0..padded(node)).map(
                    |(theirs, ours)| {
                        let cell = if side == 0 { ours * width + theirs } else { theirs * width + ours };
                        let cost = if ours < nodes[node].values.len() { costs[cell] } else { FORBIDDEN };
                        cost.saturating_sub(least).saturating_mul(scale).min(MAX_COST.into()) as i32
                    },
                ));
            }
        }
        state.bound += state.node_floors.iter().sum::<i64>();
        (state.edge_floors, state.is_settled) = (vec![0; edges.len()], vec![false; nodes.len()]);
        let live = nodes.iter().map(|node| (0..node.values.len() as u32).collect()).collect();
        let (pruned, scratch, arch) = (Vec::new(), Vec::new(), Arch::new());
        Self { scale, starts, half_edges, cells, state, live, pruned, work: 0, scratch, arch }
    }

    /// No assignment of the values that are left costs less.
    pub fn bound(&self) -> i64 {
        num_integer::div_ceil(self.state.bound, self.scale)
    }

    /// The value of a node that costs least now.
    pub fn cheapest(&self, node: usize) -> u32 {
        let cost = |&&value: &&u32| self.state.unary[self.starts[node] + value as usize];
        *self.live[node].iter().min_by_key(cost).expect("a node has a value")
    }

    /// The neighbours of a node, each with the number of their edge.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.half_edges[node].iter().map(|half| (half.other, half.edge))
    }

    /// Raises the bound, and prunes the values that cost more than `ceiling`, until a sweep closes less than the part
    /// `min_gain` of the gap. Says whether the bound is still within the ceiling.
    pub fn tighten(&mut self, ceiling: i64, min_gain: f64) -> bool {
        let ceiling = ceiling * self.scale;
        self.arch.dispatch(
            #[inline(always)]
            || {
                loop {
                    self.settle();
                    let before = self.state.bound;
                    self.sweep(ceiling);
                    let (gain, gap) = (self.state.bound - before, ceiling - self.state.bound);
                    if gap < 0 || gain as f64 <= min_gain * gap as f64 {
                        self.settle();
                        return self.state.bound <= ceiling;
                    }
                }
            },
        )
    }

    /// An edge to a node with one value is a unary function of the other. With all nodes settled, the bound is the cost.
    #[inline(always)]
    fn settle(&mut self) {
        for node in 0..self.live.len() {
            if self.live[node].len() == 1 && !std::mem::replace(&mut self.state.is_settled[node], true) {
                self.raise_floor(node);
                self.give_to_neighbours(node);
            }
        }
    }

    #[inline(always)]
    fn sweep(&mut self, ceiling: i64) {
        for node in 0..self.live.len() {
            if self.state.is_settled[node] {
                continue;
            }
            let mut open = 0;
            self.for_each_open_edge(
                node,
                #[inline(always)]
                |dual, position, other, twin| {
                    open += 1;
                    dual.pass_on(other, twin..twin + 1, 1);
                    dual.collect(node, position);
                },
            );
            self.raise_floor(node);
            if self.state.bound > ceiling {
                return;
            }
            self.prune(node, ceiling - self.state.bound);
            self.pass_on(node, 0..self.half_edges[node].len(), open.max(1));
            self.give_to_neighbours(node);
        }
    }

    /// `visit` gets the position of each edge to a node that is not settled, that node, and the edge's position there.
    #[inline(always)]
    fn for_each_open_edge(&mut self, node: usize, mut visit: impl FnMut(&mut Self, usize, usize, usize)) {
        for position in 0..self.half_edges[node].len() {
            let HalfEdge { other, twin, .. } = self.half_edges[node][position];
            if !self.state.is_settled[other] {
                visit(self, position, other, twin);
            }
        }
    }

    #[inline(always)]
    fn give_to_neighbours(&mut self, node: usize) {
        self.for_each_open_edge(
            node,
            #[inline(always)]
            |dual, _, other, twin| {
                dual.collect(other, twin);
                dual.raise_floor(other);
            },
        );
    }

    /// Moves to each value of a node the least that it costs on one edge.
    #[inline(always)]
    fn collect(&mut self, node: usize, position: usize) {
        let (half, state) = (&self.half_edges[node][position], &mut self.state);
        let unary = &mut state.unary[self.starts[node]..self.starts[node + 1]];
        self.scratch.clear();
        self.scratch.resize(unary.len(), i32::MAX);
        for (chunk, least) in self.scratch.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut lanes = *least;
            for &theirs in &self.live[half.other] {
                let moved = state.moves[half.other_moves + theirs as usize];
                let row = &self.cells[half.costs + theirs as usize * unary.len() + chunk * LANES..][..LANES];
                lanes.iter_mut().zip(row).for_each(|(least, cost)| *least = (cost - moved).min(*least));
            }
            *least = lanes;
        }
        let floor =
            self.live[node].iter().fold(i32::MAX, |floor, &value| floor.min(self.scratch[value as usize]));
        state.bound += i64::from(floor - std::mem::replace(&mut state.edge_floors[half.edge], floor));
        for ((cost, moved), least) in
            unary.iter_mut().zip(&mut state.moves[half.node_moves..]).zip(&self.scratch)
        {
            let new = (least - floor).clamp(0, MAX_COST);
            *cost += i64::from(new - std::mem::replace(moved, new));
        }
        self.work += 2 + (unary.len() / LANES * (4 + self.live[half.other].len()) / 8) as u64;
    }

    #[inline(always)]
    fn raise_floor(&mut self, node: usize) {
        let costs = self.live[node].iter().map(|&value| self.state.unary[self.starts[node] + value as usize]);
        let floor = costs.min().expect("a node has a value");
        self.state.bound += floor - std::mem::replace(&mut self.state.node_floors[node], floor);
    }

    #[inline(always)]
    fn prune(&mut self, node: usize, slack: i64) {
        let (unary, most) = (&self.state.unary[self.starts[node]..], self.state.node_floors[node] + slack);
        let dear = self.live[node].extract_if(.., |value| unary[*value as usize] > most);
        self.pruned.extend(dear.map(|value| (node, value)));
    }

    /// Moves one of `parts` parts of what each value costs above the floor to each of some edges, unless it is settled.
    #[inline(always)]
    fn pass_on(&mut self, node: usize, edges: Range<usize>, parts: i32) {
        let State { unary, moves, node_floors, is_settled, .. } = &mut self.state;
        let unary = &mut unary[self.starts[node]..self.starts[node + 1]];
        self.scratch.clear();
        self.scratch.resize(unary.len(), 0);
        for &value in &self.live[node] {
            let excess = (unary[value as usize] - node_floors[node]).min(MAX_COST.into());
            self.scratch[value as usize] = excess as i32 / parts;
        }
        self.work += 4 + (edges.len() * unary.len() / LANES / 2) as u64;
        for half in self.half_edges[node][edges].iter().filter(|half| !is_settled[half.other]) {
            for ((cost, moved), part) in
                unary.iter_mut().zip(&mut moves[half.node_moves..]).zip(&self.scratch)
            {
                let new = (*moved - part).max(-MAX_COST);
                *cost += i64::from(new - std::mem::replace(moved, new));
            }
        }
    }
}
