//! How exact the answers on a model are: what counts as better, as optimal, and as another solution. A cost is as
//! [`Objective::cost`] has it, so that of a float is a code.

use rustc_hash::FxHashMap;

use super::interval::Interval;
use super::operand::SMALLEST;
use super::{constants, lower};
use crate::engine::Atom;
use crate::model::{
    Computation, Constraint, Domain, Double, FloatConstraint, FloatSum, Function, Guard, Model, NOISE,
    Objective, Order, ROUNDING, Real, Tolerances, Var,
};

/// With up to this many terms, every solution is found or confirmed in exact arithmetic.
const MAX_EXACT_TERMS: usize = 600;
/// Where an optimum may be 0, no part of it is a gap that doubles can close. The gap is then taken of this part of the
/// objective's [`Interval::unit`] at least.
const GAP_FLOOR: f64 = 1e-3;
/// Values of a free float count as the same within this many tolerances, since all are solutions if one is.
const SAME_WITHIN: f64 = 100.0;

/// The costs in the boxes that search has given up, since it could neither refute nor accept them. Without an
/// objective, such a box has the cost -∞.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Doubt {
    least: f64,
    /// The least in those boxes that may hold an optimum. In the others, a strict row keeps the cost from its infimum.
    least_reached: f64,
}

impl Doubt {
    pub const NONE: Self = Self::new(f64::INFINITY, false);
    pub const TOTAL: Self = Self::new(f64::NEG_INFINITY, false);

    pub(super) const fn new(least: f64, is_open: bool) -> Self {
        Self { least, least_reached: if is_open { f64::INFINITY } else { least } }
    }
}

/// The boxes that the searches of one problem have given up.
pub(super) struct Doubts {
    /// Of those under an objective.
    costs: Doubt,
    /// The bounds of the outputs in each of the others, until a solution has those outputs.
    pub outputs: Vec<Vec<Atom>>,
    /// Whether one has solutions of ever lower cost.
    pub is_unbounded: bool,
    /// Whether one lies beyond the doubles. It has no solution that is better than another, but it may have the only ones.
    pub has_overflowed: bool,
}

impl Default for Doubts {
    fn default() -> Self {
        Self { costs: Doubt::NONE, outputs: Vec::new(), is_unbounded: false, has_overflowed: false }
    }
}

impl Doubts {
    pub fn cast(&mut self, doubt: Doubt) {
        self.costs.least = self.costs.least.min(doubt.least);
        self.costs.least_reached = self.costs.least_reached.min(doubt.least_reached);
    }

    pub fn worst(&self) -> Doubt {
        if self.outputs.is_empty() { self.costs } else { Doubt::TOTAL }
    }
}

pub(super) fn is_small(model: &Model) -> bool {
    let constraints = model.constraints.iter().filter_map(Constraint::as_float);
    constraints.map(|constraint| constraint.reals().len()).sum::<usize>() <= MAX_EXACT_TERMS
}

pub struct Rules<'a> {
    pub model: &'a Model,
    pub(super) computation: Computation<'a>,
    /// The integers of the float constraints.
    pub(super) integers: Vec<Var>,
    pub(super) tolerance: f64,
    /// Whether the constraints on free floats are linear once the integers are fixed.
    pub(super) is_linear: bool,
    pub(super) is_small: bool,
    pub(super) has_rounded_constants: bool,
    gap: f64,
    bounds: FxHashMap<Var, Interval>,
}

impl<'a> Rules<'a> {
    pub fn new(model: &'a Model, tolerances: Tolerances) -> Self {
        let computation = Computation::new(model);
        let is_free = |real: &&Real| real.var().is_some_and(|var| computation.is_free(var));
        let constraints = || model.constraints.iter().filter_map(Constraint::as_float);
        let is_linear = constraints().all(|constraint| match constraint {
            FloatConstraint::Apply { function, args, .. } => match function {
                Function::Abs | Function::Min | Function::Max => true,
                Function::Times => args.iter().filter(is_free).count() < 2,
                Function::Div => !is_free(&&args[1]),
                _ => !args.iter().any(|arg| is_free(&arg)),
            },
            _ => true,
        });
        Self {
            model,
            integers: lower::integers(model),
            tolerance: tolerances.feasibility,
            is_linear,
            is_small: is_small(model),
            has_rounded_constants: constants::in_constraints(model)
                .any(|value| model.reading(value.get()).is_rounded),
            gap: tolerances.gap,
            bounds: super::bounds(model, &mut model.without_constraints()).unwrap_or_default(),
            computation,
        }
    }

