//! Implied bound cuts: if a literal `b` implies `x >= k`, then `x >= min(x) + (k - min(x))·b`.

use super::{Family, Separator};
use crate::lp::ball::Ball;

pub const FAMILY: Family = Family {
    name: "implied bound cuts",
    quota: |parameters| parameters.implied_bound_cuts,
    is_structural: false,
    separate,
};

/// The part of `k - min(x)` by which a cut must be violated.
const MIN_VIOLATION: f64 = 0.02;

fn separate(separator: &mut Separator) {
    for literal in separator.fractional_literals() {
        let (implied, truth) = (separator.implications.of(literal), separator.above_min(literal).1);
        separator.work += implied.len() as u64;
        for &(signed, bound) in implied {
            let (min, value) = separator.above_min(signed);
            let is_violated = bound > min && value < (bound - min) * (truth - MIN_VIOLATION);
            // An implication between two Booleans is left to the clique cuts.
            if is_violated && !separator.is_boolean(signed.column) && !separator.is_done() {
                separator.add_above_min(Ball::from(bound).plus(-1.0, min).lower(), literal);
                separator.add_above_min(-1.0, signed);
                separator.offer();
            }
        }
    }
}
