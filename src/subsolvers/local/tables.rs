//! Tables as local search reads them: which values of one column go with given values of all others.

use std::hash::{Hash, Hasher};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use crate::model::{ANY, Rows};

/// The most keys for each row at which an array is used in place of a hash table.
const SPARSITY: u64 = 8;

type Results = SmallVec<[i64; 2]>;

pub struct Index {
    /// The column that is looked up.
    pub column: usize,
    form: Form,
}

enum Form {
    /// The other cells are the digits of a position. Each column has its least value and its radix.
    Array { digits: Vec<(i64, u64)>, results: Vec<Results> },
    /// By a hash of the other cells. A collision can only mislead the search.
    Hashed(FxHashMap<u64, Results>),
    /// For rows with stars: by column and value, the rows that match, as bits.
    Masks { masks: Vec<FxHashMap<i64, Vec<u64>>>, results: Vec<i64> },
}

fn fingerprint(cells: impl Iterator<Item = i64>) -> u64 {
    let mut hasher = FxHasher::default();
    cells.for_each(|cell| cell.hash(&mut hasher));
    hasher.finish()
}

fn position(digits: &[(i64, u64)], cells: impl Iterator<Item = i64>) -> Option<usize> {
    digits.iter().zip(cells).try_fold(0, |position, (&(least, radix), cell)| {
        let digit = Some(cell.wrapping_sub(least) as u64).filter(|&digit| digit < radix)?;
        Some(position * radix as usize + digit as usize)
    })
}

impl Index {
    /// `None` if masks would take more than `max_words`.
    pub fn new(rows: &Rows, column: usize, max_words: usize) -> Option<Self> {
        if rows.has_stars() {
            let words = rows.len().div_ceil(64);
            if rows.arity() * rows.values().len().min(rows.len()) * words > max_words {
                return None;
            }
            let masks = (0..rows.arity()).map(|column| Self::masks(rows, column)).collect();
            let results = rows.iter().map(|row| row[column]).collect();
            return Some(Self { column, form: Form::Masks { masks, results } });
        }
        let others = || (0..rows.arity()).filter(|&other| other != column);
        let digit = |other: usize| {
            let (min, max) = rows.iter().map(|row| row[other]).minmax().into_option().unwrap_or_default();
            (min, max.abs_diff(min).saturating_add(1))
        };
        let digits = others().map(digit).collect_vec();
        let keys = digits.iter().map(|digit| digit.1).fold(1, u64::saturating_mul);
        let entries = rows.iter().map(|row| (others().map(move |other| row[other]), row[column]));
        let form = if keys <= SPARSITY * rows.len() as u64 {
            let mut results = vec![Results::new(); keys as usize];
            for (cells, result) in entries {
                results[position(&digits, cells).expect("the digits cover the rows")].push(result);
            }
            Form::Array { digits, results }
        } else {
            let mut results = FxHashMap::<_, Results>::default();
            entries.for_each(|(cells, result)| results.entry(fingerprint(cells)).or_default().push(result));
            Form::Hashed(results)
        };
        Some(Self { column, form })
    }

    /// The rows with a star match every value, and are filed under [`ANY`] too.
    fn masks(rows: &Rows, column: usize) -> FxHashMap<i64, Vec<u64>> {
        let add = |mask: &mut Vec<u64>, row: usize| mask[row / 64] |= 1 << (row % 64);
        let mut stars = vec![0; rows.len().div_ceil(64)];
        rows.iter().positions(|row| row[column] == ANY).for_each(|row| add(&mut stars, row));
        let mut masks = FxHashMap::from_iter([(ANY, stars.clone())]);
        for (number, row) in rows.iter().enumerate() {
            add(masks.entry(row[column]).or_insert_with(|| stars.clone()), number);
        }
        masks
    }

    /// The work of one lookup.
    pub fn work(&self) -> u64 {
        match &self.form {
            Form::Array { digits, .. } => 2 + digits.len() as u64,
            Form::Hashed(_) => 12,
            Form::Masks { masks, results } => (masks.len() * (4 + results.len() / 256)) as u64,
        }
    }

    /// A value of the column that goes with the other `cells`: its own, if that does.
    pub fn result(&self, cells: impl Iterator<Item = i64> + Clone) -> Option<i64> {
        let current = cells.clone().nth(self.column).expect("there is a cell for each column");
        let others = cells.clone().enumerate().filter(|cell| cell.0 != self.column).map(|cell| cell.1);
        let results = match &self.form {
            Form::Array { digits, results } => &results[position(digits, others)?],
            Form::Hashed(results) => results.get(&fingerprint(others))?,
            Form::Masks { masks, results } => {
                let masks =
                    masks.iter().zip(cells).map(|(masks, cell)| masks.get(&cell).unwrap_or(&masks[&ANY]));
                let mut masks: SmallVec<[_; 16]> = masks.collect();
                let (with_current, mut other) = (masks.swap_remove(self.column), None);
                for (word, with_current) in with_current.iter().enumerate() {
                    let rows = masks.iter().fold(u64::MAX, |rows, mask| rows & mask[word]);
                    if rows & with_current != 0 {
                        return Some(current);
                    }
                    other = other.or((rows != 0).then(|| 64 * word + rows.trailing_zeros() as usize));
                }
                return results.get(other?).copied();
            }
        };
        if results.contains(&current) { Some(current) } else { results.first().copied() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_finds_the_rows_that_a_scan_does() {
        let mut rng = fastrand::Rng::with_seed(0);
        for (values, column) in [[-1, 0, 1], [0, 1, 1000], [0, 1, ANY]].into_iter().cartesian_product(0..5) {
            let rows =
                Rows::new(5, (0..5 * 70).map(|_| values[rng.usize(..3) * rng.usize(..4).min(1)]).collect());
            let index = Index::new(&rows, column, usize::MAX).unwrap();
            for cells in itertools::repeat_n([-1, 0, 1, 1000], 5).multi_cartesian_product() {
                let allows = |value: &i64| {
                    let cell = |position: usize| if position == column { *value } else { cells[position] };
                    rows.iter()
                        .any(|row| (0..5).all(|position| [ANY, cell(position)].contains(&row[position])))
                };
                let found = index.result(cells.iter().copied());
                assert_eq!(found == Some(cells[column]), allows(&cells[column]));
                assert_eq!(found.is_some_and(|value| allows(&value)), [-1, 0, 1, 1000].iter().any(allows));
            }
        }
    }
}
