//! What a search on floats needs of the relaxation: a point that is precise enough to be a solution, margins for strict
//! rows, and rows that hold only under the current bounds.

use super::column::{Column, Expression};
use super::cuts::Family;
use super::program::RealRow;
use super::{Outcome, Relaxation};
use crate::engine::{Conflict, Store};

/// The rows that [`Relaxation::add_if_violated`] is given.
const GIVEN: Family = Family { name: "envelopes", quota: |_| 0, is_structural: true, separate: |_| () };
const ENVELOPE_TOLERANCE: f64 = 4e-12;
/// A value this near to a bound, in the simplex's units, is at it.
const NOISE: f64 = 1e-11;

impl Relaxation {
    /// Solves it with about `allowance` work at most. [`Self::suspects`] may then be worth a look.
    pub fn find_point(&mut self, store: &mut Store, allowance: u64) -> Result<Outcome, Conflict> {
        self.propagate(store, store.work + allowance)
    }

    /// Solves it again from a fresh factorisation, with each strict row kept the part `margin` of the size of its reals
    /// away from its bound. Says whether it has a point. No inference rests on that.
    pub fn polish(&mut self, store: &mut Store, allowance: u64, margin: f64) -> bool {
        let (values, columns, units) = (self.values(), &self.program.columns, &self.scaling.units);
        let size = |&(factor, column): &(f64, u32)| match columns[column as usize] {
            Column::Real(_) => {
                factor.abs() * values[column as usize].abs().max(units[column as usize].min(1.0))
            }
            _ => 0.0,
        };
        self.simplex.work = store.work;
        self.rows.set_margins(
            |row| margin * row.terms.iter().map(size).sum::<f64>(),
            &self.scaling,
            &mut self.simplex,
        );
        self.simplex.distrust();
        let outcome = self.solve(store, f64::INFINITY, store.work + allowance);
        self.simplex.distrust();
        self.rows.set_margins(|_| 0.0, &self.scaling, &mut self.simplex);
        store.work = self.simplex.work;
        outcome.has_point()
    }

    /// The gap round an optimum of 0 is absolute, and the rows of envelopes must close it whatever the columns' units.
    pub fn prepare_for_envelopes(&mut self) {
        self.simplex.tolerance = ENVELOPE_TOLERANCE;
    }

    pub fn has_strict_rows(&self, store: &Store) -> bool {
        self.program.rows.iter().any(|row| row.is_strict && row.applies(store))
    }

    /// The value of an expression in the last point, if that has one.
    pub fn value_of(&self, store: &Store, expression: &Expression) -> Option<f64> {
        let value = |column: Column| match self.program.positions.get(&column) {
            Some(&position) => {
                let (value, (min, max)) = (self.value(position as usize), self.bounds[position as usize]);
                let is_near =
                    |end: &f64| (value - end).abs() <= NOISE * self.scaling.units[position as usize];
                Some([min, max, 0.0].into_iter().find(is_near).unwrap_or(value))
            }
            None if column == self.program.objective => Some(self.estimate()),
            None if column == -self.program.objective => Some(-self.estimate()),
            None => Some(column.bounds(store)).filter(|(min, max)| min == max).map(|bounds| bounds.0),
        };
        let terms = expression.terms.iter().map(|&(factor, column)| Some(factor as f64 * value(column)?));
        Some(terms.sum::<Option<f64>>()? + expression.constant as f64).filter(|value| value.is_finite())
    }

    /// Adds those of the rows that cut off the point, and says whether there were any. It keeps about `room` terms of
    /// earlier ones.
    pub fn add_if_violated(
        &mut self,
        store: &Store,
        rows: impl Iterator<Item = RealRow>,
        room: usize,
    ) -> bool {
        let (values, least) = (self.values(), 3.0 * self.simplex.tolerance);
        let rows = rows.filter_map(|row| self.program.row_of(store, &row));
        let rows: Vec<_> =
            rows.filter(|row| row.violation(&values) > least * self.scaling.norm(row)).collect();
        if rows.is_empty() {
            return false;
        }
        self.rows.drop_idle(&mut self.simplex, self.program.parameters.lp_idle_solves.min(4));
        self.rows.limit_cuts(room);
        for row in rows {
            let index = self.rows.push(row, Some(&GIVEN), &self.scaling);
            self.rows.activate(index, &self.scaling, &mut self.simplex);
        }
        true
    }

    /// Far more work than a solve needs, unless rounding errors keep it going in circles.
    pub fn ample_work(&self) -> u64 {
        let variables = (self.columns() + self.rows.entries.len()) as u64;
        (200 * variables).saturating_mul(variables + self.program.size as u64).min(1 << 34)
    }
}
