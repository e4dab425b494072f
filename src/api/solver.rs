//! Solving a model again and again, under assumptions and while it grows.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Continue};
use std::sync::{Mutex, PoisonError};

use super::expr::{Kind, Node};
use super::model::Identity;
use super::{Error, Event, Expr, Model, Options, Outcome, Term, solving};
use crate::model::{Condition, Constraint, Domain, Guard, Operator};
use crate::solver;
use crate::tasks::solve::Request;

/// A model with all that its searches have learnt: clauses, the LP relaxation, bounds and solutions. So each search
/// after the first is faster than [`Model::run`], and starts from the earlier solution that fits it best. If none fits,
/// it repairs the best one.
///
/// ```
/// use fzn_fcsp::{Goal, Model, Options, Solver, Status, Term};
///
/// let mut model = Model::new();
/// let [x, y] = ["x", "y"].map(|name| model.variable(name, 0..=9));
/// model.require((x + y).at_least(12))?;
/// model.optimize([Goal::minimize(2 * x + y)])?;
/// let (mut solver, options) = (Solver::new(model), Options::default());
///
/// let outcome = solver.solve(&[y.at_most(7)], &options)?;
/// assert_eq!(outcome.solution().and_then(|best| best.objective()), Some(17));
///
/// solver.model_mut().require(x.at_most(6))?;
/// let outcome = solver.solve(&[x.differs_from(0), y.at_most(5)], &options)?;
/// assert_eq!((outcome.status, outcome.core), (Status::Unsatisfiable, Some(vec![1])));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Default)]
pub struct Solver {
    model: Model,
    /// With the identity of the model that it was made for. The lock is never contended: it makes a solver `Sync`.
    inner: Mutex<Option<(solver::Solver<'static>, u64)>>,
}

/// Assumptions that leave no solution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Core {
    /// Their positions, in order. Those of [`Options::assumptions`] follow the conditions.
    pub positions: Vec<usize>,
    /// Whether it is shown that without any one of them there is a solution.
    pub is_minimal: bool,
}

impl Solver {
    /// Nothing is compiled until the first search.
    pub fn new(model: Model) -> Self {
        Self { model, inner: Mutex::default() }
    }

    /// The model as it is now.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// To add variables and constraints, or to change the goals. What has been learnt stays, unless the
    /// [strategy](Model::set_strategy) is replaced.
    pub fn model_mut(&mut self) -> &mut Model {
        &mut self.model
    }

    /// As [`Model::run`], with conditions that must hold in this search only. If they leave no solution,
    /// [`Outcome::core`] has those that the refutation has used.
    pub fn solve(&mut self, assumptions: &[Expr], options: &Options) -> Result<Outcome, Error> {
        self.solve_with(assumptions, options, |_| Continue(()))
    }

    /// The same with a callback, as in [`Model::run_with`].
    pub fn solve_with(
        &mut self,
        assumptions: &[Expr],
        options: &Options,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Outcome, Error> {
        let (solver, request) = self.prepare(assumptions, options)?;
        solving::run(solver, &request, options, on_event)
    }

    /// A core of the assumptions, made as small as the limits of the options allow. `None` if they are not refuted.
    pub fn minimal_core(&mut self, assumptions: &[Expr], options: &Options) -> Result<Option<Core>, Error> {
        let (solver, request) = self.prepare(assumptions, options)?;
        let core = solving::minimal_core(solver, &request, options)?;
        Ok(core.map(|core| Core { positions: core.members, is_minimal: core.is_minimal }))
    }

    fn prepare(
        &mut self,
        assumptions: &[Expr],
        options: &Options,
    ) -> Result<(&mut solver::Solver<'static>, Request), Error> {
        options.refuse_proof("the searches of a `Solver`, which rest on earlier ones: use `Model::run`")?;
        let conditions = assumptions.iter().map(|assumption| self.model.condition(assumption));
        let (conditions, settings) = (conditions.collect::<Result<_, _>>()?, options.settings()?);
        let Model { inner: model, identity: Identity(identity), .. } = &self.model;
        let request = Request { is_one_of_many: true, ..options.request(model, conditions)? };
        let inner = self.inner.get_mut().unwrap_or_else(PoisonError::into_inner);
        inner.take_if(|(_, made_for)| made_for != identity);
        let fresh = || (solver::Solver::new(Cow::Owned(model.clone()), settings.clone()), *identity);
        let (solver, _) = inner.get_or_insert_with(fresh);
        solver.configure(settings);
        let known = solver.model();
        if (known.domains.len(), known.constraints.len()) != (model.domains.len(), model.constraints.len()) {
            solver.grow().grow_to(model);
        }
        Ok((solver, request))
    }
}

impl Model {
    /// A condition on one variable is assumed as it is. Any other gets a Boolean that stands for it.
    fn condition(&mut self, assumption: &Expr) -> Result<Condition, Error> {
        let is_known = |condition: &Condition| {
            condition.var.index() < self.inner.domains.len() && !self.inner.is_float(condition.var)
        };
        match on_one_variable(assumption).filter(is_known) {
            Some(condition) => Ok(condition),
            None => Ok(Condition::equals(self.define(assumption.clone().differs_from(0))?.0, 1)),
        }
    }
}

fn on_one_variable(expr: &Expr) -> Option<Condition> {
    let call = match &expr.0 {
        &Node::Variable(var) => return Some(Condition { var, set: Domain::single(0).complement() }),
        Node::Call(call) if call.depth <= 2 => call,
        _ => return None,
    };
    match (&call.kind, &call.args[..]) {
        (Kind::Operator(Operator::Not), [inner]) => {
            on_one_variable(inner).map(|Condition { var, set }| Condition { var, set: set.complement() })
        }
        (&Kind::Operator(operator), &[Expr(Node::Variable(var)), Expr(Node::Constant(value))]) => {
            let set = match operator {
                Operator::Eq => Domain::single(value),
                Operator::Ne => Domain::single(value).complement(),
                Operator::Le => Domain::at_most(value),
                Operator::Gt => Domain::at_most(value).complement(),
                Operator::Ge => Domain::at_least(value),
                Operator::Lt => Domain::at_least(value).complement(),
                _ => return None,
            };
            Some(Condition { var, set })
        }
        (Kind::Constraint(builder), &[Expr(Node::Variable(var))]) => match builder.0(&[var]) {
            Constraint::Member { var, set, guard: Guard::Always } => Some(Condition { var, set }),
            _ => None,
        },
        _ => None,
    }
}
