//! Moves that keep a global constraint satisfied.
//!
//! | Move | On a permutation | On a circuit | On an increasing list |
//! |---|---|---|---|
//! | Exchange | A swap | Two stretches trade places: CROSS (Taillard et al., 1997) | One value is replaced, and the list sorted |
//! | Insert | One value moves along the list | Or-opt, or a node joins or leaves | The same |
//! | Invert | A stretch is reversed | 2-opt | The same |

use fastrand::Rng;
use itertools::Itertools;

use super::groups::Kind;
use super::moves::{Move, stride};
use super::network::Network;
use super::state::State;
use crate::model::Var;

/// A permutation may list the item at each place, or the place of each item. For the second, stretches are `by_value`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rearrangement {
    Exchange,
    Insert { by_value: bool },
    Invert { by_value: bool },
}

impl Rearrangement {
    pub const ALL: [Self; 5] = [
        Self::Exchange,
        Self::Insert { by_value: false },
        Self::Insert { by_value: true },
        Self::Invert { by_value: false },
        Self::Invert { by_value: true },
    ];

    /// A move of `root`, unless it has no group, or the draw changes nothing or leaves a domain.
    pub fn draw(self, root: Var, network: &Network, state: &mut State, rng: &mut Rng) -> Option<Move> {
        let (group, position) = network.groups.draw(root, rng)?;
        let (count, value) = (group.vars.len(), |position: usize| state.values[group.vars[position]]);
        let changes = match group.kind {
            Kind::Circuit { first, ref nearest } => {
                let near =
                    nearest.get(position).and_then(|nearest| rng.choice(nearest)).filter(|_| rng.u8(..8) > 0);
                let other = near.copied().unwrap_or_else(|| rng.usize(..count));
                let next = (0..count).map(|node| (value(node) - first) as usize).collect_vec();
                let arcs = self.of_circuit(&next, [position, other], rng)?;
                arcs.into_iter().map(|(from, to)| (from, first + to as i64)).collect()
            }
            Kind::Increasing => {
                let domain = &network.model.domains[group.vars[rng.usize(..count)]];
                let mut values = (0..count).map(value).collect_vec();
                values[position] = rng.i64(domain.min()..=domain.max());
                values.sort();
                values.into_iter().enumerate().collect()
            }
            Kind::Permutation | Kind::Inverse { .. } => self.of_permutation(count, value, position, rng),
        };
        let change =
            group.to_move(network, changes.into_iter().filter(|&(position, new)| value(position) != new));
        state.work += if self == Self::Exchange { 10 } else { 10 + count as u64 };
        change
    }

    fn of_permutation(
        self,
        count: usize,
        value: impl Fn(usize) -> i64,
        origin: usize,
        rng: &mut Rng,
    ) -> Vec<(usize, i64)> {
        let mut line = match self {
            Self::Exchange => vec![origin, rng.usize(..count)],
            Self::Insert { by_value: true } | Self::Invert { by_value: true } => {
                let sign = if rng.bool() { 1 } else { -1 };
                let beyond = (0..count).map(|other| (sign * (value(other) - value(origin)), other));
                let beyond =
                    beyond.filter(|entry| entry.0 >= 0).k_smallest(1 + stride(count as u64, rng) as usize);
                beyond.map(|entry| entry.1).collect()
            }
            _ => {
                let length = 1 + stride(count as u64, rng) as usize;
                if rng.bool() {
                    (origin..count).take(length).collect()
                } else {
                    (0..=origin).rev().take(length).collect_vec()
                }
            }
        };
        let values = line.iter().map(|&position| value(position)).collect_vec();
        if let Self::Insert { .. } = self {
            line.rotate_right(1)
        } else {
            line.reverse()
        }
        line.into_iter().zip(values).collect()
    }

    /// The arcs of a tour in which `b` follows `a`, with the loop of any node that leaves. `None` if `next` is no tour.
    fn of_circuit(self, next: &[usize], [a, b]: [usize; 2], rng: &mut Rng) -> Option<Vec<(usize, usize)>> {
        let [a, b] = if next[a] == a { [b, a] } else { [a, b] };
        // Two nodes that are left out can begin a tour only if there is none.
        if next[a] == a && !next.iter().copied().eq(0..next.len()) {
            return None;
        }
        let walk = std::iter::successors(Some(a), |&node| next.get(node).copied().filter(|&node| node != a));
        let mut tour = walk.take(next.len()).collect_vec();
        if next.get(tour[tour.len() - 1]) != Some(&a) {
            return None;
        }
        let mut left_out = None;
        let mut length = |most: usize| stride(most as u64, rng) as usize;
        match (self, tour.iter().position(|&node| node == b)) {
            (Self::Exchange, None) if tour.len() > 1 => left_out = Some(std::mem::replace(&mut tour[1], b)),
            (_, None) => tour.insert(1, b),
            (_, Some(0 | 1)) => left_out = (tour.len() > 1).then(|| tour.remove(1)),
            (Self::Invert { .. }, Some(start)) => tour[1..=start].reverse(),
            (Self::Insert { .. }, Some(start)) => {
                let moved = length((tour.len() - start).min(3));
                tour[1..start + moved].rotate_right(moved);
            }
            (Self::Exchange, Some(start)) => {
                let (kept, moved) = (length(start - 1), length(tour.len() - start));
                tour[1..start + moved].rotate_right(moved);
                tour[1 + moved..start + moved].rotate_left(kept);
            }
        }
        let arcs = tour.iter().copied().zip(tour[1..].iter().copied().chain([a]));
        Some(arcs.chain(left_out.map(|node| (node, node))).filter(|&(from, to)| next[from] != to).collect())
    }
}
