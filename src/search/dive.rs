//! The inner loop: propagate, learn from conflicts, decide.

use super::branch::Style;
use super::restarts::Limit;
use super::{End, Searcher};
use crate::engine::Atom;

/// How a dive has ended, if the search goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Solution,
    /// The assumptions before this one rule it out.
    Refuted(Atom),
    OutOfBudget,
}

/// Atoms to decide before anything else.
#[derive(Default)]
pub struct Assumptions {
    pub atoms: Vec<Atom>,
    /// Until all have been placed once, those that turn out false are dropped.
    pub lenient: bool,
}

impl Searcher<'_> {
    /// Searches from the root until `limit`. After `Refuted` the trail stays, so that it can be analysed.
    pub(super) fn dive(
        &mut self,
        style: Style,
        assumptions: &mut Assumptions,
        limit: &mut Limit,
    ) -> Result<Outcome, End> {
        self.restart()?;
        self.engine.store.write(self.first_unplaced, 0);
        loop {
            if self.engine.propagate().is_err() {
                let glue = self.engine.resolve_conflict().ok_or(End::Exhausted)?;
                self.weighted.note_conflict(&self.engine);
                self.share_learnt(glue);
                self.poll()?;
                if limit.is_reached(glue, self.engine.store.work) {
                    return Ok(Outcome::OutOfBudget);
                }
                continue;
            }
            let decision = match self.next_assumption(assumptions) {
                Some(atom) if self.engine.store.holds(!atom) => return Ok(Outcome::Refuted(atom)),
                Some(atom) => Some(atom),
                None => self.choose(style),
            };
            match decision {
                Some(atom) => self.engine.decide(atom),
                None => {
                    self.record_solution()?;
                    if self.objective().is_some() {
                        return Ok(Outcome::Solution);
                    }
                }
            }
            self.poll()?;
        }
    }

    /// Returns to the root, and takes in what has become known since.
    pub(super) fn restart(&mut self) -> Result<(), End> {
        self.engine.backtrack(0);
        self.import();
        if let Some((objective, best)) = self.objective().zip(self.best_value()) {
            self.engine.require(objective.at_most(best - 1));
        }
        self.engine.propagate().map_err(|_| End::Exhausted)
    }

    fn next_assumption(&mut self, assumptions: &mut Assumptions) -> Option<Atom> {
        let store = &mut self.engine.store;
        let start = store.read(self.first_unplaced) as usize;
        let skipped = assumptions.atoms[start..].iter_mut().position(|atom| {
            if assumptions.lenient && store.holds(!*atom) {
                *atom = Atom::TRUE;
            }
            !store.holds(*atom)
        });
        let position = skipped.map_or(assumptions.atoms.len(), |skipped| start + skipped);
        if position > start {
            store.write(self.first_unplaced, position as i64);
        }
        assumptions.lenient &= skipped.is_some();
        assumptions.atoms.get(position).copied()
    }

    fn record_solution(&mut self) -> Result<(), End> {
        let assignment = self.engine.assignment();
        self.engine.store.work += self.engine.store.vars().len() as u64;
        self.publish(assignment)?;
        if self.objective().is_none() {
            if !self.settings.enumerate {
                return Err(End::Stopped);
            }
            let atoms: Vec<Atom> =
                self.guide.outputs.iter().flat_map(|&var| self.engine.store.fixed_atoms(var)).collect();
            self.engine.forbid(atoms);
        }
        Ok(())
    }
}
