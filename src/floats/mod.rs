//! Float constraints. Where every float is a fraction that the integers determine, [`scale`] makes an integer model.
//!
//! Otherwise the integer part is compiled as usual, and `lower` adds the floats to its engine. Propagators keep
//! outward-rounded bounds, so what they refute is refuted exactly. `relaxation` solves the linear part, and `brancher`
//! splits intervals until that gives a point within the tolerances. This is spatial branch and bound with learning.

mod application;
mod brancher;
mod certificate;
mod constants;
mod envelope;
mod functions;
mod interval;
mod lower;
mod operand;
mod relaxation;
mod row;
mod scale;
#[cfg(test)]
mod tests;

pub use brancher::{Doubt, FloatSearch};
pub use interval::Interval;
pub use operand::Operand;
pub use scale::scale;

use rustc_hash::FxHashMap;

use crate::engine::Engine;
use crate::model::{Domain, Infeasible, Model, Var};
use crate::parameters::Parameters;

/// The model without its float constraints. The floats are fixed to values that mean nothing, and the integers that
/// they depend on are exposed.
pub fn integer_part(model: &Model) -> Result<Model, Infeasible> {
    let mut part = model.without_constraints();
    part.constraints.extend(model.constraints.iter().filter(|own| own.as_float().is_none()).cloned());
    for var in std::mem::take(&mut part.floats) {
        let &(min, _) = part.domains[var].ranges().first().ok_or(Infeasible)?;
        part.domains[var] = Domain::single(min.signum());
    }
    part.objective = model.objective.filter(|objective| !model.is_float(objective.var));
    part.plan.exposed.extend(lower::integers(model));
    Ok(part)
}

/// Bounds for the floats and the integers in their constraints, by propagating those alone. The integers start from
/// their domains in `part`, and are narrowed there.
pub fn bounds(model: &Model, part: &mut Model) -> Result<FxHashMap<Var, Interval>, Infeasible> {
    let mut engine = Engine::new(Parameters::default().into());
    let mut operand = |var: Var| match &part.domains[var] {
        domain if domain.is_bounded() => Operand::Integer(engine.new_var(domain.ranges()).into()),
        domain => Operand::new_float(&mut engine, [Interval::of_domain(domain)]),
    };
    let integers = lower::integers(model).into_iter().map(|var| (var, operand(var))).collect();
    let lowered = lower::lower(&mut engine, model, integers);
    engine.propagate().map_err(|_| Infeasible)?;
    let intervals = lowered.operands.iter().map(|(&var, operand)| (var, operand.interval(&engine.store)));
    let intervals: FxHashMap<_, _> = intervals.collect();
    for (&var, interval) in intervals.iter().filter(|entry| !model.is_float(*entry.0)) {
        part.restrict(var, &interval.integers())?;
    }
    Ok(intervals)
}
