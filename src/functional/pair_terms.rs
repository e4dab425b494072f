//! Terms of a sum that are functions of the same two roots merge into one, which a table gives. It is the paper's section
//! 6 for pairs: `Σ cost[i][j]·[x = i ∧ y = j]` becomes `cost[x][y]`, and the [clusters](super::clusters) of the terms go.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rustc_hash::{FxHashMap, FxHashSet};

use super::clusters::{Candidate, Cluster, Finder};
use super::tuples::{Joiner, Tuples};
use crate::model::{Constraint, Definition, Domain, Guard, Linear, Map, Model, Relation, Terms, Var};
use crate::parameters::Parameters;

/// No part of a merged term is larger, so that many add up in 64 bits.
const MAX_PART: i64 = 1 << 40;

/// The terms of a sum by their roots.
type Stars = FxHashMap<Var, Terms>;

impl Finder<'_> {
    /// Returns how many merged terms it has made. Unless `keeps_solutions`, one optimal solution is enough.
    pub(super) fn merge_pair_terms(
        &mut self,
        keeps_solutions: bool,
        parameters: &Parameters,
        joiner: &mut Joiner,
    ) -> usize {
        let mut merged = 0;
        for index in 0..self.model.constraints.len() as u32 {
            if let Some(Constraint::Linear(sum)) = self.constraint(index)
                && sum.terms.len() >= parameters.merged_terms
                && sum.terms.iter().any(|term| self.is_auxiliary[self.model.root(term.1)])
            {
                let sum = sum.clone();
                self.skipped = Some(index);
                merged += self.merge_in(sum, keeps_solutions, parameters, joiner);
            }
        }
        self.skipped = None;
        merged
    }

    fn merge_in(
        &mut self,
        mut sum: Linear,
        keeps_solutions: bool,
        parameters: &Parameters,
        joiner: &mut Joiner,
    ) -> usize {
        let mut stars = Stars::default();
        sum.terms.iter().for_each(|&term| stars.entry(self.model.root(term.1)).or_default().push(term));
        let slope = self.harmless_slope(&sum, keeps_solutions);
        let (mut gone, count) = (FxHashSet::<Var>::default(), sum.terms.len());
        for (pair, group) in self.groups(&sum, parameters.listed_values, &mut joiner.work) {
            let max_cells = parameters.merged_pairs.min(parameters.merged_cells * group.len() as u64);
            if group.len() >= parameters.merged_terms
                && let Some(term) = self.merge(pair, &group, &stars, slope, max_cells, joiner)
            {
                sum.terms.push((1, term));
                gone.extend(group.iter().flat_map(|candidate| &candidate.inner));
            }
        }
        let merged = sum.terms.len() - count;
        if merged > 0 {
            sum.terms.retain(|term| !gone.contains(&self.model.root(term.1)));
            self.replace_skipped(sum.into());
        }
        merged
    }

    /// 1 if it does no harm to make the terms smaller, -1 if larger. A term that is only bounded can then count as a
    /// function: it is at its bound.
    fn harmless_slope(&self, sum: &Linear, keeps_solutions: bool) -> Option<i64> {
        match (sum.relation, sum.guard) {
            (Relation::Le, Guard::Always | Guard::If(_)) => Some(1),
            (Relation::Eq, Guard::Always) if !keeps_solutions => {
                let (model, objective) = (&*self.model, self.model.objective?);
                let root = model.root(objective.var);
                let &(factor, total) =
                    sum.terms.iter().filter(|term| model.root(term.1) == root).exactly_one().ok()?;
                let is_free = self.uses(root).next().is_none()
                    && model.map(total) == model.map(objective.var)
                    && is_never_too_good(model, sum, (factor, total), objective.maximize);
                is_free.then_some(if objective.maximize { factor } else { -factor })
            }
            _ => None,
        }
    }

    /// The clusters of the terms, by their boundaries. None overlaps another.
    fn groups(&self, sum: &Linear, max_values: u64, work: &mut i64) -> BTreeMap<[Var; 2], Vec<Candidate>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        let mut is_inner =
            FxHashMap::from_iter(sum.guard.literal().map(|guard| (self.model.root(guard.var), false)));
        let is_listed = |&root: &Var| self.model.domains[root].size() <= max_values;
        let accepts =
            |candidate: &Candidate| candidate.boundary.len() == 2 && candidate.boundary.iter().all(is_listed);
        for root in sum.terms.iter().map(|term| self.model.root(term.1)) {
            if !is_inner.contains_key(&root)
                && let Some(candidate) = self.grow(root, 2, accepts, work)
                && candidate.inner.iter().all(|root| !is_inner.contains_key(root))
                && candidate.boundary.iter().all(|root| is_inner.get(root) != Some(&true))
            {
                is_inner.extend(candidate.inner.iter().map(|&root| (root, true)));
                is_inner.extend(candidate.boundary.iter().map(|&root| (root, false)));
                let [x, y] = [candidate.boundary[0], candidate.boundary[1]];
                groups.entry([x.min(y), x.max(y)]).or_default().push(candidate);
            }
        }
        groups
    }

    /// Replaces the clusters by a table, and returns its last variable. `None` if they stay.
    fn merge(
        &mut self,
        pair: [Var; 2],
        group: &[Candidate],
        stars: &Stars,
        slope: Option<i64>,
        max_cells: u64,
        joiner: &mut Joiner,
    ) -> Option<Var> {
        let model = &*self.model;
        let mut runs_of = |candidate: &Candidate, side: usize| {
            runs(model, &self.constraints(candidate), pair[side], &mut joiner.work)
        };
        let runs: Vec<_> = group
            .iter()
            .map(|candidate| Some([runs_of(candidate, 0)?, runs_of(candidate, 1)?]))
            .collect::<Option<_>>()?;
        let starts = [0, 1].map(|side| {
            runs.iter()
                .flat_map(|by_side| by_side[side].iter().copied())
                .sorted_unstable()
                .dedup()
                .collect_vec()
        });
        if (starts[0].len() * starts[1].len()) as u64 > max_cells {
            return None;
        }
        let mut matrix = Matrix::new(starts);
        let clusters = group.iter().zip(runs).map(|(candidate, runs)| {
            let constraints = self.constraints(candidate);
            let terms = candidate.inner.iter().filter_map(|root| stars.get(root)).flatten().collect_vec();
            let kept = pair.into_iter().chain(terms.iter().map(|term| model.root(term.1))).collect_vec();
            let tuples = joiner.join_all(model, Tuples::product(&pair, &runs), &constraints, &kept)?;
            let part = |tuple: &[i64]| {
                let products =
                    terms.iter().map(|&&(factor, var)| factor.checked_mul(tuples.value(model, var, tuple)));
                products
                    .map(|product| product.filter(|part| (-MAX_PART..MAX_PART).contains(part)))
                    .sum::<Option<i64>>()
            };
            let mut parts: Vec<_> =
                tuples.iter().map(|tuple| Some((part(tuple)?, tuple))).collect::<Option<_>>()?;
            parts.sort_unstable_by_key(|&(part, tuple)| (&tuple[..2], part * slope.unwrap_or(0)));
            let is_twin = |a: &(i64, &[i64]), b: &(i64, &[i64])| a.1[..2] == b.1[..2];
            parts.dedup_by(|a, b| is_twin(a, b) && (slope.is_some() || a.0 == b.0));
            if parts.iter().tuple_windows().any(|(a, b)| is_twin(a, b)) {
                return None;
            }
            matrix.add(&runs, &parts);
            Some(Cluster { tuples: tuples.with_only(parts.iter().map(|part| part.1)), runs: runs.into() })
        });
        let clusters = clusters.collect::<Option<Vec<_>>>()?;
        let cells = matrix.rows(group.len());
        let domain: Domain = cells.iter().skip(2).step_by(3).copied().collect();
        let term = (!domain.is_empty()).then(|| self.model.new_var(domain))?;
        group.iter().zip(clusters).for_each(|(candidate, cluster)| self.remove(candidate, cluster));
        let [x, y] = [0, 1].map(|side| self.run_of(pair[side], &matrix.values[side]));
        self.post_table(&[x, y, term], cells);
        Some(term)
    }

    /// A variable for the greatest of `starts` that `root` has reached.
    fn run_of(&mut self, root: Var, starts: &[i64]) -> Var {
        let domain = &self.model.domains[root];
        if starts.len() as u64 == domain.size() {
            return root;
        }
        let start = |value: i64| starts[starts.partition_point(|&start| start <= value) - 1];
        let map = Map::fit(domain.values().map(|value| (value, start(value))).collect());
        let var = self.model.new_var(starts.iter().copied().collect());
        self.model.definitions[var] = Some(Box::new(Definition { root, map }));
        var
    }
}

