//! Reads the arcs of a permutation that lists the nodes in order, by supposing two nodes at neighbouring positions.
//!
//! Presolve has narrowed the variables of each position by what can come before it and after it. Such bounds do not hold
//! for a node elsewhere, so only their loosest count.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::arcs::{Arcs, Reader};
use super::clocks::Passage;
use super::links::Positions;
use super::survey::Survey;
use super::{FORBIDDEN, Matrix};
use crate::structure::differences::Signed;

/// The arcs at each position whose costs are compared with those that were read.
const CHECKS: usize = 4;

/// Elimination may have made functions of the clocks at the first positions, but not at this many.
const FIRST_CLOCKS: usize = 4;
/// The nodes that are tried at the second position.
const SECONDS: usize = 16;

/// It is the neutral element of [`loosen`].
const UNREAD: Passage = Passage { limit: i64::MIN, gain: i64::MIN, floor: i64::MAX };

fn loosen(known: &mut Passage, other: Passage) {
    (known.limit, known.floor) = (known.limit.max(other.limit), known.floor.min(other.floor));
}

/// What has not been read says nothing.
fn finished(Passage { limit, gain, floor }: Passage) -> Passage {
    let limit = if limit == UNREAD.limit { Passage::OPEN.limit } else { limit };
    Passage { limit, gain, floor: if floor == UNREAD.floor { Passage::OPEN.floor } else { floor } }
}

impl Reader<'_, '_> {
    /// `None` if the costs depend on the position.
    pub fn read_positions(&mut self, positions: &Positions, survey: &Survey, arcs: &mut Arcs) -> Option<()> {
        let (model, count) = (self.supposition.model, positions.len());
        let positional: FxHashSet<_> =
            survey.arriving.iter().chain(&survey.leaving).flat_map(|side| side.common()).collect();
        // Windows may keep an arc from some positions. Those at the ends lack clocks.
        let inner = [4, 2, 6, 0, 8, 1, 3, 5, 7].map(|eighth| 1 + (count - 4) * eighth / 8);
        for arc in (0..count).cartesian_product(0..count).map(<[usize; 2]>::from) {
            let Some((at, cost)) = inner.iter().find_map(|&at| Some((at, self.step(positions, at, arc)?)))
            else {
                continue;
            };
            let max = |node: Signed| {
                if positional.contains(&node) {
                    self.supposition.cap(node)
                } else {
                    self.supposition.max(node)
                }
            };
            arcs.costs[arc] = cost;
            for (dimension, passages) in arcs.passages.iter_mut().enumerate() {
                passages[arc] = self.passage(dimension, [Some(at), Some(at + 1)], max);
            }
            self.read_cut(positions, arc, &inner, arcs);
        }
        for at in 1..count - 2 {
            for (arc, _) in positions.samples(model, [at, at + 1]).take(CHECKS) {
                let cost = self.step(positions, at, arc).filter(|_| arcs.costs[arc] < FORBIDDEN);
                cost.is_none_or(|cost| cost == arcs.costs[arc]).then_some(())?;
            }
        }
        let bounds = (0..count).map(|node| self.read_node(positions, node, arcs)).collect_vec();
        for (dimension, passages) in arcs.passages.iter_mut().enumerate() {
            for (from, to) in (0..count).cartesian_product(0..count) {
                let passage = &mut passages[[from, to]];
                passage.limit = passage.limit.min(bounds[from][dimension].limit);
                passage.floor = passage.floor.max(bounds[to][dimension].floor);
            }
        }
        Some(())
    }

    /// The cost that the second of two neighbours adds.
    fn step(&mut self, positions: &Positions, at: usize, arc: [usize; 2]) -> Option<i64> {
        let both = positions.pair(self.supposition.model, [at, (at + 1) % positions.len()], arc)?;
        let first = self.cost(&both[..1])?;
        Some(self.cost(&both)? - first)
    }

    /// Where an arc carries nothing over, as at a depot, the bounds of the positions are all that it says.
    fn read_cut(&mut self, positions: &Positions, arc: [usize; 2], inner: &[usize], arcs: &mut Arcs) {
        for (dimension, passages) in
            arcs.passages.iter_mut().enumerate().filter(|entry| entry.1[arc].gain().is_none())
        {
            let mut loosest = UNREAD;
            for &at in inner.iter().dedup().filter(|&&at| self.clocks.at(dimension, at).is_some()) {
                if self.step(positions, at, arc).is_some() {
                    loosen(
                        &mut loosest,
                        self.passage(dimension, [Some(at), Some(at + 1)], |node| self.supposition.max(node)),
                    );
                }
            }
            passages[arc] = finished(loosest);
        }
    }

