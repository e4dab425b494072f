//! Constants as intervals and as fractions. [`Reading`] says what they stand for.

use num_integer::Integer;

use super::interval::Interval;
use crate::model::{Constraint, Domain, Double, FloatConstraint, Fraction, Model, ROUNDING, Reading, Real};

/// Encloses all that the constant may stand for. That is the double alone if it was written exactly.
pub fn enclosure(value: f64) -> Interval {
    let is_the_double = |fraction: Fraction| {
        let numerator = Interval::of_integer(*fraction.numer());
        fraction.denom().count_ones() == 1 && numerator == Interval::point(value * *fraction.denom() as f64)
    };
    let is_exact = |reading: Reading| reading.fraction().is_some_and(is_the_double);
    match value.is_infinite() || (is_exact(Reading::literal(value)) && is_exact(Reading::of(value))) {
        true => Interval::point(value),
        false => Interval::point(value) * Interval::new(1.0 - 2.0 * ROUNDING, 1.0 + 2.0 * ROUNDING),
    }
}

/// The factor of a term, and its value if it is a constant or else 1.
pub fn factors((factor, real): (Double, Real)) -> [f64; 2] {
    [factor.get(), if let Real::Constant(value) = real { value.get() } else { 1.0 }]
}

/// The factors and the other constants of the float constraints.
pub fn in_constraints(model: &Model) -> impl Iterator<Item = Double> {
    model.constraints.iter().filter_map(Constraint::as_float).flat_map(|constraint| {
        let terms = if let FloatConstraint::Sum(sum) = constraint { &sum.terms[..] } else { &[] };
        let constant = |real| if let Real::Constant(value) = real { Some(value) } else { None };
        terms.iter().map(|term| term.0).chain(constraint.reals().into_iter().filter_map(constant))
    })
}

/// The same model with each constant as the decimal that is written, if any was read as another fraction. Only when
/// that model has no solution either may the first be called unsatisfiable.
pub fn with_literal_constants(model: &Model) -> Option<Model> {
    let ends =
        model.floats.iter().flat_map(|&var| model.domains[var].ranges()).flat_map(|&(min, max)| [min, max]);
    let differs = |constant: Double| model.reading(constant.get()) != Reading::literal(constant.get());
    ends.map(Double).chain(in_constraints(model)).any(differs).then(|| {
        let mut literal = model.clone();
        literal.has_literal_constants = true;
        literal
    })
}

/// Encloses each range of a float's domain. The largest doubles stand for no bound.
pub fn parts(domain: &Domain) -> impl Iterator<Item = Interval> + '_ {
    let end = |code: i64| enclosure(Double(code).get());
    domain.ranges().iter().map(move |&(min, max)| Interval::new(end(min).min, end(max).max))
}

pub fn lcm(a: i64, b: i64) -> Option<i64> {
    (a / a.gcd(&b)).checked_mul(b)
}

/// The fractions times their least common denominator, and that, unless they pass 64 bits.
pub fn cleared(fractions: &[Fraction]) -> Option<(Vec<i64>, i64)> {
    let common = fractions.iter().try_fold(1, |common, fraction| lcm(common, *fraction.denom()))?;
    let whole = fractions.iter().map(|fraction| fraction.numer().checked_mul(common / fraction.denom()));
    Some((whole.collect::<Option<_>>()?, common))
}

/// The number of fewest decimal digits in an interval, or else `fallback`.
pub fn simplest(interval: Interval, fallback: f64) -> f64 {
    let rounded = (0..15).filter_map(|digits| format!("{fallback:.digits$e}").parse().ok());
    [0.0].into_iter().chain(rounded).find(|&value| interval.contains(value)).unwrap_or(fallback)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_constant_that_is_its_fraction_is_a_point() {
        assert_eq!(enclosure(-2.75), Interval::point(-2.75));
        assert!(enclosure(1_700_000_000.000_005).contains(1_700_000_000.000_005));
        assert!(enclosure(0.1 + 0.2).contains(0.3) && enclosure(0.5f64.next_up()).contains(0.5));
    }
}
