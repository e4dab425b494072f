//! Doubles as integers, in their order.

use std::fmt;

/// A double that is not NaN, as its place among all doubles. Zero has the code 0, and negation negates the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Double(pub i64);

impl Double {
    pub fn new(value: f64) -> Self {
        let magnitude = value.abs().to_bits() as i64;
        Self(if value < 0.0 { -magnitude } else { magnitude })
    }

    pub fn get(self) -> f64 {
        f64::from_bits(self.0.unsigned_abs()).copysign(self.0 as f64)
    }
}

/// The shortest text that FlatZinc reads as this double.
impl fmt::Display for Double {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:?}", self.get())
    }
}