    /// The bounds on the clock of a position, under the last supposition.
    fn bounds(&self, dimension: usize, at: usize) -> Passage {
        let passage = |sites| self.passage(dimension, sites, |node| self.supposition.max(node));
        Passage { floor: passage([None, Some(at)]).floor, ..passage([Some(at), None]) }
    }

    /// Reads the arcs between a node and the ends. Returns, by dimension, the bounds that hold for it at any position.
    fn read_node(&mut self, positions: &Positions, node: usize, arcs: &mut Arcs) -> Vec<Passage> {
        let (model, depot, dimensions) = (self.supposition.model, positions.len(), arcs.passages.len());
        let (mut own, mut loosest) = (None, vec![UNREAD; dimensions]);
        for at in 1..depot - 1 {
            let Some(cost) = positions.at(model, at, node).and_then(|setting| self.cost(&[setting])) else {
                continue;
            };
            own = Some(cost);
            for dimension in (0..dimensions).filter(|&dimension| self.clocks.at(dimension, at).is_some()) {
                loosen(&mut loosest[dimension], self.bounds(dimension, at));
            }
        }
        if !positions.is_cyclic {
            let mut alone = |at: usize| self.cost(&[positions.at(model, at, node)?]);
            arcs.costs[[depot, node]] = alone(0).unwrap_or(FORBIDDEN);
            arcs.costs[[node, depot]] = alone(depot - 1).map_or(FORBIDDEN, |cost| cost - own.unwrap_or(0));
            for (dimension, passages) in arcs.passages.iter_mut().enumerate() {
                let ends = Passage {
                    floor: self.first_floor(positions, node, dimension, passages).unwrap_or(UNREAD.floor),
                    limit: self.last_limit(positions, node, dimension, passages).unwrap_or(UNREAD.limit),
                    ..UNREAD
                };
                loosen(&mut loosest[dimension], ends);
                (passages[[depot, node]].floor, passages[[node, depot]].limit) =
                    (finished(ends).floor, finished(ends).limit);
            }
        }
        loosest.into_iter().map(finished).collect()
    }

    /// The value of a node at the first position. It follows from the first clock, with the nodes up to there that make
    /// it least.
    fn first_floor(
        &mut self,
        positions: &Positions,
        node: usize,
        dimension: usize,
        passages: &Matrix<Passage>,
    ) -> Option<i64> {
        let (model, nodes) = (self.supposition.model, 0..positions.len());
        let first =
            (1..positions.len().min(FIRST_CLOCKS)).find(|&at| self.clocks.at(dimension, at).is_some())?;
        let mut least = None;
        // The floor shows only where the vehicle need not wait.
        let wait = |arc: [usize; 2]| Some(passages[arc].floor.saturating_sub(passages[arc].gain()?));
        let seconds =
            nodes.clone().filter_map(|second| Some((wait([node, second])?, second))).k_smallest(SECONDS);
        for (_, second) in seconds {
            let (mut chain, mut gains) = (vec![node, second], passages[[node, second]].gain);
            while let Some(&from) = chain.last().filter(|_| chain.len() <= first) {
                let onward = nodes
                    .clone()
                    .filter(|to| !chain.contains(to))
                    .filter_map(|to| Some((wait([from, to])?, to)));
                let Some((_, to)) = onward.min() else { break };
                chain.push(to);
                gains = gains.saturating_add(passages[[from, to]].gain);
            }
            let settings: Option<Vec<_>> =
                chain.iter().enumerate().map(|(at, &node)| positions.at(model, at, node)).collect();
            if chain.len() > first && settings.and_then(|settings| self.cost(&settings)).is_some() {
                let floor = self.bounds(dimension, first).floor.saturating_sub(gains);
                least = Some(floor.min(least.unwrap_or(floor)));
            }
        }
        least
    }

    /// The most that a node may have at the last position. It follows from the bound before it, where that is loosest.
    fn last_limit(
        &mut self,
        positions: &Positions,
        node: usize,
        dimension: usize,
        passages: &Matrix<Passage>,
    ) -> Option<i64> {
        let at = positions.len() - 2;
        let limits = (0..positions.len()).filter_map(|other| {
            let gain = passages[[other, node]].gain()?;
            self.cost(&positions.pair(self.supposition.model, [at, at + 1], [other, node])?)?;
            Some(self.bounds(dimension, at).limit.saturating_add(gain))
        });
        limits.max()
    }
}
