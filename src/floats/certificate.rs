//! From the ray of an infeasible relaxation to a conflict. The rows are added up again in interval arithmetic
//! (Neumaier and Shcherbina, 2004), so the simplex is trusted with nothing.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::constants::cleared;
use super::interval::Interval;
use super::operand::Operand;
use super::relaxation::Entry;
use crate::engine::{Atom, Store};
use crate::model::fraction_within;

/// A column whose factors add up to less than this part of their size was meant to cancel.
pub const CANCELLED: f64 = 1e-9;
/// The largest numerator times denominator of a weight that is tried as a fraction.
const MAX_HEIGHT: f64 = 1e11;

/// The atoms under which the rows cannot hold, if their weighted sum shows that. A weight is positive unless its row is
/// an equation.
pub fn refute(store: &Store, columns: &[Operand], rows: &[(&Entry, f64)]) -> Option<Vec<Atom>> {
    let refute = |rows: &[(&Entry, f64)]| Sum::new(rows).contradiction(store, columns, rows);
    refute(rows).or_else(|| refute(&with_whole_weights(rows)?))
}

/// Whether the sum would be a contradiction if the columns that nearly cancel did so exactly. That proves nothing, but
/// makes the rows worth a look in exact arithmetic.
pub fn is_promising(store: &Store, columns: &[Operand], rows: &[(&Entry, f64)]) -> bool {
    let mut sum = Sum::new(rows);
    sum.terms.retain(|term| !term.is_cancelled());
    sum.contradiction(store, columns, rows).is_some()
}

/// A column without bounds must cancel exactly, and with whole weights and factors it can.
fn with_whole_weights<'a>(rows: &[(&'a Entry, f64)]) -> Option<Vec<(&'a Entry, f64)>> {
    let least = rows.iter().map(|row| row.1.abs()).reduce(f64::min)?;
    let fractions: Vec<_> = rows
        .iter()
        .map(|row| fraction_within(row.1 / least, CANCELLED, MAX_HEIGHT))
        .collect::<Option<_>>()?;
    Some(rows.iter().zip(cleared(&fractions)?.0).map(|(row, weight)| (row.0, weight as f64)).collect())
}

struct Term {
    column: usize,
    factor: Interval,
    /// The sum of the magnitudes that have been added up in `factor`.
    size: f64,
}

impl Term {
    fn is_cancelled(&self) -> bool {
        self.factor.abs().max <= CANCELLED * self.size
    }
}

/// `Σ terms + constant <= 0`.
struct Sum {
    terms: Vec<Term>,
    constant: Interval,
}

impl Sum {
    fn new(rows: &[(&Entry, f64)]) -> Self {
        let (mut terms, mut constant) = (FxHashMap::default(), Interval::ZERO);
        for &(entry, weight) in rows {
            constant = constant + Interval::point(weight) * entry.constant;
            for &(column, factor) in &entry.terms {
                let term = terms.entry(column).or_insert(Term { column, factor: Interval::ZERO, size: 0.0 });
                term.factor = term.factor + Interval::point(weight) * factor;
                term.size += weight.abs() * factor.abs().max;
            }
        }
        let terms = terms.into_values().filter(|term| term.factor != Interval::ZERO);
        Self { terms: terms.sorted_by_key(|term| term.column).collect(), constant }
    }

    /// The atoms under which this sum of `rows` cannot hold, if it cannot.
    fn contradiction(&self, store: &Store, columns: &[Operand], rows: &[(&Entry, f64)]) -> Option<Vec<Atom>> {
        let rows = rows.iter().map(|row| &row.0.comparison.row);
        let mut reason = rows.clone().flat_map(|row| &row.conditions).copied().collect_vec();
        let (mut least, mut is_strict) = (self.constant, rows.clone().any(|row| row.is_strict));
        for term @ &Term { column, factor, .. } in &self.terms {
            let operand = columns[column];
            // What is left of it is so small that the bounds of the root will do, and those need no atom.
            if term.is_cancelled() && operand.root_interval(store).abs().max < 1e6 {
                least = least + factor * operand.root_interval(store);
                continue;
            }
            least = least + factor * operand.interval(store);
            let sides = [(operand, factor), (-operand, -factor)];
            for (side, factor) in sides.into_iter().filter(|side| side.1.max > 0.0) {
                reason.push(store.min_atom(side.var()));
                is_strict |= factor.min > 0.0 && side.min(store).is_strict;
            }
        }
        (least.min > 0.0 || (least.min == 0.0 && is_strict)).then_some(reason)
    }
}
