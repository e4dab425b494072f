//! Atoms that speak of the model's variables and goals, be they floats or integers.

use super::interval::Interval;
use super::lower::Lowered;
use super::operand::Operand;
use crate::engine::{Atom, Store};
use crate::model::{Condition, Double, Objective, Var};

/// A float whose interval is narrower than this part of its value, or of 1, has that value.
const FIXED_WIDTH: f64 = 1e-12;
/// The code of infinity. A set can reach further, to codes that are no numbers.
const GREATEST: i64 = f64::INFINITY.to_bits() as i64;

impl Lowered {
    /// The operand that is least where the goal is best.
    pub fn cost(&self, goal: Objective) -> Operand {
        if goal.maximize { -self.operands[&goal.var] } else { self.operands[&goal.var] }
    }

    /// The atom that keeps a goal within `cost`, as [`Objective::cost`] has that.
    pub fn within(&self, goal: Objective, cost: i64) -> Atom {
        match self.cost(goal) {
            Operand::Integer(view) if !self.is_float(goal.var) => view.at_most(cost),
            operand => operand.at_most(Double(cost).get()),
        }
    }

    /// The least cost that the base level allows.
    pub fn least_cost(&self, store: &Store, goal: Objective) -> i64 {
        match self.cost(goal) {
            Operand::Integer(view) if !self.is_float(goal.var) => store.base_min(view),
            operand => Double::new(operand.base_min(store).max(f64::MIN)).0,
        }
    }

    /// The atoms that keep a float within the hull of a set of codes.
    pub fn atoms_of(&self, Condition { var, set }: &Condition) -> [Atom; 2] {
        if set.is_empty() {
            return [Atom::FALSE; 2];
        }
        let [min, max] = [set.min(), set.max()].map(|code| Double(code.clamp(-GREATEST, GREATEST)).get());
        self.operands[var].within(Interval::new(min, max))
    }

    /// The code of a float that has one value, as far as its interval can show that.
    pub fn value(&self, store: &Store, var: Var) -> Option<i64> {
        let range = self.operands[&var].interval(store);
        (range.width() <= FIXED_WIDTH * range.middle().abs().max(1.0)).then(|| Double::new(range.middle()).0)
    }

    fn is_float(&self, var: Var) -> bool {
        self.model_floats.binary_search(&var).is_ok()
    }
}
