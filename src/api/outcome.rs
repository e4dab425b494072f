//! What a search gives back.

use std::time::Duration;

use super::{FloatVariable, Variable};
use crate::model::{self, Cost, Double, Objective, Var};

/// What is known when a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// No solution is better than the last one.
    Optimal,
    /// Every solution has been given.
    AllSolutions,
    /// There is a solution, and there may be others or better ones.
    Satisfied,
    /// There is no solution.
    Unsatisfiable,
    /// Nothing is known.
    Unknown,
}

/// The value of a goal, or a bound on it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Number {
    /// Of a goal on integers.
    Integer(i64),
    /// Of a goal on floats.
    Float(f64),
}

/// A variable that a goal is on, with whether it is a float.
pub(super) type GoalVar = (Var, bool);

pub(super) fn goal_vars(model: &model::Model, goals: &[Objective]) -> Vec<GoalVar> {
    goals.iter().map(|goal| (goal.var, model.is_float(goal.var))).collect()
}

impl Number {
    pub(super) fn of_cost(cost: Cost) -> Self {
        Self::of(cost.value(), cost.is_float())
    }

    fn of(value: i64, is_float: bool) -> Self {
        if is_float { Self::Float(Double(value).get()) } else { Self::Integer(value) }
    }
}

/// A value for every variable, checked against the model.
#[derive(Clone, Copy, Debug)]
pub struct Solution<'a> {
    pub(super) values: &'a [i64],
    pub(super) goals: &'a [GoalVar],
}

impl Solution<'_> {
    /// The value of a variable, eliminated or not.
    pub fn value(&self, variable: Variable) -> i64 {
        self.values[variable.0.index()]
    }

    /// The value of a float variable.
    pub fn float(&self, variable: FloatVariable) -> f64 {
        Double(self.values[variable.0.index()]).get()
    }

    /// The value of the first goal, if the model has one and it is on integers.
    pub fn objective(&self) -> Option<i64> {
        self.goals.first().filter(|(_, is_float)| !is_float).map(|(var, _)| self.values[var.index()])
    }

    /// The value of each goal, in order.
    pub fn goals(&self) -> impl Iterator<Item = Number> + '_ {
        self.goals.iter().map(|&(var, is_float)| Number::of(self.values[var.index()], is_float))
    }
}

/// News from a running search.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// One that is new, or better than the last.
    Solution(Solution<'a>),
    /// No solution is better than this in the first goal.
    Bound(Number),
}

/// What a search has taken.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// The wall time.
    pub time: Duration,
    /// The solutions that were reported.
    pub solutions: u64,
    /// The decisions, on all threads.
    pub nodes: u64,
    /// The conflicts.
    pub failures: u64,
    /// The calls of propagators.
    pub propagations: u64,
    /// The variables that were eliminated before search.
    pub eliminated_variables: u64,
}

/// The result of [`crate::Model::run`] or [`crate::Solver::solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What is known.
    pub status: Status,
    /// No solution is better than this in the first goal.
    pub bound: Option<Number>,
    /// If there is no solution, the positions of assumptions that are enough for that, in order. From a
    /// [`crate::Solver`] they are those that its refutation has used, which need not be a minimal set.
    pub core: Option<Vec<usize>>,
    /// With [`crate::Options::proof`], what the proof shows, in the words of `fzn-fcsp check`: such as `unsatisfiable`
    /// or `optimum 28`.
    pub proved: Option<String>,
    /// What it has taken.
    pub statistics: Statistics,
    pub(super) values: Option<Vec<i64>>,
    pub(super) goals: Vec<GoalVar>,
}

impl Outcome {
    /// The last solution, which is the best.
    pub fn solution(&self) -> Option<Solution<'_>> {
        self.values.as_deref().map(|values| Solution { values, goals: &self.goals })
    }
}
