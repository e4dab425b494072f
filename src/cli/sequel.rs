//! What can follow a verdict: the core of MiniZinc's `assume`, and the explanation that `--explain` asks for.

use itertools::Itertools;

use super::Failure;
use crate::input::Format;
use crate::model::Constraint;
use crate::shared::Monitor;
use crate::tasks::explain::{Explainer, Explanation, Interruption, Parts, Source};
use crate::tasks::instance::Instance;
use crate::tasks::solve::Options;

const PATHS_HINT: &str = "For the lines of a MiniZinc model, run `fzn-fcsp explain` on it.\n";

fn shrink(
    parts: &Parts,
    options: &Options,
    monitor: &Monitor,
    mut report: impl FnMut(Explanation),
) -> Result<(), Failure> {
    match Explainer::new(parts, options, monitor, &mut report).explain_refuted() {
        Err(Interruption::Failed(error)) => Err(Failure::new(error)),
        _ => Ok(()),
    }
}

/// Gives `show` ever smaller sets of assumptions that leave no solution, or none better than the optimum.
pub fn core(
    instance: &Instance,
    options: &Options,
    monitor: &Monitor,
    show: impl Fn(String),
) -> Result<(), Failure> {
    let (mut model, identifiers) = (instance.model.clone(), instance.identifiers());
    let mut bound = None;
    if let Some((objective, best)) = model.objective.zip(monitor.statistics().objective) {
        if model.is_float(objective.var) || !model.later_goals.is_empty() {
            return Ok(());
        }
        let (sign, relation) = if objective.maximize { (-1, '>') } else { (1, '<') };
        model.post(Constraint::member(objective.var, objective.within(sign * best - 1)));
        bound = identifiers[objective.var].map(|name| format!("{name} {relation} {best}"));
    }
    let parts = Parts::of_constraints(&model, instance.assumptions().iter().map(|own| own.1));
    shrink(&parts, options, monitor, |explanation| {
        let Explanation::Conflict { groups, .. } = explanation else { return };
        let names = groups
            .into_iter()
            .sorted()
            .map(|group| identifiers[instance.assumptions()[group].0].unwrap_or("false"));
        show(format!("%%%mzn-core: [{}]\n", names.chain(bound.as_deref()).format(", ")));
    })
}

/// Gives `show` ever better explanations of an instance that has no solution, as comments.
pub fn explanation(
    (instance, source): (&Instance, &Source),
    options: &Options,
    monitor: &Monitor,
    show: impl Fn(String),
) -> Result<(), Failure> {
    let (parts, is_flatzinc) = (source.parts(&instance.model), instance.format() == Format::FlatZinc);
    let hint = if is_flatzinc && !source.has_paths() { PATHS_HINT } else { "" };
    shrink(&parts, options, monitor, |explanation| {
        let text = source.describe(&parts, &explanation) + hint;
        show(text.lines().map(|line| format!("{} {line}\n", if is_flatzinc { '%' } else { 'c' })).collect());
    })
}
