//! Finds the rows of a table that agree with values in all its columns but one.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::Rows;

/// For a table and a column, the numbers of the rows in the order of the other columns.
#[derive(Default)]
pub struct Tables(FxHashMap<(*const Rows, usize), Vec<u32>>);

impl Tables {
    /// The cells of `column` in those rows. `values` has any value for that column.
    pub fn completions<'a>(
        &'a mut self,
        rows: &'a Arc<Rows>,
        column: usize,
        values: &'a [i64],
    ) -> impl Iterator<Item = i64> + 'a {
        let others = move || (0..rows.arity()).filter(move |&other| other != column);
        let key = move |number: u32| others().map(move |other| rows.row(number as usize)[other]);
        let order = self
            .0
            .entry((Arc::as_ptr(rows), column))
            .or_insert_with(|| (0..rows.len() as u32).sorted_by(|&a, &b| key(a).cmp(key(b))).collect());
        let compare = move |number: u32| key(number).cmp(others().map(|other| values[other]));
        let first = order.partition_point(|&number| compare(number).is_lt());
        let matches = order[first..].iter().take_while(move |&&number| compare(number).is_eq());
        matches.map(move |&number| rows.row(number as usize)[column])
    }
}
