//! The basis as `B = L·U`, with the update of Forrest and Tomlin (1972).
//!
//! Rows and basic variables are numbered by *slots*, in the order of their pivots, so that both factors are triangular.
//! An update retires the slot of the variable that leaves, and gives the one that enters a new, last slot. A retired
//! slot has the inverse pivot 0, which cancels whatever reaches it, so no entry is ever deleted.

use super::markowitz::Elimination;
use super::vector::{Entries, Vector};

/// The most updates between two factorisations. Each adds some rounding error.
pub const MAX_UPDATES: usize = 500;

/// The entries off the diagonal, held both ways.
#[derive(Default)]
struct Triangle {
    columns: Vec<Entries>,
    rows: Vec<Entries>,
}

impl Triangle {
    fn reset(&mut self, size: usize) {
        for lines in [&mut self.columns, &mut self.rows] {
            lines.iter_mut().for_each(Vec::clear);
            lines.resize_with(size, Vec::new);
        }
    }

    fn push(&mut self, row: u32, column: u32, value: f64) {
        self.columns[column as usize].push((row, value));
        self.rows[row as usize].push((column, value));
    }
}

/// A row eta: a new row of `U` as a combination of the old ones, among which it replaces `retired`.
struct Eta {
    retired: u32,
    /// The inverse pivot that it had.
    inverse_pivot: f64,
    entries: Entries,
}

#[derive(Default)]
pub struct Factors {
    slot_of_row: Vec<u32>,
    row_of_slot: Vec<u32>,
    lower: Triangle,
    etas: Vec<Eta>,
    upper: Triangle,
    inverse_pivots: Vec<f64>,
    /// What the last [`Self::column`] was before `U`, and the last [`Self::row`] after it. An update needs both.
    spike: Entries,
    combination: Entries,
    /// The entries that updates have added.
    pub growth: u64,
    pub vector: Vector,
}

impl Factors {
    /// The elimination must be complete. Slot `i` is that of its pivot `i`.
    pub fn load(&mut self, elimination: &Elimination) {
        let size = elimination.pivots.len();
        let mut slot_of_column = vec![0; size];
        self.slot_of_row.resize(size, 0);
        for (slot, pivot) in (0..).zip(&elimination.pivots) {
            (self.slot_of_row[pivot.row as usize], slot_of_column[pivot.column as usize]) = (slot, slot);
        }
        self.row_of_slot = elimination.pivots.iter().map(|pivot| pivot.row).collect();
        self.inverse_pivots = elimination.pivots.iter().map(|pivot| pivot.value.recip()).collect();
        self.lower.reset(size);
        for &(slot, row, value) in &elimination.lower {
            self.lower.push(self.slot_of_row[row as usize], slot, value);
        }
        self.upper.reset(size);
        for &(slot, column, value) in &elimination.upper {
            self.upper.push(slot, slot_of_column[column as usize], value);
        }
        self.etas.clear();
        self.growth = 0;
        self.vector.resize(size + MAX_UPDATES);
        self.vector.steps +=
            elimination.steps + 8 * (size + elimination.lower.len() + elimination.upper.len()) as u64;
    }

    pub fn updates(&self) -> usize {
        self.etas.len()
    }

    /// FTRAN: `B⁻¹·column`, by slot.
    pub fn solve(&mut self, column: &[(u32, f64)], result: &mut Entries) {
        self.solve_lower(column);
        self.solve_upper(result);
    }

    /// FTRAN for a column that may enter the basis.
    pub fn column(&mut self, column: &[(u32, f64)], result: &mut Entries) {
        self.solve_lower(column);
        self.spike.clear();
        self.vector.ascend(|_, slot, value| self.spike.push((slot, value)));
        self.solve_upper(result);
    }

    fn solve_lower(&mut self, column: &[(u32, f64)]) {
        column.iter().for_each(|&(row, value)| self.vector.add(self.slot_of_row[row as usize], value));
        self.vector
            .ascend(|vector, slot, value| vector.add_scaled(-value, &self.lower.columns[slot as usize]));
        for (slot, eta) in (self.row_of_slot.len() as u32..).zip(&self.etas) {
            let value = self.vector.dot(&eta.entries);
            self.vector.replace(eta.retired, 0.0);
            if value != 0.0 {
                self.vector.add(slot, value);
            }
        }
    }

    fn solve_upper(&mut self, result: &mut Entries) {
        result.clear();
        self.vector.descend(|vector, slot, _| {
            let value = vector.replace(slot, 0.0) * self.inverse_pivots[slot as usize];
            if value != 0.0 {
                vector.add_scaled(-value, &self.upper.columns[slot as usize]);
                result.push((slot, value));
            }
        });
        self.vector.unmark();
    }

    /// BTRAN: `weights·B⁻¹`, by row, for weights by slot. With a unit weight, that slot may then leave.
    pub fn row(&mut self, weights: &[(u32, f64)], result: &mut Entries) {
        self.vector.add_scaled(1.0, weights);
        self.combination.clear();
        self.vector.ascend(|vector, slot, value| {
            let value = value * self.inverse_pivots[slot as usize];
            vector.replace(slot, value);
            if value != 0.0 {
                vector.add_scaled(-value, &self.upper.rows[slot as usize]);
                self.combination.push((slot, value));
            }
        });
        for (number, eta) in self.etas.iter().enumerate().rev() {
            let value = self.vector.replace((self.row_of_slot.len() + number) as u32, 0.0);
            if value != 0.0 {
                self.vector.add_scaled(value, &eta.entries);
            }
        }
        result.clear();
        self.vector.descend(|vector, slot, value| {
            vector.replace(slot, 0.0);
            vector.add_scaled(-value, &self.lower.rows[slot as usize]);
            result.push((self.row_of_slot[slot as usize], value));
        });
        self.vector.unmark();
    }

    /// Puts the last [`Self::column`] in place of the last [`Self::row`], which was that of `retired`. `pivot` is the
    /// entry that the two share. Returns the new slot.
    pub fn update(&mut self, retired: u32, pivot: f64) -> u32 {
        let slot = self.inverse_pivots.len() as u32;
        let inverse_pivot = std::mem::take(&mut self.inverse_pivots[retired as usize]);
        self.inverse_pivots.push(pivot.recip());
        self.upper.columns.push(Vec::with_capacity(self.spike.len()));
        self.upper.rows.push(Vec::new());
        for &(row, value) in self.spike.iter().filter(|entry| entry.0 != retired) {
            self.upper.push(row, slot, value);
        }
        self.growth += (self.spike.len() + self.combination.len()) as u64;
        self.vector.steps += 6 * self.spike.len() as u64;
        self.etas.push(Eta { retired, inverse_pivot, entries: self.combination.clone() });
        slot
    }

    /// Takes back all but the first `count` updates.
    pub fn truncate(&mut self, count: usize) {
        for eta in self.etas.drain(count..).rev() {
            for (row, _) in self.upper.columns.pop().into_iter().flatten() {
                self.upper.rows[row as usize].pop();
            }
            self.upper.rows.pop();
            self.inverse_pivots.pop();
            self.inverse_pivots[eta.retired as usize] = eta.inverse_pivot;
        }
    }
}
