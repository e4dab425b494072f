//! One iteration of the dual simplex method, and the fresh start from a factorisation that sheds rounding errors.

use itertools::Itertools;

use super::factors::MAX_UPDATES;
use super::markowitz::Elimination;
use super::ratio_test::Breakpoint;
use super::{DUAL_TOLERANCE, Simplex, Variable};

/// The least steepest-edge weight.
const MIN_WEIGHT: f64 = 1e-4;
/// A pivot is known from its row and from its column. If the two differ by this part, the factors have decayed.
const PIVOT_ERROR: f64 = 1e-6;
/// A variable is not parked for a smaller reduced cost. That is shifted into its cost.
const MAX_SHIFT: f64 = 5e-8;

impl Simplex {
    /// Tries to take the variable in `slot` out of the basis. Returns the rise in cost, unless it cannot reach its bounds.
    pub(super) fn iterate(&mut self, slot: u32) -> Option<f64> {
        let leaving = self.basis[slot as usize] as usize;
        self.factors.row(&[(slot, 1.0)], &mut self.inverse_row);
        let weight = self.inverse_row.iter().map(|entry| entry.1 * entry.1).sum::<f64>();
        // It was chosen for a weight that is far too low.
        if std::mem::replace(&mut self.variables[leaving].weight, weight) < weight / 4.0 {
            self.pricing.set(slot, self.variables[leaving].score(self.tolerance));
            return Some(0.0);
        }
        let shortfall = self.variables[leaving].shortfall();
        self.sign = shortfall.signum();
        self.compute_gains();
        let (entering, rise) = self.ratio_test.run(
            &self.gains,
            &self.variables,
            shortfall.abs(),
            self.tolerance,
            &mut self.steps,
        )?;
        self.factors.column(&self.columns[entering.variable as usize], &mut self.direction);
        let pivot = self.direction.iter().find(|entry| entry.0 == slot).map_or(0.0, |entry| entry.1);
        let error = (pivot / entering.gain + self.sign).abs();
        if error > PIVOT_ERROR && (self.factors.updates() > 0 || error > 0.1) {
            if self.factors.updates() == 0 {
                self.reset_to_slack_basis();
            }
            self.is_stale = true;
            return Some(0.0);
        }
        let target = self.variables[leaving].value + shortfall;
        self.update_duals(entering, leaving);
        self.update_primals(entering.variable as usize, leaving, target, pivot);
        self.exchange(entering.variable, slot, pivot);
        Some(rise)
    }

    /// The pivot row, for the nonbasic variables.
    fn compute_gains(&mut self) {
        let first_slack = self.first_slack() as u32;
        for &(row, weight) in &self.inverse_row {
            self.sums.add_scaled(-self.sign * weight, &self.rows[row as usize]);
            self.sums.add(first_slack + row, self.sign * weight);
        }
        self.gains.clear();
        self.sums.drain(|variable, gain| {
            if self.variables[variable as usize].slot.is_none() {
                self.gains.push((variable, gain));
            }
        });
    }

    fn update_duals(&mut self, entering: Breakpoint, leaving: usize) {
        for &(variable, gain) in &self.gains {
            self.variables[variable as usize].reduced_cost -= entering.step * gain;
        }
        self.variables[leaving].reduced_cost = self.sign * entering.step;
        // What the tolerance has left of a wrong sign is shifted into the cost.
        let variable = &mut self.variables[entering.variable as usize];
        variable.cost -= std::mem::take(&mut variable.reduced_cost);
        for index in 0..self.ratio_test.breakpoints.len() {
            let Breakpoint { variable, gain, .. } = self.ratio_test.breakpoints[index];
            let Variable { lower, upper, .. } = self.variables[variable as usize];
            self.shift(variable as usize, if gain > 0.0 { upper } else { lower });
        }
        self.update_basic_values();
    }

    /// Moves along the edge, and updates the weights as in Forrest and Goldfarb (1992).
    fn update_primals(&mut self, entering: usize, leaving: usize, target: f64, pivot: f64) {
        let Variable { value, weight, lower, upper, .. } = self.variables[leaving];
        let change = (value - target) / pivot;
        self.factors.solve(&self.inverse_row, &mut self.scratch);
        let mut products = self.scratch.iter().peekable();
        for &(slot, entry) in &self.direction {
            // Both lists are in decreasing order of slots.
            while products.next_if(|product| product.0 > slot).is_some() {}
            let product =
                products.peek().filter(|product| product.0 == slot).map_or(0.0, |product| product.1);
            let (variable, ratio) = (&mut self.variables[self.basis[slot as usize] as usize], entry / pivot);
            variable.value -= entry * change;
            variable.weight = (variable.weight + ratio * (ratio * weight - 2.0 * product)).max(MIN_WEIGHT);
            self.pricing.set(slot, variable.score(self.tolerance));
        }
        self.steps += 8 * self.direction.len() as u64;
        self.variables[leaving].value = if self.sign > 0.0 { lower } else { upper };
        let variable = &mut self.variables[entering];
        (variable.value, variable.weight) =
            (variable.value + change, (weight / (pivot * pivot)).max(MIN_WEIGHT));
    }

