//! Solving a model for its goals, and keeping the statistics of that up to date.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::{goals, restarts};
use crate::model::{Condition, Cost, Model, Objective, Var};
use crate::shared::Monitor;
use crate::solver::{Answer, Error, Event, Goal, GoodEnough, Query, Settings, Sink, Solver};

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Each decides among the solutions that are optimal in those before it.
    pub goals: Vec<Objective>,
    /// Without a goal, go on after the first solution.
    pub enumerate: bool,
    /// With one, how many more optimal solutions are wanted after the first.
    pub further_optima: u64,
    pub assumptions: Vec<Condition>,
    pub hint: Option<Vec<(Var, i64)>>,
    /// Within a gap, search goes on to the next goal. The target is for the first, and ends the whole.
    pub good_enough: GoodEnough,
    /// Whether the solver is to answer other requests later, and so should keep what it learns.
    pub is_one_of_many: bool,
}

impl Request {
    /// The model's own goals, and nothing else.
    pub fn of(model: &Model) -> Self {
        Self { goals: model.goals().collect(), ..Self::default() }
    }

    pub(super) fn query(&self, goal: Goal) -> Query<'_> {
        let (assumptions, hint) = (&self.assumptions, self.hint.as_deref());
        Query { goal, assumptions, hint, is_alone: !self.is_one_of_many, ..Query::default() }
    }
}

/// The bounds are those of the first goal.
pub fn solve(solver: &mut Solver, request: &Request, monitor: &Monitor, sink: Sink) -> Result<Answer, Error> {
    let first = request.goals.first().map(|&goal| (goal, Cost::new(solver.model(), goal, 0)));
    let mut noting = |event: Event| {
        monitor.update(|statistics| match event {
            Event::Solution { values, finder } => {
                statistics.objective = first.map(|(goal, cost)| cost.with_code(goal.cost(values)));
                statistics.last_finder = finder.1;
                *statistics.finders.entry(finder).or_default() += 1;
            }
            Event::Bound(bound) => statistics.bound = Some(bound),
            Event::Optimum | Event::Progress(_) => {}
        });
        sink(event)
    };
    match first {
        Some(_) => goals::solve(solver, request, monitor, &mut noting),
        None => {
            let goal = if request.enumerate { Goal::All } else { Goal::Any };
            ask(solver, &request.query(goal), monitor, &mut noting)
        }
    }
}

/// One query, which the model's restart hooks turn into many.
pub(super) fn ask(
    solver: &mut Solver,
    query: &Query,
    monitor: &Monitor,
    sink: Sink,
) -> Result<Answer, Error> {
    match solver.model().plan.hooks.is_empty() {
        true => solver.solve(query, monitor, sink),
        false => restarts::solve(solver, query, monitor, sink),
    }
}

/// The answer to one query on a model, with no solver kept and nothing told on the way.
pub fn answer(model: &Model, query: &Query, settings: &Settings, monitor: &Monitor) -> Result<Answer, Error> {
    let mut solver = Solver::new(Cow::Borrowed(model), settings.clone());
    solver.solve(query, monitor, &mut |_| ControlFlow::Continue(()))
}
