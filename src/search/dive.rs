//! The loop of conflict-driven clause learning: propagate, learn from a conflict, decide.
//!
//! With propagators that explain themselves this is lazy clause generation (Ohrimenko, Stuckey and Codish, 2009).
//! Assumptions are the first decisions, so what is learnt under them holds without them (Eén and Sörensson, 2003).

use std::sync::Arc;

use super::{Brancher, Limit, Search, Vsids};
use crate::engine::{Atom, Conflict, End};

/// The weight of one clause in [`super::GlueMeans`].
const SMOOTHING: f64 = 0.001;
/// Once there is a solution, a dive ends before its trail takes more. On one resource with `n` tasks, each decision can
/// move all the others, so a whole branch would take `n²` events.
const MAX_TRAIL_BYTES: usize = 1 << 28;

/// How a dive has ended, if the search goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Solution,
    /// The assumptions before this one rule it out.
    Refuted(Atom),
    OutOfBudget,
}

enum Step {
    Propagate,
    /// Only an assumption can be false.
    Decide(Atom),
    Solved,
}

/// Atoms to decide before anything else.
#[derive(Default)]
pub struct Assumptions {
    pub atoms: Vec<Atom>,
    /// Until all have been placed once, those that turn out false are dropped.
    pub lenient: bool,
}

impl Assumptions {
    pub fn strict(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self { atoms: atoms.into_iter().collect(), lenient: false }
    }

    pub fn lenient(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self { atoms: atoms.into_iter().collect(), lenient: true }
    }
}

