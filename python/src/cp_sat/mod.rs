//! CP-SAT's models, from the bytes of a `CpModelProto`.
//!
//! OR-Tools has validated the model. So each reference exists, lists that belong together are of one length, and no sum
//! overflows.

mod constraints;
mod goal;
mod linear;
mod proto;
mod resources;

use fzn_fcsp::globals::all;
use fzn_fcsp::{Error, Expr, Stop, Term, Variable};
use prost::Message;
use pyo3::prelude::*;
use rustc_hash::FxHashMap;

use crate::job::Job;
use crate::model::Model;
use crate::settings::Settings;
use linear::ranges;

struct Translator<'a> {
    source: &'a proto::Model,
    model: fzn_fcsp::Model,
    variables: Vec<Variable>,
    /// A Boolean for each list of several enforcement literals.
    conjunctions: FxHashMap<&'a [i32], Variable>,
}

impl<'a> Translator<'a> {
    fn new(source: &'a proto::Model) -> Result<Self, Error> {
        let (mut model, mut variables) = (fzn_fcsp::Model::new(), Vec::new());
        for proto::Variable { name, domain } in &source.variables {
            let variable = model.variable(name, domain[0]..=domain[domain.len() - 1]);
            if domain.len() > 2 {
                model.require(variable.within_any(ranges(domain)))?;
            }
            variables.push(variable);
        }
        Ok(Self { source, model, variables, conjunctions: FxHashMap::default() })
    }

    fn variable(&self, reference: i32) -> Variable {
        self.variables[index(reference)]
    }

    fn literal(&self, reference: i32) -> Expr {
        if reference < 0 { !self.variable(reference) } else { self.variable(reference).into() }
    }

    /// One literal that holds exactly if all of these do, unless there are none.
    fn guard(&mut self, enforcement: &'a [i32]) -> Result<Option<Expr>, Error> {
        if enforcement.len() <= 1 {
            return Ok(enforcement.first().map(|&literal| self.literal(literal)));
        }
        if !self.conjunctions.contains_key(enforcement) {
            let conjunction = all(enforcement.iter().map(|&literal| self.literal(literal)));
            self.conjunctions.insert(enforcement, self.model.define(conjunction)?);
        }
        Ok(Some(self.conjunctions[enforcement].into()))
    }

    /// Says whether it got through them all before it was stopped.
    fn require_all(&mut self, stop: &Stop) -> Result<bool, Error> {
        let partners = self.complementary_halves();
        for (position, constraint) in self.source.constraints.iter().enumerate() {
            if stop.is_requested() {
                return Ok(false);
            }
            let condition = match partners.get(&position) {
                None => self.constraint(constraint)?,
                Some(&partner) if position < partner => self.reification(constraint),
                Some(_) => continue,
            };
            self.model.require(condition)?;
        }
        Ok(true)
    }
}

/// Of the variable that a reference names.
fn index(reference: i32) -> usize {
    reference.max(!reference) as usize
}

/// What Python needs to search a model.
#[derive(IntoPyObject)]
struct Translation {
    model: Model,
    names: Vec<String>,
    /// The user's objective is `factor·goal + constant`.
    factor: f64,
    constant: f64,
    /// The best value of the goal that the domains allow.
    bound: f64,
    hints: Vec<(usize, i64)>,
    assumptions: Vec<(usize, i64)>,
}

fn decode(bytes: &[u8]) -> proto::Model {
    proto::Model::decode(bytes).expect("OR-Tools has written the model")
}

/// The result is `None` if the job is stopped.
#[pyfunction]
pub fn translate_cp_model(settings: Settings, bytes: Vec<u8>) -> PyResult<Job> {
    Job::start(&settings, settings.options(), move |options, _| {
        let source = decode(&bytes);
        let mut translator = Translator::new(&source)?;
        if !translator.require_all(&options.stop)? {
            return Ok(None);
        }
        let [factor, constant, bound] = translator.set_goal()?;
        translator.set_strategy()?;
        let hinted = source.hint.iter().flat_map(|hint| hint.vars.iter().zip(&hint.values));
        let hints =
            hinted.map(|(&var, &value)| (index(var), if var < 0 { value.saturating_neg() } else { value }));
        let assumptions = source.assumptions.iter().map(|&literal| (index(literal), i64::from(literal >= 0)));
        let name = |(index, proto::Variable { name, .. }): (usize, &proto::Variable)| {
            if name.is_empty() { format!("#{index}") } else { name.clone() }
        };
        Ok(Some(Translation {
            model: Model::of(translator.model, translator.variables),
            names: source.variables.iter().enumerate().map(name).collect(),
            bound,
            factor,
            constant,
            hints: hints.map(|(var, value)| (var, value.max(-i64::MAX))).collect(),
            assumptions: assumptions.collect(),
        }))
    })
}

/// An explanation in which the constraints come first, and then the assumptions.
#[pyfunction]
pub fn explain_cp_model(settings: Settings, bytes: Vec<u8>, repairs: bool) -> PyResult<Job> {
    crate::search::start_explaining(&settings, repairs, move |aim, options, on_better| {
        let source = decode(&bytes);
        let mut translator = Translator::new(&source)?;
        translator.confine_objective()?;
        let constraints = source.constraints.iter().map(|constraint| translator.constraint(constraint));
        let mut constraints = constraints.collect::<Result<Vec<_>, _>>()?;
        constraints.extend(source.assumptions.iter().map(|&literal| translator.literal(literal)));
        translator.model.explain(&constraints, aim, options, on_better)
    })
}
