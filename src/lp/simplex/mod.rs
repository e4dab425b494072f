//! The revised dual simplex method on bounded variables, with dual steepest-edge pricing.
//!
//! Each row `a·x - s = 0` has a slack `s`. Every variable has both bounds, so any basis becomes dual feasible once each
//! nonbasic variable is at the right one. So there is no first phase, and a solve starts where the last ended. Nothing
//! here is trusted: the multipliers are only hints for an exact calculation.

mod factors;
mod markowitz;
mod pivot;
mod pricing;
mod ratio_test;
#[cfg(test)]
mod tests;
mod vector;

use factors::Factors;
use pricing::Pricing;
use ratio_test::RatioTest;
pub use vector::Entries;
use vector::Vector;

/// By how much a value may pass its bounds, and a reduced cost have the wrong sign, in a program scaled to about 1.
pub const TOLERANCE: f64 = 1e-7;
const DUAL_TOLERANCE: f64 = 1e-9;
/// A step is about one multiplication with its memory traffic.
const STEPS_PER_WORK: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    /// The multipliers bound the objective, though perhaps not as well as they could.
    Stopped,
    /// The multipliers combine the rows into a contradiction.
    Infeasible,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    lower: f64,
    upper: f64,
    value: f64,
    cost: f64,
    reduced_cost: f64,
    /// If it is basic, the squared norm of its row of the inverse.
    weight: f64,
    /// Its place in the factors if it is basic. While those are stale, the number means nothing.
    slot: Option<u32>,
}

impl Variable {
    /// The bound at which it is dual feasible: the lower for a positive reduced cost, the upper for a negative one.
    fn dual_feasible_bound(&self) -> f64 {
        let is_free = self.reduced_cost.abs() <= 10.0 * DUAL_TOLERANCE;
        let is_up =
            if is_free { 2.0 * self.value > self.lower + self.upper } else { self.reduced_cost < 0.0 };
        if is_up { self.upper } else { self.lower }
    }

    /// Its primal infeasibility: how far it has to rise to be within its bounds.
    fn shortfall(&self) -> f64 {
        (self.lower - self.value).max(0.0) - (self.value - self.upper).max(0.0)
    }

    fn score(&self) -> f64 {
        let shortfall = self.shortfall();
        if shortfall.abs() > TOLERANCE { shortfall * shortfall / self.weight } else { 0.0 }
    }
}

#[derive(Default)]
pub struct Simplex {
    /// The structural variables, and then the slacks.
    variables: Vec<Variable>,
    columns: Vec<Entries>,
    rows: Vec<Entries>,
    /// The variable in each slot, and their factors. Neither is of use while `is_stale`.
    basis: Vec<u32>,
    factors: Factors,
    is_stale: bool,
    pricing: Pricing,
    ratio_test: RatioTest,
    /// By row, how much the nonbasic variables have changed its sum since the basic values were last updated.
    drift: Vector,
    has_drift: bool,
    /// Of the last iteration: the direction in which the leaving variable had to move, and its row of the inverse;
    /// how far a unit rise of each nonbasic variable moves it that way; and the entering column, by slot.
    sign: f64,
    inverse_row: Entries,
    gains: Entries,
    direction: Entries,
    scratch: Entries,
    sums: Vector,
    /// What the last factorisation has cost, and what the updates since have added to the solves.
    refresh_steps: u64,
    update_steps: u64,
    steps: u64,
    pub pivots: u64,
    pub work: u64,
}

impl Simplex {
    /// Minimises over variables that start at 0, each with its cost and its upper bound.
    pub fn new(columns: impl Iterator<Item = (f64, f64)>) -> Self {
        let variable = |(cost, upper)| Variable { upper, cost, ..Variable::default() };
        let variables: Vec<_> = columns.map(variable).collect();
        Self { columns: vec![Vec::new(); variables.len()], variables, is_stale: true, ..Self::default() }
    }

    pub fn value(&self, column: usize) -> f64 {
        self.variables[column].value
    }

    pub fn reduced_cost(&self, column: usize) -> f64 {
        self.variables[column].reduced_cost
    }

    fn first_slack(&self) -> usize {
        self.columns.len() - self.rows.len()
    }

    /// For each row, a number that is positive if its lower bound matters, and negative if its upper.
    pub fn multipliers(&self, outcome: Outcome) -> Vec<f64> {
        if outcome != Outcome::Infeasible {
            return self.variables[self.first_slack()..].iter().map(|slack| slack.reduced_cost).collect();
        }
        let mut ray = vec![0.0; self.rows.len()];
        self.inverse_row.iter().for_each(|&(row, entry)| ray[row as usize] = -self.sign * entry);
        ray
    }

