//! The rows of a table, which many constraints can share.

use std::ops::Index;
use std::sync::Arc;

use itertools::Itertools;

use super::Domain;
use crate::support::packed::Packed;

/// The cell that matches every value. No domain holds it.
pub const ANY: i64 = i64::MIN;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rows {
    arity: usize,
    len: usize,
    values: Box<[i64]>,
    cells: Arc<Packed>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    rows: &'a Rows,
    start: usize,
}

impl Rows {
    /// `cells` holds row after row.
    pub fn new(arity: usize, cells: Vec<i64>) -> Self {
        assert!(arity > 0 && cells.len().is_multiple_of(arity), "rows must be whole");
        let named = cells.iter().copied().filter(|&cell| cell != ANY);
        let (min, max) = named.clone().minmax().into_option().unwrap_or_default();
        let mut values = Vec::from_iter(cells.contains(&ANY).then_some(ANY));
        let (first, dense) = (values.len(), max.abs_diff(min) < cells.len() as u64);
        values.extend(if dense {
            (min..=max).collect_vec()
        } else {
            named.collect::<Domain>().values().collect()
        });
        let position = |&cell: &i64| match cell {
            ANY => 0,
            _ if dense => first + (cell - min) as usize,
            _ => values.partition_point(|&value| value < cell),
        };
        let packed = Packed::new(values.len().saturating_sub(1), cells.iter().map(position));
        Self { arity, len: cells.len() / arity, values: values.into(), cells: Arc::new(packed) }
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Every value that occurs, in increasing order, and perhaps some between them.
    pub fn values(&self) -> &[i64] {
        &self.values
    }

    /// Row after row, each cell as its position in [`Self::values`].
    pub fn positions(&self) -> &Arc<Packed> {
        &self.cells
    }

    pub fn has_stars(&self) -> bool {
        self.values.first() == Some(&ANY)
    }

    /// The values that a column names, or `None` if it has a star.
    pub fn column(&self, column: usize) -> Option<Domain> {
        let mut named = vec![false; self.values.len()];
        (0..self.len).for_each(|row| named[self.cells.get(row * self.arity + column)] = true);
        let values = self.values.iter().zip(named).filter_map(|(&value, named)| named.then_some(value));
        values.map(|value| (value != ANY).then_some(value)).collect()
    }

    pub fn row(&self, number: usize) -> Row<'_> {
        Row { rows: self, start: number * self.arity }
    }

    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len).map(|number| self.row(number))
    }
}

impl Row<'_> {
    pub fn cells(self) -> impl Iterator<Item = i64> + Clone {
        (0..self.rows.arity).map(move |column| self[column])
    }
}

impl Index<usize> for Row<'_> {
    type Output = i64;

    #[inline]
    fn index(&self, column: usize) -> &i64 {
        &self.rows.values[self.rows.cells.get(self.start + column)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_come_back_at_every_width() {
        for (count, step) in [(0, 1), (254, 1), (256, 1), (300, -7), (70_000, 1), (70_000, 1 << 40)] {
            let cells = (0..count).map(|i| i * step - 3).chain([5, ANY]).collect_vec();
            let rows = Rows::new(2, cells.clone());
            assert_eq!(rows.iter().flat_map(Row::cells).collect_vec(), cells);
            assert_eq!(
                (rows.column(0), rows.column(1)),
                (Some(cells.into_iter().step_by(2).collect()), None)
            );
        }
    }
}
