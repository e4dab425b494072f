//! Showing that an objective has no bound: by a solution, and a direction in which it stays one and gets better for ever.

use crate::model::{Constraint, Domain, Guard, INFINITY, Infeasible, Linear, Model, Relation, Var};

/// The greatest step of one variable in a direction.
const MAX_STEP: i64 = 1 << 20;

/// A model whose solutions are such directions from `values`. Only linear constraints and memberships let their
/// variables move.
pub fn directions(model: &Model, values: &[i64]) -> Result<Model, Infeasible> {
    let (mut steps, goal) = (Model::default(), model.objective.ok_or(Infeasible)?);
    model.vars().for_each(|var| _ = steps.new_var(within(&model.domains[var], values[var.index()])));
    steps.restrict(goal.var, &goal.within(-1))?;
    let holds = |guard: Guard| {
        guard.literal().is_none_or(|literal| (values[literal.var.index()] != 0) == literal.positive)
    };
    for constraint in &model.constraints {
        match *constraint {
            Constraint::Linear(Linear { guard: guard @ Guard::If(_), .. })
            | Constraint::Member { guard: guard @ Guard::If(_), .. }
                if !holds(guard) => {}
            Constraint::Linear(Linear { ref terms, relation, guard, .. }) => {
                let sign = if holds(guard) { 1 } else { -1 };
                let relation = if relation == Relation::Le { Relation::Le } else { Relation::Eq };
                steps.post(Linear::new(terms.iter().map(|&(factor, var)| (sign * factor, var)), relation, 0));
            }
            Constraint::Member { var, ref set, guard } => {
                let allowed = if holds(guard) { set.clone() } else { set.complement() };
                _ = steps.restrict(var, &within(&allowed, values[var.index()]))?;
            }
            _ => {
                let mut vars = Vec::<Var>::new();
                constraint.for_each_var(|var| vars.push(var));
                vars.into_iter().try_for_each(|var| steps.restrict(var, &Domain::single(0)).map(drop))?;
            }
        }
    }
    Ok(steps)
}

/// The steps that never take a value out of a set.
fn within(set: &Domain, value: i64) -> Domain {
    let &(min, max) = set.ranges().iter().find(|range| range.1 >= value).expect("a solution is in its set");
    Domain::range(if min == -INFINITY { -MAX_STEP } else { 0 }, if max == INFINITY { MAX_STEP } else { 0 })
}
