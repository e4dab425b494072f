//! A first guess at a conflict. Each item is made to depend on a Boolean, its *selector*. Search assumes those of the
//! groups, and its refutation shows which it has used (Eén and Sörensson, 2003).

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::parts::{Parts, fix_unused};
use crate::model::{Composite, Condition, Constraint, Guard, Linear, Literal, Model};
use crate::shared::Monitor;
use crate::solver::{Limits, Query, Settings};
use crate::tasks::cores::Subset;
use crate::tasks::solve;

/// Fewer groups are as fast to delete one by one.
const MIN_GROUPS: usize = 8;
/// The most that reification may add to the model, in occurrences of variables.
const MAX_GROWTH: usize = 1_000_000;

/// About how large the constraint is once reified. `None` if it cannot be.
fn reified_size(constraint: &Constraint) -> Option<usize> {
    let mut arity = 0;
    constraint.for_each_var(|_| arity += 1);
    match constraint {
        _ if constraint.as_float().is_some() => None,
        Constraint::Linear(_) | Constraint::Clause(_) | Constraint::Member { .. } | Constraint::Or { .. } => {
            Some(0)
        }
        Constraint::Table { rows, .. } => Some(rows.len() * arity),
        Constraint::Composite(composite) => match &**composite {
            Composite::Automaton { transitions, .. } => Some(transitions.len() * arity),
            _ => Some(arity * arity),
        },
        _ => Some(arity * arity),
    }
}

fn post_if(model: &mut Model, selector: Literal, constraint: &Constraint) {
    match constraint {
        Constraint::Linear(linear @ Linear { guard: Guard::Always, .. }) => {
            model.post(linear.clone().guarded(Guard::If(selector)))
        }
        Constraint::Clause(literals) => model.post_clause(literals.iter().copied().chain([!selector])),
        _ => {
            let truth = model.new_bool().is_true();
            model.post(Composite::Reified { constraint: constraint.clone(), truth });
            model.post_clause([!selector, truth]);
        }
    }
}

/// The model with a selector for each group. A group that has none is always there.
fn with_selectors(parts: &Parts, groups: &[usize]) -> (Model, Vec<Option<Literal>>) {
    let (mut model, original) = (parts.without_constraints(), &parts.model.constraints);
    let selectors =
        parts.closure(groups).into_iter().map(|is_needed| is_needed.then(|| model.new_bool().is_true()));
    let selectors = selectors.collect_vec();
    let mut is_in_item = vec![false; original.len()];
    parts.items.iter().for_each(|item| is_in_item[item.clone()].fill(true));
    let outside = original.iter().zip(is_in_item).filter(|&(_, is_in_item)| !is_in_item);
    model.constraints.extend(outside.map(|(constraint, _)| constraint.clone()));
    let (mut is_hard, mut introduced) = (vec![false; selectors.len()], FxHashSet::default());
    let needed = selectors.iter().enumerate().filter_map(|(item, selector)| Some((item, (*selector)?)));
    let share = MAX_GROWTH / needed.clone().count().max(1);
    for (item, selector) in needed {
        for other in parts.definitions(item) {
            model.post_clause([!selector].into_iter().chain(selectors[other]));
        }
        for constraint in &original[parts.items[item].clone()] {
            // The first constraint on a variable without bounds is taken to define it, and gives it some.
            let mut defines = false;
            constraint
                .for_each_var(|var| defines |= !model.domains[var].is_bounded() && introduced.insert(var));
            if !defines && reified_size(constraint).is_some_and(|size| size <= share.max(100)) {
                post_if(&mut model, selector, constraint);
            } else {
                is_hard[item] |= !defines;
                model.post(constraint.clone());
            }
        }
    }
    let mut of_group = |&group: &usize| {
        let (items, selector) = (&parts.groups[group], model.new_bool().is_true());
        items.iter().for_each(|&item| model.post_clause([!selector].into_iter().chain(selectors[item])));
        items.iter().all(|&item| !is_hard[item]).then_some(selector)
    };
    let of_groups = groups.iter().map(&mut of_group).collect();
    fix_unused(&mut model);
    (model, of_groups)
}

/// Some of the groups that are likely not to hold together, unless `budget` work is too little to find them.
pub fn guess(
    parts: &Parts,
    groups: &[usize],
    settings: &Settings,
    monitor: &Monitor,
    budget: u64,
) -> Option<Subset> {
    if groups.len() < MIN_GROUPS {
        return None;
    }
    let (model, selectors) = with_selectors(parts, groups);
    let assumptions =
        &selectors.iter().flatten().map(|selector| Condition::equals(selector.var, 1)).collect_vec();
    let query =
        Query { assumptions, limits: Limits { work: Some(budget), ..Limits::default() }, ..Query::default() };
    let core = solve::answer(&model, &query, settings, monitor).ok()?.core?;
    let used: FxHashSet<_> = core.into_iter().map(|position| assumptions[position].var).collect();
    let is_kept = |selector: Option<Literal>| selector.is_none_or(|selector| used.contains(&selector.var));
    Some(
        groups
            .iter()
            .zip(selectors)
            .filter(|&(_, selector)| is_kept(selector))
            .map(|(&group, _)| group)
            .collect(),
    )
}
