//! Substitution into constraints on more than two roots, which extends the paper's section 6. Terms of a sum or columns
//! of a table that share a root merge into one, and `array[f(x)]` is indexed by `x` itself.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Introduced, Pass};
use crate::model::{ANY, Constraint, Definition, Domain, LIMIT, Map, Rows, Terms, Var};

impl Pass<'_> {
    pub(super) fn substitute(&mut self) {
        let mut lookups = FxHashMap::default();
        for index in 0..self.constraints.len() {
            let Some(mut constraint) = self.constraints[index].take() else { continue };
            match &mut constraint {
                Constraint::Linear(linear) => self.merge_terms(&mut linear.terms, &mut lookups),
                Constraint::Table { vars, rows, .. } => self.merge_columns(vars, rows),
                Constraint::Element { index, first, array, .. } => self.index_by_root(index, first, array),
                _ => {}
            }
            self.constraints[index] = Some(constraint);
        }
    }

    /// `3·f(x) - g(x) + x` becomes one lookup `h(x)`, whose bounds are tighter than the sum of three.
    fn merge_terms(&mut self, terms: &mut Terms, lookups: &mut FxHashMap<Definition, Var>) {
        if terms.iter().all(|term| matches!(self.model.map(term.1), Map::Affine { .. })) {
            return;
        }
        let mut sorted = terms.clone();
        sorted.sort_by_key(|term| self.model.root(term.1));
        let groups = sorted.chunk_by(|a, b| self.model.root(a.1) == self.model.root(b.1)).collect_vec();
        if groups.len() == terms.len() {
            return;
        }
        terms.clear();
        for group in groups {
            let Some(definition) = self.merged(group) else {
                terms.extend_from_slice(group);
                continue;
            };
            let var = *lookups.entry(definition).or_insert_with_key(|definition| {
                let terms = group.iter().map(|&(factor, var)| (factor.into(), var)).collect();
                let domain = definition.map.image(&self.model.domains[definition.root]);
                let var = self.add_var(domain, Introduced::Sum { terms, constant: 0 });
                self.model.definitions[var] = Some(Box::new(definition.clone()));
                var
            });
            terms.push((1, var));
            self.report.rules.count("mergedTerms");
        }
    }

    fn merged(&self, group: &[(i64, Var)]) -> Option<Definition> {
        let root = self.open_root(group[0].1)?;
        let is_affine = |term: &(i64, Var)| matches!(self.model.map(term.1), Map::Affine { .. });
        if group.len() == 1 || self.size(root) > self.parameters.merged_values || group.iter().all(is_affine)
        {
            return None;
        }
        let values = self.model.domains[root].values().collect_vec();
        let (mut sums, mut common) = (vec![0i64; values.len()], 0i64);
        for &(factor, var) in group {
            let add =
                |sum: &mut i64, image: i64| sum.checked_add(factor.checked_mul(image)?).map(|new| *sum = new);
            match self.model.map(var) {
                Map::Step { set, inside, outside } => {
                    add(&mut common, *outside)?;
                    let (rise, position) =
                        (inside.checked_sub(*outside)?, |x: i64| values.partition_point(|&value| value < x));
                    for &(min, max) in set.ranges() {
                        sums[position(min)..position(max.saturating_add(1))]
                            .iter_mut()
                            .try_for_each(|sum| add(sum, rise))?;
                    }
                }
                map => sums.iter_mut().zip(&values).try_for_each(|(sum, &x)| add(sum, map.apply(x)))?,
            }
        }
        let point = |(x, sum): (i64, i64)| {
            Some((x, sum.checked_add(common).filter(|sum| (-LIMIT..=LIMIT).contains(sum))?))
        };
        Some(Definition {
            root,
            map: Map::fit(values.into_iter().zip(sums).map(point).collect::<Option<_>>()?),
        })
    }

    /// Columns that share a root become one column of that root.
    fn merge_columns(&mut self, vars: &mut SmallVec<[Var; 4]>, rows: &mut Arc<Rows>) {
        let by_root = (0..vars.len()).sorted_by_key(|&column| self.model.root(vars[column])).collect_vec();
        let groups =
            by_root.chunk_by(|&a, &b| self.model.root(vars[a]) == self.model.root(vars[b])).collect_vec();
        let shared =
            groups.iter().filter(|group| group.len() > 1).filter_map(|group| self.open_root(vars[group[0]]));
        let work =
            shared.map(|root| self.size(root)).fold(0, u64::saturating_add).saturating_mul(rows.len() as u64);
        if work == 0 || work > self.budget.max(0) as u64 {
            return;
        }
        self.budget -= work as i64;
        let mut cells = Vec::new();
        for row in rows.iter() {
            let choices = groups.iter().map(|&group| match group {
                [column] => vec![row[*column]],
                _ if group.iter().all(|&column| row[column] == ANY) => vec![ANY],
                _ => {
                    let fits = |x: &i64| {
                        group.iter().all(|&c| row[c] == ANY || row[c] == self.model.map(vars[c]).apply(*x))
                    };
                    self.model.domains[self.model.root(vars[group[0]])].values().filter(fits).collect()
                }
            });
            let limit = self.parameters.substitution_growth as usize * rows.len() * groups.len();
            cells.extend(choices.multi_cartesian_product().flatten().take(limit + 1));
            if cells.len() > limit {
                return;
            }
        }
        *vars = groups
            .iter()
            .map(|group| if let [column] = group { vars[*column] } else { self.model.root(vars[group[0]]) })
            .collect();
        *rows = Arc::new(Rows::new(vars.len(), cells));
        self.report.rules.count("mergedColumns");
    }

    /// `array[f(x)]` becomes `rearranged[x]`.
    fn index_by_root(&mut self, index: &mut Var, first: &mut i64, array: &mut Arc<[Var]>) {
        let (Some(root), map @ Map::Lookup(_)) = (self.open_root(*index), self.model.map(*index)) else {
            return;
        };
        let domain: &Domain = &self.model.domains[root];
        if domain.max().abs_diff(domain.min()) >= self.parameters.substitution_growth * self.size(*index) {
            return;
        }
        let item = |x: i64| array[if domain.contains(x) { (map.apply(x) - *first) as usize } else { 0 }];
        (*array, *first, *index) = ((domain.min()..=domain.max()).map(item).collect(), domain.min(), root);
        self.report.rules.count("reindexedElements");
    }
}
