//! Blocks: groups of roots with rules of their own, which only sums join. People are joined so by the cover of a roster.
//!
//! Short constraints start the pieces, and a longer one adds to a piece that has much of it already. A sum that joins the
//! blocks has a root or two in each, and so never does.

use std::fmt;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{Costs, frontier};
use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var};

/// A root with more values joins no block.
pub const MAX_VALUES: u64 = 256;
/// A piece with fewer roots only counts or prices what the blocks do.
const MIN_ROOTS: usize = 5;
const MIN_BLOCKS: usize = 3;
/// A constraint with at most this many roots is short, and one with at most the second always joins its pieces, unless it
/// is a sum or a clause.
const SHORT: usize = 8;
const TIGHT: usize = 4;
/// There must be this many links for each constraint that is neither a rule nor a link.
const LINKS_PER_OMISSION: usize = 10;
/// Sums of a few such numbers fit 32 bits.
const MAX_MAGNITUDE: i128 = 1 << 28;

/// `min <= Σ terms <= max`, on open variables. A side that says nothing is at what the terms can reach.
pub struct Total {
    pub terms: Vec<(i64, Var)>,
    pub min: i64,
    pub max: i64,
}

#[derive(Default)]
pub struct Block {
    /// In an order that keeps its short rules narrow.
    pub roots: Vec<Var>,
    /// The positions of its constraints, each as a total if it is one.
    pub rules: Vec<(usize, Option<Total>)>,
}

pub struct Blocks {
    /// Those that are large come first. Each open root of a link or a cost is in some piece, if only by itself.
    pub pieces: Vec<Block>,
    pub large: usize,
    pub links: Vec<Total>,
    pub costs: Costs,
    /// The number of constraints that are neither rules nor links.
    pub omitted: usize,
}

struct Edge {
    index: usize,
    roots: Vec<Var>,
    total: Option<Total>,
    /// Whether it has a root that only the costs name otherwise, as the shortage of a cover is.
    is_soft: bool,
}

impl Total {
    /// A root that `is_slack` is left out, and widens the range.
    fn of(model: &Model, constraint: &Constraint, is_slack: impl Fn(Var) -> bool) -> Option<Self> {
        let sum = constraint.as_sum().filter(|sum| sum.guard == Guard::Always)?;
        let Linear { terms, relation, rhs, .. } = &*sum;
        let is_alone =
            |var: Var| terms.iter().filter(|term| model.root(term.1) == model.root(var)).count() == 1;
        let slack = terms.iter().copied().find(|&(factor, var)| {
            let is_unit =
                matches!(*model.map(var), Map::Affine { scale: 1 | -1, .. }) && factor.unsigned_abs() == 1;
            is_unit && is_slack(model.root(var)) && model.domains[var].ranges().len() == 1 && is_alone(var)
        });
        let (open, rest): (Vec<_>, Vec<_>) =
            terms.iter().partition(|&&term| model.value(term.1).is_none() && Some(term) != slack);
        let ([least, most], [low, high]) = (Self::reach(model, &open)?, Self::reach(model, &rest)?);
        let min = match relation {
            Relation::Le => least,
            Relation::Eq => rhs.saturating_sub(high).max(least),
            Relation::Ne => return None,
        };
        Some(Self { terms: open, min, max: rhs.saturating_sub(low).min(most) })
            .filter(|total| min <= total.max)
    }

    /// The equation, or those of the two inequalities that say something.
    pub fn sides(&self, model: &Model) -> impl Iterator<Item = Linear> + '_ {
        let [least, most] = Self::reach(model, &self.terms).expect("its numbers are small");
        let relation = if self.min == self.max { Relation::Eq } else { Relation::Le };
        let (has_upper, has_lower) =
            (self.max < most || self.min == self.max, self.min > least && self.min < self.max);
        [(1, self.max, has_upper), (-1, self.min, has_lower)].into_iter().filter(|side| side.2).map(
            move |(sign, rhs, _)| {
                Linear::new(
                    self.terms.iter().map(|&(factor, var)| (sign * factor, var)),
                    relation,
                    sign * rhs,
                )
            },
        )
    }

    /// The least and the most that terms can add up to, unless that is large.
    fn reach(model: &Model, terms: &[(i64, Var)]) -> Option<[i64; 2]> {
        let (mut least, mut most, mut size) = (0, 0, 0);
        for &(factor, var) in terms {
            let [a, b] = [model.domains[var].min(), model.domains[var].max()]
                .map(|end| i128::from(factor) * i128::from(end));
            size = Some(size + a.abs().max(b.abs())).filter(|&size| size < MAX_MAGNITUDE)?;
            (least, most) = (least + a.min(b), most + a.max(b));
        }
        Some([least as i64, most as i64])
    }
}

