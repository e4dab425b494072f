//! Floats as integers, where that is exact: if the constraints compute each float from integers and fractions by sums,
//! products, extrema and elements, it is a whole number over a known denominator.
//!
//! A rounded constant, such as `0.30000000000000004`, is replaced by the simple fraction near it. The *drift* of a float
//! bounds how far that moves it. Scaling is given up if a drift could decide a comparison.

use itertools::Itertools;
use num_traits::{CheckedDiv, CheckedMul, Zero};
use rustc_hash::FxHashMap;

use super::constants::{self, lcm};
use super::interval::Interval;
use crate::model::{
    Constraint, Domain, Double, FloatConstraint, FloatSum, Fraction, Function, Guard, Linear, Model, NOISE,
    Operation, Order, ROUNDING, Real, Relation, Var, fraction_within,
};

/// In a larger sum, the checker could take a difference of one unit for a rounding error.
const MAX_SIZE: f64 = 0.25 / NOISE;
/// The passes over the constraints, forwards and backwards in turn, that look for denominators.
const PASSES: usize = 32;
/// The largest numerator times denominator for a rounded constant. One number in a thousand is near such a fraction.
const MAX_HEIGHT: f64 = (1u64 << 38) as f64;
/// The drift, in units of a numerator, that cannot change the outcome of an equation or a `<=`.
const MAX_DRIFT: f64 = 0.25;

/// A model whose first variables are those of the original, with the numerator in place of each float.
pub struct Scaled {
    pub model: Model,
    pub denominators: FxHashMap<Var, i64>,
}

impl Scaled {
    /// A solution of the original.
    pub fn restore(&self, original: &Model, values: &[i64]) -> Vec<i64> {
        let mut values = values[..original.domains.len()].to_vec();
        for (&var, &denominator) in &self.denominators {
            values[var] =
                original.domains[var].nearest(Double::new(values[var] as f64 / denominator as f64).0);
        }
        values
    }
}

/// `bounds` has those of the floats, and of the integers in their constraints.
pub fn scale(original: &Model, bounds: &FxHashMap<Var, Interval>) -> Option<Scaled> {
    let (denominators, drifts) = Default::default();
    let mut scaling = Scaling { model: original.without_constraints(), denominators, drifts, bounds };
    for &var in &original.floats {
        let Some(constant) = original.value(var).map(|code| Real::Constant(Double(code))) else { continue };
        scaling.denominators.extend(scaling.denominator(constant).map(|denominator| (var, denominator)));
        scaling.drifts.insert(var, scaling.drift(constant));
    }
    let mut constraints = original.constraints.iter().filter_map(Constraint::as_float).collect_vec();
    for _ in 0..PASSES {
        let known = scaling.denominators.len();
        for constraint in &constraints {
            if let Some((var, denominator, drift)) = scaling.inferred(constraint) {
                scaling.denominators.insert(var, denominator);
                scaling.drifts.insert(var, drift);
            }
        }
        if scaling.denominators.len() == known {
            break;
        }
        constraints.reverse();
    }
    for var in std::mem::take(&mut scaling.model.floats) {
        scaling.model.domains[var] = scaling.numerators_within(var)?;
    }
    for (var, hint) in std::mem::take(&mut scaling.model.plan.float_warm_start) {
        let numerator = (hint.get() * scaling.denominators[&var] as f64).clamp(-MAX_SIZE, MAX_SIZE);
        scaling.model.plan.warm_start.push((var, numerator.round() as i64));
    }
    for constraint in &original.constraints {
        match constraint.as_float() {
            Some(constraint) => scaling.post(constraint)?,
            None => scaling.model.post(constraint.clone()),
        }
    }
    Some(Scaled { model: scaling.model, denominators: scaling.denominators })
}

struct Scaling<'a> {
    model: Model,
    denominators: FxHashMap<Var, i64>,
    drifts: FxHashMap<Var, f64>,
    bounds: &'a FxHashMap<Var, Interval>,
}

