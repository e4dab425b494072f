//! What a constant stands for. A file has `0.1` or `0.3333333333333333` where its author meant 1/10 or 1/3, and
//! flattening adds rounding errors of its own. So a constant is the simple fraction that is within those errors of it.
//! If there is none, it may be any real that is.

use num_integer::Integer;
use num_rational::Ratio;
use num_traits::CheckedMul;

use super::interval::Interval;
use crate::model::{Domain, Double, Real};

/// The error that a constant may have, as a part of it.
const ERROR: f64 = 1.0 / (1u64 << 48) as f64;
/// The largest numerator times denominator. One number in a thousand is near such a fraction by chance.
const MAX_HEIGHT: f64 = (1u64 << 38) as f64;

pub type Fraction = Ratio<i64>;

pub fn fraction(value: f64) -> Option<Fraction> {
    if value.fract() == 0.0 && value.abs() < (1u64 << 53) as f64 {
        return Some((value as i64).into());
    }
    fraction_within(value, ERROR)
}

/// The first convergent of the continued fraction that is off by at most the part `error`.
pub fn fraction_within(value: f64, error: f64) -> Option<Fraction> {
    let (mut rest, mut numerators, mut denominators) = (value.abs(), [0.0, 1.0], [1.0, 0.0]);
    loop {
        let step = |[older, old]: [f64; 2]| [old, rest.floor() * old + older];
        (numerators, denominators) = (step(numerators), step(denominators));
        let (numerator, denominator) = (numerators[1], denominators[1]);
        (numerator.max(1.0) * denominator <= MAX_HEIGHT).then_some(())?;
        if (numerator / denominator - value.abs()).abs() <= error * value.abs() {
            return Some(Fraction::new(numerator.copysign(value) as i64, denominator as i64));
        }
        rest = rest.fract().recip();
    }
}

/// The factor of a term, or its value if it is a constant.
pub fn coefficient((factor, real): (Double, Real)) -> Option<Fraction> {
    let constant = if let Real::Constant(value) = real { value.get() } else { 1.0 };
    fraction(factor.get())?.checked_mul(&fraction(constant)?)
}

/// Encloses what the constant may stand for.
pub fn enclosure(value: f64) -> Interval {
    let is_exact =
        |own: Fraction| own.denom().count_ones() == 1 && *own.numer() as f64 == value * *own.denom() as f64;
    match fraction(value).is_some_and(is_exact) || value.is_infinite() {
        true => Interval::point(value),
        false => Interval::point(value) * Interval::new(1.0 - 2.0 * ERROR, 1.0 + 2.0 * ERROR),
    }
}

/// Encloses each range of a float's domain. The largest doubles stand for no bound.
pub fn parts(domain: &Domain) -> impl Iterator<Item = Interval> + '_ {
    let end = |code: i64| enclosure(Double(code).get());
    domain.ranges().iter().map(move |&(min, max)| Interval::new(end(min).min, end(max).max))
}

pub fn lcm(a: i64, b: i64) -> Option<i64> {
    (a / a.gcd(&b)).checked_mul(b)
}

/// The fractions times their least common denominator, unless that passes 64 bits.
pub fn cleared(fractions: &[Fraction]) -> Option<Vec<i64>> {
    let common = fractions.iter().try_fold(1, |common, own| lcm(common, *own.denom()))?;
    fractions.iter().map(|own| own.numer().checked_mul(&(common / own.denom()))).collect()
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
    fn rounding_errors_are_seen_through() {
        let found = [0.1 + 0.2, -1.0 / 3.0, 0.333333333333333, 1234.56, 1e15, 0.0].map(fraction);
        let wanted = [(3, 10), (-1, 3), (1, 3), (30864, 25), (10i64.pow(15), 1), (0, 1)];
        assert_eq!(found, wanted.map(|pair| Some(pair.into())));
        assert_eq!([2f64.sqrt(), std::f64::consts::PI, 1e-20, 1e300].map(fraction), [None; 4]);
    }

    #[test]
    fn only_a_constant_that_is_its_fraction_is_a_point() {
        assert_eq!(enclosure(-2.75), Interval::point(-2.75));
        assert!(enclosure(0.1 + 0.2).contains(0.3) && enclosure(0.5f64.next_up()).contains(0.5));
    }
}
