//! What searches and explanations give Python.

use std::ops::ControlFlow::{self, Continue};

use fzn_fcsp::{Aim, Error, Event, FloatVariable, Format, Number, Options, Solution, Variable};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job::{Job, Outbox};
use crate::settings::Settings;

#[derive(Clone, Copy, FromPyObject, IntoPyObject)]
pub enum Value {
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

impl From<Value> for Number {
    fn from(value: Value) -> Self {
        match value {
            Value::Integer(value) => Self::Integer(value),
            Value::Float(value) => Self::Float(value),
        }
    }
}

/// The values of the variables, those of the goals, and perhaps the lines that the command prints.
pub type Found = (Vec<Value>, Vec<Value>, String);

/// Python knows variables by their positions: the integers as they were declared, and then the floats.
pub fn found(solution: Solution, integers: &[Variable], floats: &[FloatVariable]) -> Found {
    let integers = integers.iter().map(|&variable| Value::Integer(solution.value(variable)));
    let values = integers.chain(floats.iter().map(|&variable| Value::Float(solution.float(variable))));
    (values.collect(), solution.goals().map(Value::from).collect(), String::new())
}

#[pyclass(frozen, module = "fzn_fcsp._native", get_all)]
pub struct Outcome {
    status: String,
    bound: Option<Value>,
    core: Option<Vec<usize>>,
    proved: Option<String>,
}

pub type OnEvent<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send);

/// Starts `run`, and passes on its solutions as `read` gives them.
pub fn start(
    settings: &Settings,
    options: Options,
    mut read: impl FnMut(Solution) -> Found + Send + 'static,
    run: impl FnOnce(&Options, OnEvent) -> Result<fzn_fcsp::Outcome, Error> + Send + 'static,
) -> PyResult<Job> {
    let Settings { announces_solutions, announces_bounds, .. } = *settings;
    Job::start(settings, options, move |options, outbox| {
        let outcome = run(options, &mut |event| match event {
            Event::Solution(solution) => {
                let found = read(solution);
                let copy = announces_solutions.then(|| found.clone());
                outbox.keep(found);
                copy.map_or(Continue(()), |found| outbox.announce("solution", found))
            }
            Event::Bound(bound) if announces_bounds => outbox.announce("bound", Value::from(bound)),
            _ => Continue(()),
        })?;
        let fzn_fcsp::Outcome { status, bound, core, proved, .. } = outcome;
        Ok(Outcome { status: format!("{status:?}"), bound: bound.map(Value::from), core, proved })
    })
}

#[pyclass(frozen, module = "fzn_fcsp._native")]
#[derive(Default)]
pub struct Explanation(pub fzn_fcsp::Explanation);

#[pymethods]
impl Explanation {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// The finding, the positions of the constraints, their labels, and whether they are a minimal set.
    fn parts(&self) -> (String, Vec<usize>, Vec<String>, bool) {
        (format!("{:?}", self.0.finding), self.0.positions.clone(), self.0.labels.clone(), self.0.is_minimal)
    }

    fn describe(&self, labels: Vec<String>) -> String {
        let mut relabelled = self.0.clone();
        relabelled.labels = labels;
        relabelled.to_string()
    }
}

pub type OnBetter<'a> = &'a mut (dyn FnMut(&fzn_fcsp::Explanation) + Send);

pub fn start_explaining(
    settings: &Settings,
    repairs: bool,
    explain: impl FnOnce(Aim, &Options, OnBetter) -> Result<fzn_fcsp::Explanation, Error> + Send + 'static,
) -> PyResult<Job> {
    let aim = if repairs { Aim::Repair } else { Aim::Conflict };
    Job::start(settings, settings.options(), move |options, outbox: &mut Outbox| {
        explain(aim, options, &mut |better| outbox.keep(Explanation(better.clone()))).map(Explanation)
    })
}

pub fn format(name: &str) -> PyResult<Format> {
    match name {
        "flatzinc" => Ok(Format::FlatZinc),
        "standard-flatzinc" => Ok(Format::StandardFlatZinc),
        "xcsp3" => Ok(Format::Xcsp3),
        _ => Err(PyValueError::new_err(format!(
            "format must be 'flatzinc', 'standard-flatzinc' or 'xcsp3', not {name:?}"
        ))),
    }
}
