//! The revised dual simplex method on bounded variables, with dual steepest-edge pricing.
//!
//! Each row `a·x - s = 0` has a slack `s`. Any basis becomes dual feasible once each nonbasic variable is at the right
//! bound. One that lacks that bound is *parked* at an artificial one, which moves out while it is in the way. So there is no
//! first phase, and a solve starts where the last ended. Nothing here is trusted: the multipliers are only hints for a
//! safe calculation.

mod factors;
mod markowitz;
mod pivot;
mod pricing;
mod ratio_test;
#[cfg(test)]
mod tests;
mod trial;
mod vector;

use factors::Factors;
use pricing::Pricing;
use ratio_test::RatioTest;
pub use trial::Mark;
pub use vector::Entries;
use vector::Vector;

/// By how much a reduced cost may have the wrong sign, in a program scaled to about 1.
const DUAL_TOLERANCE: f64 = 1e-9;
/// How far out a variable is first parked, the factor by which that grows, and its limit.
const FIRST_RADIUS: f64 = 1e3;
const RADIUS_GROWTH: f64 = 1e3;
const MAX_RADIUS: f64 = 1e15;
/// After this many pivots in a row that leave the cost as it is, ties among the reduced costs are broken afresh.
const STALL: u32 = 100;
/// A step is about one multiplication with its memory traffic.
const STEPS_PER_WORK: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    /// The multipliers bound the objective, though perhaps not as well as they could.
    Stopped,
    /// The multipliers combine the rows into a contradiction.
    Infeasible,
    /// The point is feasible, and the cost seems to fall without end.
    Unbounded,
}

impl Outcome {
    pub fn has_point(self) -> bool {
        matches!(self, Self::Optimal | Self::Unbounded)
    }
}

#[derive(Clone, Copy, Default)]
struct Variable {
    lower: f64,
    upper: f64,
    value: f64,
    /// The cost that it was given, and that after the shifts that keep the basis dual feasible.
    given_cost: f64,
    cost: f64,
    reduced_cost: f64,
    /// If it is basic, the squared norm of its row of the inverse.
    weight: f64,
    /// Its place in the factors if it is basic. While those are stale, the number means nothing.
    slot: Option<u32>,
}

impl Variable {
    /// Where it is dual feasible: at the lower bound for a positive reduced cost, at the upper for a negative one.
    fn resting_place(&self, radius: f64) -> f64 {
        let is_up = match self.is_indifferent() {
            true => self.upper - self.value < self.value - self.lower,
            false => self.reduced_cost < 0.0,
        };
        match if is_up { self.upper } else { self.lower } {
            bound if bound.is_finite() => bound,
            _ if self.is_indifferent() => 0.0,
            _ if is_up => self.lower.max(0.0) + radius,
            _ => self.upper.min(0.0) - radius,
        }
    }

    fn is_indifferent(&self) -> bool {
        self.reduced_cost.abs() <= 10.0 * DUAL_TOLERANCE
    }

    /// Whether it is outside the basis, and would lower the cost if it could go further.
    fn is_parked(&self) -> bool {
        self.slot.is_none() && self.value != self.lower && self.value != self.upper && !self.is_indifferent()
    }

    /// Its primal infeasibility: how far it has to rise to be within its bounds.
    fn shortfall(&self) -> f64 {
        (self.lower - self.value).max(0.0) - (self.value - self.upper).max(0.0)
    }

    /// A large value cannot be nearer to its bound than its own rounding errors allow.
    fn is_feasible(&self, tolerance: f64) -> bool {
        self.shortfall().abs() <= tolerance + 1e-14 * self.value.abs()
    }

    fn score(&self, tolerance: f64) -> f64 {
        if self.is_feasible(tolerance) { 0.0 } else { self.shortfall().powi(2) / self.weight }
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
    /// How far out variables are parked, and whether any may be.
    radius: f64,
    has_parked: bool,
    /// The pivots since the cost has last risen.
    idle_pivots: u32,
    /// Whether its pivots are going to be [taken back](Mark).
    is_on_trial: bool,
    /// By how much a value may pass its bounds.
    pub tolerance: f64,
    pub pivots: u64,
    pub work: u64,
}

impl Simplex {
    /// Minimises over variables with these bounds, which cost nothing yet.
    pub fn new(bounds: impl Iterator<Item = (f64, f64)>, tolerance: f64) -> Self {
        let variables: Vec<_> =
            bounds.map(|(lower, upper)| Variable { lower, upper, ..Variable::default() }).collect();
        let columns = vec![Vec::new(); variables.len()];
        Self { columns, variables, tolerance, radius: FIRST_RADIUS, is_stale: true, ..Self::default() }
    }