    /// The float constraints that the checker finds violated.
    pub(super) fn violated(&self, values: &[i64]) -> impl Iterator<Item = &'a FloatConstraint> {
        let (value, is_free) = (|var: Var| values[var.index()], |var| self.computation.is_free(var));
        let constraints = self.model.constraints.iter().filter_map(Constraint::as_float);
        constraints.filter(move |constraint| !constraint.holds(&value, &is_free, self.tolerance))
    }

    fn bounds(&self, var: Var) -> Interval {
        self.bounds.get(&var).copied().unwrap_or(Interval::ALL)
    }

    /// The size below which a free float's errors no longer shrink with its value.
    pub fn unit(&self, var: Var) -> f64 {
        self.bounds(var).unit()
    }

    /// Whether a float's value in a solution is exact but for rounding.
    fn is_exact(&self, var: Var) -> bool {
        !self.computation.is_free(var) || (self.is_linear && self.is_small)
    }

    /// By how much a solution may be better than an optimum of this value.
    fn gap_at(&self, var: Var, value: f64) -> f64 {
        let floor = if self.bounds(var).contains(0.0) { GAP_FLOOR * self.unit(var) } else { 0.0 };
        (self.gap * value.abs().max(floor)).max(SMALLEST)
    }

    /// What is better than `cost`: an integer at most this, or a float below it. An exact float need only differ by more than its rounding.
    pub fn better_than(&self, goal: Objective, cost: i64) -> i64 {
        let value = Double(cost).get();
        let step = match goal.var {
            var if !self.model.is_float(var) => return cost - 1,
            var if !self.computation.is_free(var) => ROUNDING * value.abs(),
            var if self.is_exact(var) => (ROUNDING * value.abs()).max(SMALLEST),
            var => self.gap_at(var, value),
        };
        Double::new(value - step).0
    }

    /// The greatest cost that keeps a goal at its optimum `cost`, for later goals and further optimal solutions.
    pub fn as_good_as(&self, goal: Objective, cost: i64) -> i64 {
        let value = Double(cost).get();
        let slack = match goal.var {
            var if !self.model.is_float(var) => return cost,
            var if self.is_exact(var) => ROUNDING * value.abs(),
            // The optimum may be one that only the tolerance lets through.
            var => self.tolerance / self.gap * self.gap_at(var, value),
        };
        Double::new((value + slack).min(f64::MAX)).0
    }

    /// Whether an exhausted search proves its claim: that `best` is optimal, or without one, that no solution is left.
    pub fn is_proved(&self, doubt: Doubt, best: Option<(Objective, i64)>) -> bool {
        let Some((Objective { var, .. }, cost)) = best else { return doubt == Doubt::NONE };
        if !self.model.is_float(var) {
            return doubt.least >= Interval::of_integer(cost).max;
        }
        let value = Double(cost).get();
        let is_within_rounding = doubt.least_reached >= value - (NOISE * value.abs()).max(SMALLEST);
        doubt.least >= value - self.gap_at(var, value) && (is_within_rounding || !self.is_exact(var))
    }

    /// A cost that no solution beats, given one that no solution beats which search still allows.
    pub fn bound(&self, goal: Objective, allowed: i64, doubt: Doubt, best: Option<i64>) -> Option<i64> {
        let is_float = self.model.is_float(goal.var);
        let doubted = if is_float { Double::new(doubt.least).0 } else { doubt.least.floor() as i64 };
        let excluded = best.map(|cost| if is_float { self.better_than(goal, cost) } else { cost });
        let bound = allowed.min(doubted).min(excluded.unwrap_or(i64::MAX));
        (bound > Double::new(f64::MIN).0).then_some(bound)
    }

    /// The values of a float that count as the same as `value`. Where the integers differ they may be what tells two
    /// values apart, so then only rounding is forgiven, unless the values of free floats are not exact.
    pub(super) fn same_as(&self, var: Var, value: f64, has_same_integers: bool) -> Interval {
        let stages = self.model.plan.float_stages.iter().filter(|stage| stage.vars.contains(&var));
        let radius = match self.computation.is_free(var) {
            false => ROUNDING * value.abs(),
            true if self.is_linear && !has_same_integers => NOISE * value.abs(),
            true => {
                let precision = stages.map(|stage| stage.precision).fold(0.0, f64::max);
                precision.max(SAME_WITHIN * self.tolerance * value.abs().max(self.unit(var)))
            }
        };
        Interval::around(value, radius)
    }

    /// The values of any variable that count as the same as `value`, given the same integers.
    pub fn same_values(&self, var: Var, value: i64) -> Domain {
        if !self.model.is_float(var) {
            return Domain::single(value);
        }
        let same = self.same_as(var, Double(value).get(), true);
        Double::range(same.min, same.max)
    }

    /// Adds constraints to `model` that exclude what counts as the same solution as `values`.
    pub fn block(&self, model: &mut Model, values: &[i64]) {
        let mut escapes = Vec::new();
        for &var in &self.model.outputs {
            let same = self.same_values(var, values[var.index()]);
            let mut escape = |model: &mut Model| {
                escapes.push(model.new_bool().is_true());
                Guard::If(escapes[escapes.len() - 1])
            };
            if !self.model.is_float(var) {
                let guard = escape(model);
                model.post(Constraint::Member { var, set: same.complement(), guard });
                continue;
            }
            for (sign, end) in [(1.0, same.min()), (-1.0, same.max())] {
                let (terms, guard) =
                    ([(sign, Real::Float(var)), (-sign, Real::Constant(Double(end)))], escape(model));
                model.post(FloatConstraint::Sum(FloatSum::new(terms, Order::Lt, guard)));
            }
        }
        model.post_clause(escapes);
    }

    /// Whether two solutions count as the same.
    pub fn are_same(&self, first: &[i64], second: &[i64]) -> bool {
        let is_equal = |var: &Var| first[var.index()] == second[var.index()];
        let has_same_integers = self.integers.iter().all(is_equal);
        self.model.outputs.iter().all(|&var| {
            let [first, second] = [first, second].map(|values| Double(values[var.index()]).get());
            is_equal(&var)
                || (self.model.is_float(var) && self.same_as(var, first, has_same_integers).contains(second))
        })
    }
}
