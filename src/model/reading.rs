//! The rational number that a double in a model stands for. A file has `0.1` where its author meant 1/10, and
//! `0.3333333333333333` where flattening has divided by 3.

use num_bigint::BigInt;
use num_rational::{BigRational, Ratio};
use num_traits::{CheckedDiv, CheckedMul, Pow};

/// The error that flattening may have left in a constant, as a part of it.
pub const ROUNDING: f64 = 1.0 / (1u64 << 48) as f64;
/// Every decimal of this many digits survives the way to a double and back. A longer one was computed.
const WRITTEN_DIGITS: usize = f64::DIGITS as usize;
/// The largest numerator times denominator of a fraction that a long decimal is read as.
const MAX_HEIGHT: f64 = (1u64 << 32) as f64;

pub type Fraction = Ratio<i64>;

/// `significand · 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    significand: Fraction,
    exponent: i32,
    /// Whether it has so many digits that it may be off by [`ROUNDING`].
    pub is_rounded: bool,
}

impl Reading {
    /// The simple fraction whose first 15 or more digits a finite double has, or else [`Self::literal`].
    pub fn of(value: f64) -> Self {
        let literal = Self::literal(value);
        if literal.digits() < WRITTEN_DIGITS {
            return literal;
        }
        let has_these_digits = |fraction: &Fraction| {
            let quotient = *fraction.numer() as f64 / *fraction.denom() as f64;
            format!("{quotient:.*e}", literal.digits() - 1).parse() == Ok(value)
        };
        match fraction_within(value, 2.0 * ROUNDING, MAX_HEIGHT).filter(has_these_digits) {
            Some(significand) => Self { significand, exponent: 0, is_rounded: false },
            None => literal,
        }
    }

    /// The decimal that a finite double is written as.
    pub fn literal(value: f64) -> Self {
        let decimal =
            |digits: i64, exponent, is_rounded| Self { significand: digits.into(), exponent, is_rounded };
        // Most constants have few places, and need not be printed.
        for (exponent, scale) in [(0, 1.0), (-2, 1e2), (-6, 1e6)] {
            let digits = (value * scale).round();
            if digits.abs() < 1e14 && digits / scale == value {
                return decimal(digits as i64, exponent, false);
            }
        }
        let text = format!("{value:e}").replace('.', "");
        let (digits, exponent) = text.split_once('e').expect("it is finite");
        let count = digits.trim_start_matches('-').len();
        // A double with `places` binary places has as many decimal ones. With up to 18 digits it was written out.
        let is_written_out = |&places: &i32| {
            (value * 2f64.powi(places)).fract() == 0.0 && value.abs() * 10f64.powi(places) < 1e18
        };
        if let Some(places) = (0..18).find(is_written_out).filter(|_| count > WRITTEN_DIGITS) {
            return decimal((value * 2f64.powi(places)) as i64 * 5i64.pow(places as u32), -places, false);
        }
        let exponent = exponent.parse::<i32>().expect("it is a number") + 1 - count as i32;
        decimal(digits.parse().expect("there are at most 17"), exponent, count > WRITTEN_DIGITS)
    }

    /// The number of digits in the numerator, without zeros at the end.
    pub fn digits(self) -> usize {
        itoa::Buffer::new().format(self.significand.numer().abs()).trim_end_matches('0').len()
    }

    pub fn exact(self) -> BigRational {
        let (numerator, denominator) = self.significand.into_raw();
        let power: BigInt = Pow::pow(BigInt::from(10), self.exponent.unsigned_abs());
        match self.exponent {
            0 => BigRational::new_raw(numerator.into(), denominator.into()),
            1.. => BigRational::new(power * numerator, denominator.into()),
            _ => BigRational::new(numerator.into(), power * denominator),
        }
    }

    /// The value as a fraction of 64-bit integers, unless it is rounded.
    pub fn fraction(self) -> Option<Fraction> {
        let power = Fraction::from(10i64.checked_pow(self.exponent.unsigned_abs())?);
        match self.exponent {
            _ if self.is_rounded => None,
            0.. => self.significand.checked_mul(&power),
            _ => self.significand.checked_div(&power),
        }
    }
}

/// The first convergent of the continued fraction that is off by at most the part `error`, if its numerator times its
/// denominator is at most `height`.
pub fn fraction_within(value: f64, error: f64, height: f64) -> Option<Fraction> {
    let (mut rest, mut numerators, mut denominators) = (value.abs(), [0.0, 1.0], [1.0, 0.0]);
    while rest <= height {
        let step = |[older, old]: [f64; 2]| [old, rest.floor() * old + older];
        (numerators, denominators) = (step(numerators), step(denominators));
        let (numerator, denominator) = (numerators[1], denominators[1]);
        if numerator.max(1.0) * denominator > height {
            break;
        }
        if (numerator / denominator - value.abs()).abs() <= error * value.abs() {
            return Some(Fraction::new(numerator.copysign(value) as i64, denominator as i64));
        }
        rest = rest.fract().recip();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_is_its_decimal_or_the_fraction_whose_digits_it_has() {
        let readings = [
            (0.1, "1/10", false),
            (-1.0 / 3.0, "-1/3", false),
            (3.333333333333333, "10/3", false),
            (0.333333333333333, "1/3", false),
            (0.33333333333333, "33333333333333/100000000000000", false),
            (999_999_999_999.999, "999999999999999/1000", false),
            (1e10 - 1.0 / 128.0, "1279999999999/128", false),
            (-1e25, "-10000000000000000000000000", false),
            (0.1 + 0.2, "7500000000000001/25000000000000000", true),
            (1_700_000_000.000_005, "340000000000001/200000", true),
        ];
        for (value, exact, is_rounded) in readings {
            let reading = Reading::of(value);
            assert_eq!((&*reading.exact().to_string(), reading.is_rounded), (exact, is_rounded));
        }
        assert!(Reading::literal(1.0 / 3.0).is_rounded);
    }
}
