//! The planted solution, and drawing constraints that it satisfies.

use itertools::Itertools;

use super::{Generator, scope};
use crate::model::{Constraint, Domain, Linear, Model, Objective, Relation, Terms, Var, check};

/// The groups that are drawn for one that is planted, and the changes to the solution that are tried for each.
const MAX_DRAWS: usize = 50;
const MAX_REPAIRS: usize = 10;

impl Generator {
    /// The model and its planted solution.
    pub fn finish(mut self) -> (Model, Vec<i64>) {
        self.complete_solution();
        (self.model, self.solution)
    }

    fn random_value(&mut self, var: Var) -> i64 {
        let domain = &self.model.domains[var];
        domain.values().nth(self.rng.usize(..domain.size() as usize)).unwrap()
    }

    /// Gives a value to each variable that has none yet.
    fn complete_solution(&mut self) {
        for var in self.model.vars().skip(self.solution.len()) {
            let value = self.random_value(var);
            self.solution.push(value);
            self.is_free.push(self.model.domains[var].size() > 1);
        }
    }

    /// The value in the solution, which from now on keeps it.
    pub(super) fn planted(&mut self, var: Var) -> i64 {
        self.complete_solution();
        self.is_free[var] = false;
        self.solution[var]
    }

    pub(super) fn planted_sum(&mut self, terms: &[(i64, Var)]) -> i64 {
        terms.iter().map(|&(factor, var)| factor * self.planted(var)).sum()
    }

    /// A new variable that has `value` in the solution.
    pub(super) fn planted_var(&mut self, value: i64, domain: Domain) -> Var {
        self.complete_solution();
        self.solution.push(value);
        self.is_free.push(false);
        self.model.new_var(domain)
    }

    /// Posts the constraints if the solution satisfies them, or can be made to where no earlier one cares.
    pub(super) fn try_to_plant(&mut self, group: Vec<Constraint>) -> bool {
        self.complete_solution();
        let free = group.iter().flat_map(scope).filter(|&var| self.is_free[var]).collect_vec();
        for _ in 0..if free.is_empty() { 1 } else { MAX_REPAIRS } {
            if group.iter().all(|constraint| check::satisfies(constraint, &|var| self.solution[var])) {
                free.iter().for_each(|&var| self.is_free[var] = false);
                self.model.constraints.extend(group);
                return true;
            }
            free.iter().for_each(|&var| self.solution[var] = self.random_value(var));
        }
        false
    }

    /// Adds up to `count` groups of constraints that the solution satisfies.
    pub fn plant(&mut self, count: usize, mut draw: impl FnMut(&mut Self) -> Vec<Constraint>) {
        for _ in 0..count {
            (0..MAX_DRAWS).any(|_| {
                let group = draw(self);
                self.try_to_plant(group)
            });
        }
    }

    /// Dense sums with no slack at the solution, which make an optimum hard to prove. Returns their terms.
    pub fn plant_knapsacks(&mut self, count: usize) -> Vec<(i64, Var)> {
        let knapsacks = self.list(count..=count, |g| {
            let terms = g.list(14..=14, |g| (g.rng.i64(-9..=9), g.var()));
            let relation = if g.rng.u8(..4) == 0 { Relation::Eq } else { Relation::Le };
            let knapsack = Linear::new(terms.clone(), relation, g.planted_sum(&terms));
            g.model.post(knapsack);
            terms
        });
        knapsacks.concat()
    }

    /// Maximises the total of some knapsacks. The solution fills each, so it is optimal, and another as good is as
    /// hard to find as a solution of their equations.
    pub fn plant_optimum(&mut self, knapsacks: usize) {
        let (terms, maximize) = (self.plant_knapsacks(knapsacks), self.rng.bool());
        let var = self.total(terms.into_iter().map(|(a, x)| (if maximize { a } else { -a }, x)).collect());
        self.model.objective = Some(Objective { var, maximize });
    }

    /// A new variable that equals a sum.
    pub(super) fn total(&mut self, terms: Terms) -> Var {
        let size = |var: Var| self.model.domains[var].max().max(-self.model.domains[var].min());
        let reach: i64 = terms.iter().map(|&(factor, var)| factor.abs() * size(var)).sum();
        let value = self.planted_sum(&terms);
        let total = self.planted_var(value, Domain::range(-reach, reach));
        self.model.post(Linear::sum(terms, total));
        total
    }

    /// Variables that nothing uses multiply the solutions, and seldom test anything.
    pub fn fix_most_unused(&mut self) {
        let used = self
            .model
            .constraints
            .iter()
            .flat_map(scope)
            .chain(self.model.objective.map(|objective| objective.var));
        let used = used.collect_vec();
        for var in self.model.vars().filter(|var| !used.contains(var)) {
            if self.model.value(var).is_none() && self.rng.u8(..8) > 0 {
                self.model.domains[var] = Domain::single(self.planted(var));
            }
        }
    }
}
