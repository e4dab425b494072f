//! Drops what only the selectors that are left out would switch on, so that a small subset is cheap to search.
//!
//! This is pure literal elimination. Presolve has it too, but only after it has decomposed the implied globals.

use itertools::Itertools;

use crate::model::{Composite, Constraint, Domain, Guard, Linear, Model, Var};

/// The Booleans that satisfy the constraint by being false. FlatZinc has reified composites only for implied globals.
fn guards(constraint: &Constraint) -> Vec<Var> {
    match constraint {
        Constraint::Clause(literals) => {
            literals.iter().filter(|literal| !literal.positive).map(|literal| literal.var).collect()
        }
        Constraint::Linear(Linear { guard: Guard::If(guard), .. })
        | Constraint::Member { guard: Guard::If(guard), .. }
            if guard.positive =>
        {
            vec![guard.var]
        }
        Constraint::Composite(composite) => match **composite {
            Composite::Reified { truth, .. } if truth.positive => vec![truth.var],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// Sets each variable that occurs only as a guard to false, and drops the constraints that it guards.
pub fn drop_idle(model: &mut Model) {
    let mut guarded = vec![Vec::new(); model.domains.len()];
    let mut other_uses = vec![0usize; model.domains.len()];
    for (position, constraint) in model.constraints.iter().enumerate() {
        constraint.for_each_var(|var| other_uses[var] += 1);
        for guard in guards(constraint) {
            other_uses[guard] -= 1;
            guarded[guard].push(position);
        }
    }
    let (mut pending, mut is_dropped) = (model.vars().collect_vec(), vec![false; model.constraints.len()]);
    while let Some(var) = pending.pop() {
        if other_uses[var] > 0 || guarded[var].is_empty() || !model.domains[var].contains(0) {
            continue;
        }
        model.domains[var] = Domain::single(0);
        for position in std::mem::take(&mut guarded[var]) {
            if !std::mem::replace(&mut is_dropped[position], true) {
                let constraint = &model.constraints[position];
                guards(constraint).into_iter().for_each(|guard| other_uses[guard] += 1);
                constraint.for_each_var(|other| {
                    other_uses[other] -= 1;
                    pending.push(other);
                });
            }
        }
    }
    let mut is_dropped = is_dropped.into_iter();
    model.constraints.retain(|_| is_dropped.next() == Some(false));
}