    /// The multipliers whose combination of the rows has 1 for a basic column, and 0 for the other basic variables.
    pub fn tableau_row(&mut self, column: usize) -> Option<&[(u32, f64)]> {
        let slot = self.variables[column].slot.filter(|_| !self.is_stale)?;
        self.factors.row(&[(slot, 1.0)], &mut self.scratch);
        self.settle_work();
        Some(&self.scratch)
    }

    /// Whether each row could go without changing the solution.
    pub fn loose_rows(&self) -> impl Iterator<Item = bool> {
        let slacks = self.variables[self.first_slack()..].iter();
        slacks.map(|slack| slack.slot.is_some() && slack.shortfall().abs() <= TOLERANCE)
    }

    /// The most that moving one column to its other bound would cost.
    pub fn dearest_flip(&self) -> f64 {
        let flips = self.variables[..self.first_slack()]
            .iter()
            .map(|variable| variable.reduced_cost.abs() * (variable.upper - variable.lower));
        flips.fold(0.0, f64::max)
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        let variable = &mut self.variables[column];
        (variable.lower, variable.upper) = (lower, upper);
        match variable.slot {
            _ if self.is_stale => {}
            Some(slot) => self.pricing.set(slot, variable.score()),
            None => self.shift(column, self.variables[column].dual_feasible_bound()),
        }
    }

    /// Adds a row with the bounds of its sum.
    pub fn add_row(&mut self, entries: Entries, lower: f64, upper: f64) {
        self.variables.push(Variable { lower, upper, weight: 1.0, slot: Some(0), ..Variable::default() });
        self.index_row(entries);
    }

    fn index_row(&mut self, entries: Entries) {
        let row = self.rows.len() as u32;
        entries.iter().for_each(|&(column, factor)| self.columns[column as usize].push((row, factor)));
        self.steps += 20 + 6 * entries.len() as u64;
        self.columns.push(vec![(row, -1.0)]);
        self.rows.push(entries);
        self.is_stale = true;
    }

    /// Drops the rows that `keep` is false for, all of which must be loose.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let first_slack = self.first_slack();
        let (slacks, rows) = (self.variables.split_off(first_slack), std::mem::take(&mut self.rows));
        self.columns.truncate(first_slack);
        self.columns.iter_mut().for_each(Vec::clear);
        for ((slack, entries), _) in slacks.into_iter().zip(rows).zip(keep).filter(|row| *row.1) {
            self.variables.push(slack);
            self.index_row(entries);
        }
        self.is_stale = true;
    }

    /// Has the next solve start from a fresh factorisation.
    pub fn distrust(&mut self) {
        self.is_stale |= self.factors.updates() > 0;
    }

    /// Pivots until the solution is optimal, its cost is above `cutoff`, or `work` has reached `deadline`.
    pub fn solve(&mut self, cutoff: f64, deadline: u64) -> Outcome {
        let mut known_cost = None;
        let outcome = loop {
            if self.is_stale {
                self.refresh();
                known_cost = None;
            }
            self.update_basic_values();
            let Some(slot) = self.pricing.best(&mut self.steps) else { break Outcome::Optimal };
            let cost = known_cost.unwrap_or_else(|| self.cost());
            self.settle_work();
            if cost > cutoff || self.work >= deadline {
                break Outcome::Stopped;
            }
            let Some(rise) = self.iterate(slot) else { break Outcome::Infeasible };
            known_cost = Some(cost + rise);
        };
        self.settle_work();
        outcome
    }

    fn cost(&mut self) -> f64 {
        self.steps += self.variables.len() as u64;
        self.variables.iter().map(|variable| variable.cost * variable.value).sum()
    }

    fn settle_work(&mut self) {
        let counters =
            [&mut self.steps, &mut self.factors.vector.steps, &mut self.sums.steps, &mut self.drift.steps];
        self.work += 10 + counters.into_iter().map(std::mem::take).sum::<u64>() / STEPS_PER_WORK;
    }

    /// Moves a variable outside the basis.
    fn shift(&mut self, variable: usize, value: f64) {
        let change = value - std::mem::replace(&mut self.variables[variable].value, value);
        if change != 0.0 {
            self.drift.add_scaled(change, &self.columns[variable]);
            self.has_drift = true;
        }
    }

    /// Brings the basic variables in line with the nonbasic ones.
    fn update_basic_values(&mut self) {
        if std::mem::take(&mut self.has_drift) {
            let mut drift = Entries::new();
            self.drift.drain(|row, change| drift.push((row, change)));
            self.factors.solve(&drift, &mut self.scratch);
            for &(slot, change) in &self.scratch {
                let variable = &mut self.variables[self.basis[slot as usize] as usize];
                variable.value -= change;
                self.pricing.set(slot, variable.score());
            }
        }
    }
}
