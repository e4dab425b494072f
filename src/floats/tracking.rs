//! Which floats propagation follows during search. The others keep their bounds from the root, stay off the trail, and
//! live in the relaxation alone.

use super::rules::is_small;
use crate::model::{Computation, Constraint, FloatConstraint, FloatSum, Guard, Model, Order, Real};

/// By variable, whether it is not a float or is followed. A float is, where its bounds can tell something that the
/// relaxation at a leaf could not, or tell it much sooner.
pub fn tracked(model: &Model) -> Vec<bool> {
    let constraints = || model.constraints.iter().filter_map(Constraint::as_float);
    let mut is_tracked = vec![true; model.domains.len()];
    if is_small(model) || constraints().any(FloatConstraint::is_curved) {
        return is_tracked;
    }
    model.floats.iter().for_each(|&var| is_tracked[var] = model.domains[var].ranges().len() > 1);
    let (computation, mut is_seen) = (Computation::new(model), vec![false; is_tracked.len()]);
    for constraint in constraints() {
        let is_plain = match constraint {
            FloatConstraint::Sum(
                sum @ FloatSum { order: Order::Le | Order::Eq, guard: Guard::Always, .. },
            ) => !is_precedence(sum, &computation),
            _ => false,
        };
        for var in constraint.reals().into_iter().filter_map(Real::var) {
            // One that the integers determine passes their bounds from one row to the next.
            let is_link = !computation.is_free(var) && std::mem::replace(&mut is_seen[var], true);
            is_tracked[var] |= !is_plain || is_link;
        }
    }
    is_tracked
}

/// Whether it bounds the difference of two floats, as between the times of a schedule.
fn is_precedence(sum: &FloatSum, computation: &Computation) -> bool {
    let mut free = sum.terms.iter().filter(|term| term.1.var().is_some_and(|var| computation.is_free(var)));
    let (first, second, third) = (free.next(), free.next(), free.next());
    sum.order == Order::Le
        && third.is_none()
        && first.zip(second).is_some_and(|(a, b)| a.0.get() == -b.0.get())
}
