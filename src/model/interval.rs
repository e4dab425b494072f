//! Interval arithmetic that saturates outwards, so that a result always encloses the true one.

use std::ops::{Add, Mul, Neg};

use super::{Domain, INFINITY, Operation};

/// An end this large, of either sign, stands for "no bound". Sums of finite ends stay below it.
const UNBOUNDED: i128 = 1 << 126;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub min: i128,
    pub max: i128,
}

impl Interval {
    pub const ALL: Self = Self { min: -UNBOUNDED, max: UNBOUNDED };

    pub fn new(min: i128, max: i128) -> Self {
        Self { min: min.clamp(-UNBOUNDED, UNBOUNDED - 1), max: max.clamp(1 - UNBOUNDED, UNBOUNDED) }
    }

    pub fn point(value: i64) -> Self {
        Self::new(value.into(), value.into())
    }

    /// The hull of a domain that is not empty.
    pub fn of(domain: &Domain) -> Self {
        let (min, max) = (domain.min(), domain.max());
        if min == max {
            return Self::point(min);
        }
        Self {
            min: if min == -INFINITY { -UNBOUNDED } else { min.into() },
            max: if max == INFINITY { UNBOUNDED } else { max.into() },
        }
    }

    pub fn has_min(self) -> bool {
        self.min > -UNBOUNDED
    }

    pub fn has_max(self) -> bool {
        self.max < UNBOUNDED
    }

    pub fn domain(self) -> Domain {
        Domain::wide_range(self.min, self.max)
    }

    pub fn hull(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn abs(self) -> Self {
        Self::new(self.min.max(-self.max).max(0), self.max.max(-self.min))
    }

    /// Encloses `self operation other` wherever that is defined.
    pub fn apply(self, operation: Operation, other: Self) -> Self {
        let size = self.abs().max;
        match operation {
            Operation::Times => self * other,
            Operation::Div if other.min > 0 && self.has_min() && self.has_max() => {
                let ends = |x: i128| [x / other.min, x / other.max];
                Self::new(
                    ends(self.min).into_iter().fold(size, i128::min),
                    ends(self.max).into_iter().fold(-size, i128::max),
                )
            }
            Operation::Div if self.min >= 0 && other.min >= 0 => Self::new(0, size),
            Operation::Div => Self::new(-size, size),
            Operation::Mod => {
                let largest = if other.abs().has_max() { (other.abs().max - 1).max(0) } else { UNBOUNDED };
                Self::new(self.min.clamp(-largest, 0), self.max.clamp(0, largest))
            }
            Operation::Pow => {
                let largest = Operation::Pow.apply(size.max(1), other.max.max(0)).unwrap_or(UNBOUNDED);
                Self::new(if self.min >= 0 { 0 } else { -largest }, largest)
            }
        }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { min: -self.max, max: -self.min }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(
            if self.has_min() && other.has_min() { self.min + other.min } else { -UNBOUNDED },
            if self.has_max() && other.has_max() { self.max + other.max } else { UNBOUNDED },
        )
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let corners =
            [(self.min, other.min), (self.min, other.max), (self.max, other.min), (self.max, other.max)];
        let [a, b, c, d] = corners.map(|(x, y)| x.saturating_mul(y));
        Self::new(a.min(b).min(c).min(d), a.max(b).max(c).max(d))
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};

    use super::*;

    #[test]
    fn every_operation_encloses_its_results() {
        let intervals = (-4..=4).combinations_with_replacement(2).map(|ends| Interval::new(ends[0], ends[1]));
        let operations = [Operation::Times, Operation::Div, Operation::Mod, Operation::Pow];
        for (a, b, operation) in iproduct!(intervals.clone(), intervals, operations) {
            let result = a.apply(operation, b);
            let values = iproduct!(a.min..=a.max, b.min..=b.max).filter_map(|(x, y)| operation.apply(x, y));
            assert!(
                values.into_iter().all(|z| result.min <= z && z <= result.max),
                "{a:?} {operation:?} {b:?}"
            );
        }
    }

    #[test]
    fn no_bound_stays_no_bound() {
        let natural = Interval::of(&Domain::at_least(0));
        assert_eq!((natural + Interval::point(-5)).domain(), Domain::at_least(-5));
        assert_eq!((natural * Interval::point(-2)).domain(), Domain::at_most(0));
        assert!(!natural.apply(Operation::Div, Interval::point(1 << 60)).has_max());
    }
}
