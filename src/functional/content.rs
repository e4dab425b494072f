//! Constraints on one or two roots as bit matrices: the paper's composition and intersection.
//!
//! A constraint on eliminated variables cannot tell apart two values of a root that give them the
//! same images. So it is tested once for each such class, and the result is spread over the values.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Pass;
use crate::model::{ANY, Constraint, Domain, Map, Rows, Var, check};

/// The allowed pairs of two domains.
pub struct BitMatrix {
    rows: Vec<i64>,
    columns: Vec<i64>,
    words: usize,
    bits: Vec<u64>,
}

impl BitMatrix {
    fn filled(rows: Vec<i64>, columns: Vec<i64>, word: u64) -> Self {
        let words = columns.len().div_ceil(64);
        Self { bits: vec![word; rows.len() * words], rows, columns, words }
    }

    fn ones(&self, row: usize) -> impl Iterator<Item = usize> + '_ {
        self.bits[row * self.words..][..self.words].iter().enumerate().flat_map(|(index, &word)| {
            let rest = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            rest.take_while(|&word| word != 0).map(move |word| index * 64 + word.trailing_zeros() as usize)
        })
    }

    pub fn pairs(&self) -> impl Iterator<Item = [i64; 2]> + '_ {
        (0..self.rows.len())
            .flat_map(move |row| self.ones(row).map(move |column| [self.rows[row], self.columns[column]]))
    }

    pub fn transposed(&self) -> Self {
        let mut result = Self::filled(self.columns.clone(), self.rows.clone(), 0);
        for row in 0..self.rows.len() {
            self.ones(row)
                .for_each(|column| result.bits[column * result.words + row / 64] |= 1 << (row % 64));
        }
        result
    }

    pub fn supported_rows(&self) -> Domain {
        (0..self.rows.len())
            .filter(|&row| self.ones(row).next().is_some())
            .map(|row| self.rows[row])
            .collect()
    }

    /// The relation as a function on its supported rows, if no row has two bits.
    pub fn function(&self) -> Option<Map> {
        let functional = (0..self.rows.len()).all(|row| self.ones(row).nth(1).is_none());
        functional.then(|| Map::fit(self.pairs().map(|[x, y]| (x, y)).collect()))
    }
}

type Signature = SmallVec<[i64; 2]>;

/// The values of a root, grouped by what they make of a constraint's variables.
struct Classes {
    /// The positions, among the constraint's variables, of those under this root.
    positions: SmallVec<[usize; 2]>,
    by_signature: FxHashMap<Signature, usize>,
    representatives: Vec<(Var, i64)>,
    of_value: Vec<usize>,
}

impl Classes {
    /// The classes that match a row of a table.
    fn matching(&self, row: &[i64]) -> SmallVec<[usize; 2]> {
        let wanted: Signature = self.positions.iter().map(|&position| row[position]).collect();
        if !wanted.contains(&ANY) {
            return self.by_signature.get(&wanted).copied().into_iter().collect();
        }
        let fits = |signature: &Signature| {
            wanted.iter().zip(signature).all(|(&cell, &value)| cell == ANY || cell == value)
        };
        self.by_signature.iter().filter(|entry| fits(entry.0)).map(|entry| *entry.1).collect()
    }
}

impl Pass<'_> {
    /// Without a root, the one class of the fixed variables.
    fn classes(&self, vars: &[Var], root: Option<Var>) -> Classes {
        let positions: SmallVec<_> =
            (0..vars.len()).filter(|&position| self.open_root(vars[position]) == root).collect();
        let (mut by_signature, mut representatives, mut of_value) =
            (FxHashMap::default(), Vec::new(), Vec::new());
        let Some(root) = root else {
            by_signature
                .insert(positions.iter().map(|&position| self.value_under(vars[position], &[])).collect(), 0);
            return Classes { positions, by_signature, representatives, of_value };
        };
        for value in self.model.domains[root].values() {
            let signature =
                positions.iter().map(|&position| self.model.map(vars[position]).apply(value)).collect();
            of_value.push(*by_signature.entry(signature).or_insert_with(|| {
                representatives.push((root, value));
                representatives.len() - 1
            }));
        }
        Classes { positions, by_signature, representatives, of_value }
    }

    /// The classes of `x` and `y`, and for each pair of classes whether the constraint holds.
    fn truth_table(&mut self, index: u32, x: Var, y: Option<Var>) -> ([Classes; 2], Vec<bool>) {
        let constraint = self.constraint(index);
        let mut vars = Vec::new();
        constraint.for_each_var(|var| vars.push(var));
        let sides = [self.classes(&vars, Some(x)), self.classes(&vars, y)];
        let (height, width) = (sides[0].by_signature.len(), sides[1].by_signature.len());
        let mut work = (sides[0].of_value.len() + sides[1].of_value.len()) * vars.len();
        let truths = if let Constraint::Table { rows, allowed, .. } = constraint {
            work += rows.len() * rows.arity();
            mark_rows(rows, *allowed, &sides, &self.classes(&vars, None))
        } else {
            work += height * width * vars.len();
            let test = |cell: usize| {
                let row = sides[0].representatives[cell / width];
                let roots = [row, *sides[1].representatives.get(cell % width).unwrap_or(&row)];
                check::satisfies(constraint, &|var| self.value_under(var, &roots))
            };
            (0..height * width).map(test).collect()
        };
        self.budget -= work as i64;
        (sides, truths)
    }

    /// The values of the only open root under a constraint that satisfy it.
    pub(super) fn allowed_values(&mut self, index: u32, root: Var) -> Domain {
        let ([classes, _], truths) = self.truth_table(index, root, None);
        let values = self.model.domains[root].values().zip(classes.of_value);
        values.filter(|&(_, class)| truths[class]).map(|(value, _)| value).collect()
    }

    /// The pairs that satisfy all of `members`, whose open roots are `x` and `y`.
    pub(super) fn intersect(&mut self, x: Var, y: Var, members: &[u32]) -> BitMatrix {
        let [rows, columns] = [x, y].map(|root| self.model.domains[root].values().collect());
        let mut matrix = BitMatrix::filled(rows, columns, u64::MAX);
        let words = matrix.words;
        for &index in members {
            let ([of_x, of_y], truths) = self.truth_table(index, x, Some(y));
            let mut class_rows = vec![0u64; of_x.by_signature.len() * words];
            for (bits, truths) in class_rows.chunks_mut(words).zip(truths.chunks(of_y.by_signature.len())) {
                for (column, &class) in of_y.of_value.iter().enumerate() {
                    bits[column / 64] |= u64::from(truths[class]) << (column % 64);
                }
            }
            for (bits, &class) in matrix.bits.chunks_mut(words).zip(&of_x.of_value) {
                bits.iter_mut().zip(&class_rows[class * words..]).for_each(|(word, mask)| *word &= mask);
            }
        }
        self.budget -= (matrix.rows.len() * matrix.columns.len() / 8) as i64;
        matrix
    }
}

fn mark_rows(rows: &Rows, allowed: bool, sides: &[Classes; 2], fixed: &Classes) -> Vec<bool> {
    let width = sides[1].by_signature.len();
    let mut truths = vec![!allowed; sides[0].by_signature.len() * width];
    for row in rows.iter().filter(|row| fixed.positions.is_empty() || !fixed.matching(row).is_empty()) {
        for class in sides[0].matching(row) {
            sides[1].matching(row).into_iter().for_each(|other| truths[class * width + other] = allowed);
        }
    }
    truths
}
