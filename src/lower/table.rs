//! Table constraints: clauses for small ones, and propagators with shared data for large ones.
//!
//! | Table | Becomes |
//! |---|---|
//! | Binary, with few conflicts | The direct encoding: a clause for each forbidden pair |
//! | Binary and small | The support encoding (Gent, 2002): each value implies one of its supports |
//! | Binary and large | A bit matrix in [`BinaryTables`] |
//! | On two-valued variables | Its prime implicates |
//! | Of forbidden rows | A clause for each row if they are few or have stars, and otherwise [`ForbiddenRows`] |
//! | Small, or with a key column | A literal for each row (Bacchus, 2007) |
//! | Any other | [`CompactTable`], or [`WatchedTable`] if the masks would be sparse or too large |

use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::{Lowering, implicates};
use crate::engine::Lit;
use crate::model::{ANY, Domain, Rows, Var};
use crate::parameters::Parameters;
use crate::propagators::{
    BinaryTable, BinaryTables, Cells, CompactTable, ForbiddenRows, Masks, Matrix, RowLists, STAR, SortedRows,
    WatchedTable,
};
use crate::support::sorted;

/// Finding the implicates of so few partial assignments, those of four Booleans, costs no more than reading the table.
const ALWAYS_CONVERTED: usize = 100;

/// A table cut to the domains of its variables, with the values of each column numbered.
struct Compiled {
    /// The values of each column. The rest of a domain, if any, counts as one more.
    columns: Vec<Vec<i64>>,
    rest: Vec<Domain>,
    form: Form,
}

enum Form {
    Pairs(Arc<Matrix>),
    Rows(Vec<u32>),
    Forbidden(Vec<u32>),
    Sorted(Arc<SortedRows>),
    Masks(Arc<Masks>),
    Lists(Arc<RowLists>),
}

/// What compiling has used of its budgets.
#[derive(Default)]
struct Spent {
    mask_bits: usize,
    partial_assignments: usize,
}

impl Spent {
    /// The rows that a table on two-valued variables forbids, if they are few and cheap to find.
    fn implicates(&mut self, cells: &[u32], sizes: &[usize], parameters: &Parameters) -> Option<Vec<u32>> {
        let work = implicates::partial_assignments(sizes);
        let is_spent = self.partial_assignments > 10 * parameters.implicate_work;
        let is_dear = work > if is_spent { ALWAYS_CONVERTED } else { parameters.implicate_work };
        if is_dear || sizes.iter().any(|&size| size > 2) {
            return None;
        }
        self.partial_assignments += work;
        Some(implicates::forbidden(cells, sizes))
            .filter(|found| found.len() <= parameters.implicates_per_row * cells.len())
    }
}

#[derive(Default)]
pub struct Cache {
    /// By rows, whether they are allowed, whether they may become clauses, and domains. The model keeps the rows alive.
    compiled: FxHashMap<(*const Rows, bool, bool, Vec<Domain>), Arc<Compiled>>,
    encoded_cells: usize,
    spent: Spent,
    /// The binary tables that wait for their common propagator.
    binary: Vec<BinaryTable>,
    /// For the LP relaxation, while they are within its budget, and the cells that count towards that.
    pub supports: Vec<Supports>,
    supporting_cells: usize,
}

impl Cache {
    pub fn with(supports: Vec<Supports>) -> Self {
        Self { supports, ..Self::default() }
    }
}

/// One column of a table with a literal for each row, of which exactly one is true.
pub struct Supports {
    pub var: Var,
    /// Each with its value in that column.
    pub rows: Vec<(i64, Lit)>,
}

