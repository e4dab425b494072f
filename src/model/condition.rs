//! A condition on one variable: what a query assumes, or a hint suggests.

use super::{Domain, Infeasible, Literal, Model, Var};

/// `var` is in `set`. Any other condition can be assumed through a Boolean that stands for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub var: Var,
    pub set: Domain,
}

impl Condition {
    pub fn equals(var: Var, value: i64) -> Self {
        Self { var, set: Domain::single(value) }
    }

    pub fn differs(var: Var, value: i64) -> Self {
        Self { var, set: Domain::single(value).complement() }
    }

    pub fn of(literal: Literal) -> Self {
        if literal.positive { Self::differs(literal.var, 0) } else { Self::equals(literal.var, 0) }
    }

    /// Whether a solution satisfies it. One that is older than the variable does not.
    pub fn holds(&self, values: &[i64]) -> bool {
        values.get(self.var.index()).is_some_and(|&value| self.set.contains(value))
    }

    /// The same condition on the variable's root.
    pub fn on_root(&self, model: &Model) -> Self {
        let var = model.root(self.var);
        Self { var, set: model.map(self.var).preimage(&self.set, &model.domains[var]) }
    }
}

impl Model {
    /// Leaves only the solutions that satisfy the conditions, which are on roots.
    pub fn impose(&mut self, conditions: &[Condition]) -> Result<(), Infeasible> {
        let mut has_changed = vec![false; self.domains.len()];
        for Condition { var, set } in conditions {
            has_changed[*var] |= self.restrict(*var, set)?;
        }
        self.follow_roots(|root| has_changed[root]);
        Ok(())
    }
}