/// Whether the domain of `total`, a unit term of the equation, goes on without a hole as far as the other terms can
/// improve it.
fn is_never_too_good(model: &Model, sum: &Linear, (factor, total): (i64, Var), maximize: bool) -> bool {
    let (domain, sign) = (&model.domains[total], if maximize { -1 } else { 1 });
    let least = |weight: i128, domain: &Domain| {
        (weight * i128::from(domain.min())).min(weight * i128::from(domain.max()))
    };
    let others = sum.terms.iter().filter(|term| term.1 != total);
    let mut parts = others.map(|&(coefficient, var)| {
        least(-i128::from(sign * factor.signum()) * i128::from(coefficient), &model.domains[var])
    });
    let best = parts.try_fold(i128::from(sign * factor.signum()) * i128::from(sum.rhs), i128::checked_add);
    factor.abs() == 1
        && domain.ranges().len() == 1
        && domain.size() == model.domains[model.root(total)].size()
        && best >= Some(least(sign.into(), domain))
}

/// The least value of `root`, and those at which one of the constraints' variables may change.
fn runs(model: &Model, constraints: &[&Constraint], root: Var, work: &mut i64) -> Option<Arc<[i64]>> {
    let (domain, mut starts, mut only_steps) = (&model.domains[root], Vec::new(), true);
    for constraint in constraints {
        constraint.for_each_var(|var| match model.map(var) {
            _ if model.root(var) != root => {}
            Map::Step { set, .. } => {
                starts.extend(set.ranges().iter().flat_map(|range| [range.0, range.1.saturating_add(1)]))
            }
            _ => only_steps = false,
        });
    }
    if only_steps {
        let starts = starts.into_iter().filter_map(|edge| domain.first_from(edge)).chain([domain.min()]);
        return Some(starts.sorted_unstable().dedup().collect());
    }
    *work = work.checked_sub_unsigned(domain.size()).filter(|&left| left > 0)?;
    Some(domain.values().collect())
}