impl Compiled {
    fn new(
        rows: &Rows,
        allowed: bool,
        domains: &[Domain],
        may_encode: bool,
        spent: &mut Spent,
        parameters: &Parameters,
    ) -> Self {
        let columns = domains.iter().enumerate().map(|(column, domain)| {
            // A domain much larger than the table is not listed: only the values that rows name are.
            if domain.size() <= 2 * rows.len() as u64 + 8 {
                return domain.values().collect_vec();
            }
            rows.iter()
                .map(|row| row[column])
                .filter(|&cell| domain.contains(cell))
                .sorted_unstable()
                .dedup()
                .collect()
        });
        let columns = columns.collect_vec();
        let rest = domains
            .iter()
            .zip(&columns)
            .map(|(domain, values)| domain.difference(&values.iter().copied().collect()));
        let rest = rest.collect_vec();
        let sizes = columns
            .iter()
            .zip(&rest)
            .map(|(values, rest)| values.len() + usize::from(!rest.is_empty()))
            .collect_vec();
        let cells = numbered(rows, &columns);
        let (values, count) = (sizes.iter().sum::<usize>(), cells.len() / sizes.len());
        let is_pair =
            matches!(sizes[..], [height, width] if height as u64 * width as u64 <= parameters.matrix_pairs);
        let clauses = (allowed && may_encode && !is_pair)
            .then(|| spent.implicates(&cells, &sizes, parameters))
            .flatten();
        let form = match clauses {
            Some(forbidden) => Form::Forbidden(forbidden),
            _ if is_pair => Form::Pairs(Arc::new(matrix([sizes[0], sizes[1]], &cells, allowed))),
            _ if !allowed && ((may_encode && count <= parameters.small_table) || cells.contains(&STAR)) => {
                Form::Forbidden(cells)
            }
            _ if !allowed => {
                Form::Sorted(Arc::new(SortedRows::new(Cells::new(&sizes, &cells, rows.positions()))))
            }
            _ if may_encode
                && (cells.len() <= parameters.small_table * sizes.len()
                    || key_column(&cells, &sizes).is_some()) =>
            {
                Form::Rows(cells)
            }
            _ if values > parameters.masked_values * sizes.len()
                || spent.mask_bits + values * count > parameters.mask_bits =>
            {
                Form::Lists(Arc::new(RowLists::new(Cells::new(&sizes, &cells, rows.positions()))))
            }
            _ => {
                spent.mask_bits += values * count;
                Form::Masks(Arc::new(Masks::new(Cells::new(&sizes, &cells, rows.positions()))))
            }
        };
        Self { columns, rest, form }
    }
}

/// The rows whose cells are all in `columns`, each cell as its position there.
fn numbered(rows: &Rows, columns: &[Vec<i64>]) -> Vec<u32> {
    let number = |cell: i64, values: &[i64]| match cell {
        ANY => Some(STAR),
        _ => sorted::position(values, cell, |&value| value).map(|position| position as u32),
    };
    let mut cells = Vec::with_capacity(rows.len() * columns.len());
    for row in rows.iter() {
        let start = cells.len();
        cells.extend(row.cells().zip(columns).map_while(|(cell, values)| number(cell, values)));
        if cells.len() < start + columns.len() {
            cells.truncate(start);
        }
    }
    cells
}

fn matrix(sizes: [usize; 2], cells: &[u32], allowed: bool) -> Matrix {
    let span = |cell: u32, size: usize| if cell == STAR { 0..size } else { cell as usize..cell as usize + 1 };
    let pairs = cells.chunks(2).flat_map(|row| iproduct!(span(row[0], sizes[0]), span(row[1], sizes[1])));
    Matrix::new(sizes, pairs.map(Into::into), allowed)
}

/// A column that has another value in every row, so that its literals can stand for the rows.
fn key_column(cells: &[u32], sizes: &[usize]) -> Option<usize> {
    let column_of = |column: usize| cells.iter().skip(column).step_by(sizes.len());
    let candidates = (0..sizes.len()).filter(|&column| sizes[column] * sizes.len() >= cells.len());
    candidates.into_iter().find(|&column| column_of(column).chain([&STAR]).all_unique())
}

