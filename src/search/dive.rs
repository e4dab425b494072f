//! The loop of conflict-driven clause learning: propagate, learn from a conflict, decide.
//!
//! With propagators that explain themselves this is lazy clause generation (Ohrimenko, Stuckey and Codish, 2009).
//! Assumptions are the first decisions, so what is learnt under them holds without them (Eén and Sörensson, 2003).

use std::sync::Arc;

use super::{Brancher, Imported, Limit, Search, Vsids};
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
    /// Searches from the base level until `limit`. After `Refuted` the trail stays, so that it can be analysed.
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
                    let glue = self.learn_and_settle()?;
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
            && let Some(gain @ 1..) = before.replace(best).map(|before| before.saturating_sub(best))
        {
            let step = gain.saturating_mul(2).min((best - self.engine.store.base_min(objective)) / 2).max(1);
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
        while is_consistent
            && self.engine.propagate().is_ok()
            && let Ok(decision) = self.next_decision(&mut Vsids::default())
        {
            let Some(atom) = decision else { return self.record_solution().map(|()| true) };
            self.engine.decide(atom);
        }
        self.engine.backtrack(self.engine.store.base());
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
        let is_led = brancher.is_led_by_floats();
        if brancher.infer(&mut self.engine, deadline)?
            || self.floats.as_mut().map_or(Ok(false), |floats| floats.infer(&mut self.engine, is_led))?
        {
            return Ok(Step::Propagate);
        }
        Ok(self.next_decision(brancher)?.map_or(Step::Solved, Step::Decide))
    }

    /// One on the integers, and then on the floats. `None` at a solution.
    fn next_decision(&mut self, brancher: &mut dyn Brancher) -> Result<Option<Atom>, Conflict> {
        let follows_stages = self.follows_float_stages && self.incumbent.is_none();
        match (self.choose(brancher), &mut self.floats) {
            (None, Some(floats)) => {
                floats.refine(&mut self.engine, brancher.is_led_by_floats(), follows_stages)
            }
            (decision, _) => Ok(decision),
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

    /// The same, and places the base level again if a learnt unit has been asserted at the root.
    pub(super) fn learn_and_settle(&mut self) -> Result<u16, End> {
        let glue = self.learn()?;
        if self.base.is_some() && self.engine.store.level() == 0 {
            self.settle()?;
        }
        Ok(glue)
    }

    /// Returns to the base level, and takes in what has become known since.
    pub fn restart(&mut self) -> Result<(), End> {
        self.engine.backtrack(self.engine.store.base());
        self.import();
        self.settle()
    }

    /// The same, but to the root, where what follows holds in every query.
    pub fn restart_at_root(&mut self) -> Result<(), End> {
        self.engine.backtrack(0);
        self.import();
        self.engine.propagate().map_err(|_| End::Exhausted)
    }

    fn import(&mut self) {
        let Imported { best, bound } = self.host.import(&mut self.engine);
        let (best, cost) = best.unzip();
        self.incumbent = best.or(self.incumbent.take());
        let better = match &self.floats {
            _ if !self.demands_better => None,
            Some(floats) => cost.map(|cost| floats.improvement(cost)),
            None => self
                .objective()
                .zip(self.incumbent_value())
                .map(|(objective, best)| objective.at_most(best - 1)),
        };
        bound.into_iter().chain(better).for_each(|atom| self.conclude(atom));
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
        let mut assignment = self.engine.assignment();
        self.floats.iter().for_each(|floats| floats.fill_in_cells(&mut assignment));
        self.engine.store.work += assignment.len() as u64;
        let assignment = Arc::from(assignment);
        self.host.solution(&mut self.engine, &assignment, self.floats.as_ref())?;
        if self.objective().is_some() {
            self.incumbent = Some(assignment);
        } else if let Some(floats) = &mut self.floats {
            floats.block(&mut self.engine);
        } else {
            let outputs = self.guide.outputs.iter().flat_map(|&var| self.engine.store.fixed_atoms(var));
            self.engine.forbid(outputs.collect::<Vec<_>>());
        }
        Ok(())
    }
}