impl Scaling<'_> {
    fn fraction(&self, value: f64) -> Option<Fraction> {
        let reading = self.model.reading(value);
        if reading.is_rounded { fraction_within(value, ROUNDING, MAX_HEIGHT) } else { reading.fraction() }
    }

    /// The factor of a term, or its value if it is a constant.
    fn coefficient(&self, term: (Double, Real)) -> Option<Fraction> {
        let [factor, value] = constants::factors(term);
        self.fraction(factor)?.checked_mul(&self.fraction(value)?)
    }

    fn drift(&self, real: Real) -> f64 {
        match real {
            Real::Constant(value) if self.model.reading(value.get()).is_rounded => {
                ROUNDING * value.get().abs()
            }
            Real::Float(var) => self.drifts.get(&var).copied().unwrap_or(0.0),
            _ => 0.0,
        }
    }

    fn drift_of_product(&self, x: Real, y: Real) -> f64 {
        let part = |x: Real, y: Real| if self.drift(x) > 0.0 { self.drift(x) * self.size(y) } else { 0.0 };
        part(x, y) + part(y, x) + self.drift(x) * self.drift(y)
    }

    fn drift_of_sum(&self, terms: &[(Double, Real)]) -> f64 {
        terms.iter().map(|&(factor, real)| self.drift_of_product(Real::Constant(factor), real)).sum()
    }

    fn drift_of_result(&self, function: Function, args: &[Real]) -> f64 {
        match (function, args) {
            (Function::Times, &[x, y]) => self.drift_of_product(x, y),
            (Function::Pow, &[x, Real::Constant(exponent)]) if self.drift(x) > 0.0 => {
                exponent.get() * (self.size(x) + self.drift(x)).powf(exponent.get() - 1.0) * self.drift(x)
            }
            _ => self.greatest_drift(args),
        }
    }

    fn greatest_drift(&self, reals: &[Real]) -> f64 {
        reals.iter().map(|&real| self.drift(real)).fold(0.0, f64::max)
    }

    /// The numerators that a float's domain allows, unless its drift could take one of them in or out.
    fn numerators_within(&self, var: Var) -> Option<Domain> {
        let denominator = Interval::of_integer(*self.denominators.get(&var)?);
        let within = |drift: f64| {
            let parts =
                constants::parts(&self.model.domains[var]).map(|part| part + Interval::around(0.0, drift));
            let parts = parts.map(|part| (part.intersection(self.bounds[&var]) * denominator).integers());
            parts.fold(Domain::default(), |all, part| all.union(&part))
        };
        let fits = self.size(Real::Float(var)) * denominator.max <= MAX_SIZE;
        fits.then(|| within(0.0)).filter(|domain| *domain == within(self.drift(Real::Float(var))))
    }

    fn denominator(&self, real: Real) -> Option<i64> {
        match real {
            Real::Constant(value) => self.fraction(value.get()).map(|fraction| *fraction.denom()),
            Real::Integer(_) => Some(1),
            Real::Float(var) => self.denominators.get(&var).copied(),
        }
    }

    fn size(&self, real: Real) -> f64 {
        real.var().map_or_else(|| real.value(&|_| 0).abs(), |var| self.bounds[&var].abs().max)
    }

    fn common_denominator(&self, reals: &[Real]) -> Option<i64> {
        reals.iter().try_fold(1, |common, &real| lcm(common, self.denominator(real)?))
    }

    /// The factor that a term gives to the numerator of its variable, or its value if it has none.
    fn factor(&self, term: (Double, Real)) -> Option<Fraction> {
        let denominator = if term.1.var().is_some() { self.denominator(term.1)? } else { 1 };
        self.coefficient(term)?.checked_div(&denominator.into())
    }

    /// A denominator for the result of a function.
    fn of_result(&self, function: Function, args: &[Real]) -> Option<i64> {
        match (function, args) {
            (Function::Times, &[x, y]) => self.denominator(x)?.checked_mul(self.denominator(y)?),
            (Function::Pow, &[x, Real::Constant(exponent)]) => {
                let exponent = Some(exponent.get())
                    .filter(|value| value.fract() == 0.0 && (0.0..64.0).contains(value))?;
                self.denominator(x)?.checked_pow(exponent as u32)
            }
            (Function::Abs | Function::Min | Function::Max, _) => self.common_denominator(args),
            _ => None,
        }
    }

    /// The one float of the constraint that has no denominator yet, with that which the others give it, and its drift.
    fn inferred(&self, constraint: &FloatConstraint) -> Option<(Var, i64, f64)> {
        let unknown = |real: Real| real.var().filter(|_| self.denominator(real).is_none());
        match constraint {
            FloatConstraint::Sum(FloatSum { terms, order: Order::Eq, guard: Guard::Always }) => {
                let &result = terms.iter().filter(|term| unknown(term.1).is_some()).exactly_one().ok()?;
                let divisor = self.coefficient(result).filter(|divisor| !divisor.is_zero())?;
                let common = terms.iter().filter(|&&term| term != result).try_fold(1, |common, &term| {
                    lcm(common, *self.factor(term)?.checked_div(&divisor)?.denom())
                });
                Some((result.1.var()?, common?, self.drift_of_sum(terms) / result.0.get().abs()))
            }
            FloatConstraint::Sum(_) => None,
            FloatConstraint::Apply { function, args, result } => Some((
                unknown(*result)?,
                self.of_result(*function, args)?,
                self.drift_of_result(*function, args),
            )),
            FloatConstraint::Element { array, result, .. } => {
                Some((unknown(*result)?, self.common_denominator(array)?, self.greatest_drift(array)))
            }
        }
    }

    /// A variable for `real · denominator`, which is whole.
    fn numerator(&mut self, real: Real, denominator: i64) -> Option<Var> {
        if self.size(real) * denominator as f64 > MAX_SIZE
            || self.drift(real) * denominator as f64 > MAX_DRIFT
        {
            return None;
        }
        let factor = self.factor((Double::new(1.0), real))?.checked_mul(&denominator.into())?.to_integer();
        Some(match real.var() {
            None => self.model.constant(factor),
            Some(var) if factor == 1 => var,
            Some(var) => {
                let multiple = self.model.new_unbounded();
                self.model.post(Linear::sum([(factor, var)], multiple));
                multiple
            }
        })
    }

    /// The numerators of `args` and then of `result`, over one denominator.
    fn numerators(&mut self, args: &[Real], result: Real) -> Option<(Vec<Var>, Var)> {
        let common = lcm(self.common_denominator(args)?, self.denominator(result)?)?;
        let args = args.iter().map(|&arg| self.numerator(arg, common)).collect::<Option<_>>()?;
        Some((args, self.numerator(result, common)?))
    }

    fn post(&mut self, constraint: &FloatConstraint) -> Option<()> {
        let constraint = match *constraint {
            FloatConstraint::Sum(ref sum) => self.sum(sum)?.into(),
            FloatConstraint::Element { index, ref array, result } => {
                let (array, result) = self.numerators(array, result)?;
                Constraint::Element { index, first: 1, array: array.into(), result }
            }
            FloatConstraint::Apply { function: Function::Abs, ref args, result } => {
                self.numerators(args, result).map(|(args, y)| Constraint::Abs { x: args[0], y })?
            }
            FloatConstraint::Apply {
                function: function @ (Function::Min | Function::Max),
                ref args,
                result,
            } => {
                let (vars, result) = self.numerators(args, result)?;
                Constraint::Extremum { maximum: function == Function::Max, vars, result }
            }
            FloatConstraint::Apply { function, ref args, result } => {
                self.product(function, args, result)?.into()
            }
        };
        self.model.post(constraint);
        Some(())
    }

    /// Posts a product or power of the numerators, and returns the equation that ties it to the result.
    fn product(&mut self, function: Function, args: &[Real], result: Real) -> Option<Linear> {
        let denominator = self.of_result(function, args)?;
        let [x, y] = [args[0], args[1]].map(|arg| self.numerator(arg, self.denominator(arg)?));
        let operation = if function == Function::Times { Operation::Times } else { Operation::Pow };
        let (z, common) = (self.model.new_unbounded(), lcm(denominator, self.denominator(result)?)?);
        self.model.post(Constraint::Arithmetic { operation, x: x?, y: y?, z });
        Some(Linear::sum([(common / denominator, z)], self.numerator(result, common)?))
    }

    fn sum(&mut self, sum: &FloatSum) -> Option<Linear> {
        let factors: Vec<_> = sum.terms.iter().map(|&term| self.factor(term)).collect::<Option<_>>()?;
        let (factors, common) = constants::cleared(&factors)?;
        // Any drift can break a tie, and a strict comparison depends on that.
        let is_strict = sum.order.is_strict() || matches!(sum.guard, Guard::Iff(_));
        if self.drift_of_sum(&sum.terms) * common as f64 > if is_strict { 0.0 } else { MAX_DRIFT } {
            return None;
        }
        let (mut terms, mut rhs, mut size) = (Vec::new(), -i64::from(sum.order == Order::Lt), 0.0);
        for (factor, &(_, real)) in factors.into_iter().zip(&sum.terms) {
            let numerator =
                if real.var().is_some() { self.size(real) * self.denominator(real)? as f64 } else { 1.0 };
            size += (factor as f64).abs() * numerator;
            if size > MAX_SIZE {
                return None;
            }
            match real.var() {
                Some(var) => terms.push((factor, var)),
                None => rhs -= factor,
            }
        }
        let relation = match sum.order {
            Order::Le | Order::Lt => Relation::Le,
            Order::Eq => Relation::Eq,
            Order::Ne => Relation::Ne,
        };
        Some(Linear::new(terms, relation, rhs).guarded(sum.guard))
    }
}
