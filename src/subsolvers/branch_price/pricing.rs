//! The cheapest assignment of one block under prices: a shortest path through its diagram whose counts stay within their
//! limits (Irnich and Desaulniers, 2005).
//!
//! With a Lagrange multiplier on each count, a backward pass bounds what any path from a node costs. A beam search on
//! labels then keeps those of the best bounds. It is exact if it drops none, and the best that it drops is a bound.

use std::collections::hash_map::Entry;

use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

use super::diagram::Diagram;
use super::part::{Part, Scale};
use super::program::MAX_SUM;

/// More than any path costs.
pub const NO_PATH: i64 = 1 << 61;
/// The subgradient steps on the multipliers in one call.
const STEPS: usize = 4;
/// The most paths that one call returns.
const PATHS: usize = 2;

pub struct Pricer {
    diagram: Diagram,
    /// By node and count, the least and the most that a path from there adds.
    least: Vec<i32>,
    most: Vec<i32>,
    /// By count. It is positive where the upper limit binds.
    multipliers: Vec<f64>,
}

pub struct Priced {
    /// Those that cost less than the ceiling, with their costs, the cheapest first.
    pub paths: Vec<(i64, Box<[u32]>)>,
    /// No path costs less. It is at most the ceiling.
    pub bound: i64,
}

/// The diagram with the counts priced and not limited.
struct Relaxed {
    /// By choice, its price with its counts, and by node the cheapest path from there.
    prices: Vec<i64>,
    rests: Vec<i64>,
    /// What the multipliers charge for the limits themselves.
    offset: i64,
}

#[derive(Clone, Copy)]
struct Label {
    node: u32,
    parent: u32,
    choice: u32,
    cost: i64,
    /// The same with the multipliers.
    relaxed: i64,
}

impl Pricer {
    /// `earlier` hands on its multipliers.
    pub fn new(part: &Part, diagram: Diagram, earlier: Option<&Self>, work: &mut u64) -> Self {
        let counts = part.limits.len();
        let (mut least, mut most) =
            (vec![i32::MAX; counts * diagram.nodes()], vec![i32::MIN; counts * diagram.nodes()]);
        least[..counts].fill(0);
        most[..counts].fill(0);
        for node in 1..diagram.nodes() {
            let ((lows, low), (highs, high)) =
                (least.split_at_mut(node * counts), most.split_at_mut(node * counts));
            for arc in diagram.arcs(node) {
                let from = arc.head as usize * counts;
                let sides =
                    izip!(&mut *low, &mut *high, part.uses(arc.choice), &lows[from..], &highs[from..]);
                for (low, high, amount, least, most) in sides {
                    (*low, *high) = ((amount + least).min(*low), (amount + most).max(*high));
                }
            }
        }
        *work += (diagram.size() * (2 + counts) / 4 + part.diagram.size() / 4) as u64;
        let multipliers = earlier.map_or_else(|| vec![0.0; counts], |earlier| earlier.multipliers.clone());
        Self { diagram, least, most, multipliers }
    }

    /// `prices` is by choice. It keeps `width` labels for each layer.
    pub fn price(
        &mut self,
        part: &Part,
        prices: &[i64],
        ceiling: i64,
        width: usize,
        work: &mut u64,
    ) -> Priced {
        if self.diagram.is_empty() {
            return Priced { paths: Vec::new(), bound: ceiling };
        }
        let relaxed = self.tune(part, prices, ceiling, work);
        self.search(part, prices, &relaxed, ceiling, width, work)
    }

    fn relax(&self, part: &Part, prices: &[i64], multipliers: &[f64], work: &mut u64) -> Relaxed {
        let whole = multipliers.iter().map(|&multiplier| multiplier as i64).collect_vec();
        let charge =
            |choice: u32| part.uses(choice).iter().zip(&whole).map(|(&a, b)| i64::from(a) * b).sum::<i64>();
        let prices = (0..).zip(prices).map(|(choice, price)| price + charge(choice)).collect_vec();
        let mut rests = vec![0; self.diagram.nodes()];
        for node in 1..rests.len() {
            let arcs = self.diagram.arcs(node).iter();
            rests[node] = arcs
                .map(|arc| prices[arc.choice as usize] + rests[arc.head as usize])
                .fold(NO_PATH, i64::min);
        }
        *work += (10 + self.diagram.size() / 8 + prices.len() * whole.len() / 16) as u64;
        let limits = part.limits.iter().zip(&whole);
        let offset = limits
            .map(|(limits, &multiplier)| multiplier * i64::from(limits[usize::from(multiplier > 0)]))
            .sum();
        Relaxed { prices, rests, offset }
    }

    /// By count, how many steps the cheapest relaxed path is beyond the limit that matters.
    fn subgradient(&self, part: &Part, relaxed: &Relaxed, multipliers: &[f64]) -> Vec<f64> {
        let (mut node, mut totals) = (self.diagram.source(), vec![0; part.limits.len()]);
        while let Some(arc) = self.diagram.arcs(node).iter().find(|arc| {
            relaxed.prices[arc.choice as usize] + relaxed.rests[arc.head as usize] == relaxed.rests[node]
        }) {
            totals.iter_mut().zip(part.uses(arc.choice)).for_each(|(total, amount)| *total += amount);
            node = arc.head as usize;
        }
        let excess = |(total, &[min, max], &multiplier, scale): (i32, &[i32; 2], &f64, &Scale)| {
            let limit = if multiplier == 0.0 {
                total.max(min).min(max)
            } else {
                [min, max][usize::from(multiplier > 0.0)]
            };
            f64::from(total - limit) / scale.step
        };
        izip!(totals, &part.limits, multipliers, &part.scales).map(excess).collect()
    }

