//! A model, and searches that leave the interpreter free.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fzn_fcsp::{Event, FloatExpr, FloatVariable, Goal, Number, Options, Solution, Solver, Term, Variable};
use pyo3::exceptions::{PyIndexError, PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::expr::{Expr, Item};
use crate::raise;

/// How often a waiting thread lets Python handle signals.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

type OnEvent<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send);

#[derive(Clone, Copy, IntoPyObject)]
enum Value {
    Integer(i64),
    Float(f64),
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        match number {
            Number::Integer(value) => Self::Integer(value),
            Number::Float(value) => Self::Float(value),
            _ => unreachable!("the module is built with a library that has no other numbers"),
        }
    }
}

#[pyclass(module = "fzn_fcsp._native")]
#[derive(Default)]
pub struct Model {
    solver: Solver,
    variables: Variables,
}

/// Python knows variables by their positions: the integers as they were declared, and then the floats.
#[derive(Default)]
struct Variables {
    integers: Vec<Variable>,
    floats: Vec<FloatVariable>,
}

#[pyclass(module = "fzn_fcsp._native", set_all)]
#[derive(Default)]
pub struct Settings {
    time_limit: Option<f64>,
    solution_limit: Option<u64>,
    threads: usize,
    seed: u64,
    free_search: bool,
    all_solutions: bool,
    all_optimal: bool,
    hints: Vec<(usize, i64)>,
    assumptions: Vec<(usize, i64)>,
}

#[pymethods]
impl Settings {
    #[new]
    fn new() -> Self {
        Self::default()
    }
}

#[pyclass(frozen, module = "fzn_fcsp._native", get_all)]
pub struct Outcome {
    status: String,
    values: Option<Vec<Value>>,
    goals: Vec<Value>,
    bound: Option<Value>,
    core: Option<Vec<usize>>,
    seconds: f64,
    statistics: BTreeMap<&'static str, u64>,
}

/// Runs `job` on another thread. Ctrl-C stops the search, and is then over. Another signal's exception is raised.
fn interruptible<T: Send>(py: Python<'_>, options: &Options, job: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| {
        let (sender, receiver) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let worker = scope.spawn(move || (job(), drop(sender)).0);
            let mut failure = None;
            while receiver.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| {
                    if let Err(error) = py.check_signals() {
                        options.stop.request();
                        failure = failure
                            .take()
                            .or(Some(error).filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py)));
                    }
                });
            }
            let result = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            failure.map_or(Ok(result), Err)
        })
    })
}

impl Model {
    fn of(inner: fzn_fcsp::Model) -> Self {
        let (integers, floats) = (
            inner.variables().map(|(_, variable)| variable).collect(),
            inner.floats().map(|(_, variable)| variable).collect(),
        );
        Self { solver: Solver::new(inner), variables: Variables { integers, floats } }
    }
}

impl Variables {
    fn options(&self, settings: &Settings) -> PyResult<Options> {
        let pairs = |pairs: &[(usize, i64)]| {
            let pair = |&(position, value): &(usize, i64)| Some((*self.integers.get(position)?, value));
            pairs
                .iter()
                .map(pair)
                .collect::<Option<_>>()
                .ok_or_else(|| PyIndexError::new_err("there is no such variable"))
        };
        let time_limit =
            settings.time_limit.filter(|&seconds| seconds != f64::INFINITY).map(Duration::try_from_secs_f64);
        let mut options = Options::default();
        options.time_limit = time_limit
            .transpose()
            .map_err(|error| PyValueError::new_err(format!("bad time limit: {error}")))?;
        (options.solution_limit, options.threads, options.seed) =
            (settings.solution_limit, settings.threads, settings.seed);
        (options.all_solutions, options.all_optimal) = (settings.all_solutions, settings.all_optimal);
        options.free_search = settings.free_search;
        (options.hints, options.assumptions) = (pairs(&settings.hints)?, pairs(&settings.assumptions)?);
        Ok(options)
    }

    fn values(&self, solution: Solution) -> Vec<Value> {
        let integers = self.integers.iter().map(|&variable| Value::Integer(solution.value(variable)));
        integers.chain(self.floats.iter().map(|&variable| Value::Float(solution.float(variable)))).collect()
    }

