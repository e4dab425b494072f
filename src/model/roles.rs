//! Which variables the constraints compute from others: the functionally defined variables, as opposed to the
//! decisions.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Constraint, Guard, Linear, Literal, Model, Relation, Rows, Var, number};

/// For each constraint, the variable that it computes from its others, if that tells the value of its root.
pub fn outputs(model: &Model) -> impl Iterator<Item = Option<Var>> + '_ {
    let mut determined = FxHashMap::<*const Rows, Option<usize>>::default();
    model.constraints.iter().map(move |constraint| {
        let output = match constraint {
            Constraint::Table { vars, rows, allowed: true } if vars.len() > 2 => {
                let column = determined.entry(Arc::as_ptr(rows)).or_insert_with(|| determined_column(rows));
                column.map(|column| vars[column])
            }
            _ => output(model, constraint),
        };
        output.filter(|&var| model.map(var).is_injective(&model.domains[model.root(var)]))
    })
}

/// The variable that a constraint other than a table is likely to compute.
pub fn output(model: &Model, constraint: &Constraint) -> Option<Var> {
    match constraint {
        Constraint::Linear(linear @ Linear { relation: Relation::Eq, guard: Guard::Always, .. }) => {
            total(model, linear)
        }
        _ => result(constraint),
    }
}

/// The variable that a constraint computes by its very form.
pub fn result(constraint: &Constraint) -> Option<Var> {
    match constraint {
        Constraint::Element { result, .. } | Constraint::Extremum { result, .. } => Some(*result),
        Constraint::Arithmetic { z: result, .. } | Constraint::Abs { y: result, .. } => Some(*result),
        Constraint::Or { result, .. } | Constraint::Linear(Linear { guard: Guard::Iff(result), .. }) => {
            Some(result.var)
        }
        _ => None,
    }
}

/// By root, whether some constraint computes it.
pub fn computed(model: &Model) -> Vec<bool> {
    let mut is_computed = vec![false; model.domains.len()];
    outputs(model).flatten().for_each(|var| is_computed[model.root(var)] = true);
    is_computed
}

/// In a model that schedules, the starts of its tasks and the two widest terms of each short sum that could be a
/// precedence.
pub fn times(model: &Model) -> Vec<Var> {
    let mut times = Vec::new();
    for constraint in &model.constraints {
        match constraint {
            Constraint::Cumulative { tasks, .. } => times.extend(tasks.iter().map(|task| task.start)),
            Constraint::Setups { tasks, .. } => {
                times.extend(tasks.iter().flat_map(|task| [task.start, task.end]))
            }
            Constraint::NoOverlap { shapes, .. } => {
                times.extend(
                    shapes.iter().filter(|shape| shape.sides.len() == 1).map(|shape| shape.sides[0].0),
                );
            }
            _ => {}
        }
    }
    let has_tasks = !times.is_empty();
    for constraint in model.constraints.iter().filter(|_| has_tasks) {
        if let Constraint::Linear(Linear { terms, relation: Relation::Le, .. }) = constraint
            && terms.len() <= 3
            && let Some((a, b)) =
                terms.iter().k_largest_by_key(2, |term| model.domains[term.1].span()).collect_tuple()
            && a.0.checked_neg() == Some(b.0)
        {
            times.extend([a.1, b.1]);
        }
    }
    times
}

/// The last column or else the first, where modellers put a result, if no two rows differ in it alone.
fn determined_column(rows: &Rows) -> Option<usize> {
    let is_determined = |column: usize| {
        let others = (0..rows.arity()).filter(|&other| other != column);
        rows.iter()
            .map(|row| others.clone().map(|other| row[other]).collect::<SmallVec<[_; 3]>>())
            .all_unique()
    };
    let last = Some(rows.arity() - 1).filter(|&last| is_determined(last));
    last.or_else(|| (!rows.has_stars() && is_determined(0)).then_some(0))
}

/// The total of an equation on three or more terms: the only negative one, or else the widest.
fn total(model: &Model, linear: &Linear) -> Option<Var> {
    let size = |var: Var| model.domains[var].size();
    let widest = linear.terms.iter().map(|term| term.1).max_set_by_key(|&var| size(var));
    let negative = linear.terms.iter().filter(|term| term.0 < 0).map(|term| term.1).exactly_one().ok();
    negative.or(widest.into_iter().exactly_one().ok()).filter(|_| linear.terms.len() > 2)
}

/// The value that `constraint` gives to `output`, which occurs in it once.
pub fn compute(constraint: &Constraint, output: Var, value: &impl Fn(Var) -> i128) -> Option<i128> {
    let holds = |literal: &Literal| (value(literal.var) != 0) == literal.positive;
    match constraint {
        Constraint::Element { index, first, array, .. } => {
            Some(value(*array.get(usize::try_from(value(*index) - i128::from(*first)).ok()?)?))
        }
        Constraint::Or { literals, result } => Some((literals.iter().any(holds) == result.positive).into()),
        Constraint::Arithmetic { operation, x, y, .. } => {
            operation.apply(value(*x), value(*y)).filter(|z| z.unsigned_abs() < 1 << 64)
        }
        Constraint::Abs { x, .. } => Some(value(*x).abs()),
        Constraint::Extremum { maximum: true, vars, .. } => vars.iter().map(|&var| value(var)).max(),
        Constraint::Extremum { vars, .. } => vars.iter().map(|&var| value(var)).min(),
        Constraint::Linear(Linear { terms, relation, rhs, guard }) => {
            let others = terms.iter().filter(|term| term.1 != output);
            let products = others.map(|&(factor, var)| -i128::from(factor) * value(var));
            let rest = number::total(products.chain([i128::from(*rhs)]));
            match (terms.iter().find(|term| term.1 == output), relation) {
                (Some(&(factor, _)), _) => {
                    (rest % i128::from(factor) == 0).then(|| rest / i128::from(factor))
                }
                (None, Relation::Le) => Some(((rest >= 0) == guard.literal()?.positive).into()),
                (None, _) => {
                    Some((((rest == 0) == (*relation == Relation::Eq)) == guard.literal()?.positive).into())
                }
            }
        }
        _ => None,
    }
}
