//! Float constraints. Where every float is a fraction that the integers determine, [`scale`] makes an integer model.
//!
//! Otherwise the integer part is compiled as usual, and [`lower()`] adds the floats to its engine. Propagators keep
//! outward-rounded bounds, so what they refute is refuted exactly. The rows also join the LP relaxation, through
//! `linearize`. At a leaf, [`FloatSearch`] solves them in doubles and in rationals, and splits intervals until it has a
//! point. This is spatial branch and bound with learning. [`Rules`] says what its solutions and its end mean.

mod application;
mod atoms;
mod brancher;
mod constants;
mod envelope;
mod exact;
mod functions;
mod interval;
mod leaf;
mod linearize;
mod lower;
mod operand;
mod row;
mod rules;
mod scale;
mod search;
mod shortening;
mod tableau;
#[cfg(test)]
mod tests;
mod tracking;
mod weights;

pub use constants::with_literal_constants;
pub use interval::Interval;
pub use linearize::Forms;
pub use lower::{Lowered, lower};
pub use operand::Operand;
pub use rules::{Doubt, Rules};
pub use scale::{Scaled, scale};
pub use search::FloatSearch;
pub use shortening::{Shortened, lengthen, shorten};

use rustc_hash::FxHashMap;

use crate::engine::Engine;
use crate::model::{Domain, Infeasible, Model, Var};
use crate::parameters::Parameters;

/// The model without its float constraints. The floats are fixed to values that mean nothing, and the integers that
/// they depend on are exposed.
pub fn integer_part(model: &Model) -> Result<Model, Infeasible> {
    let mut part = model.without_constraints();
    part.constraints
        .extend(model.constraints.iter().filter(|constraint| constraint.as_float().is_none()).cloned());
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
    if part.domains.iter().any(Domain::is_empty) {
        return Err(Infeasible);
    }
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
