//! Which floats the integers determine, and an order in which floats can be computed from others.

use itertools::Itertools;

use super::{FloatConstraint, FloatSum, Guard, Model, Order, Real, Var};

/// A float, and the constraint that computes it from integers and earlier floats.
pub type Step<'a> = (Var, &'a FloatConstraint);

pub struct Computation<'a> {
    /// The steps that start from the integers alone.
    pub determined: Vec<Step<'a>>,
    /// The steps that also start from some floats, which have no step.
    pub dependent: Vec<Step<'a>>,
    is_free: Vec<bool>,
}

impl<'a> Computation<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut walk = Walk::new(model);
        let determined = walk.steps();
        let is_free = walk.is_unknown.clone();
        // Goals and the results of functions are most worth computing, so other floats are taken as inputs first.
        let mut is_result = vec![false; model.domains.len()];
        let results = walk.constraints.iter().filter_map(|constraint| constraint.result()?.var());
        results.chain(model.goals().map(|goal| goal.var)).for_each(|var| is_result[var] = true);
        let mut dependent = Vec::new();
        for &var in model.floats.iter().sorted_by_key(|&&var| is_result[var]) {
            walk.learn(var);
            dependent.extend(walk.steps());
        }
        Self { determined, dependent, is_free }
    }

    /// Whether it is a float that the integers do not determine.
    pub fn is_free(&self, var: Var) -> bool {
        self.is_free[var]
    }
}

struct Walk<'a> {
    constraints: Vec<&'a FloatConstraint>,
    is_unknown: Vec<bool>,
    /// For each unknown float, the constraint of each of its occurrences.
    uses: Vec<Vec<usize>>,
    /// For each constraint, its occurrences of unknown floats.
    counts: Vec<usize>,
    /// The constraints whose count has reached 1.
    ready: Vec<usize>,
}

impl<'a> Walk<'a> {
    fn new(model: &'a Model) -> Self {
        let can_compute = |constraint: &&FloatConstraint| match constraint {
            FloatConstraint::Sum(sum) => sum.order == Order::Eq && sum.guard == Guard::Always,
            _ => true,
        };
        let constraints =
            model.constraints.iter().filter_map(|item| item.as_float()).filter(can_compute).collect_vec();
        let mut is_unknown = vec![false; model.domains.len()];
        model.floats.iter().for_each(|&var| is_unknown[var] = model.domains[var].value().is_none());
        let (mut uses, mut counts) = (vec![Vec::new(); is_unknown.len()], vec![0; constraints.len()]);
        for (position, constraint) in constraints.iter().enumerate() {
            for var in constraint.reals().into_iter().filter_map(Real::var).filter(|&var| is_unknown[var]) {
                uses[var].push(position);
                counts[position] += 1;
            }
        }
        let ready = counts.iter().positions(|&count| count == 1).rev().collect();
        Self { constraints, is_unknown, uses, counts, ready }
    }

    fn learn(&mut self, var: Var) {
        self.is_unknown[var] = false;
        for position in std::mem::take(&mut self.uses[var]) {
            self.counts[position] -= 1;
            if self.counts[position] == 1 {
                self.ready.push(position);
            }
        }
    }

    /// Computes all that follows from the known floats.
    fn steps(&mut self) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        while let Some(position) = self.ready.pop() {
            let constraint = self.constraints[position];
            let unknown = |real: Real| real.var().filter(|&var| self.is_unknown[var]);
            let var = match constraint {
                FloatConstraint::Sum(FloatSum { terms, .. }) => {
                    terms.iter().filter(|term| term.0.get() != 0.0).find_map(|term| unknown(term.1))
                }
                _ => constraint.result().and_then(unknown),
            };
            if let Some(var) = var {
                steps.push((var, constraint));
                self.learn(var);
            }
        }
        steps
    }
}
