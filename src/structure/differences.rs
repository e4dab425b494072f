//! Constraints `y >= x + gain` on variables and their negations, as a graph whose longest paths are what they imply.

use std::ops::Neg;

use smallvec::SmallVec;

use crate::model::Var;

/// A walk under a supposition looks at no more nodes. What an arc says is a short chain.
const MAX_NEAR: usize = 24;

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signed(u32);

impl Signed {
    pub fn new(var: Var, is_negative: bool) -> Self {
        Self(2 * var.0 + u32::from(is_negative))
    }

    pub fn var(self) -> Var {
        Var(self.0 / 2)
    }

    pub fn is_negative(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Its value from that of its variable, or the other way round.
    pub fn of(self, value: i64) -> i64 {
        if self.is_negative() { -value } else { value }
    }
}

impl Neg for Signed {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// `to >= from + gain`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: Signed,
    pub to: Signed,
    pub gain: i64,
}

impl Edge {
    /// It, and the same statement about the negations.
    pub fn both(self) -> [Self; 2] {
        [self, Self { from: -self.to, to: -self.from, gain: self.gain }]
    }
}

/// Nodes, each with the length of the longest path to it.
pub type Reach = SmallVec<[(Signed, i64); 8]>;

/// The edges that always hold.
pub struct Differences {
    /// In the order of their sources.
    edges: Vec<Edge>,
    /// By node, where its edges begin.
    starts: Vec<u32>,
}

impl Differences {
    pub fn new(vars: usize, edges: impl Iterator<Item = Edge>) -> Self {
        let mut edges: Vec<_> = edges.flat_map(Edge::both).collect();
        edges.sort_by_key(|edge| edge.from);
        let mut starts = vec![0; 2 * vars + 1];
        edges.iter().for_each(|edge| starts[edge.from.index() + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        Self { edges, starts }
    }

    pub fn from(&self, node: Signed) -> &[Edge] {
        &self.edges[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    /// The first nodes that are reached from `source` with the `extra` edges, itself among them. Paths end at `last`, and
    /// avoid the other nodes that are barred.
    pub fn reach(
        &self,
        source: Signed,
        extra: &[Edge],
        last: Option<Signed>,
        is_barred: impl Fn(Signed) -> bool,
    ) -> Reach {
        let (mut reach, mut open) =
            (Reach::from_slice(&[(source, 0)]), SmallVec::<[u8; 16]>::from_slice(&[0]));
        // The count of visits also ends a walk round a cycle that gains.
        for visit in 0..2 * MAX_NEAR {
            let Some(&next) = open.get(visit) else { break };
            let (node, distance) = reach[usize::from(next)];
            for edge in extra.iter().filter(|edge| edge.from == node).chain(self.from(node)) {
                let (Some(distance), is_last) = (distance.checked_add(edge.gain), Some(edge.to) == last)
                else {
                    continue;
                };
                let position = match reach.iter().position(|entry| entry.0 == edge.to) {
                    Some(position) if position > 0 && reach[position].1 < distance => position,
                    None if is_last || reach.len() < MAX_NEAR && !is_barred(edge.to) => {
                        reach.push((edge.to, distance));
                        reach.len() - 1
                    }
                    _ => continue,
                };
                reach[position].1 = distance;
                open.extend((!is_last).then_some(position as u8));
            }
        }
        reach
    }
}
