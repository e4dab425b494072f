//! The rows of a table, which many constraints can share.

use rustc_hash::FxHashSet;

use super::Domain;

/// The cell that matches every value. No domain holds it.
pub const ANY: i64 = i64::MIN;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rows {
    arity: usize,
    cells: Box<[i64]>,
}

impl Rows {
    /// `cells` holds row after row.
    pub fn new(arity: usize, cells: Vec<i64>) -> Self {
        assert!(arity > 0 && cells.len().is_multiple_of(arity), "rows must be whole");
        Self { arity, cells: cells.into() }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.cells.len() / self.arity
    }

    /// The values that a column names, or `None` if it has a star.
    pub fn column(&self, column: usize) -> Option<Domain> {
        let values: FxHashSet<i64> = self.iter().map(|row| row[column]).collect();
        (!values.contains(&ANY)).then(|| values.into_iter().collect())
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, i64> {
        self.cells.chunks_exact(self.arity)
    }
}
