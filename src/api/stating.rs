//! Stating a model by expressions: more kinds of variable, constraints and goals.

use std::ops::RangeInclusive;

use super::posting::Posting;
use super::{Error, Expr, FloatExpr, FloatVariable, Model, Variable};
use crate::model::{Domain, Double, Objective, Var};

/// Something to optimise.
#[derive(Clone, Debug)]
pub struct Goal {
    quantity: Quantity,
    maximize: bool,
}

#[derive(Clone, Debug)]
enum Quantity {
    Integer(Expr),
    Float(FloatExpr),
}

impl Goal {
    /// The least value of an expression.
    pub fn minimize(quantity: impl Into<Expr>) -> Self {
        Self { quantity: Quantity::Integer(quantity.into()), maximize: false }
    }

    /// The greatest value of an expression.
    pub fn maximize(quantity: impl Into<Expr>) -> Self {
        Self { maximize: true, ..Self::minimize(quantity) }
    }

    /// The least value of an expression on floats, within [`crate::Options::float_gap`].
    pub fn minimize_float(quantity: impl Into<FloatExpr>) -> Self {
        Self { quantity: Quantity::Float(quantity.into()), maximize: false }
    }

    /// The same for the greatest.
    pub fn maximize_float(quantity: impl Into<FloatExpr>) -> Self {
        Self { maximize: true, ..Self::minimize_float(quantity) }
    }
}

impl Model {
    pub(super) fn declare(&mut self, name: &str, var: Var) -> Var {
        self.inner.outputs.push(var);
        self.names.resize(var.index(), None);
        self.names.push(Some(name.into()));
        var
    }

    /// Adds a variable that is 0 or 1.
    pub fn boolean(&mut self, name: &str) -> Variable {
        self.variable(name, 0..=1)
    }

    /// Adds a variable that takes one of the values.
    pub fn variable_in(&mut self, name: &str, values: impl IntoIterator<Item = i64>) -> Variable {
        let var = self.inner.new_var(values.into_iter().collect());
        Variable(self.declare(name, var))
    }

    /// Adds a variable with no name. Solutions that differ only in such variables count as one.
    pub fn auxiliary(&mut self, values: RangeInclusive<i64>) -> Variable {
        Variable(self.inner.new_var(Domain::range(*values.start(), *values.end())))
    }

    /// Adds a float variable. An end that is infinite or NaN is no bound.
    pub fn float(&mut self, name: &str, values: RangeInclusive<f64>) -> FloatVariable {
        let var = self.inner.new_float(Double::range(*values.start(), *values.end()));
        FloatVariable(self.declare(name, var))
    }

    /// Each float variable that has a name, with that name.
    pub fn floats(&self) -> impl Iterator<Item = (&str, FloatVariable)> {
        self.inner
            .floats
            .iter()
            .filter_map(|&var| Some((self.names.get(var.index())?.as_deref()?, FloatVariable(var))))
    }

    /// After an error, the model has the constraints that it had before.
    fn posting<T>(&mut self, post: impl FnOnce(&mut Posting) -> Result<T, Error>) -> Result<T, Error> {
        let (constraints, variables) = (self.inner.constraints.len(), self.inner.domains.len());
        post(&mut Posting::new(&mut self.inner, &mut self.interned)).inspect_err(|_| {
            self.inner.constraints.truncate(constraints);
            self.interned.forget_parts();
            self.inner.domains[variables..]
                .iter_mut()
                .for_each(|domain| *domain = Domain::single(domain.nearest(0)));
        })
    }

    /// Requires that an expression is true. It is an error if it was built wrongly, as from lists that differ in length.
    pub fn require(&mut self, condition: impl Into<Expr>) -> Result<(), Error> {
        self.posting(|posting| posting.require(&condition.into()))
    }

    /// An auxiliary variable for the value of an expression, which is required to have one. Use it to read that value in
    /// a solution.
    pub fn define(&mut self, expr: impl Into<Expr>) -> Result<Variable, Error> {
        self.posting(|posting| posting.variable(&expr.into(), None)).map(Variable)
    }

    /// The same for floats.
    pub fn define_float(&mut self, expr: impl Into<FloatExpr>) -> Result<FloatVariable, Error> {
        self.posting(|posting| posting.float_variable(&expr.into())).map(FloatVariable)
    }

    /// Replaces the goals. Each decides among the solutions that are optimal in those before it. With none, any
    /// solution will do. Their expressions are required to have values, even after they are replaced.
    pub fn optimize(&mut self, goals: impl IntoIterator<Item = Goal>) -> Result<(), Error> {
        let goals: Vec<Goal> = goals.into_iter().collect();
        let objectives: Vec<_> = self.posting(|posting| {
            let objective = |Goal { quantity, maximize }: &Goal| {
                let var = match quantity {
                    Quantity::Integer(expr) => posting.variable(expr, None)?,
                    Quantity::Float(expr) => posting.float_variable(expr)?,
                };
                Ok(Objective { var, maximize: *maximize })
            };
            goals.iter().map(objective).collect()
        })?;
        (self.inner.objective, self.inner.later_goals) = (None, Vec::new());
        objectives.into_iter().for_each(|objective| self.inner.add_goal(objective));
        Ok(())
    }
}
