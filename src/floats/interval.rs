//! Interval arithmetic on doubles (Moore, 1966). An end is rounded outwards only if the operation was inexact, which
//! its error term shows. So arithmetic on small integers stays exact, and strict inequalities can be refuted.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::model::{Domain, INFINITY};

/// Below this, the error term of a product or quotient can itself underflow.
const TINY: f64 = 1e-290;

/// The reals from `min` to `max`. An infinite end means that there is no bound. It is empty if `min > max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub min: f64,
    pub max: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);

    pub const fn new(min: f64, max: f64) -> Self {
        Self { min, max }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn at_least(min: f64) -> Self {
        Self::new(min, f64::INFINITY)
    }

    pub const fn at_most(max: f64) -> Self {
        Self::new(f64::NEG_INFINITY, max)
    }

    /// Beyond 2^53, not every integer is a double.
    pub fn of_integer(value: i64) -> Self {
        let near = value as f64;
        Self::rounded(near, (i128::from(value) - near as i128) as f64)
    }

    /// The hull of an integer's domain, which is not empty.
    pub fn of_domain(domain: &Domain) -> Self {
        let least = |end: i64| if end == -INFINITY { f64::NEG_INFINITY } else { Self::of_integer(end).min };
        Self::new(least(domain.min()), -least(-domain.max()))
    }

    pub fn integers(self) -> Domain {
        Domain::wide_range(self.min.ceil() as i128, self.max.floor() as i128)
    }

    /// Encloses `near + error`, where the error is less than the step to the next double. NaN means that it is unknown.
    fn rounded(near: f64, error: f64) -> Self {
        Self::new(
            if error >= 0.0 { near } else { near.next_down() },
            if error <= 0.0 { near } else { near.next_up() },
        )
    }

    /// Wider by `steps` doubles at each end.
    pub fn widened(self, steps: usize) -> Self {
        (0..steps).fold(self, |wide, _| Self::new(wide.min.next_down(), wide.max.next_up()))
    }

    /// The reals within `radius` of `value`.
    pub fn around(value: f64, radius: f64) -> Self {
        Self::new(value - radius, value + radius)
    }

    /// 1 if it has no negative value, and else -1 if it has no positive one.
    pub fn sign(self) -> Option<f64> {
        (self.min >= 0.0).then_some(1.0).or((self.max <= 0.0).then_some(-1.0))
    }

    /// A value that is typical of a small quantity: its greatest magnitude, but no more than 1.
    pub fn unit(self) -> f64 {
        self.abs().max.min(1.0)
    }

    pub fn is_empty(self) -> bool {
        self.min > self.max
    }

    pub fn is_finite(self) -> bool {
        self.min.is_finite() && self.max.is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.min <= value && value <= self.max
    }

    pub fn width(self) -> f64 {
        self.max - self.min
    }

    /// The point nearest to `value`.
    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.min).min(self.max)
    }

    /// The middle, or without one the point nearest to zero.
    pub fn middle(self) -> f64 {
        self.nearest(if self.is_finite() { self.min / 2.0 + self.max / 2.0 } else { 0.0 })
    }

    pub fn intersection(self, other: Self) -> Self {
        let both = Self::new(self.min.max(other.min), self.max.min(other.max));
        if both.is_empty() { Self::EMPTY } else { both }
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    pub fn abs(self) -> Self {
        Self::new(self.min.max(-self.max).max(0.0), self.max.max(-self.min))
    }

    pub fn square(self) -> Self {
        self.abs() * self.abs()
    }

    /// The hull of `operation` on each end of one with each end of the other.
    pub fn corners(self, other: Self, operation: impl Fn(f64, f64) -> Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let with = |x: f64| match other.min == other.max {
            true => operation(x, other.min),
            false => operation(x, other.min).hull(operation(x, other.max)),
        };
        if self.min == self.max { with(self.min) } else { with(self.min).hull(with(self.max)) }
    }
}

/// The error term is Knuth's TwoSum.
fn sum(x: f64, y: f64) -> Interval {
    let near = x + y;
    let part = near - x;
    Interval::rounded(near, (x - (near - part)) + (y - part))
}

fn product(x: f64, y: f64) -> Interval {
    if x == 0.0 || y == 0.0 {
        return Interval::ZERO;
    }
    let near = x * y;
    let is_usual = near.is_finite() && near.abs() > TINY;
    Interval::rounded(near, if is_usual { x.mul_add(y, -near) } else { f64::NAN })
}

/// `y` is not negative, and 0 stands for a divisor that tends to it.
fn quotient(x: f64, y: f64) -> Interval {
    if x == 0.0 || y.is_infinite() {
        return Interval::ZERO;
    }
    let near = x / y.abs();
    let is_usual = near.is_finite() && near.abs() > TINY && x.abs() > TINY;
    Interval::rounded(near, if is_usual { (-near).mul_add(y, x) } else { f64::NAN })
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.max, -self.min)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self::new(sum(self.min, other.min).min, sum(self.max, other.max).max)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.corners(other, product)
    }
}

/// Encloses the quotients by every divisor but zero.
impl Div for Interval {
    type Output = Self;

    fn div(self, divisor: Self) -> Self {
        let by_positive = |divisor: Self| match divisor.max > 0.0 {
            true => self.corners(divisor.intersection(Self::at_least(0.0)), quotient),
            false => Self::EMPTY,
        };
        by_positive(divisor).hull(-by_positive(-divisor))
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use num_rational::BigRational;

    use super::*;

    #[test]
    fn every_operation_encloses_its_exact_result_and_is_tight() {
        let values = [0.0, 1.0, -3.0, 0.1, -0.7, 1e-17, 1e17, 1e-200, -1e200, f64::MAX, 5e-324];
        let exact = |value: f64| BigRational::from_float(value);
        for (x, y) in iproduct!(values, values) {
            let ([a, b], [p, q]) = ([x, y].map(Interval::point), [x, y].map(|value| exact(value).unwrap()));
            let divided = (y != 0.0).then(|| (a / b, &p / &q));
            for (found, wanted) in [(a + b, &p + &q), (a * b, &p * &q)].into_iter().chain(divided) {
                assert!(exact(found.min).is_none_or(|min| min <= wanted), "{x} {y} {found:?}");
                assert!(exact(found.max).is_none_or(|max| max >= wanted), "{x} {y} {found:?}");
                assert!(found.max <= found.min.next_up().next_up(), "{x} {y} {found:?}");
            }
        }
        assert_eq!(
            Interval::point(3.0) * Interval::point(0.5) / Interval::point(-0.25),
            Interval::point(-6.0)
        );
    }

    #[test]
    fn a_divisor_can_tend_to_zero_but_not_be_it() {
        assert!((Interval::ONE / Interval::ZERO).is_empty());
        assert_eq!(Interval::ONE / Interval::new(0.0, 2.0), Interval::at_least(0.5));
        assert_eq!(Interval::ONE / Interval::new(-1.0, 2.0), Interval::ALL);
        assert_eq!(Interval::at_least(1.0) / Interval::at_least(1.0), Interval::at_least(0.0));
    }
}
