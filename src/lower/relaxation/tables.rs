//! Tables that have a literal for each row: `[x = v] = Σ [row]`, over the rows that give `x` that value.
//!
//! This is the convex hull of the table. On the chain of tables of an automaton, it is a flow through the states.

use super::Relaxing;
use crate::engine::Lit;
use crate::lower::table::Supports;

impl Relaxing<'_, '_> {
    pub(super) fn supports(&mut self, Supports { var, rows }: &Supports) {
        let Some(mut choices) = self.choices(*var) else { return };
        choices.sort_unstable();
        for takers in choices.chunk_by(|a, b| a.0 == b.0) {
            let supporting = rows.iter().filter(|row| row.0 == takers[0].0).map(|row| (1, row.1));
            self.equal(self.sum(supporting), &self.sum(takers.iter().map(|taker| (1, taker.1))), Lit::TRUE);
        }
    }
}
