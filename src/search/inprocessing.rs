//! Inprocessing: every so many conflicts, a part of the work that VSIDS has had goes to improving its clauses.

use super::Search;
use crate::engine::End;

#[derive(Default)]
pub(super) struct Inprocessing {
    /// Since the last time.
    pub conflicts: u64,
    pub work: u64,
}

impl Search<'_> {
    /// At the fixpoint of the base level, and it returns to that.
    pub(super) fn inprocess_if_due(&mut self) -> Result<(), End> {
        if self.inprocessing.conflicts < self.parameters.reduce_interval
            || self.parameters.vivify_share == 0.0
        {
            return Ok(());
        }
        let budget = std::mem::take(&mut self.inprocessing).work as f64 * self.parameters.vivify_share;
        self.engine.backtrack(0);
        self.engine.vivify(self.clock() + budget as u64);
        self.restart()
    }
}
