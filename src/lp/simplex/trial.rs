//! Pivots that are taken back, for strong branching. Updates only add to the factors, so they are undone without a copy.

use super::{Outcome, Simplex, Variable};

/// Each trial would carry more updates than this through all of its pivots.
const MAX_CARRIED: usize = 30;

/// An optimal basis.
pub struct Mark {
    variables: Vec<Variable>,
    slots: usize,
    updates: usize,
    growth: u64,
    update_steps: u64,
}

impl Simplex {
    /// The last solve must have been optimal. `None` if a fresh factorisation does not confirm that in time.
    pub fn mark(&mut self, deadline: u64) -> Option<Mark> {
        self.is_stale |= self.factors.updates() > MAX_CARRIED;
        (self.solve(f64::INFINITY, deadline) == Outcome::Optimal).then(|| Mark {
            variables: self.variables.clone(),
            slots: self.basis.len(),
            updates: self.factors.updates(),
            growth: self.factors.growth,
            update_steps: self.update_steps,
        })
    }

    /// Takes up to this many pivots under the new bounds. [`Self::return_to`] must follow.
    pub fn try_pivots(&mut self, cutoff: f64, pivots: u64) -> Outcome {
        self.is_on_trial = true;
        let outcome = self.pivot_until(cutoff, u64::MAX, self.pivots + pivots);
        self.settle_work();
        outcome
    }

    /// Restores the basis, and the bounds that it had.
    pub fn return_to(&mut self, mark: &Mark) {
        self.variables.copy_from_slice(&mark.variables);
        self.basis.truncate(mark.slots);
        self.factors.truncate(mark.updates);
        (self.factors.growth, self.update_steps) = (mark.growth, mark.update_steps);
        self.pricing.clear();
        self.drift.drain(|_, _| ());
        (self.is_stale, self.is_on_trial, self.has_drift) = (false, false, false);
        self.steps += 2 * self.variables.len() as u64;
    }
}
