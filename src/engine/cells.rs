//! Reals in an engine that knows only integers.
//!
//! A real variable ranges over *cells*. Every fourth double is a point of the grid: an even cell is such a point, and
//! an odd one is the open gap between two. So an atom says `x >= c` or `x > c`, and its negation loses no real.

use crate::support::Double;

/// The cell of the gap that reaches infinity.
const LAST_CELL: i64 = f64::INFINITY.to_bits() as i64 / 2 - 1;

/// A lower bound on a real: `value`, or all that is above it.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub value: f64,
    pub is_strict: bool,
}

impl Bound {
    /// What it means to be in this cell or a later one.
    pub fn of_cell(cell: i64) -> Self {
        Self { value: Double(4 * cell.div_euclid(2)).get(), is_strict: cell % 2 != 0 }
    }

    /// The first cell that it allows.
    pub fn cell(self) -> i64 {
        let code = Double::new(self.value).0;
        (2 * code.div_euclid(4) + i64::from(code % 4 != 0)).clamp(-LAST_CELL, LAST_CELL)
            | i64::from(self.is_strict)
    }
}

impl From<f64> for Bound {
    fn from(value: f64) -> Self {
        Self { value, is_strict: false }
    }
}