    /// Steps of Polyak (1969) towards the ceiling, each shorter after one that has lost.
    fn tune(&mut self, part: &Part, prices: &[i64], ceiling: i64, work: &mut u64) -> Relaxed {
        let source = self.diagram.source();
        let bound = |relaxed: &Relaxed| relaxed.rests[source] - relaxed.offset;
        let (mut best, mut pace) = (self.relax(part, prices, &self.multipliers, work), 1.0);
        for _ in 0..if part.limits.is_empty() { 0 } else { STEPS } {
            let gradient = self.subgradient(part, &best, &self.multipliers);
            let square = gradient.iter().map(|slope| slope * slope).sum::<f64>();
            if square == 0.0 || bound(&best) >= ceiling {
                break;
            }
            let spread = prices.iter().minmax().into_option().map_or(0, |(min, max)| max - min);
            let length = pace * (ceiling - bound(&best)).min(spread.max(1) * 4) as f64 / square;
            let moved = izip!(&self.multipliers, gradient, &part.scales).map(|(&old, slope, scale)| {
                let most = MAX_SUM as f64 / scale.reach / part.limits.len() as f64;
                let new = (old + length * slope / scale.step).clamp(-most, most);
                if old * new < 0.0 { 0.0 } else { new }
            });
            let moved = moved.collect_vec();
            let next = self.relax(part, prices, &moved, work);
            if bound(&next) > bound(&best) {
                (best, self.multipliers) = (next, moved);
            } else {
                pace /= 3.0;
            }
        }
        best
    }

    fn search(
        &self,
        part: &Part,
        prices: &[i64],
        relaxed: &Relaxed,
        ceiling: i64,
        width: usize,
        work: &mut u64,
    ) -> Priced {
        let (counts, mut bound) = (part.limits.len(), ceiling);
        let mut labels =
            vec![Label { node: self.diagram.source() as u32, parent: 0, choice: 0, cost: 0, relaxed: 0 }];
        let (mut first, mut totals, mut next_totals) = (0, vec![0; counts], Vec::new());
        let (mut candidates, mut known) = (Vec::new(), FxHashMap::<u64, usize>::default());
        for layer in 0..part.layers.len() {
            for (parent, label) in (first as u32..).zip(&labels[first..]) {
                for &arc in self.diagram.arcs(label.node as usize) {
                    let rest = relaxed.prices[arc.choice as usize] + relaxed.rests[arc.head as usize];
                    let estimate = label.relaxed + rest - relaxed.offset;
                    candidates.extend((estimate < ceiling).then_some((estimate, parent, arc)));
                }
            }
            *work += 4 + 2 * candidates.len() as u64;
            candidates.sort_unstable_by_key(|candidate| candidate.0);
            let (end, is_last) = (labels.len(), layer + 1 == part.layers.len());
            for (estimate, parent, arc) in candidates.drain(..) {
                if labels.len() - end == width && !is_last {
                    bound = bound.min(estimate);
                    break;
                }
                *work += 2 + counts as u64 / 4;
                let (before, start) = (labels[parent as usize], next_totals.len());
                let old = &totals[(parent as usize - first) * counts..][..counts];
                let Some(key) = self.extend(part, old, arc.choice, arc.head, &mut next_totals) else {
                    continue;
                };
                let label = Label {
                    node: arc.head,
                    parent,
                    choice: arc.choice,
                    cost: before.cost + prices[arc.choice as usize],
                    relaxed: before.relaxed + relaxed.prices[arc.choice as usize],
                };
                let twin = match known.entry(key) {
                    Entry::Occupied(entry) => Some(*entry.get()),
                    Entry::Vacant(entry) => {
                        entry.insert(labels.len());
                        None
                    }
                };
                let is_same = |&twin: &usize| {
                    labels[twin].node == arc.head
                        && next_totals[(twin - end) * counts..][..counts] == next_totals[start..]
                };
                match twin.filter(is_same).filter(|_| !is_last) {
                    Some(twin) => {
                        next_totals.truncate(start);
                        if label.cost < labels[twin].cost {
                            labels[twin] = label;
                        }
                    }
                    None => labels.push(label),
                }
            }
            known.clear();
            std::mem::swap(&mut totals, &mut next_totals);
            next_totals.clear();
            first = end;
        }
        let ends = (first..labels.len()).filter(|&end| labels[end].cost < ceiling);
        let paths = ends.k_smallest_by_key(PATHS, |&end| labels[end].cost).map(|end| {
            let back = std::iter::successors(Some(end), |&at| Some(labels[at].parent as usize));
            let mut choices: Box<[u32]> = back.take_while(|&at| at > 0).map(|at| labels[at].choice).collect();
            choices.reverse();
            (labels[end].cost, choices)
        });
        let paths = paths.collect_vec();
        Priced { bound: paths.first().map_or(bound, |path| bound.min(path.0)), paths }
    }

    /// Appends the counts after a choice, and returns a hash of them and the node. `None` if a limit can no longer be
    /// met. All counts that can no longer pass a limit are alike.
    fn extend(&self, part: &Part, old: &[i32], choice: u32, node: u32, totals: &mut Vec<i32>) -> Option<u64> {
        let (from, start) = (node as usize * old.len(), totals.len());
        let (mut key, mut is_possible) = (u64::from(node), true);
        let counts = izip!(old, part.uses(choice), &part.limits, &self.least[from..], &self.most[from..]);
        totals.extend(counts.map(|(old, amount, &[min, max], least, most)| {
            let total = old + amount;
            is_possible &= total + least <= max && total + most >= min;
            let total = if total + least >= min && total + most <= max { max - most } else { total };
            key = key.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(total as u64);
            total
        }));
        if !is_possible {
            totals.truncate(start);
        }
        is_possible.then_some(key)
    }
}