impl Blocks {
    pub fn counts(&self) -> [(&'static str, usize); 4] {
        let roots = self.pieces[..self.large].iter().map(|block| block.roots.len()).sum();
        [
            ("blocks", self.large),
            ("roots", roots),
            ("links", self.links.len()),
            ("other constraints", self.omitted),
        ]
    }

    pub fn of(model: &Model) -> Option<Self> {
        let costs = Costs::separable(model)?;
        let edges = edges(model, &costs);
        let (sets, short) = pieces(model, &edges)?;
        let named = edges.iter().flat_map(|edge| &edge.roots).copied();
        let named = named.chain(costs.terms.iter().map(|term| model.root(term.1)));
        let roots = named.filter(|&root| model.value(root).is_none()).sorted_unstable().dedup().collect_vec();
        let mut pieces = FxHashMap::<u32, Block>::default();
        for root in frontier::order(model, &roots, &short) {
            pieces.entry(sets.find(root.0)).or_default().roots.push(root);
        }
        let (mut links, mut omitted) = (Vec::new(), 0);
        for Edge { index, roots, total, .. } in edges {
            let piece = roots.iter().map(|root| sets.find(root.0)).all_equal_value().ok();
            match (piece.filter(|_| is_narrow(model, roots[0])), total) {
                (Some(piece), total) => pieces.get_mut(&piece)?.rules.push((index, total)),
                (None, Some(total)) => links.push(total),
                (None, None) => omitted += 1,
            }
        }
        let pieces =
            pieces.into_values().sorted_by_key(|piece| (piece.roots.len() < MIN_ROOTS, piece.roots[0]));
        let pieces = pieces.collect_vec();
        let large = pieces.partition_point(|piece| piece.roots.len() >= MIN_ROOTS);
        (links.len() > LINKS_PER_OMISSION * omitted).then_some(Self { pieces, large, links, costs, omitted })
    }
}

impl fmt::Display for Blocks {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", self.counts().map(|(name, count)| format!("{name} {count}")).join(", "))
    }
}

fn is_narrow(model: &Model, root: Var) -> bool {
    model.domains[root].size() <= MAX_VALUES
}

/// The constraints, other than those that add up the costs, the soft ones last and otherwise the short ones first.
fn edges(model: &Model, costs: &Costs) -> Vec<Edge> {
    let count =
        |users: &Vec<u32>| users.iter().filter(|&&user| !costs.equations.contains(&(user as usize))).count();
    let (uses, mut is_priced) =
        (model.uses().iter().map(count).collect_vec(), vec![false; model.domains.len()]);
    costs.terms.iter().for_each(|term| is_priced[model.root(term.1)] = true);
    let constraints =
        model.constraints.iter().enumerate().filter(|(index, _)| !costs.equations.contains(index));
    let edges = constraints.map(|(index, constraint)| {
        let is_slack = |root: Var| uses[root] == 1 && !is_priced[root] && model.domains[root].size() > 2;
        let (total, mut roots) = (Total::of(model, constraint, is_slack), Vec::new());
        match &total {
            Some(total) => roots.extend(total.terms.iter().map(|term| model.root(term.1))),
            None => constraint
                .for_each_var(|var| roots.extend(model.value(var).is_none().then(|| model.root(var)))),
        }
        roots.sort_unstable();
        roots.dedup();
        Edge { index, is_soft: roots.iter().any(|&root| is_priced[root] && uses[root] == 1), roots, total }
    });
    edges
        .filter(|edge| !edge.roots.is_empty())
        .sorted_by_key(|edge| (edge.is_soft, edge.roots.len()))
        .collect()
}

/// The pieces, if they are blocks, and the short edges that say in which order their roots lie.
fn pieces<'a>(model: &Model, edges: &'a [Edge]) -> Option<(UnionFind<u32>, Vec<&'a [Var]>)> {
    let (mut sets, mut sizes) = (UnionFind::new(model.domains.len()), vec![1; model.domains.len()]);
    let mut open =
        edges.iter().filter(|edge| edge.roots.iter().all(|&root| is_narrow(model, root))).collect_vec();
    let (mut short, mut before) = (Vec::new(), usize::MAX);
    while std::mem::replace(&mut before, open.len()) > open.len() {
        open.retain(|&Edge { roots, total, .. }| {
            let counts = roots
                .iter()
                .map(|root| sets.find_mut(root.0))
                .sorted_unstable()
                .dedup_with_count()
                .collect_vec();
            let most = counts.iter().map(|count| count.0).max().unwrap_or(0);
            let begun = counts.iter().filter(|count| sizes[count.1 as usize] > 1).count();
            let is_rule = counts.len() == 1
                || (roots.len() <= TIGHT && total.is_none())
                || (roots.len() <= SHORT && begun <= 1)
                || (most > 1 && 3 * most >= roots.len())
                || 3 * counts.len() <= roots.len();
            if is_rule {
                let size = counts.iter().map(|count| sizes[count.1 as usize]).sum();
                counts.iter().for_each(|count| _ = sets.union(roots[0].0, count.1));
                sizes[sets.find_mut(roots[0].0) as usize] = size;
                short.extend(
                    (roots.len() < if counts.len() > 1 { SHORT } else { TIGHT }).then_some(&roots[..]),
                );
            }
            !is_rule
        });
    }
    let sizes = model.vars().filter(|var| sets.find(var.0) == var.0).map(|var| sizes[var.index()]);
    let large = sizes.filter(|&size| size >= MIN_ROOTS).collect_vec();
    (large.len() >= MIN_BLOCKS && large.iter().all(|size| 2 * size <= large.iter().sum()))
        .then(|| (sets, short.into_iter().unique().collect()))
}
