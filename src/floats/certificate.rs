//! From the ray of an infeasible relaxation to a conflict. The rows are added up again in interval arithmetic
//! (Neumaier and Shcherbina, 2004), so the simplex is trusted with nothing.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::constants::{cleared, fraction_within};
use super::interval::Interval;
use super::operand::Operand;
use super::relaxation::Entry;
use crate::engine::{Atom, Store};

/// A column whose factors add up to less than this part of their size was meant to cancel.
const CANCELLED: f64 = 1e-9;

pub struct Refutation {
    pub reason: Vec<Atom>,
    /// Otherwise it takes rounding errors for zero, or needs the margin of a strict row.
    pub is_exact: bool,
}

/// Each row comes with its weight, which is positive unless the row is an equation.
pub fn refute(store: &Store, columns: &[Operand], rows: Vec<(&Entry, f64)>) -> Option<Refutation> {
    let exact = |rows: &[(&Entry, f64)]| contradiction(store, columns, rows, true);
    let found = exact(&rows).or_else(|| exact(&with_whole_weights(&rows)?));
    let is_exact = found.is_some();
    Some(Refutation { reason: found.or_else(|| contradiction(store, columns, &rows, false))?, is_exact })
}

/// A column without bounds must cancel exactly, and with whole weights and factors it can.
fn with_whole_weights<'a>(rows: &[(&'a Entry, f64)]) -> Option<Vec<(&'a Entry, f64)>> {
    let least = rows.iter().map(|row| row.1.abs()).reduce(f64::min)?;
    let fractions: Vec<_> =
        rows.iter().map(|row| fraction_within(row.1 / least, CANCELLED)).collect::<Option<_>>()?;
    Some(rows.iter().zip(cleared(&fractions)?).map(|(row, weight)| (row.0, weight as f64)).collect())
}

/// The atoms under which the weighted sum of the rows cannot hold, if it cannot.
fn contradiction(
    store: &Store,
    columns: &[Operand],
    rows: &[(&Entry, f64)],
    is_exact: bool,
) -> Option<Vec<Atom>> {
    let (mut factors, mut least, mut reason) = (FxHashMap::default(), Interval::ZERO, Vec::new());
    for &(entry, weight) in rows {
        let margin = Interval::point(if is_exact { 0.0 } else { entry.margin });
        least = least + Interval::point(weight) * (entry.constant + margin);
        reason.extend(&entry.row.conditions);
        for &(column, factor) in &entry.terms {
            let (sum, size) = factors.entry(column).or_insert((Interval::ZERO, 0.0));
            (*sum, *size) =
                (*sum + Interval::point(weight) * factor, *size + weight.abs() * factor.abs().max);
        }
    }
    let mut is_strict = rows.iter().any(|row| row.0.row.is_strict);
    for (column, (factor, size)) in factors.into_iter().sorted_by_key(|entry| entry.0) {
        let (operand, is_cancelled) = (columns[column], factor.abs().max <= CANCELLED * size);
        if factor == Interval::ZERO || (is_cancelled && !is_exact) {
            continue;
        }
        // What is left of it is so small that the bounds of the root will do, and those need no atom.
        if is_cancelled && operand.root_interval(store).abs().max < 1e6 {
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
