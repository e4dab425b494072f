//! A table of forbidden rows, by forward checking (Haralick and Elliott, 1980): once all columns but one have a value,
//! the last loses those that would complete a row.
//!
//! That is what a clause for each row would infer. But the rows are only sorted, once for all constraints that share
//! them, and a run is one binary search.

use std::sync::Arc;

use itertools::Itertools;

use super::Cells;
use crate::engine::{Cell, Conflict, Cost, Lit, Propagator, Status, Store, Subscriptions, Trigger};
use crate::support::packed::Packed;

const OPEN: i64 = -1;

/// Rows without stars.
pub struct SortedRows {
    cells: Cells,
    /// For each column, the rows in the order of their other cells.
    orders: Vec<Packed>,
}

/// The values of a row but that of one column.
fn others(values: impl Iterator<Item = usize>, column: usize) -> impl Iterator<Item = usize> {
    values.enumerate().filter(move |cell| cell.0 != column).map(|cell| cell.1)
}

impl SortedRows {
    pub fn new(cells: Cells) -> Self {
        let order = |column: usize| {
            let key = |&row: &usize| others(cells.row(row), column);
            Packed::new(cells.rows, (0..cells.rows).sorted_unstable_by(|a, b| key(a).cmp(key(b))))
        };
        Self { orders: (0..cells.arity()).map(order).collect(), cells }
    }

    /// The values of `column` in the rows that agree with `chosen` on all other columns.
    fn completions<'a>(&'a self, chosen: &'a [usize], column: usize) -> impl Iterator<Item = usize> + 'a {
        let row_at = move |position: usize| self.orders[column].get(position);
        let compare =
            move |row: usize| others(self.cells.row(row), column).cmp(others(chosen.iter().copied(), column));
        let (mut low, mut high) = (0, self.cells.rows);
        while low < high {
            let middle = low.midpoint(high);
            if compare(row_at(middle)).is_lt() { low = middle + 1 } else { high = middle }
        }
        let rows = (low..self.cells.rows).map(row_at).take_while(move |&row| compare(row).is_eq());
        rows.map(move |row| self.cells.set_of(row, column))
    }
}

#[derive(Clone)]
pub struct ForbiddenRows {
    rows: Arc<SortedRows>,
    lits: Box<[Lit]>,
    /// For each column, the value whose literal is true.
    chosen: Box<[Cell]>,
}

impl ForbiddenRows {
    /// `lits` has the literal of each value.
    pub fn new(store: &mut Store, rows: Arc<SortedRows>, lits: Box<[Lit]>) -> Self {
        let chosen = (0..rows.cells.arity()).map(|column| {
            let value = rows.cells.values_of(column).find(|&value| store.is_true(lits[value]));
            store.new_cell(value.map_or(OPEN, |value| value as i64))
        });
        Self { chosen: chosen.collect(), rows, lits }
    }

    /// The column to filter, if at most one is open.
    fn last_column(&self, store: &Store) -> Option<usize> {
        let open = self.chosen.iter().positions(|&cell| store.read(cell) == OPEN);
        open.at_most_one().ok().map(Option::unwrap_or_default)
    }
}

impl Propagator for ForbiddenRows {
    fn name(&self) -> &'static str {
        "forbidden rows"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (value, &lit) in self.lits.iter().enumerate() {
            subscriptions.advise(Trigger::True(lit), value);
        }
    }

    fn advise(&mut self, store: &mut Store, value: usize, _: i64) -> Result<bool, Conflict> {
        store.write(self.chosen[self.rows.cells.column_of(value)], value as i64);
        Ok(self.last_column(store).is_some())
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let Some(column) = self.last_column(store) else { return Ok(()) };
        let chosen: smallvec::SmallVec<[_; 8]> =
            self.chosen.iter().map(|&cell| store.read(cell) as usize).collect();
        let because: smallvec::SmallVec<[_; 8]> =
            others(chosen.iter().copied(), column).map(|value| store.atom(self.lits[value])).collect();
        let reason = store.reason(because);
        store.work += 4 * u64::from((self.rows.cells.rows + 1).ilog2());
        self.rows.completions(&chosen, column).try_for_each(|value| {
            store.work += chosen.len() as u64;
            store.assign(!self.lits[value], reason)
        })
    }
}
