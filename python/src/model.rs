//! A model that is stated from Python, with what its searches have learnt.

use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

use fzn_fcsp::globals::all;
use fzn_fcsp::{FloatExpr, Goal, Options, Solution, Solver, Stop, Term, Variable};
use pyo3::exceptions::{PyIndexError, PyRuntimeError};
use pyo3::prelude::*;

use crate::expr::{Expr, Item};
use crate::job::{Job, lock};
use crate::raise;
use crate::search::{self, found};
use crate::settings::Settings;

/// Positions of variables, each with a value.
type Assignment = Vec<(usize, i64)>;

#[pyclass(module = "fzn_fcsp._native")]
#[derive(Default)]
pub struct Model {
    /// A job holds the lock while it runs.
    solver: Arc<Mutex<Solver>>,
    variables: Vec<Variable>,
    /// That of the latest job.
    stop: Stop,
}

impl Model {
    pub fn of(model: fzn_fcsp::Model, variables: Vec<Variable>) -> Self {
        Self { solver: Arc::new(Solver::new(model).into()), variables, stop: Stop::default() }
    }

    /// It waits for a job that is winding down. One that still runs may be waiting for the caller, who is then its callback.
    fn solver(&self) -> PyResult<MutexGuard<'_, Solver>> {
        match self.solver.try_lock() {
            Ok(solver) => Ok(solver),
            Err(TryLockError::WouldBlock) if !self.stop.is_requested() => Err(in_use()),
            Err(_) => Ok(lock(&self.solver)),
        }
    }

    /// The solver and the options for a new job.
    fn lend(&mut self, settings: &Settings) -> PyResult<(Arc<Mutex<Solver>>, Options)> {
        if !self.stop.is_requested() {
            drop(self.solver()?);
        }
        let options = settings.options();
        self.stop = options.stop.clone();
        Ok((self.solver.clone(), options))
    }

    fn resolve(&self, assignment: Assignment) -> PyResult<Vec<(Variable, i64)>> {
        let pairs =
            assignment.into_iter().map(|(position, value)| Some((*self.variables.get(position)?, value)));
        pairs.collect::<Option<_>>().ok_or_else(|| PyIndexError::new_err("there is no such variable"))
    }
}

fn in_use() -> PyErr {
    PyRuntimeError::new_err("the solver is searching, so it can neither be changed nor search again")
}

#[pymethods]
impl Model {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// It takes the next position.
    fn variable(&mut self, name: &str, min: i64, max: i64) -> PyResult<Expr> {
        let variable = self.solver()?.model_mut().variable(name, min.max(-i64::MAX)..=max.max(-i64::MAX));
        self.variables.push(variable);
        Ok(Expr(variable.into()))
    }

    fn auxiliary(&self, min: i64, max: i64) -> PyResult<Expr> {
        Ok(Expr(self.solver()?.model_mut().auxiliary(min..=max).into()))
    }

    fn require(&self, condition: Item) -> PyResult<()> {
        self.solver()?.model_mut().require(condition).map_err(raise)
    }

    fn fix(&self, assignment: Assignment) -> PyResult<()> {
        let equations = self.resolve(assignment)?.into_iter().map(|(variable, value)| variable.equals(value));
        self.solver()?.model_mut().require(all(equations)).map_err(raise)
    }

    fn define(&self, expr: Item) -> PyResult<Expr> {
        self.solver()?.model_mut().define(expr).map(|variable| Expr(variable.into())).map_err(raise)
    }

    fn optimize(&self, expr: Item, maximize: bool) -> PyResult<()> {
        let goal = if maximize { Goal::maximize(expr) } else { Goal::minimize(expr) };
        self.solver()?.model_mut().optimize([goal]).map_err(raise)
    }

    /// Of a sum with float factors.
    fn optimize_float(&self, terms: Vec<(f64, Item)>, constant: f64, maximize: bool) -> PyResult<()> {
        let goal =
            float_goal(terms.into_iter().map(|(factor, item)| (factor, item.into())), constant, maximize);
        self.solver()?.model_mut().optimize([goal]).map_err(raise)
    }

    /// If it `keeps` what it learns, it also goes on from what earlier such searches have learnt.
    fn solve(
        &mut self,
        settings: Settings,
        hints: Assignment,
        assumptions: Assignment,
        keeps: bool,
    ) -> PyResult<Job> {
        let (hints, assumptions, variables) =
            (self.resolve(hints)?, self.resolve(assumptions)?, self.variables.clone());
        let (solver, mut options) = self.lend(&settings)?;
        (options.hints, options.assumptions) = (hints, assumptions);
        let read = move |solution: Solution| found(solution, &variables, &[]);
        search::start(&settings, options, read, move |options, on_event| match keeps {
            true => lock(&solver).solve_with(&[], options, on_event),
            false => lock(&solver).model().run_with(options, on_event),
        })
    }

    /// The positions of assumptions that leave no solution, and whether that set is minimal.
    fn core(&mut self, settings: Settings, assumptions: Assignment) -> PyResult<Job> {
        let assumptions = self.resolve(assumptions)?;
        let (solver, mut options) = self.lend(&settings)?;
        options.assumptions = assumptions;
        Job::start(&settings, options, move |options, _| {
            Ok(lock(&solver).minimal_core(&[], options)?.map(|core| (core.positions, core.is_minimal)))
        })
    }

    /// Which of the constraints leave the model without a solution.
    fn explain(&self, settings: Settings, constraints: Vec<Item>, repairs: bool) -> PyResult<Job> {
        let (solver, constraints) =
            (self.solver.clone(), constraints.into_iter().map(Into::into).collect::<Vec<_>>());
        search::start_explaining(&settings, repairs, move |aim, options, on_better| {
            lock(&solver).model().explain(&constraints, aim, options, on_better)
        })
    }

    fn write(&mut self, settings: Settings, format: &str) -> PyResult<Job> {
        let (format, (solver, options)) = (search::format(format)?, self.lend(&settings)?);
        Job::start(&settings, options, move |_, _| lock(&solver).model().write(format))
    }
}

pub fn float_goal(terms: impl Iterator<Item = (f64, fzn_fcsp::Expr)>, constant: f64, maximize: bool) -> Goal {
    let sum = terms.fold(FloatExpr::from(constant), |sum, (factor, item)| sum + factor * item.to_float());
    if maximize { Goal::maximize_float(sum) } else { Goal::minimize_float(sum) }
}
