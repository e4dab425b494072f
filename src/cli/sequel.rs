//! What can follow a verdict: the core of MiniZinc's `assume`, and the explanation that `--explain` asks for.

use std::sync::atomic::Ordering::Relaxed;

use itertools::Itertools;

use super::Failure;
use super::explain::explain_file;
use super::invocation::Invocation;
use super::minizinc::Flattened;
use crate::flatzinc::quoted;
use crate::input::Format;
use crate::model::Constraint;
use crate::shared::Monitor;
use crate::solver::{Answer, Settings};
use crate::tasks::cores::Interruption;
use crate::tasks::explain::{Explainer, Explanation, Parts, Source};
use crate::tasks::instance::Instance;

fn shrink(
    parts: &Parts,
    answer: &Answer,
    settings: &Settings,
    monitor: &Monitor,
    mut report: impl FnMut(Explanation),
) -> Result<(), Failure> {
    match Explainer::new(parts, settings, monitor, &mut report).explain_refuted(answer.effort.work) {
        Err(Interruption::Failed(error)) => Err(Failure::new(error)),
        _ => Ok(()),
    }
}

/// Gives `show` ever smaller sets of assumptions that leave no solution, or none better than the optimum.
pub fn core(
    instance: &Instance,
    answer: &Answer,
    settings: &Settings,
    monitor: &Monitor,
    show: impl Fn(String),
) -> Result<(), Failure> {
    // The hooks can end a search that has solutions left, and those would have no core.
    if !instance.model.plan.hooks.is_empty() {
        return Ok(());
    }
    let (mut model, identifiers) = (instance.model.clone(), instance.identifiers());
    let mut bound = None;
    if let Some((objective, best)) = model.objective.zip(answer.solution.as_ref()) {
        let best = best[objective.var];
        if model.is_float(objective.var) || !model.later_goals.is_empty() {
            return Ok(());
        }
        let (sign, relation) = if objective.maximize { (-1, '>') } else { (1, '<') };
        model.post(Constraint::member(objective.var, objective.within(sign * best - 1)));
        bound = identifiers[objective.var].map(|name| format!("{} {relation} {best}", quoted(name)));
    }
    let parts = Parts::of_constraints(&model, instance.assumptions().iter().map(|&(_, position)| position));
    shrink(&parts, answer, settings, monitor, |explanation| {
        let Explanation::Conflict { groups, .. } = explanation else { return };
        let names = groups
            .into_iter()
            .sorted()
            .map(|group| identifiers[instance.assumptions()[group].0].map_or("false".into(), quoted));
        show(format!("%%%mzn-core: [{}]\n", names.chain(bound.as_deref().map(Into::into)).format(", ")));
    })
}

/// Gives `show` ever better explanations of an instance that has no solution, as comments.
///
/// If MiniZinc has started this run, its model is flattened again with selectors, since the flat model that it has
/// given us no longer has the declared domains.
pub fn explanation(
    (instance, source): (&Instance, Source),
    answer: &Answer,
    settings: &Settings,
    monitor: &Monitor,
    show: impl Fn(String),
) -> Result<(), Failure> {
    let mark = if instance.format() == Format::FlatZinc { '%' } else { 'c' };
    let show = |text: String| show(text.lines().map(|line| format!("{mark} {line}\n")).collect());
    let invocation = Invocation::of_parent();
    let stop = &mut || monitor.stop.load(Relaxed);
    if let Some(flattened) = invocation.as_ref().and_then(|run| Flattened::with_selectors(run, stop).ok()) {
        return explain_file(
            &flattened.flatzinc(),
            flattened.sites.as_deref(),
            false,
            settings,
            monitor,
            |text, _| show(text),
        );
    }
    if !instance.model.plan.hooks.is_empty() {
        return Ok(());
    }
    let source = if invocation.is_some() { source.flattened() } else { source };
    let parts = source.parts(&instance.model);
    shrink(&parts, answer, settings, monitor, |explanation| show(source.describe(&parts, &explanation)))
}
