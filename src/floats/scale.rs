//! Floats as integers, where that is exact: if the constraints compute each float from integers and fractions by sums,
//! products, extrema and elements, it is a whole number over a known denominator.

use itertools::Itertools;
use num_traits::{CheckedDiv, CheckedMul, Zero};
use rustc_hash::FxHashMap;

use super::constants::{self, Fraction, coefficient, fraction, lcm};
use super::interval::Interval;
use crate::model::{
    Constraint, Domain, Double, FloatConstraint, FloatSum, Function, Guard, Linear, Model, NOISE, Operation,
    Order, Real, Relation, Var,
};

/// In a larger sum, the checker could take a difference of one unit for a rounding error.
const MAX_SIZE: f64 = 0.25 / NOISE;
/// The passes over the constraints, forwards and backwards in turn, that look for denominators.
const PASSES: usize = 32;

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
    let mut scaling =
        Scaling { model: original.without_constraints(), denominators: FxHashMap::default(), bounds };
    for &var in &original.floats {
        let constant = original.value(var).and_then(|code| fraction(Double(code).get()));
        scaling.denominators.extend(constant.map(|constant| (var, *constant.denom())));
    }
    let mut constraints = original.constraints.iter().filter_map(Constraint::as_float).collect_vec();
    for _ in 0..PASSES {
        let known = scaling.denominators.len();
        for constraint in &constraints {
            scaling.denominators.extend(scaling.inferred(constraint));
        }
        if scaling.denominators.len() == known {
            break;
        }
        constraints.reverse();
    }
    for var in std::mem::take(&mut scaling.model.floats) {
        let denominator = Interval::of_integer(*scaling.denominators.get(&var)?);
        (scaling.size(Real::Float(var)) * denominator.max <= MAX_SIZE).then_some(())?;
        let parts = constants::parts(&original.domains[var]).map(|part| part.intersection(bounds[&var]));
        let numerators = parts.map(|part| (part * denominator).integers());
        scaling.model.domains[var] = numerators.fold(Domain::default(), |all, part| all.union(&part));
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
    bounds: &'a FxHashMap<Var, Interval>,
}

impl Scaling<'_> {
    fn denominator(&self, real: Real) -> Option<i64> {
        match real {
            Real::Constant(value) => fraction(value.get()).map(|own| *own.denom()),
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
        coefficient(term)?.checked_div(&denominator.into())
    }

    /// A denominator for the result of a function.
    fn of_result(&self, function: Function, args: &[Real]) -> Option<i64> {
        match (function, args) {
            (Function::Times, &[x, y]) => self.denominator(x)?.checked_mul(self.denominator(y)?),
            (Function::Pow, &[x, Real::Constant(exponent)]) => {
                let exponent =
                    Some(exponent.get()).filter(|own| own.fract() == 0.0 && (0.0..64.0).contains(own))?;
                self.denominator(x)?.checked_pow(exponent as u32)
            }
            (Function::Abs | Function::Min | Function::Max, _) => self.common_denominator(args),
            _ => None,
        }
    }

    /// The one float of the constraint that has no denominator yet, with that which the others give it.
    fn inferred(&self, constraint: &FloatConstraint) -> Option<(Var, i64)> {
        let unknown = |real: Real| real.var().filter(|_| self.denominator(real).is_none());
        match constraint {
            FloatConstraint::Sum(FloatSum { terms, order: Order::Eq, guard: Guard::Always }) => {
                let &own = terms.iter().filter(|term| unknown(term.1).is_some()).exactly_one().ok()?;
                let divisor = coefficient(own).filter(|own| !own.is_zero())?;
                let common = terms.iter().filter(|&&term| term != own).try_fold(1, |common, &term| {
                    lcm(common, *self.factor(term)?.checked_div(&divisor)?.denom())
                });
                own.1.var().zip(common)
            }
            FloatConstraint::Sum(_) => None,
            FloatConstraint::Apply { function, args, result } => {
                Some((unknown(*result)?, self.of_result(*function, args)?))
            }
            FloatConstraint::Element { array, result, .. } => {
                Some((unknown(*result)?, self.common_denominator(array)?))
            }
        }
    }

    /// A variable for `real · denominator`, which is whole.
    fn numerator(&mut self, real: Real, denominator: i64) -> Option<Var> {
        (self.size(real) * denominator as f64 <= MAX_SIZE).then_some(())?;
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
        let own = self.of_result(function, args)?;
        let [x, y] = [args[0], args[1]].map(|arg| self.numerator(arg, self.denominator(arg)?));
        let operation = if function == Function::Times { Operation::Times } else { Operation::Pow };
        let (z, common) = (self.model.new_unbounded(), lcm(own, self.denominator(result)?)?);
        self.model.post(Constraint::Arithmetic { operation, x: x?, y: y?, z });
        Some(Linear::sum([(common / own, z)], self.numerator(result, common)?))
    }

    fn sum(&mut self, sum: &FloatSum) -> Option<Linear> {
        let factors: Vec<_> = sum.terms.iter().map(|&term| self.factor(term)).collect::<Option<_>>()?;
        let (mut terms, mut rhs, mut size) = (Vec::new(), -i64::from(sum.order == Order::Lt), 0.0);
        for (factor, &(_, real)) in constants::cleared(&factors)?.into_iter().zip(&sum.terms) {
            let numerator =
                if real.var().is_some() { self.size(real) * self.denominator(real)? as f64 } else { 1.0 };
            size += (factor as f64).abs() * numerator;
            (size <= MAX_SIZE).then_some(())?;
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
