//! Atoms that speak of the model's variables and goals, be they floats or integers.

use super::interval::Interval;
use super::lower::Lowered;
use super::operand::Operand;
use crate::engine::{Atom, Store};
use crate::model::{Double, Model, Objective, Var};

impl Lowered {
    /// The operand that is least where the goal is best.
    pub(super) fn cost(&self, goal: Objective) -> Operand {
        if goal.maximize { -self.operands[&goal.var] } else { self.operands[&goal.var] }
    }

    /// The atom that keeps a goal within `cost`, as [`Objective::cost`] has that.
    pub fn within(&self, goal: Objective, cost: i64) -> Atom {
        match self.cost(goal) {
            Operand::Integer(view) if !self.is_float(goal.var) => view.at_most(cost),
            operand => operand.at_most(Double(cost).get()),
        }
    }

    /// The least cost that the root allows.
    pub fn least_cost(&self, store: &Store, goal: Objective) -> i64 {
        match self.cost(goal) {
            Operand::Integer(view) if !self.is_float(goal.var) => store.root_min(view),
            operand => Double::new(operand.root_interval(store).min.max(f64::MIN)).0,
        }
    }

    /// The atoms that keep a variable at `value`. A float stays within the part `slack` of that, or of 1.
    pub fn near(&self, var: Var, value: i64, slack: f64) -> [Atom; 2] {
        match self.operands[&var] {
            Operand::Integer(view) if !self.is_float(var) => [view.at_least(value), view.at_most(value)],
            operand => {
                let value = Double(value).get();
                operand.within(Interval::around(value, slack * value.abs().max(1.0)))
            }
        }
    }

    /// The atoms that a warm start on floats suggests, for one dive with lenient assumptions.
    pub fn warm_start(&self, model: &Model) -> Vec<Atom> {
        model.plan.float_warm_start.iter().flat_map(|&(var, value)| self.near(var, value.0, 0.0)).collect()
    }

    fn is_float(&self, var: Var) -> bool {
        self.model_floats.binary_search(&var).is_ok()
    }
}
