//! Constraints on one or two roots as bit matrices: the paper's composition and intersection.
//!
//! A constraint on eliminated variables cannot tell apart two values of a root that give them the
//! same images. So it is tested once for each such class, and the result is spread over the values.

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::Pass;
use super::matrix::BitMatrix;
use crate::model::{ANY, Constraint, Domain, Row, Rows, Var, check};

/// The values of a root, grouped by what they make of a constraint's variables.
struct Classes {
    /// The variables under this root, each with its position among the constraint's.
    columns: SmallVec<[(usize, Var); 2]>,
    /// For each of those, a step from a class so far and the variable's value to a finer class.
    steps: SmallVec<[FxHashMap<(usize, i64), usize>; 2]>,
    /// A value of the root in each class.
    representatives: Vec<i64>,
    of_value: Vec<usize>,
}

impl Pass<'_> {
    /// Without a root, the one class of the fixed variables.
    fn classes(&self, vars: &[Var], root: Option<Var>) -> Classes {
        let columns: SmallVec<_> =
            vars.iter().copied().enumerate().filter(|column| self.open_root(column.1) == root).collect();
        let values: Vec<i64> = root.map_or(vec![0], |root| self.model.domains[root].values().collect());
        let (mut steps, mut of_value) = (SmallVec::new(), vec![0; values.len()]);
        for &(_, var) in &columns {
            let mut step = FxHashMap::with_capacity_and_hasher(
                self.size(var).min(values.len() as u64) as usize,
                FxBuildHasher,
            );
            for (class, &value) in of_value.iter_mut().zip(&values) {
                let next = step.len();
                *class = *step.entry((*class, self.image(var, value))).or_insert(next);
            }
            steps.push(step);
        }
        // Classes are numbered in the order in which their first values come.
        let mut representatives = Vec::new();
        for (&class, &value) in of_value.iter().zip(&values) {
            if class == representatives.len() {
                representatives.push(value);
            }
        }
        Classes { columns, steps, representatives, of_value }
    }

    /// The value of `var` when its root, unless that is fixed, has `value`.
    fn image(&self, var: Var, value: i64) -> i64 {
        self.fixed(var).unwrap_or_else(|| self.model.map(var).apply(value))
    }

    /// The classes that match a row of a table.
    fn matching(&self, classes: &Classes, row: Row) -> SmallVec<[usize; 2]> {
        let mut cells = classes.columns.iter().map(|column| row[column.0]);
        if cells.clone().all(|cell| cell != ANY) {
            let class =
                classes.steps.iter().try_fold(0, |class, step| step.get(&(class, cells.next()?)).copied());
            return SmallVec::from_slice(class.as_slice());
        }
        let fits = |&value: &i64| {
            classes.columns.iter().all(|&(at, var)| row[at] == ANY || row[at] == self.image(var, value))
        };
        classes.representatives.iter().positions(fits).collect()
    }

    fn mark_rows(&self, rows: &Rows, allowed: bool, sides: &[Classes; 2], fixed: &Classes) -> Vec<bool> {
        let width = sides[1].representatives.len();
        let mut truths = vec![!allowed; sides[0].representatives.len() * width];
        for row in
            rows.iter().filter(|row| fixed.columns.is_empty() || !self.matching(fixed, *row).is_empty())
        {
            for class in self.matching(&sides[0], row) {
                self.matching(&sides[1], row)
                    .iter()
                    .for_each(|other| truths[class * width + other] = allowed);
            }
        }
        truths
    }

    /// The classes of `x` and `y`, and for each pair of classes whether the constraint holds.
    fn truth_table(&mut self, index: u32, x: Var, y: Option<Var>) -> ([Classes; 2], Vec<bool>) {
        let constraint = self.constraint(index);
        let mut vars = Vec::new();
        constraint.for_each_var(|var| vars.push(var));
        let sides = [self.classes(&vars, Some(x)), self.classes(&vars, y)];
        let (height, width) = (sides[0].representatives.len(), sides[1].representatives.len());
        let mut work = (sides[0].of_value.len() + sides[1].of_value.len()) * vars.len();
        let truths = if let Constraint::Table { rows, allowed, .. } = constraint {
            work += rows.len() * rows.arity();
            self.mark_rows(rows, *allowed, &sides, &self.classes(&vars, None))
        } else {
            work += height * width * vars.len();
            let test = |cell: usize| {
                let row = (x, sides[0].representatives[cell / width]);
                let roots = [row, y.map_or(row, |y| (y, sides[1].representatives[cell % width]))];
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
        let mut matrix = BitMatrix::new(rows, columns);
        let words = matrix.words;
        for &index in members {
            if let Constraint::Clause(literals) = self.constraint(index) {
                // A clause rules out one rectangle.
                let [rows, columns] = [x, y].map(|root| self.clause_truths(literals, root));
                self.budget -= (literals.len() + matrix.rows.len()) as i64;
                matrix.keep_either(&rows, &columns);
                continue;
            }
            if let Constraint::Table { vars, rows, allowed } = self.constraint(index)
                && let &[first, second] = &vars[..]
                && !rows.has_stars()
                && rows.values().len() * words <= rows.len() * 16
            {
                let swapped = self.model.root(first) == y;
                let maps =
                    if swapped { [second, first] } else { [first, second] }.map(|var| self.model.map(var));
                matrix.keep_table(rows, *allowed, maps, swapped);
                self.budget -= (rows.len() + 2 * (matrix.rows.len() + matrix.columns.len())) as i64;
                continue;
            }
            let ([of_x, of_y], truths) = self.truth_table(index, x, Some(y));
            let mut class_rows = vec![0u64; of_x.representatives.len() * words];
            for (bits, truths) in class_rows.chunks_mut(words).zip(truths.chunks(of_y.representatives.len()))
            {
                for (column, &class) in of_y.of_value.iter().enumerate() {
                    bits[column / 64] |= u64::from(truths[class]) << (column % 64);
                }
            }
            matrix.mask(|row, _| &class_rows[of_x.of_value[row] * words..]);
        }
        self.budget -= (matrix.rows.len() * matrix.columns.len() / 8) as i64;
        matrix
    }
}
