//! Checking any solver's answer against an instance.
//!
//! An answer need not give the variables that flattening has introduced, so search completes it. What
//! search finds passes the naive checker, like every solution.

use crate::floats::Rules;
use crate::input::Format;
use crate::model::{Answer, Domain, Double, Plan, Tolerances, Var};
use crate::shared::Monitor;
use crate::solver::{self, Query, Settings, Verdict};
use crate::support::text::one_line;
use crate::tasks::instance::Instance;
use crate::tasks::solve;

#[derive(Debug, thiserror::Error)]
pub enum Rejection {
    #[error("`{}` has no value", one_line(.0))]
    Missing(String),
    #[error("`{}` cannot be {}", one_line(.0), .1)]
    Outside(String, String),
    /// With its offset in the instance's text.
    #[error("the solution violates this constraint")]
    Violated(usize),
    #[error("the objective is {actual}, and not {claimed}")]
    WrongCost { claimed: String, actual: String },
    #[error("the values are too large or too ill-conditioned to check")]
    Unbounded,
    #[error(transparent)]
    Undecided(#[from] solver::Error),
}

/// A float in an answer may be off by this part of its value, or of its unit.
const FLOAT_ERROR: f64 = 1e-6;

fn near(value: f64, unit: f64) -> Domain {
    let error = FLOAT_ERROR * value.abs().max(unit);
    Double::range(value - error, value + error)
}

/// The answer with values for the variables that it leaves out.
pub fn complete(instance: &Instance, answer: &Answer) -> Result<Vec<i64>, Rejection> {
    let model = &instance.model;
    let name = |var: Var| instance.names(model.domains.len()).swap_remove(var.index()).unwrap_or_default();
    let (mut fixed, mut is_given) = (model.without_constraints(), vec![false; model.domains.len()]);
    (fixed.objective, fixed.later_goals, fixed.plan) = (None, Vec::new(), Plan::default());
    let rules = Rules::new(model, Tolerances::default());
    for &(var, value) in &answer.values {
        let allowed = if model.is_float(var) {
            near(Double(value).get(), rules.unit(var))
        } else {
            Domain::single(value)
        };
        fixed.restrict(var, &allowed).map_err(|_| Rejection::Outside(name(var), model.show(var, value)))?;
        is_given[var] = true;
    }
    let mut is_needed = vec![false; model.domains.len()];
    model.constraints.iter().for_each(|constraint| constraint.for_each_var(|var| is_needed[var] = true));
    model.goals().for_each(|goal| is_needed[goal.var] = true);
    if let Some(&var) = model.outputs.iter().find(|&&var| is_needed[var] && !is_given[var]) {
        return Err(Rejection::Missing(name(var)));
    }
    let completion = |count: usize| {
        let mut part = fixed.clone();
        part.constraints.extend_from_slice(&model.constraints[..count]);
        let answer = solve::answer(&part, &Query::default(), &Settings::default(), &Monitor::default())?;
        match answer.verdict {
            Verdict::WithinAssumedBounds | Verdict::Undecided | Verdict::Unbounded => {
                Err(Rejection::Unbounded)
            }
            _ => Ok(answer.solution),
        }
    };
    completion(model.constraints.len())?.ok_or_else(|| {
        // The first constraint that cannot hold together with those before it.
        let places = &instance.places().0;
        let first = places.partition_point(|place| matches!(completion(place.end as usize), Ok(Some(_))));
        Rejection::Violated(places.get(first).map_or(0, |place| place.offset as usize))
    })
}

/// Returns the objective, if the answer determines it.
pub fn verify(instance: &Instance, answer: &Answer) -> Result<Option<String>, Rejection> {
    let (model, mut values) = (&instance.model, complete(instance, answer)?);
    answer.values.iter().for_each(|&(var, value)| values[var] = value);
    let is_determined =
        |var: Var| instance.format() == Format::Xcsp3 || answer.values.iter().any(|&(given, _)| given == var);
    let cost = instance.cost(&values).filter(|_| model.goals().all(|goal| is_determined(goal.var)));
    match answer.cost.clone().zip(cost.clone()) {
        Some((claimed, actual)) if claimed != actual => Err(Rejection::WrongCost { claimed, actual }),
        _ => Ok(cost),
    }
}
