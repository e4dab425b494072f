//! What a worker has done, and which subsolver earned what.

use std::collections::BTreeMap;

use crate::engine::Statistics;

/// What one subsolver has spent and earned on one worker.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Account {
    pub work: u64,
    /// How often it has beaten the best solution that its worker knew, and by how much in all.
    pub solutions: u64,
    pub solution_gain: f64,
    /// The same for the bound.
    pub bounds: u64,
    pub bound_gain: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// Over all the worker's engines.
    pub engine: Statistics,
    pub accounts: BTreeMap<&'static str, Account>,
}

impl Progress {
    pub fn effort(&self) -> Effort {
        let work = self.accounts.values().map(|account| account.work).sum();
        Effort { work, conflicts: self.engine.conflicts, propagations: self.engine.propagations }
    }

    /// Adds the counts of another worker, or of another query.
    pub fn absorb(&mut self, other: &Self) {
        self.engine += other.engine;
        for (name, account) in &other.accounts {
            let total = self.accounts.entry(name).or_default();
            (total.work, total.bounds) = (total.work + account.work, total.bounds + account.bounds);
        }
    }
}

/// What search has spent, in counts that do not depend on the clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub work: u64,
    pub conflicts: u64,
    pub propagations: u64,
}

impl Effort {
    pub fn since(self, earlier: Self) -> Self {
        self.zip(earlier, u64::saturating_sub)
    }

    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            work: combine(self.work, other.work),
            conflicts: combine(self.conflicts, other.conflicts),
            propagations: combine(self.propagations, other.propagations),
        }
    }
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        *self = self.zip(other, u64::saturating_add);
    }
}