    fn exchange(&mut self, entering: u32, retired: u32, pivot: f64) {
        let slot = self.factors.update(retired, pivot);
        self.variables[self.basis[retired as usize] as usize].slot = None;
        self.variables[entering as usize].slot = Some(slot);
        self.basis.push(entering);
        self.pricing.set(retired, 0.0);
        self.pricing.set(slot, self.variables[entering as usize].score(self.tolerance));
        self.pivots += 1;
        // Factorise again once the updates have cost as much as that does.
        self.update_steps += self.factors.growth + 10 * self.factors.updates() as u64;
        self.is_stale = self.factors.updates() == MAX_UPDATES
            || (self.update_steps > self.refresh_steps && !self.is_on_trial);
    }

    /// Shifts the cost of each variable that could enter with no step, by a random amount that keeps it at its bound.
    pub(super) fn break_ties(&mut self) {
        let mut rng = fastrand::Rng::with_seed(self.pivots);
        for variable in
            self.variables.iter_mut().filter(|variable| variable.slot.is_none() && variable.is_indifferent())
        {
            let side =
                f64::from(variable.value == variable.lower) - f64::from(variable.value == variable.upper);
            let shift = side * 100.0 * DUAL_TOLERANCE * (1.0 + rng.f64());
            (variable.cost, variable.reduced_cost) = (variable.cost + shift, variable.reduced_cost + shift);
        }
        self.steps += 2 * self.variables.len() as u64;
    }

    fn reset_to_slack_basis(&mut self) {
        let first_slack = self.first_slack();
        for (index, variable) in self.variables.iter_mut().enumerate() {
            (variable.slot, variable.weight) = ((index >= first_slack).then_some(0), 1.0);
        }
    }

    /// Factorises the basis, and computes the reduced costs and then the values from nothing.
    pub(super) fn refresh(&mut self) {
        self.settle_work();
        let start = self.work;
        self.factorise();
        let costs =
            (0..).zip(&self.basis).map(|(slot, &variable)| (slot, self.variables[variable as usize].cost));
        self.factors.row(&costs.filter(|cost| cost.1 != 0.0).collect_vec(), &mut self.scratch);
        self.variables.iter_mut().for_each(|variable| variable.reduced_cost = variable.cost);
        let first_slack = self.first_slack();
        self.sums.resize(self.variables.len());
        for &(row, dual) in &self.scratch {
            self.sums.add_scaled(dual, &self.rows[row as usize]);
            self.variables[first_slack + row as usize].reduced_cost += dual;
        }
        self.sums.drain(|variable, sum| self.variables[variable as usize].reduced_cost -= sum);
        self.drift.drain(|_, _| ());
        self.drift.resize(self.rows.len());
        self.has_parked = false;
        for (variable, column) in self.variables.iter_mut().zip(&self.columns) {
            if variable.slot.is_some() {
                (variable.value, variable.reduced_cost) = (0.0, 0.0);
                continue;
            }
            let wanted = if variable.reduced_cost < 0.0 { variable.upper } else { variable.lower };
            if wanted.is_infinite() && variable.reduced_cost.abs() < MAX_SHIFT {
                variable.cost -= std::mem::take(&mut variable.reduced_cost);
            }
            variable.value = variable.resting_place(self.radius);
            self.has_parked |= variable.is_parked();
            if variable.value != 0.0 {
                self.drift.add_scaled(variable.value, column);
            }
        }
        (self.is_stale, self.has_drift) = (false, true);
        self.pricing.reset(self.basis.len() + MAX_UPDATES);
        self.update_basic_values();
        (0..).zip(&self.basis).for_each(|(slot, &variable)| {
            self.pricing.set(slot, self.variables[variable as usize].score(self.tolerance))
        });
        self.steps += 8 * self.variables.len() as u64;
        self.settle_work();
        (self.update_steps, self.refresh_steps) = (0, (self.work - start) * super::STEPS_PER_WORK);
    }

    /// In a singular basis, the columns without a pivot give way to the slacks of the rows without one.
    fn factorise(&mut self) {
        loop {
            let basic = self.variables.iter().positions(|variable| variable.slot.is_some()).collect_vec();
            let elimination =
                Elimination::of(&basic.iter().map(|&variable| &self.columns[variable][..]).collect_vec());
            basic.iter().for_each(|&variable| self.variables[variable].slot = None);
            self.basis = elimination.pivots.iter().map(|pivot| basic[pivot.column as usize] as u32).collect();
            (0..)
                .zip(&self.basis)
                .for_each(|(slot, &variable)| self.variables[variable as usize].slot = Some(slot));
            if self.basis.len() == basic.len() {
                return self.factors.load(&elimination);
            }
            let (first_slack, mut has_pivot) = (self.first_slack(), vec![false; basic.len()]);
            elimination.pivots.iter().for_each(|pivot| has_pivot[pivot.row as usize] = true);
            for row in has_pivot.into_iter().positions(|has_pivot| !has_pivot) {
                self.variables[first_slack + row].slot = Some(0);
            }
        }
    }
}
