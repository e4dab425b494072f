//! Completing half reifications: `b -> x in S` becomes `b <-> x in S` if `b` is not visible and no other constraint can
//! be violated by making it true. Then `b` is a function of `x`, and costs nothing once it is eliminated.

use crate::model::{Condition, Constraint, Guard, Linear, Literal, Model, Tally};
use crate::parameters::Parameters;

/// A guard that now holds exactly when its condition does.
#[derive(Clone, Debug)]
pub struct Completion {
    pub guard: Literal,
    pub condition: Condition,
}

/// The guard of a half-reified condition on one open variable.
fn unary_guard(model: &Model, constraint: &Constraint) -> Option<Literal> {
    match constraint {
        Constraint::Member { var, guard: Guard::If(literal), .. } => {
            (*var != literal.var).then_some(*literal)
        }
        Constraint::Linear(Linear { terms, guard: Guard::If(literal), .. }) => {
            let mut open = terms.iter().filter(|term| model.value(term.1).is_none());
            (open.next()?.1 != literal.var && open.next().is_none()).then_some(*literal)
        }
        _ => None,
    }
}

/// What a constraint with a [`unary_guard`] says of its variable.
fn condition(model: &Model, constraint: &Constraint) -> Option<Condition> {
    let linear = match constraint {
        Constraint::Member { var, set, .. } => return Some(Condition { var: *var, set: set.clone() }),
        Constraint::Linear(linear) => linear,
        _ => return None,
    };
    let &(factor, var) = linear.terms.iter().find(|term| model.value(term.1).is_none())?;
    let rhs = linear.terms.iter().try_fold(i128::from(linear.rhs), |rhs, &(factor, var)| {
        rhs.checked_sub(i128::from(factor) * i128::from(model.value(var).unwrap_or(0)))
    });
    let rhs = rhs.filter(|rhs| factor != 0 && rhs.unsigned_abs() < 1 << 126)?;
    Some(Condition { var, set: Linear::solutions(factor.into(), linear.relation, rhs) })
}

pub fn complete_implications(
    model: &mut Model,
    parameters: &Parameters,
    tally: &mut Tally,
) -> Vec<Completion> {
    let mut completions = Vec::new();
    if parameters.complete_implications == 0 {
        return completions;
    }
    // For each variable, how many constraints its being false may violate, and its being true. 2 stands for many.
    let mut locks = vec![[0u32; 2]; model.domains.len()];
    model.visible().for_each(|var| locks[var] = [2, 2]);
    for constraint in &model.constraints {
        let guard = unary_guard(model, constraint);
        let mut needs = |literal: Literal| locks[literal.var][usize::from(!literal.positive)] += 1;
        match constraint {
            Constraint::Clause(literals) => literals.iter().copied().for_each(needs),
            _ => constraint.for_each_var(|var| match guard {
                Some(literal) if literal.var == var => needs(!literal),
                _ => [var.is_true(), var.is_false()].into_iter().for_each(&mut needs),
            }),
        }
    }
    for index in 0..model.constraints.len() {
        let Some(literal) = unary_guard(model, &model.constraints[index]) else { continue };
        if locks[literal.var][usize::from(literal.positive)] == 1
            && model.holds(literal).is_none()
            && let Some(condition) = condition(model, &model.constraints[index])
            && let Constraint::Member { guard, .. } | Constraint::Linear(Linear { guard, .. }) =
                &mut model.constraints[index]
        {
            *guard = Guard::Iff(literal);
            locks[literal.var] = [2, 2];
            tally.count("completedImplications");
            completions.push(Completion { guard: literal, condition });
        }
    }
    completions
}