    /// `on_solution` gets the values and those of the goals, on another thread. An exception there ends the search.
    fn search(
        &self,
        py: Python<'_>,
        options: &Options,
        on_solution: Option<Py<PyAny>>,
        run: impl FnOnce(OnEvent) -> Result<fzn_fcsp::Outcome, fzn_fcsp::Error> + Send,
    ) -> PyResult<Outcome> {
        let (goals, mut failure) =
            (|solution: Solution| solution.goals().map(Value::from).collect::<Vec<_>>(), None);
        let mut on_event = |event: Event| {
            if let (Event::Solution(solution), Some(callback)) = (event, &on_solution) {
                failure =
                    Python::attach(|py| callback.call1(py, (self.values(solution), goals(solution))).err());
            }
            if failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let outcome = interruptible(py, options, || run(&mut on_event))?.map_err(raise)?;
        let counts = outcome.statistics;
        let statistics = [
            ("solutions", counts.solutions),
            ("nodes", counts.nodes),
            ("failures", counts.failures),
            ("propagations", counts.propagations),
            ("eliminated_variables", counts.eliminated_variables),
        ];
        let outcome = Outcome {
            status: format!("{:?}", outcome.status),
            values: outcome.solution().map(|solution| self.values(solution)),
            goals: outcome.solution().map(goals).unwrap_or_default(),
            bound: outcome.bound.map(Value::from),
            core: outcome.core,
            seconds: counts.time.as_secs_f64(),
            statistics: statistics.into(),
        };
        failure.map_or(Ok(outcome), Err)
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| fzn_fcsp::Model::read(path).map(Self::of)).map_err(raise)
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: &str) -> PyResult<Self> {
        py.detach(|| fzn_fcsp::Model::parse(text).map(Self::of)).map_err(raise)
    }

    fn names(&self) -> Vec<&str> {
        self.solver
            .model()
            .variables()
            .map(|(name, _)| name)
            .chain(self.solver.model().floats().map(|(name, _)| name))
            .collect()
    }

    /// It takes the next position.
    fn variable(&mut self, name: &str, min: i64, max: i64) -> Expr {
        let variable = self.solver.model_mut().variable(name, min.max(-i64::MAX)..=max.max(-i64::MAX));
        self.variables.integers.push(variable);
        Expr(variable.into())
    }

    fn auxiliary(&mut self, min: i64, max: i64) -> Expr {
        Expr(self.solver.model_mut().auxiliary(min..=max).into())
    }

    fn require(&mut self, condition: Item) -> PyResult<()> {
        self.solver.model_mut().require(condition).map_err(raise)
    }

    fn define(&mut self, expr: Item) -> PyResult<Expr> {
        self.solver.model_mut().define(expr).map(|variable| Expr(variable.into())).map_err(raise)
    }

    fn optimize(&mut self, expr: Item, maximize: bool) -> PyResult<()> {
        self.solver
            .model_mut()
            .optimize([if maximize { Goal::maximize(expr) } else { Goal::minimize(expr) }])
            .map_err(raise)
    }

    /// Of a sum with float factors.
    fn optimize_float(&mut self, terms: Vec<(f64, Item)>, maximize: bool) -> PyResult<()> {
        let add = |sum: FloatExpr, (factor, item): (f64, Item)| {
            sum + factor * fzn_fcsp::Expr::from(item).to_float()
        };
        let sum = terms.into_iter().fold(0.0.into(), add);
        self.solver
            .model_mut()
            .optimize([if maximize { Goal::maximize_float(sum) } else { Goal::minimize_float(sum) }])
            .map_err(raise)
    }

    /// A search that starts from nothing, and keeps nothing.
    fn solve(
        &self,
        py: Python<'_>,
        settings: &Settings,
        on_solution: Option<Py<PyAny>>,
    ) -> PyResult<Outcome> {
        let options = self.variables.options(settings)?;
        self.variables
            .search(py, &options, on_solution, |on_event| self.solver.model().run_with(&options, on_event))
    }

    /// A search that goes on from what earlier queries have learnt.
    fn query(
        &mut self,
        py: Python<'_>,
        settings: &Settings,
        on_solution: Option<Py<PyAny>>,
    ) -> PyResult<Outcome> {
        let options = self.variables.options(settings)?;
        self.variables
            .search(py, &options, on_solution, |on_event| self.solver.solve_with(&[], &options, on_event))
    }

    /// The positions of assumptions that leave no solution, and whether that set is minimal.
    fn core(&mut self, py: Python<'_>, settings: &Settings) -> PyResult<Option<(Vec<usize>, bool)>> {
        let options = self.variables.options(settings)?;
        let core = interruptible(py, &options, || self.solver.minimal_core(&[], &options))?.map_err(raise)?;
        Ok(core.map(|core| (core.positions, core.is_minimal)))
    }
}