    pub fn set_costs(&mut self, costs: &[f64]) {
        self.variables.iter_mut().zip(costs).for_each(|(variable, &cost)| variable.given_cost = cost);
        self.is_stale = true;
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

    /// The multipliers that the current basis would have under other costs.
    pub fn multipliers_under(&mut self, costs: &[f64]) -> Vec<f64> {
        let basic =
            self.variables.iter().zip(costs).filter_map(|(variable, &cost)| Some((variable.slot?, cost)));
        self.factors.row(&basic.collect::<Vec<_>>(), &mut self.scratch);
        self.steps += self.variables.len() as u64;
        let mut multipliers = vec![0.0; self.rows.len()];
        self.scratch.iter().for_each(|&(row, dual)| multipliers[row as usize] = dual);
        multipliers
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
        slacks.map(|slack| slack.slot.is_some() && slack.is_feasible(self.tolerance))
    }

    /// The most that moving one column to its other bound would cost.
    pub fn dearest_flip(&self) -> f64 {
        let flips = self.variables[..self.first_slack()]
            .iter()
            .map(|variable| variable.reduced_cost.abs() * (variable.upper - variable.lower));
        flips.fold(0.0, f64::max)
    }

    pub fn set_row_bounds(&mut self, row: usize, bounds: (f64, f64)) {
        self.set_bounds(self.first_slack() + row, bounds);
    }

    pub fn set_bounds(&mut self, column: usize, (lower, upper): (f64, f64)) {
        let variable = &mut self.variables[column];
        (variable.lower, variable.upper) = (lower, upper);
        match variable.slot {
            _ if self.is_stale => {}
            Some(slot) => self.pricing.set(slot, variable.score(self.tolerance)),
            None => {
                self.shift(column, self.variables[column].resting_place(self.radius));
                self.has_parked |= self.variables[column].is_parked();
            }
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

    /// The weight of each basic variable, structural ones first.
    pub fn basis(&self) -> impl Iterator<Item = Option<f64>> {
        self.variables.iter().map(|variable| variable.slot.map(|_| variable.weight))
    }

    /// Starts from these basic variables. Slacks make up their number, and the factorisation mends the rest.
    pub fn set_basis(&mut self, weights: Vec<Option<f64>>) {
        let (mut count, size) = (weights.iter().flatten().count(), self.rows.len());
        for (variable, weight) in self.variables.iter_mut().zip(weights).rev() {
            let is_basic = if weight.is_some() { count <= size } else { count < size };
            count = count + usize::from(is_basic) - usize::from(weight.is_some());
            (variable.slot, variable.weight) = (is_basic.then_some(0), weight.unwrap_or(1.0));
        }
        self.is_stale = true;
    }

    /// Has the next solve start from a fresh factorisation.
    pub fn distrust(&mut self) {
        self.is_stale |= self.factors.updates() > 0;
    }

    /// Pivots until the solution is optimal, its cost is above `cutoff`, or `work` has reached `deadline`.
    pub fn solve(&mut self, cutoff: f64, deadline: u64) -> Outcome {
        if self.is_stale {
            self.variables.iter_mut().for_each(|variable| variable.cost = variable.given_cost);
        }
        if !self.has_parked {
            self.radius = FIRST_RADIUS;
        }
        let outcome = loop {
            let outcome = self.pivot_until(cutoff, deadline, u64::MAX);
            if outcome == Outcome::Stopped || !self.is_held_back(outcome) {
                break outcome;
            }
            self.is_stale = true;
            if self.radius < MAX_RADIUS {
                self.radius *= RADIUS_GROWTH;
            } else if outcome == Outcome::Optimal {
                break self.find_near_point(deadline);
            } else {
                break outcome;
            }
        };
        self.settle_work();
        outcome
    }

    /// Whether a parked variable has had a part in the outcome.
    fn is_held_back(&mut self, outcome: Outcome) -> bool {
        self.has_parked = self.has_parked && self.variables.iter().any(Variable::is_parked);
        let would_help = |&(variable, gain): &(u32, f64)| {
            let variable = &self.variables[variable as usize];
            variable.is_parked() && gain * variable.reduced_cost < 0.0
        };
        self.has_parked && (outcome == Outcome::Optimal || self.gains.iter().any(would_help))
    }

    /// A point of an unbounded program that doubles can still tell from its neighbours.
    fn find_near_point(&mut self, deadline: u64) -> Outcome {
        self.radius = FIRST_RADIUS;
        loop {
            match self.pivot_until(f64::INFINITY, deadline, u64::MAX) {
                Outcome::Optimal => return Outcome::Unbounded,
                Outcome::Infeasible if self.radius < MAX_RADIUS => {
                    (self.radius, self.is_stale) = (self.radius * RADIUS_GROWTH, true)
                }
                _ => return Outcome::Stopped,
            }
        }
    }

    /// Solves it with the parked variables where they are, until the count of pivots is `last_pivot` at most.
    fn pivot_until(&mut self, cutoff: f64, deadline: u64, last_pivot: u64) -> Outcome {
        let mut known_cost = None;
        loop {
            if self.is_stale {
                if self.is_on_trial {
                    return Outcome::Stopped;
                }
                self.refresh();
                known_cost = None;
            }
            self.update_basic_values();
            let Some(slot) = self.pricing.best(&mut self.steps) else { return Outcome::Optimal };
            let cost = known_cost.unwrap_or_else(|| self.cost());
            self.settle_work();
            if (cost > cutoff && !self.has_parked) || self.work >= deadline || self.pivots >= last_pivot {
                return Outcome::Stopped;
            }
            let Some(rise) = self.iterate(slot) else { return Outcome::Infeasible };
            known_cost = Some(cost + rise);
            self.idle_pivots = if rise > 1e-3 * DUAL_TOLERANCE { 0 } else { self.idle_pivots + 1 };
            if self.idle_pivots == STALL {
                self.break_ties();
                (self.idle_pivots, known_cost) = (0, None);
            }
        }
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
                self.pricing.set(slot, variable.score(self.tolerance));
            }
        }
    }
}
