//! Completing half reifications: `b -> x in S` becomes `b <-> x in S` if `b` is not visible and no other constraint can
//! be violated by making it true. Then `b` is a function of `x`, and costs nothing once it is eliminated.

use crate::model::{Constraint, Guard, Linear, Literal, Model, Tally};
use crate::parameters::Parameters;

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

pub fn complete_implications(model: &mut Model, parameters: &Parameters, tally: &mut Tally) {
    if parameters.complete_implications == 0 {
        return;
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
            && let Constraint::Member { guard, .. } | Constraint::Linear(Linear { guard, .. }) =
                &mut model.constraints[index]
        {
            *guard = Guard::Iff(literal);
            locks[literal.var] = [2, 2];
            tally.count("completedImplications");
        }
    }
}