impl Lowering<'_> {
    pub(super) fn table(&mut self, vars: &[Var], rows: &Arc<Rows>, allowed: bool) {
        if allowed && self.grid(vars, rows) {
            return;
        }
        let domains = vars.iter().map(|&var| self.model.domains[var].clone()).collect_vec();
        let key =
            (Arc::as_ptr(rows), allowed, self.tables.encoded_cells < self.parameters.encoded_cells, domains);
        let Cache { compiled, spent, .. } = &mut self.tables;
        let mut compile = |key: &(_, _, bool, Vec<Domain>)| {
            Arc::new(Compiled::new(rows, allowed, &key.3, key.2, spent, self.parameters))
        };
        let table = if Arc::strong_count(rows) == 1 {
            compile(&key)
        } else {
            compiled.entry(key).or_insert_with_key(compile).clone()
        };
        let lits = (0..vars.len())
            .map(|column| self.column(vars[column], &table.columns[column], &table.rest[column]));
        let lits = lits.collect_vec();
        match &table.form {
            Form::Pairs(matrix) => self.pairs(matrix, [lits[0].clone(), lits[1].clone()]),
            Form::Rows(cells) => {
                let chosen = self.encode_rows(cells, &lits);
                self.note_supports(vars, &table.columns, cells, &chosen);
            }
            Form::Forbidden(cells) => {
                self.tables.encoded_cells += cells.len();
                cells.chunks(vars.len()).for_each(|row| self.forbid_row(row, &lits));
            }
            Form::Sorted(rows) => {
                let table = ForbiddenRows::new(&mut self.engine.store, rows.clone(), lits.concat().into());
                self.engine.add_propagator(table);
            }
            Form::Masks(masks) => {
                let table = CompactTable::new(&mut self.engine.store, masks.clone(), lits.concat().into());
                self.engine.add_propagator(table);
            }
            Form::Lists(lists) => {
                self.engine.add_propagator(WatchedTable::new(lists.clone(), lits.concat().into()))
            }
        }
    }

    pub(super) fn finish_tables(&mut self) {
        for tables in BinaryTables::all(&mut self.engine.store, &self.tables.binary, self.parameters) {
            self.engine.add_propagator(tables);
        }
    }

    fn column(&mut self, var: Var, values: &[i64], rest: &Domain) -> Arc<[Lit]> {
        if rest.is_empty() {
            return self.domain_lits(var);
        }
        let other = self.member(var, rest);
        values.iter().map(|&value| self.equals(var, value)).chain([other]).collect()
    }

    fn pairs(&mut self, matrix: &Arc<Matrix>, lits: [Arc<[Lit]>; 2]) {
        let (height, width, count) = (lits[0].len(), lits[1].len(), matrix.count());
        // With about one conflict for each value, binary clauses lose next to no propagation.
        if height * width - count <= height.max(width) && height.max(width) <= self.parameters.conflict_values
        {
            let conflicts = iproduct!(0..height, 0..width).filter(|&(x, y)| !matrix.allows(x, y));
            return conflicts.for_each(|(x, y)| self.engine.add_clause([!lits[0][x], !lits[1][y]]));
        }
        if count > self.parameters.small_table.max(2 * (height + width))
            || self.tables.encoded_cells >= self.parameters.encoded_cells
        {
            return self.tables.binary.push((matrix.clone(), lits));
        }
        self.tables.encoded_cells += 2 * count;
        for side in 0..2 {
            for (value, &lit) in lits[side].iter().enumerate() {
                let supports =
                    matrix.supports(side, value).map(|support| lits[1 - side][support]).collect_vec();
                if supports.len() < lits[1 - side].len() {
                    self.engine.add_clause(supports.into_iter().chain([!lit]));
                }
            }
        }
    }

    fn forbid_row(&mut self, row: &[u32], lits: &[Arc<[Lit]>]) {
        let named = row.iter().zip(lits).filter(|(cell, _)| **cell != STAR);
        self.engine.add_clause(named.map(|(&cell, lits)| !lits[cell as usize]));
    }

    fn new_row(&mut self, row: &[u32], lits: &[Arc<[Lit]>]) -> Lit {
        let lit = self.engine.new_bool();
        if self.engine.has_journal() {
            let named = row.iter().zip(lits).filter(|(cell, _)| **cell != STAR);
            let cells = named.map(|(&cell, lits)| self.engine.store.atom(lits[cell as usize])).collect_vec();
            self.engine.define(lit, cells);
        }
        lit
    }

    /// A row implies its cells, and a value one of its rows. Returns the literal of each row.
    fn encode_rows(&mut self, cells: &[u32], lits: &[Arc<[Lit]>]) -> Vec<Lit> {
        self.tables.encoded_cells += cells.len();
        let key = key_column(cells, &lits.iter().map(|lits| lits.len()).collect_vec());
        let mut supports = lits.iter().map(|lits| vec![Vec::new(); lits.len() + 1]).collect_vec();
        let mut choices = Vec::with_capacity(cells.len() / lits.len());
        for row in cells.chunks(lits.len()) {
            let chosen =
                key.map_or_else(|| self.new_row(row, lits), |column| lits[column][row[column] as usize]);
            choices.push(chosen);
            for ((&cell, lits), supports) in row.iter().zip(lits).zip(&mut supports) {
                supports[lits.len().min(cell as usize)].push(chosen);
                if cell != STAR {
                    self.engine.add_clause([!chosen, lits[cell as usize]]);
                }
            }
        }
        for (lits, supports) in lits.iter().zip(&supports) {
            for (&lit, rows) in lits.iter().zip(supports) {
                self.engine.add_clause(rows.iter().chain(&supports[lits.len()]).copied().chain([!lit]));
            }
        }
        choices
    }

    fn note_supports(&mut self, vars: &[Var], columns: &[Vec<i64>], cells: &[u32], chosen: &[Lit]) {
        self.tables.supporting_cells += cells.len();
        if self.tables.supporting_cells > self.parameters.lp_table_cells {
            // A part of an automaton would bound nothing.
            return self.tables.supports.clear();
        }
        if !cells.contains(&STAR) && cells.chunks(vars.len()).all_unique() {
            for (column, &var) in vars.iter().enumerate() {
                let values = cells.chunks(vars.len()).map(|row| columns[column][row[column] as usize]);
                self.tables
                    .supports
                    .push(Supports { var, rows: values.zip(chosen.iter().copied()).collect() });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functional::Scope;
    use crate::lower::{Needs, lower};
    use crate::model::{Constraint, Linear, Model, Relation};
    use crate::tasks::reduce::reduce;

    /// The least `x` that a table on `(2·x, flag, cost)` leaves when the other two are 0.
    fn least_half(cells: Vec<i64>, allowed: bool) -> i64 {
        let mut model = Model::default();
        let [x, double, flag, cost] = [5000, 10_000, 1, 9].map(|max| model.new_var(Domain::range(0, max)));
        model.outputs = model.vars().collect();
        model.post(Linear::new([(2, x), (-1, double)], Relation::Eq, 0));
        // This always holds, but makes the table one of costs.
        model.post(Linear::new([(-1, cost), (-2, flag), (-1, x)], Relation::Le, 0));
        let rows = Arc::new(Rows::new(3, cells));
        model.post(Constraint::Table { vars: vec![double, flag, cost].into(), rows, allowed });
        let reduced = reduce(&model, Scope::Full).model.unwrap();
        let mut lowered = lower(&reduced, Needs::default(), &Arc::default()).unwrap();
        for atom in [lowered.roots.view(flag).at_most(0), lowered.roots.view(cost).at_most(0)] {
            lowered.engine.require(atom);
        }
        lowered.engine.propagate().unwrap();
        lowered.engine.store.min(lowered.roots.view(x))
    }

    #[test]
    fn a_column_may_name_values_that_a_wide_scaled_variable_skips() {
        assert_eq!(least_half((0..=5000).flat_map(|value| [value, ANY, ANY]).collect(), false), 2501);
        let costs =
            iproduct!(0..=10_000, 0..2).flat_map(|(value, flag)| [value, flag, 9 * i64::from(value <= 5000)]);
        assert_eq!(least_half(costs.collect(), true), 2501);
    }
}
