//! Weights such as square roots have no small denominator, so a model with them cannot be [scaled](super::scale). Rounded
//! to fewer digits they can, and the whole integer portfolio then works on a model whose objective is off by very little.

use rustc_hash::{FxHashMap, FxHashSet};

use super::interval::Interval;
use super::leaf::computed;
use crate::model::{Computation, Double, FloatConstraint, FloatSum, Model, ROUNDING, Real, Var};

/// The digits that the objective keeps, at its greatest magnitude.
const DIGITS: f64 = 10.0;

/// It has the original's variables. Each solution of that is one of this, once its floats are computed again.
pub struct Shortened {
    pub model: Model,
    /// By how much the objective of a solution can differ between the two.
    pub error: f64,
}

/// `None` unless the integers determine every float, and rounded constants only help to compute the objective.
pub fn shorten(original: &Model) -> Option<Shortened> {
    let (computation, goal) = (Computation::new(original), original.objective?.var);
    if !original.is_float(goal) || original.floats.iter().any(|&var| computation.is_free(var)) {
        return None;
    }
    let bounds = super::bounds(original, &mut original.without_constraints()).ok()?;
    let places = Some((DIGITS - bounds[&goal].abs().max.log10()).floor())
        .filter(|places| (0.0..20.0).contains(places))?;
    let mut shortening =
        Shortening { original, scale: 10f64.powi(places as i32), bounds, errors: FxHashMap::default() };
    let mut model = original.without_constraints();
    for &(var, constraint) in &computation.determined {
        let (shorter, error) = shortening.definition(var, constraint)?;
        model.post(shorter);
        if error > 0.0 {
            shortening.errors.insert(var, error);
            let (domain, margin) = (&original.domains[var], error + 2.0 / shortening.scale);
            let end = |code: i64, sign: f64| {
                ((Double(code).get() + sign * margin) * shortening.scale).round() / shortening.scale
            };
            model.domains[var] = Double::range(end(domain.min(), -1.0), end(domain.max(), 1.0));
        }
    }
    let is_step: FxHashSet<_> =
        computation.determined.iter().map(|step| std::ptr::from_ref(step.1)).collect();
    for constraint in &original.constraints {
        match constraint.as_float() {
            Some(float) if is_step.contains(&std::ptr::from_ref(float)) => {}
            Some(float)
                if float
                    .reals()
                    .into_iter()
                    .filter_map(Real::var)
                    .any(|var| shortening.errors.contains_key(&var)) =>
            {
                return None;
            }
            _ => model.post(constraint.clone()),
        }
    }
    let bounds = super::bounds(&model, &mut model.without_constraints()).ok()?;
    let error = *shortening.errors.get(&goal)?;
    super::scale(&model, &bounds).map(|_| Shortened { model, error })
}

/// Computes the floats of a solution of the shortened model again, by the original's constraints.
pub fn lengthen(original: &Model, computation: &Computation, values: &[i64]) -> Vec<i64> {
    let mut values = values.to_vec();
    for &(var, constraint) in &computation.determined {
        values[var] = original.domains[var].nearest(Double::new(computed(var, constraint, &values)).0);
    }
    values
}

struct Shortening<'a> {
    original: &'a Model,
    /// A constant is rounded to a multiple of one over this.
    scale: f64,
    bounds: FxHashMap<Var, Interval>,
    /// By float, how far that can move it.
    errors: FxHashMap<Var, f64>,
}

impl Shortening<'_> {
    /// With its error.
    fn constant(&self, value: Double) -> (Double, f64) {
        if !self.original.reading(value.get()).is_rounded {
            return (value, 0.0);
        }
        let shorter = (value.get() * self.scale).round() / self.scale;
        (Double::new(shorter), (shorter - value.get()).abs() + 4.0 * ROUNDING * value.get().abs())
    }

    fn real(&self, real: Real) -> (Real, f64) {
        match real {
            Real::Constant(value) => (Real::Constant(self.constant(value).0), self.constant(value).1),
            Real::Integer(_) => (real, 0.0),
            Real::Float(var) => (real, self.errors.get(&var).copied().unwrap_or(0.0)),
        }
    }

    /// With the greatest of their errors.
    fn reals(&self, reals: &[Real]) -> (Vec<Real>, f64) {
        let (reals, errors): (Vec<_>, Vec<_>) = reals.iter().map(|&real| self.real(real)).unzip();
        (reals, errors.into_iter().fold(0.0, f64::max))
    }

    /// The constraint that computes `var` from shorter constants, and how far that can move it.
    fn definition(&self, var: Var, constraint: &FloatConstraint) -> Option<(FloatConstraint, f64)> {
        match constraint {
            FloatConstraint::Sum(sum) => {
                let (mut terms, mut error, mut divisor) = (Vec::new(), 0.0, 0.0);
                for &(factor, real) in &sum.terms {
                    let ((factor, of_factor), (shorter, of_real)) = (self.constant(factor), self.real(real));
                    let size = real
                        .var()
                        .map_or_else(|| real.value(&|_| 0).abs(), |var| self.bounds[&var].abs().max);
                    match real.var() == Some(var) {
                        true if of_factor > 0.0 => return None,
                        true => divisor += factor.get(),
                        false => {
                            error += factor.get().abs() * of_real
                                + if of_factor > 0.0 { of_factor * size } else { 0.0 }
                        }
                    }
                    terms.push((factor, shorter));
                }
                // The margin covers the rounding of this sum itself.
                Some((FloatConstraint::Sum(FloatSum { terms, ..*sum }), 1.001 * error / f64::abs(divisor)))
            }
            &FloatConstraint::Element { index, ref array, result } => {
                let (array, error) = self.reals(array);
                Some((FloatConstraint::Element { index, array, result }, error))
            }
            &FloatConstraint::Apply { function, ref args, result } => {
                let (args, error) = self.reals(args);
                (error == 0.0 || !constraint.is_curved())
                    .then_some((FloatConstraint::Apply { function, args, result }, error))
            }
        }
    }
}
