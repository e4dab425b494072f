//! What the relaxation's solution suggests to search: columns to branch on, roundings, and neighbourhoods.

use itertools::Itertools;

use super::Relaxation;
use super::column::Column;
use super::program::activity;
use crate::engine::{Atom, Store, Var};

/// A value this close to an integer counts as one.
const FRACTION: f64 = 1e-5;
/// A wider column is mostly a total, which follows from the others.
const NARROW: f64 = 100.0;

/// An integer column that the solution leaves between two integers.
#[derive(Clone, Copy)]
pub struct Fraction {
    /// Its position in the program as lowering has made it.
    pub column: usize,
    /// How far it is above the lower one.
    pub part: f64,
    /// The atom that rounds it up.
    pub up: Atom,
}

impl Relaxation {
    pub(super) fn value(&self, column: usize) -> f64 {
        self.scaling.column(column, self.simplex.value(column))
    }

    pub(super) fn values(&self) -> Vec<f64> {
        (0..self.bounds.len()).map(|column| self.value(column)).collect()
    }

    pub fn columns(&self) -> usize {
        self.bounds.len()
    }

    /// The objective in the current solution.
    pub fn estimate(&self) -> f64 {
        let terms = self.program.costs.terms.iter().map(|&(cost, column)| cost * self.value(column as usize));
        (terms.sum::<f64>() - self.program.costs.max) / self.program.scale
    }

    /// Whether the root has been solved since the last restart.
    pub fn has_root(&self) -> bool {
        !self.root_values.is_empty()
    }

    /// The objective when it was.
    pub fn root_estimate(&self) -> f64 {
        (activity(&self.program.costs.terms, &self.root_values) - self.program.costs.max) / self.program.scale
    }

    /// By column, the size of its reduced cost there.
    pub fn regrets(&self) -> &[f64] {
        &self.regrets
    }

    /// By how much a solution must be better than another.
    pub fn least_gain(&self) -> f64 {
        self.program.objective.is_integer().into()
    }

    /// The open integer columns, each with its value in the current solution.
    fn open(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let columns = self.bounds.iter().zip(&self.program.columns).enumerate();
        let open = columns.filter(|(_, ((min, max), column))| min < max && column.is_integer());
        open.map(|(column, (&(min, max), _))| (column, self.value(column).clamp(min, max)))
    }

    /// The positions of the fractional columns, with their values.
    pub(super) fn fractional(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        // Most are at a bound, which is cheaper to test.
        let inner = self
            .open()
            .filter(|&(column, value)| value != self.bounds[column].0 && value != self.bounds[column].1);
        inner.filter(|(_, value)| (value - value.round()).abs() > FRACTION)
    }

    pub fn fractions<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = Fraction> + 'a {
        self.fractional().map(|(column, value)| Fraction {
            column: self.restarts.first_positions[column] as usize,
            part: value - value.floor(),
            up: self.program.columns[column].at_least(store, value),
        })
    }

    /// The atoms that fix the open integer columns at their rounded values: upper bounds, and then lower ones.
    pub fn rounded(&self, store: &Store) -> Vec<Atom> {
        let values = self
            .open()
            .map(|(column, value)| (self.program.columns[column], self.bounds[column], value.round()));
        let below = values.clone().filter(|&(_, (_, max), value)| value < max);
        let above = values.filter(|&(_, (min, _), value)| value > min);
        let below = below.map(|(column, _, value)| column.at_most(store, value));
        below.chain(above.map(|(column, _, value)| column.at_least(store, value))).collect()
    }

    /// The integer columns that are open at the root and narrow, once that has been solved.
    fn narrow_columns(&self) -> impl Iterator<Item = usize> + '_ {
        let is_narrow = |&column: &usize| {
            (1.0..=NARROW).contains(&(self.root_bounds[column].1 - self.root_bounds[column].0))
        };
        (0..self.root_values.len())
            .filter(|&column| self.program.columns[column].is_integer())
            .filter(is_narrow)
    }

    /// For each narrow column, the atoms that keep it between the integers next to its value at the root.
    pub fn root_roundings<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = [Atom; 2]> + 'a {
        self.narrow_columns().map(|position| {
            let (column, (min, max)) = (self.program.columns[position], self.root_bounds[position]);
            let value = self.root_values[position].clamp(min, max);
            [
                column.at_least(store, (value + FRACTION).floor()),
                column.at_most(store, (value - FRACTION).ceil()),
            ]
        })
    }

    /// For each narrow column, its position, the atoms that give it its value in an assignment, and how far the root's
    /// solution is from that.
    pub fn fixings(&self, store: &Store, assignment: &[i64]) -> Vec<(usize, [Atom; 2], f64)> {
        let fixing = |position: usize| {
            let column = self.program.columns[position];
            let value = match column {
                Column::Lit(lit) => {
                    f64::from(store.atom(lit).var.value_in(assignment)? >= store.atom(lit).bound)
                }
                Column::Var(var) | Column::Real(var) => var.value_in(assignment)? as f64,
            };
            let atoms = [column.at_least(store, value), column.at_most(store, value)];
            Some((position, atoms, (self.root_values[position] - value).abs()))
        };
        self.narrow_columns().filter_map(fixing).collect()
    }

    /// For each column, when a random walk through the rows from a few of them reaches it. Short rows lead on sooner.
    pub fn distances(&self, starts: &[usize], rng: &mut fastrand::Rng) -> Vec<f64> {
        let (rows, mut uses) = (&self.program.rows, vec![Vec::new(); self.columns()]);
        rows.iter()
            .enumerate()
            .for_each(|(number, row)| row.terms.iter().for_each(|term| uses[term.1 as usize].push(number)));
        let (mut distances, mut is_used) = (vec![f64::INFINITY; uses.len()], vec![false; rows.len()]);
        // The bits of a positive double are ordered as it is.
        let mut heap: std::collections::BinaryHeap<_> =
            starts.iter().map(|&start| std::cmp::Reverse((0, start))).collect();
        while let Some(std::cmp::Reverse((bits, column))) = heap.pop() {
            if distances[column].is_finite() {
                continue;
            }
            distances[column] = f64::from_bits(bits);
            for &row in uses[column].iter().filter(|&&row| !std::mem::replace(&mut is_used[row], true)) {
                let length = rows[row].terms.len() as f64 * rng.f64();
                let reach =
                    |term: &(f64, u32)| (distances[column] + length * (0.5 + rng.f64()), term.1 as usize);
                heap.extend(
                    rows[row]
                        .terms
                        .iter()
                        .map(reach)
                        .map(|(distance, next)| std::cmp::Reverse((distance.to_bits(), next))),
                );
            }
        }
        distances.into_iter().collect_vec()
    }

    /// How far the root's solution is from `var = value`, if it has a column for either. RINS frees such variables.
    pub fn disagreement(&self, store: &Store, var: Var, value: i64) -> Option<f64> {
        let at = |column: Column| self.root_values.get(*self.program.positions.get(&column)? as usize);
        let by_literal = store.find_equality(var, value).and_then(|lit| {
            let atom = store.atom(lit);
            let truth = at(Column::Lit(lit.signed(!lit.is_negated())));
            let truth =
                truth.or(at(Column::Var(atom.var.unsigned())).filter(|_| atom.var.id() != var.id()))?;
            Some(if lit.is_negated() { *truth } else { 1.0 - truth })
        });
        let signed = if var.is_negated() { -value } else { value };
        by_literal.or_else(|| at(Column::Var(var.unsigned())).map(|found| (found - signed as f64).abs()))
    }
}