/// For each pair of values, a total, and how many of the clusters allow it. Both are kept as differences along rows and
/// columns, so that a rectangle is added in four steps.
struct Matrix {
    values: [Vec<i64>; 2],
    differences: Vec<[i64; 2]>,
}

impl Matrix {
    fn new(values: [Vec<i64>; 2]) -> Self {
        Self { differences: vec![[0; 2]; (values[0].len() + 1) * (values[1].len() + 1)], values }
    }

    /// Each part comes with a tuple that begins with the starts of its two runs.
    fn add(&mut self, runs: &[Arc<[i64]>; 2], parts: &[(i64, &[i64])]) {
        for &(part, tuple) in parts {
            let [rows, columns] = [0, 1].map(|side| {
                let next = runs[side].get(runs[side].partition_point(|&start| start <= tuple[side]));
                let position = |value: i64| self.values[side].partition_point(|&start| start < value);
                [(position(tuple[side]), 1), (position(next.copied().unwrap_or(i64::MAX)), -1)]
            });
            for ((row, down), (column, across)) in iproduct!(rows, columns) {
                let [total, count] = &mut self.differences[row * (self.values[1].len() + 1) + column];
                (*total, *count) = (*total + down * across * part, *count + down * across);
            }
        }
    }

    /// The pairs that all of so many clusters allow, each with its total.
    fn rows(&self, clusters: usize) -> Vec<i64> {
        let (mut columns, mut cells) = (vec![[0; 2]; self.values[1].len()], Vec::new());
        for (&x, differences) in self.values[0].iter().zip(self.differences.chunks(columns.len() + 1)) {
            let mut sum = [0; 2];
            for ((&y, column), difference) in self.values[1].iter().zip(&mut columns).zip(differences) {
                sum = [sum[0] + difference[0], sum[1] + difference[1]];
                *column = [column[0] + sum[0], column[1] + sum[1]];
                if column[1] == clusters as i64 {
                    cells.extend([x, y, column[0]]);
                }
            }
        }
        cells
    }
}
