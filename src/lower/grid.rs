//! Cost tables: a large table on `(x, y, cost)` that is a function of the pair becomes a [`Grid`], if constraints use
//! only the bounds of the cost.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::model::{Domain, Rows, Var};
use crate::propagators::{Grid, NO_CELL};

/// By table and domains, the matrix if there is one.
pub type Cache = FxHashMap<(*const Rows, [Domain; 3]), Option<Arc<[i64]>>>;

/// `None` if some pair has two results.
fn matrix(rows: &Rows, domains: &[Domain; 3]) -> Option<Arc<[i64]>> {
    let [xs, ys] = [0, 1].map(|side| domains[side].values().collect::<Vec<_>>());
    let mut cells = vec![NO_CELL; xs.len() * ys.len()];
    for row in rows.iter().filter(|row| domains[2].contains(row[2])) {
        if let (Ok(x), Ok(y)) = (xs.binary_search(&row[0]), ys.binary_search(&row[1])) {
            let old = std::mem::replace(&mut cells[x * ys.len() + y], row[2]);
            if old != NO_CELL && old != row[2] {
                return None;
            }
        }
    }
    Some(cells.into())
}

impl Lowering<'_> {
    /// Posts a table of allowed rows as a grid, if only the bounds of its last column matter. Says whether it did.
    pub(super) fn grid(&mut self, vars: &[Var], rows: &Arc<Rows>) -> bool {
        let &[x, y, result] = vars else { return false };
        let (root, pairs) = (self.model.root(result), self.size(x).saturating_mul(self.size(y)));
        let is_dense = rows.len() >= self.parameters.small_table
            && pairs <= self.parameters.cost_sparsity * rows.len() as u64;
        if !is_dense
            || rows.has_stars()
            || !self.usage.numeric[result]
            || self.usage.distinct[root]
            || self.usage.indices[root]
        {
            return false;
        }
        let key = (Arc::as_ptr(rows), [x, y, result].map(|var| self.model.domains[var].clone()));
        let Some(cells) = self.grids.entry(key).or_insert_with_key(|key| matrix(rows, &key.1)).clone() else {
            return false;
        };
        let (lits, result) = ([x, y].map(|var| self.domain_lits(var)), self.view(result));
        let grid = Grid::new(&mut self.engine.store, lits, cells, result);
        self.engine.add_propagator(grid);
        true
    }
}
