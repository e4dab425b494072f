//! The model as plain data. Both readers produce it, every rewrite keeps its shape, and
//! [`check`] evaluates it.

pub mod check;
mod composite;
mod computed;
mod condition;
mod constraint;
mod cost;
mod domain;
mod expr;
mod float;
mod graph;
mod interval;
mod map;
mod number;
mod origin;
mod plan;
mod reading;
pub mod roles;
mod table;

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut, Not};

use rustc_hash::FxHashMap;

pub use composite::{Composite, Rank, Transition};
pub use computed::{Computation, Step};
pub use condition::Condition;
pub use constraint::{Constraint, Guard, Linear, Operation, Pair, Relation, Shape, Slot, Task, Terms};
pub use cost::Cost;
pub use domain::{Domain, INFINITY, LIMIT};
pub use expr::{Expr, Operator};
pub use float::{Double, FloatConstraint, FloatSum, Function, NOISE, Order, Real, Tolerances};
pub use graph::{Edge, Graph, Property};
pub use interval::Interval;
pub use map::{Definition, Map};
pub use number::NoValue;
pub use origin::Origin;
pub use plan::{FloatStage, Hook, Plan, Restarts, Stage, ValueChoice, VarChoice};
pub use reading::{Fraction, ROUNDING, Reading, fraction_within};
pub use table::{ANY, Row, Rows};

/// An integer variable. A Boolean is one over `0..=1`, and a constant one with a single value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_true(self) -> Literal {
        Literal { var: self, positive: true }
    }

    pub fn is_false(self) -> Literal {
        !self.is_true()
    }
}

impl<T> Index<Var> for Vec<T> {
    type Output = T;

    fn index(&self, var: Var) -> &T {
        &self[var.index()]
    }
}

impl<T> IndexMut<Var> for Vec<T> {
    fn index_mut(&mut self, var: Var) -> &mut T {
        &mut self[var.index()]
    }
}

/// A Boolean variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    pub var: Var,
    pub positive: bool,
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self { positive: !self.positive, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Objective {
    pub var: Var,
    pub maximize: bool,
}

impl Objective {
    /// Its value in a solution, negated if it is maximised, so that less is always better.
    pub fn cost(self, values: &[i64]) -> i64 {
        if self.maximize { -values[self.var.index()] } else { values[self.var.index()] }
    }

    /// The least cost that its domain allows.
    pub fn least_cost(self, model: &Model) -> i64 {
        if self.maximize { -model.domains[self.var].max() } else { model.domains[self.var].min() }
    }

    /// The values that cost at most `cost`.
    pub fn within(self, cost: i64) -> Domain {
        if self.maximize { Domain::at_least(-cost) } else { Domain::at_most(cost) }
    }
}

/// What a solver has claimed, before it is checked.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    pub values: Vec<(Var, i64)>,
    /// The value of each goal, with spaces between them.
    pub cost: Option<String>,
}

/// A rewrite has shown that the model has no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible;