impl Search<'_> {
    /// Searches from the root until `limit`. After `Refuted` the trail stays, so that it can be analysed.
    pub fn dive(
        &mut self,
        brancher: &mut dyn Brancher,
        assumptions: &mut Assumptions,
        limit: &mut Limit,
    ) -> Result<Outcome, End> {
        self.restart()?;
        self.inprocess_if_due()?;
        brancher.note_restart();
        self.engine.statistics.restarts += 1;
        self.engine.store.write(self.cursors.assumption, 0);
        // A dive meets its deadline at conflicts, so that it can reach a leaf. On a huge model, where a heuristic has
        // found a solution and no dive has, even that is too dear, and a dive gets an eighth of the run so far.
        let start = self.clock();
        let allowance = (start / 8).max(2 * self.leaf_work);
        let cutoff = self.incumbent.as_ref().map_or(u64::MAX, |_| limit.deadline.max(start + allowance));
        let mut last_conflict = start;
        while self.clock() <= cutoff && !self.is_too_deep() {
            match self.next_step(brancher, assumptions, limit.deadline) {
                Err(Conflict) => {
                    brancher.note_conflict(&self.engine.store);
                    self.phases.note_conflict(&self.engine.store, brancher.polarity());
                    let glue = self.learn()?;
                    if brancher.is_vsids() && assumptions.atoms.is_empty() {
                        let quality = (1.0 + (f64::from(glue) / self.parameters.fair_glue).powi(2)).recip();
                        self.glue.quality += SMOOTHING * (quality - self.glue.quality);
                        self.inprocessing.conflicts += 1;
                        self.inprocessing.work +=
                            self.clock() - std::mem::replace(&mut last_conflict, self.engine.store.work);
                    }
                    if limit.is_reached(glue, self.clock()) {
                        return Ok(Outcome::OutOfBudget);
                    }
                }
                Ok(Step::Propagate) => {}
                Ok(Step::Decide(atom)) if self.engine.store.holds(!atom) => {
                    return Ok(Outcome::Refuted(atom));
                }
                Ok(Step::Decide(atom)) => self.engine.decide(atom),
                Ok(Step::Solved) => {
                    self.leaf_work = self.leaf_work.max(self.clock() - start);
                    self.record_solution()?;
                    if self.objective().is_some() {
                        return Ok(Outcome::Solution);
                    }
                }
            }
            self.poll()?;
        }
        Ok(Outcome::OutOfBudget)
    }

    pub fn is_too_deep(&self) -> bool {
        self.incumbent.is_some() && self.engine.store.trail_bytes() > MAX_TRAIL_BYTES
    }

    /// A dive that follows up a solution by asking for twice its gain, for as long as that comes easily.
    /// Otherwise an objective could be improved one unit at a time.
    pub fn descend(
        &mut self,
        brancher: &mut dyn Brancher,
        assumptions: &mut Assumptions,
        limit: &mut Limit,
    ) -> Result<Outcome, End> {
        self.restart()?;
        let mut before = self.incumbent_value();
        let outcome = self.dive(brancher, assumptions, limit)?;
        while let Some((objective, best)) = self.objective().zip(self.incumbent_value())
            && outcome == Outcome::Solution
            && self.clock() < limit.deadline
            && let Some(gain @ 1..) = before.replace(best).map(|before| before - best)
        {
            let step = gain.saturating_mul(2).min((best - self.engine.store.root_min(objective)) / 2).max(1);
            let atoms = [objective.at_most(best - step)].into_iter().chain(assumptions.atoms.iter().copied());
            let mut bolder = Assumptions { atoms: atoms.collect(), lenient: !assumptions.atoms.is_empty() };
            let mut limit = Limit::conflicts(self.parameters.stride_conflicts).until(limit.deadline);
            self.dive(brancher, &mut bolder, &mut limit)?;
        }
        Ok(outcome)
    }

    /// Makes all of `atoms` true at once, and decides the rest. That takes one propagation where assumptions would
    /// take one each. It gives up at the first conflict, and says whether it found a solution.
    pub fn complete(&mut self, atoms: &[Atom]) -> Result<bool, End> {
        self.restart()?;
        let is_consistent = self.engine.assume_all(atoms).is_ok();
        while is_consistent && self.engine.propagate().is_ok() {
            let Some(atom) = self.choose(&mut Vsids::default()) else {
                return self.record_solution().map(|()| true);
            };
            self.engine.decide(atom);
        }
        self.engine.backtrack(0);
        Ok(false)
    }

    fn next_step(
        &mut self,
        brancher: &mut dyn Brancher,
        assumptions: &mut Assumptions,
        deadline: u64,
    ) -> Result<Step, Conflict> {
        self.engine.propagate()?;
        if let Some(atom) = self.next_assumption(assumptions) {
            return Ok(Step::Decide(atom));
        }
        if brancher.infer(&mut self.engine, deadline)? {
            return Ok(Step::Propagate);
        }
        match self.choose(brancher) {
            Some(atom) => Ok(Step::Decide(atom)),
            None => Ok(brancher.refine(&mut self.engine)?.map_or(Step::Solved, Step::Decide)),
        }
    }

    /// Resolves the conflict, and returns the glue of its clause.
    pub fn learn(&mut self) -> Result<u16, End> {
        let depth = self.engine.store.level();
        let glue = self.engine.resolve_conflict().ok_or(End::Exhausted)?;
        self.glue.per_level += SMOOTHING * (f64::from(glue) / depth as f64 - self.glue.per_level);
        self.weights.note_failure();
        self.weights.credit(&self.engine, self.engine.involved().iter().copied());
        self.host.export(&mut self.engine.last_learnt().iter().map(|&lit| self.engine.store.atom(lit)), glue);
        Ok(glue)
    }

    /// Returns to the root, and takes in what has become known since.
    pub fn restart(&mut self) -> Result<(), End> {
        self.engine.backtrack(0);
        if let Some(best) = self.host.import(&mut self.engine) {
            self.incumbent = Some(best);
        }
        if let Some((objective, best)) = self.objective().zip(self.incumbent_value())
            && self.demands_better
        {
            self.engine.require(objective.at_most(best - 1));
        }
        self.engine.propagate().map_err(|_| End::Exhausted)
    }

    fn next_assumption(&mut self, assumptions: &mut Assumptions) -> Option<Atom> {
        let store = &mut self.engine.store;
        let start = store.read(self.cursors.assumption) as usize;
        let skipped = assumptions.atoms[start..].iter_mut().position(|atom| {
            if assumptions.lenient && store.holds(!*atom) {
                *atom = Atom::TRUE;
            }
            !store.holds(*atom)
        });
        let position = skipped.map_or(assumptions.atoms.len(), |skipped| start + skipped);
        if position > start {
            store.write(self.cursors.assumption, position as i64);
        }
        assumptions.lenient &= skipped.is_some();
        assumptions.atoms.get(position).copied()
    }

    /// Every variable is fixed. Without an objective, a blocking clause then excludes these outputs.
    pub fn record_solution(&mut self) -> Result<(), End> {
        let assignment: Arc<[i64]> = self.engine.assignment().into();
        self.engine.store.work += assignment.len() as u64;
        self.host.solution(&mut self.engine, &assignment)?;
        if self.objective().is_some() {
            self.incumbent = Some(assignment);
        } else {
            let outputs = self.guide.outputs.iter().flat_map(|&var| self.engine.store.fixed_atoms(var));
            self.engine.forbid(outputs.collect::<Vec<_>>());
        }
        Ok(())
    }
}
