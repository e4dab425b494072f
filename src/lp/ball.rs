//! Sums of products of doubles, with a bound on their error: midpoint-radius arithmetic (Rump, 1999). The error of each
//! step is computed and not estimated, so arithmetic on small integers stays exact.

/// Below this, the error term of a product can itself underflow.
const TINY: f64 = 1e-290;
/// A radius is added up in doubles too, so it is taken to be this much larger.
const SAFETY: f64 = 1.001;

/// The reals within `radius` of `center`. After an overflow either may be NaN, and it then has no finite end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    pub center: f64,
    pub radius: f64,
}

impl From<f64> for Ball {
    fn from(center: f64) -> Self {
        Self { center, radius: 0.0 }
    }
}

impl From<i128> for Ball {
    fn from(value: i128) -> Self {
        let center = value as f64;
        Self { center, radius: if center as i128 == value { 0.0 } else { center.abs() * f64::EPSILON } }
    }
}

impl std::ops::Neg for Ball {
    type Output = Self;

    fn neg(self) -> Self {
        Self { center: -self.center, ..self }
    }
}

impl Ball {
    pub const ZERO: Self = Self { center: 0.0, radius: 0.0 };

    /// The errors are those of a fused multiply-add, and of Knuth's TwoSum.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.center + product;
        let part = sum - self.center;
        let of_sum = (self.center - (sum - part)) + (product - part);
        let is_tiny = product.abs() < TINY && a != 0.0 && b != 0.0;
        let of_product = if is_tiny { TINY } else { a.mul_add(b, -product) };
        (self.center, self.radius) = (sum, self.radius + of_sum.abs() + of_product.abs());
    }

    #[inline]
    pub fn add_scaled(&mut self, factor: f64, other: Self) {
        self.add_product(factor, other.center);
        self.widen(factor, other.radius);
    }

    /// Allows for an error of `factor · radius`.
    #[inline]
    pub fn widen(&mut self, factor: f64, radius: f64) {
        if radius != 0.0 && factor != 0.0 {
            self.radius += (factor * radius).abs().max(TINY);
        }
    }

    /// `self + factor · other`.
    pub fn plus(mut self, factor: f64, other: impl Into<Self>) -> Self {
        self.add_scaled(factor, other.into());
        self
    }

    pub fn times(self, other: Self) -> Self {
        let mut product = Self::ZERO.plus(self.center, other);
        product.widen(other.center.abs() + other.radius, self.radius);
        product
    }

    #[inline]
    pub fn lower(self) -> f64 {
        let end =
            if self.radius == 0.0 { self.center } else { (self.center - SAFETY * self.radius).next_down() };
        if end.is_finite() { end } else { f64::NEG_INFINITY }
    }

    #[inline]
    pub fn upper(self) -> f64 {
        -(-self).lower()
    }

    /// Pairs of a factor and an end, whose products add up to at most `self · x`, for any `x` from `min` to `max`.
    /// The first is for `min` and the second for `max`. An end that plays no part has the factor 0.
    #[inline]
    pub fn least_parts(self, (min, max): (f64, f64)) -> [(f64, f64); 2] {
        let (lower, upper) = (self.lower(), self.upper());
        if lower > 0.0 {
            [(if min < 0.0 { upper } else { lower }, min), (0.0, 0.0)]
        } else if upper < 0.0 {
            [(0.0, 0.0), (if max > 0.0 { lower } else { upper }, max)]
        } else {
            [(upper, min.min(0.0)), (lower, max.max(0.0))]
        }
    }

    /// Adds a number that is at most `factor · x`, for any `x` within the bounds.
    pub fn add_least(&mut self, factor: Self, bounds: (f64, f64)) {
        for (factor, end) in factor.least_parts(bounds).into_iter().filter(|part| part.0 != 0.0) {
            self.add_product(factor, end);
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use num_rational::BigRational;

    use super::*;

    #[test]
    fn a_sum_of_products_encloses_its_exact_value() {
        let values = [0.0, 1.0, -3.0, 0.1, -0.7, 1e-17, 1e17, 1e-200, -1e200, f64::MAX, 5e-324];
        let exact = BigRational::from_float;
        for (a, b, c, d) in iproduct!(values, values, values, values) {
            let ball = Ball::ZERO.plus(a, b).plus(c, d);
            let wanted = exact(a).unwrap() * exact(b).unwrap() + exact(c).unwrap() * exact(d).unwrap();
            assert!(exact(ball.lower()).is_none_or(|lower| lower <= wanted), "{a} {b} {c} {d} {ball:?}");
            assert!(exact(ball.upper()).is_none_or(|upper| upper >= wanted), "{a} {b} {c} {d} {ball:?}");
            assert!(ball.lower() < f64::INFINITY && ball.upper() > f64::NEG_INFINITY);
        }
        assert_eq!(Ball::from(7.0).plus(3.0, -2.5), Ball::from(-0.5));
    }

    #[test]
    fn an_end_that_is_not_needed_may_be_infinite() {
        let least = |center, radius| {
            let mut sum = Ball::ZERO;
            sum.add_least(Ball { center, radius }, (2.0, f64::INFINITY));
            sum.lower()
        };
        assert!((5.99..6.0).contains(&least(3.0, 1e-9)) && least(0.0, 0.0) == 0.0);
        assert_eq!(least(0.0, 1e-9), f64::NEG_INFINITY);
    }
}
