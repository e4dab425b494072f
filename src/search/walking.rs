//! The turns of local search. The engine retraces what that finds, so it has to be trusted with nothing.

use super::branch::Style;
use super::dive::{Assumptions, Outcome};
use super::restarts::Limit;
use super::strategy::Strategy;
use super::{End, Problem, Searcher};
use crate::local::Local;

impl Searcher<'_> {
    /// Moves until the work has reached `end`. Says whether that led to a solution.
    pub(super) fn walk(&mut self, local: &mut Local, problem: Problem, end: u64) -> Result<bool, End> {
        self.restart()?;
        self.poll()?;
        let best = self.best.as_ref().map(|best| problem.roots.solution(problem.model, best));
        let work = &mut self.engine.store.work;
        let found = match best {
            Some(best) if self.link.strategy == Strategy::Metropolis && local.metropolis.is_useful() => {
                local.metropolis.run(&best, work, end)
            }
            _ => local.walk.run(best.as_deref(), work, end),
        };
        let Some(values) = found else { return Ok(false) };
        let mut assumptions = Assumptions { atoms: problem.roots.atoms(&values), lenient: true };
        Ok(self.dive(Style::Activity, &mut assumptions, &mut Limit::conflicts(100))? == Outcome::Solution)
    }
}
