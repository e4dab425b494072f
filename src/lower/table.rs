//! Tables: clauses for small ones, and shared bit sets for large ones.

use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::Lowering;
use crate::engine::Lit;
use crate::model::{ANY, Domain, Rows, Var};
use crate::propagators::{BinaryTable, CompactTable, Masks, Matrix, STAR};

/// A binary table is encoded in clauses up to this many allowed pairs.
const MAX_SUPPORT_PAIRS: usize = 400;
/// The most pairs of values in a bit matrix.
const MAX_MATRIX: u64 = 1 << 22;
/// Up to this many rows, each gets a literal. Nogoods over rows are often far shorter.
const MAX_ENCODED_ROWS: usize = 400;
/// The cells that may be encoded in all. Later tables go to compact-table whatever their size.
const MAX_ENCODED_CELLS: usize = 4_000_000;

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
    Masks(Arc<Masks>),
}

#[derive(Default)]
pub struct Cache {
    /// The key keeps the rows alive, through the model, for as long as the cache is used.
    compiled: FxHashMap<(*const Rows, bool, bool, Vec<Domain>), Arc<Compiled>>,
    encoded_cells: usize,
}

impl Compiled {
    fn new(rows: &Rows, allowed: bool, domains: &[Domain], may_encode: bool) -> Self {
        let fits = |row: &&[i64]| {
            row.iter().zip(domains).all(|(&cell, domain)| cell == ANY || domain.contains(cell))
        };
        let rows = rows.iter().filter(fits).collect_vec();
        let columns = (0..domains.len()).map(|column| {
            let named: Domain = rows.iter().map(|row| row[column]).filter(|&cell| cell != ANY).collect();
            // A small rest is listed too, so that the column is the variable's own encoding.
            let whole = domains[column].size() <= 2 * named.size() + 8;
            if whole { domains[column].values().collect_vec() } else { named.values().collect() }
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
        let number = |(cell, values): (&i64, &Vec<i64>)| {
            values.binary_search(cell).map_or(STAR, |position| position as u32)
        };
        let cells = rows.iter().flat_map(|row| row.iter().zip(&columns).map(number)).collect_vec();
        let form = match sizes[..] {
            [height, width] if height as u64 * width as u64 <= MAX_MATRIX => {
                Form::Pairs(Arc::new(matrix([height, width], &cells, allowed)))
            }
            _ if !allowed
                || (may_encode
                    && (rows.len() <= MAX_ENCODED_ROWS || key_column(&cells, &sizes).is_some())) =>
            {
                Form::Rows(cells)
            }
            _ => Form::Masks(Arc::new(Masks::new(&sizes, cells))),
        };
        Self { columns, rest, form }
    }
}

fn matrix(sizes: [usize; 2], cells: &[u32], allowed: bool) -> Matrix {
    let span = |cell: u32, size: usize| if cell == STAR { 0..size } else { cell as usize..cell as usize + 1 };
    let pairs = cells.chunks(2).flat_map(|row| iproduct!(span(row[0], sizes[0]), span(row[1], sizes[1])));
    let listed = Matrix::new(sizes, pairs.map(Into::into));
    if allowed {
        return listed;
    }
    Matrix::new(
        sizes,
        iproduct!(0..sizes[0], 0..sizes[1]).filter(|&(x, y)| !listed.allows(x, y)).map(Into::into),
    )
}

/// A column that has another value in every row, so that its literals can stand for the rows.
fn key_column(cells: &[u32], sizes: &[usize]) -> Option<usize> {
    let column_of = |column: usize| cells.iter().skip(column).step_by(sizes.len());
    let candidates = (0..sizes.len()).filter(|&column| sizes[column] * sizes.len() >= cells.len());
    candidates.into_iter().find(|&column| column_of(column).chain([&STAR]).all_unique())
}

impl Lowering<'_> {
    pub(super) fn table(&mut self, vars: &[Var], rows: &Arc<Rows>, allowed: bool) {
        let domains = vars.iter().map(|&var| self.model.domains[var].clone()).collect_vec();
        let key = (Arc::as_ptr(rows), allowed, self.tables.encoded_cells < MAX_ENCODED_CELLS, domains);
        let table = if Arc::strong_count(rows) == 1 {
            Arc::new(Compiled::new(rows, allowed, &key.3, key.2))
        } else {
            let compile =
                |key: &(_, _, bool, Vec<Domain>)| Arc::new(Compiled::new(rows, allowed, &key.3, key.2));
            self.tables.compiled.entry(key).or_insert_with_key(compile).clone()
        };
        let lits = (0..vars.len())
            .map(|column| self.column(vars[column], &table.columns[column], &table.rest[column]));
        let lits = lits.collect_vec();
        match &table.form {
            Form::Pairs(matrix) => self.pairs(matrix, [lits[0].clone(), lits[1].clone()]),
            Form::Rows(cells) if allowed => self.encode_rows(cells, &lits),
            Form::Rows(cells) => {
                for row in cells.chunks(vars.len()) {
                    let named = row.iter().zip(&lits).filter(|(cell, _)| **cell != STAR);
                    self.engine.add_clause(named.map(|(&cell, lits)| !lits[cell as usize]));
                }
            }
            Form::Masks(masks) => {
                let lits = lits.iter().flat_map(|lits| lits.iter().copied()).collect();
                let table = CompactTable::new(&mut self.engine.store, masks.clone(), lits);
                self.engine.add_propagator(table);
            }
        }
    }

    fn column(&mut self, var: Var, values: &[i64], rest: &Domain) -> Arc<[Lit]> {
        if rest.is_empty() {
            return self.encode(var).lits.clone();
        }
        let other = self.member(var, rest);
        values.iter().map(|&value| self.equals(var, value)).chain([other]).collect()
    }

    fn pairs(&mut self, matrix: &Arc<Matrix>, lits: [Arc<[Lit]>; 2]) {
        let (height, width, count) = (lits[0].len(), lits[1].len(), matrix.count());
        // With about one conflict for each value, binary clauses lose next to no propagation.
        if height * width - count <= height.max(width) && height.max(width) <= 64 {
            let conflicts = iproduct!(0..height, 0..width).filter(|&(x, y)| !matrix.allows(x, y));
            return conflicts.for_each(|(x, y)| self.engine.add_clause([!lits[0][x], !lits[1][y]]));
        }
        if count > MAX_SUPPORT_PAIRS.max(2 * (height + width))
            || self.tables.encoded_cells >= MAX_ENCODED_CELLS
        {
            let table = BinaryTable::new(&mut self.engine.store, matrix.clone(), lits);
            return self.engine.add_propagator(table);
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

    /// A row implies its cells, and a value one of its rows.
    fn encode_rows(&mut self, cells: &[u32], lits: &[Arc<[Lit]>]) {
        self.tables.encoded_cells += cells.len();
        let key = key_column(cells, &lits.iter().map(|lits| lits.len()).collect_vec());
        let mut supports = lits.iter().map(|lits| vec![Vec::new(); lits.len() + 1]).collect_vec();
        for row in cells.chunks(lits.len()) {
            let chosen =
                key.map_or_else(|| self.engine.new_bool(), |column| lits[column][row[column] as usize]);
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
    }
}
