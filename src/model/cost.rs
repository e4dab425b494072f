//! The value of an objective, be it an integer or a float.

use std::cmp::Ordering;
use std::fmt;

use super::{Double, Model, Objective};

/// A value of one objective, or a bound on it. Of two costs, the lesser is the better, whichever way it is optimised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// As [`Objective::cost`] has it. The codes of doubles are in their order, but their differences mean nothing.
    pub code: i64,
    is_float: bool,
    is_negated: bool,
}

impl Cost {
    pub fn new(model: &Model, objective: Objective, code: i64) -> Self {
        Self { code, is_float: model.is_float(objective.var), is_negated: objective.maximize }
    }

    pub fn of(model: &Model, objective: Objective, values: &[i64]) -> Self {
        Self::new(model, objective, objective.cost(values))
    }

    /// Another cost of the same objective.
    pub fn with_code(self, code: i64) -> Self {
        Self { code, ..self }
    }

    pub fn is_float(self) -> bool {
        self.is_float
    }

    pub fn is_maximised(self) -> bool {
        self.is_negated
    }

    /// The value of the objective's variable, as a solution holds it.
    pub fn value(self) -> i64 {
        if self.is_negated { -self.code } else { self.code }
    }

    /// That value as a number.
    pub fn number(self) -> f64 {
        if self.is_float { Double(self.value()).get() } else { self.value() as f64 }
    }

    /// By how much the better of the two is better.
    pub fn gain(self, other: Self) -> f64 {
        if self.is_float {
            (self.number() - other.number()).abs()
        } else {
            self.code.abs_diff(other.code) as f64
        }
    }

    /// `|self - other| / max(|self|, |other|)`, or 0 if they are equal.
    pub fn gap(self, other: Self) -> f64 {
        if self == other { 0.0 } else { self.gain(other) / self.number().abs().max(other.number().abs()) }
    }
}

impl Ord for Cost {
    fn cmp(&self, other: &Self) -> Ordering {
        self.code.cmp(&other.code)
    }
}

impl PartialOrd for Cost {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.is_float { Double(self.value()).fmt(out) } else { self.value().fmt(out) }
    }
}
