//! The order of the roots, and the constraints that can stay while the [`frontier`] is small.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::functional::{MAX_ARITY, open_roots, positions};
use crate::model::{Model, Var, roles};
use crate::structure::{Costs, frontier};

/// The most values of a root.
const MAX_VALUES: u64 = 1 << 10;
/// The least part of the constraints that must stay, with an objective and without. A bound can be tight without
/// the constraints that break symmetries, which are many and long.
const MIN_KEPT: [f64; 2] = [0.5, 0.95];

pub struct Order {
    pub roots: Vec<Var>,
    /// The positions of the constraints that stay.
    pub constraints: Vec<usize>,
    /// Whether all do.
    pub is_whole: bool,
}

/// A constraint as a hyperedge.
struct Edge {
    index: usize,
    roots: Vec<Var>,
    /// A long sum needs only its partial sum remembered, which takes this many bits.
    sum_bits: Option<f64>,
}

struct Hypergraph<'a> {
    model: &'a Model,
    roots: Vec<Var>,
    edges: Vec<Edge>,
    /// By root, its edges other than long sums.
    incident: Vec<Vec<usize>>,
}

impl Order {
    /// The order that keeps the most constraints with at most `max_bits` on any frontier. There is none if a global
    /// constraint or a long sum would have to go, since a bound without it is seldom tight.
    pub fn narrowest(model: &Model, costs: &Costs, max_bits: f64, work: &mut i64) -> Option<Self> {
        let graph = Hypergraph::new(model, costs)?;
        *work -= 50 * graph.edges.iter().map(|edge| edge.roots.len() as i64).sum::<i64>();
        let count = graph.edges.len();
        let least = (MIN_KEPT[usize::from(model.objective.is_none())] * count as f64) as usize;
        let short = graph.edges.iter().filter(|edge| edge.sum_bits.is_none()).map(|edge| &edge.roots[..]);
        let orders = [graph.as_declared(), frontier::order(model, &graph.roots, &short.collect_vec())];
        let cuts = orders.into_iter().filter_map(|roots| Some((graph.cut(&roots, max_bits, least)?, roots)));
        let ((constraints, _), roots) =
            cuts.max_by_key(|((kept, bits), _)| (kept.len(), Reverse(*bits as u32)))?;
        Some(Self { is_whole: constraints.len() == count, roots, constraints })
    }
}

impl<'a> Hypergraph<'a> {
    /// `None` if a root has too many values, or a constraint too many roots.
    fn new(model: &'a Model, costs: &Costs) -> Option<Self> {
        let mut roots = costs.terms.iter().map(|term| model.root(term.1)).collect_vec();
        let constraints =
            model.constraints.iter().enumerate().filter(|(index, _)| !costs.equations.contains(index));
        let edges = constraints.map(|(index, constraint)| {
            if let Some(roots) = open_roots(model, constraint, MAX_ARITY) {
                return Some(Edge { index, roots: roots.into_vec(), sum_bits: None });
            }
            let (sum, mut roots) = (constraint.as_sum()?, Vec::new());
            constraint.for_each_var(|var| roots.push(model.root(var)));
            roots.retain(|&root| model.value(root).is_none());
            let span = |&(factor, var): &(i64, Var)| {
                (factor as f64 * (model.domains[var].max() - model.domains[var].min()) as f64).abs()
            };
            let states = sum.terms.iter().map(span).sum::<f64>().min((sum.rhs as f64).abs() + 1.0);
            Some(Edge { index, roots, sum_bits: Some((1.0 + states).log2()) })
        });
        let mut edges: Vec<_> = edges.collect::<Option<_>>()?;
        edges.retain(|edge| !edge.roots.is_empty());
        let mut incident = vec![Vec::new(); model.domains.len()];
        for (position, edge) in edges.iter().enumerate().filter(|edge| edge.1.sum_bits.is_none()) {
            edge.roots.iter().for_each(|&root| incident[root].push(position));
        }
        roots.extend(edges.iter().flat_map(|edge| &edge.roots));
        if !roots.iter().all(|&root| model.domains[root].size() <= MAX_VALUES) {
            return None;
        }
        let roots =
            roots.into_iter().filter(|&root| model.value(root).is_none()).sorted_unstable().dedup().collect();
        Some(Self { model, roots, edges, incident })
    }

    /// The order of declaration, with each computed root right after its inputs.
    fn as_declared(&self) -> Vec<Var> {
        let outputs =
            roles::outputs(self.model).map(|output| output.map(|var| self.model.root(var))).collect_vec();
        let mut left = self.edges.iter().map(|edge| edge.roots.len()).collect_vec();
        let (mut is_placed, mut order) = (vec![false; self.model.domains.len()], Vec::new());
        let mut waiting = self.roots.iter().rev().copied().collect_vec();
        while let Some(root) = waiting.pop() {
            if !std::mem::replace(&mut is_placed[root], true) {
                order.push(root);
                for &edge in &self.incident[root] {
                    left[edge] -= 1;
                    let output = outputs[self.edges[edge].index].filter(|_| left[edge] == 1);
                    waiting.extend(output.filter(|output| self.edges[edge].roots.contains(output)));
                }
            }
        }
        order
    }

    /// Leaves out the edges of the longest span, other than sums, until the frontier fits. Gives the constraints that stay and its bits,
    /// unless they are fewer than `least`.
    fn cut(&self, roots: &[Var], max_bits: f64, least: usize) -> Option<(Vec<usize>, f64)> {
        let positions = positions(self.model, roots);
        let ends = |edge: &Edge| edge.roots.iter().map(|&root| positions[root]).minmax().into_option();
        let mut kept = self.edges.iter().filter_map(|edge| Some((edge, ends(edge)?))).collect_vec();
        loop {
            if kept.len() < least {
                return None;
            }
            let bits = self.frontier_bits(roots, &kept);
            if bits <= max_bits {
                return Some((kept.iter().map(|(edge, _)| edge.index).collect(), bits));
            }
            let short = kept.iter().filter(|(edge, _)| edge.sum_bits.is_none());
            let longest = short.map(|(_, (first, last))| last - first).max()?;
            kept.retain(|(edge, (first, last))| edge.sum_bits.is_some() || 3 * (last - first) < 2 * longest);
        }
    }

    /// The most that must be remembered at any position. Each edge comes with its first and last position.
    fn frontier_bits(&self, roots: &[Var], edges: &[(&Edge, (usize, usize))]) -> f64 {
        let (mut changes, mut needed_until) = (vec![0.0; roots.len()], vec![0; self.model.domains.len()]);
        let mut remember = |bits: f64, first: usize, last: usize| {
            changes[first] += bits;
            changes[last.max(first)] -= bits;
        };
        for &(edge, (first, last)) in edges {
            match edge.sum_bits {
                Some(bits) => remember(bits, first, last),
                None => edge.roots.iter().for_each(|&root| needed_until[root] = needed_until[root].max(last)),
            }
        }
        for (position, &root) in roots.iter().enumerate() {
            remember((self.model.domains[root].size() as f64).log2(), position, needed_until[root]);
        }
        changes
            .iter()
            .fold((0.0, 0.0), |(bits, most), change| (bits + change, f64::max(most, bits + change)))
            .1
    }
}