/// How often each rewrite has fired, by name.
#[derive(Clone, Debug, Default)]
pub struct Tally(pub BTreeMap<&'static str, u64>);

impl Tally {
    pub fn count(&mut self, rule: &'static str) {
        *self.0.entry(rule).or_default() += 1;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub domains: Vec<Domain>,
    /// For each eliminated variable, the function of a root that gives its value.
    pub definitions: Vec<Option<Box<Definition>>>,
    pub constraints: Vec<Constraint>,
    pub objective: Option<Objective>,
    /// Each decides among the solutions that are optimal in the objective and in the goals before it.
    pub later_goals: Vec<Objective>,
    /// In order, the variables whose values are the codes of [`Double`]s. Only float constraints name them.
    pub floats: Vec<Var>,
    /// Whether `0.3333333333333333` is that decimal, and not 1/3.
    pub has_literal_constants: bool,
    pub plan: Plan,
    /// Two solutions are the same if they agree on these.
    pub outputs: Vec<Var>,
    constants: FxHashMap<i64, Var>,
}

impl Model {
    pub fn new_var(&mut self, domain: Domain) -> Var {
        let var = Var(u32::try_from(self.domains.len()).expect("readers limit the number of variables"));
        self.domains.push(domain);
        self.definitions.push(None);
        var
    }

    /// The same model with no constraints.
    pub fn without_constraints(&self) -> Self {
        Self {
            domains: self.domains.clone(),
            definitions: self.definitions.clone(),
            constraints: Vec::with_capacity(self.constraints.len()),
            objective: self.objective,
            later_goals: self.later_goals.clone(),
            floats: self.floats.clone(),
            has_literal_constants: self.has_literal_constants,
            plan: self.plan.clone(),
            outputs: self.outputs.clone(),
            constants: self.constants.clone(),
        }
    }

    /// A model with the same variables and no solution. No bound matters there, so each variable has some.
    pub fn refuted(&self) -> Self {
        let mut model = self.without_constraints();
        model.new_var(Domain::default());
        model
            .domains
            .iter_mut()
            .filter(|domain| !domain.is_bounded())
            .for_each(|domain| *domain = Domain::single(0));
        model
    }

    /// Takes the variables and constraints that `grown` has after those of this model, and its plan.
    pub fn grow_to(&mut self, grown: &Self) {
        let mut constraints = std::mem::take(&mut self.constraints);
        constraints.extend_from_slice(&grown.constraints[constraints.len()..]);
        *self = Self { constraints, ..grown.without_constraints() };
    }

    /// A copy that has only this goal.
    pub fn with_objective(&self, objective: Option<Objective>) -> Self {
        Self { objective, later_goals: Vec::new(), ..self.clone() }
    }

    pub fn new_bool(&mut self) -> Var {
        self.new_var(Domain::range(0, 1))
    }

    pub fn new_float(&mut self, codes: Domain) -> Var {
        let var = self.new_var(codes);
        self.floats.push(var);
        var
    }

    pub fn is_float(&self, var: Var) -> bool {
        self.floats.binary_search(&var).is_ok()
    }

    /// What a finite constant of this model stands for.
    pub fn reading(&self, value: f64) -> Reading {
        if self.has_literal_constants { Reading::literal(value) } else { Reading::of(value) }
    }

    pub fn has_floats(&self) -> bool {
        !self.floats.is_empty() || self.constraints.iter().any(|constraint| constraint.as_float().is_some())
    }

    /// A value of `var`, as text.
    pub fn show(&self, var: Var, value: i64) -> String {
        if self.is_float(var) { Double(value).to_string() } else { value.to_string() }
    }

    /// The objective, and then the later goals.
    pub fn goals(&self) -> impl Iterator<Item = Objective> + '_ {
        self.objective.into_iter().chain(self.later_goals.iter().copied())
    }

    /// Adds a goal, which matters less than those before it.
    pub fn add_goal(&mut self, goal: Objective) {
        match self.objective {
            None => self.objective = Some(goal),
            Some(_) => self.later_goals.push(goal),
        }
    }

    /// A variable whose bounds presolve infers from the constraint that defines it.
    pub fn new_unbounded(&mut self) -> Var {
        self.new_var(Domain::all())
    }

    pub fn constant(&mut self, value: i64) -> Var {
        if let Some(&var) = self.constants.get(&value) {
            return var;
        }
        let var = self.new_var(Domain::single(value));
        self.constants.insert(value, var);
        var
    }

    pub fn truth(&mut self, value: bool) -> Literal {
        self.constant(value.into()).is_true()
    }

    pub fn post(&mut self, constraint: impl Into<Constraint>) {
        self.constraints.push(constraint.into());
    }

    pub fn post_clause(&mut self, literals: impl IntoIterator<Item = Literal>) {
        self.post(Constraint::Clause(literals.into_iter().collect()));
    }

    pub fn vars(&self) -> impl DoubleEndedIterator<Item = Var> + use<> {
        (0..self.domains.len() as u32).map(Var)
    }

    /// The variables that matter beyond the constraints: outputs, goals, and those of the plan.
    pub fn visible(&self) -> impl Iterator<Item = Var> + '_ {
        self.outputs.iter().copied().chain(self.plan.vars()).chain(self.goals().map(|goal| goal.var))
    }

    /// Whether search can handle every value of every variable.
    pub fn is_bounded(&self) -> bool {
        self.domains.iter().all(Domain::is_bounded)
    }

    /// Whether it only asks to satisfy logic on Booleans.
    pub fn is_clausal(&self) -> bool {
        let is_logic = |constraint: &Constraint| {
            matches!(constraint, Constraint::Clause(_) | Constraint::Or { .. } | Constraint::Xor(_))
        };
        self.objective.is_none()
            && self.constraints.iter().all(is_logic)
            && self.domains.iter().all(|domain| domain.size() <= 2)
    }

    pub fn value(&self, var: Var) -> Option<i64> {
        self.domains[var].value()
    }

    pub fn holds(&self, literal: Literal) -> Option<bool> {
        self.value(literal.var).map(|value| (value != 0) == literal.positive)
    }

    /// Keeps only the values of `var` that are in `allowed`, and says whether any was lost.
    pub fn restrict(&mut self, var: Var, allowed: &Domain) -> Result<bool, Infeasible> {
        let domain = &mut self.domains[var];
        let changed = !domain.is_subset(allowed);
        if changed {
            *domain = domain.intersection(allowed);
        }
        if domain.is_empty() { Err(Infeasible) } else { Ok(changed) }
    }

    /// The variable that `var` is a function of: itself, unless it was eliminated.
    pub fn root(&self, var: Var) -> Var {
        self.definitions[var].as_ref().map_or(var, |definition| definition.root)
    }

    /// The function that takes the value of `var`'s root to its own.
    pub fn map(&self, var: Var) -> &Map {
        self.definitions[var].as_ref().map_or(&Map::IDENTITY, |definition| &definition.map)
    }

    pub fn roots(&self) -> impl Iterator<Item = Var> + '_ {
        self.vars().filter(|&var| self.root(var) == var)
    }

    /// The value of `var` in an assignment of the roots.
    pub fn value_in(&self, var: Var, values: &[i64]) -> i64 {
        self.map(var).apply(values[self.root(var).index()])
    }

    /// For each root that is not fixed, the positions of the constraints on it and on the variables that it defines.
    pub fn uses(&self) -> Vec<Vec<u32>> {
        let mut uses = vec![Vec::new(); self.domains.len()];
        for (index, constraint) in (0..).zip(&self.constraints) {
            constraint.for_each_var(|var| {
                let users = &mut uses[self.root(var)];
                if self.value(var).is_none() && users.last() != Some(&index) {
                    users.push(index);
                }
            });
        }
        uses
    }

    pub fn interval(&self, var: Var) -> Interval {
        Interval::of(&self.domains[var])
    }

    /// Narrows each eliminated variable to the image of its root's domain, if that has changed.
    pub fn follow_roots(&mut self, has_changed: impl Fn(Var) -> bool) {
        for var in self.vars() {
            if let Some(definition) =
                self.definitions[var].as_ref().filter(|definition| has_changed(definition.root))
            {
                let image = definition.map.image(&self.domains[definition.root]);
                self.domains[var] = image.intersection(&self.domains[var]);
            }
        }
    }

    /// Gives the eliminated variables their values, from those of the roots.
    pub fn extend(&self, values: &mut [i64]) {
        for (index, definition) in self.definitions.iter().enumerate() {
            if let Some(definition) = definition {
                values[index] = definition.map.apply(values[definition.root.index()]);
            }
        }
    }
}
