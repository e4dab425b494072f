//! Complemented mixed-integer rounding (c-MIR; Marchand and Wolsey, 2001): an [aggregated](super::aggregation) row is
//! rounded with the best of a few divisors.

use itertools::Itertools;

use super::aggregation::{self, Style};
use super::knapsack::{Knapsack, Term};
use super::{EPSILON, Family, Separator};

pub const FAMILY: Family =
    Family { name: "MIR cuts", quota: |parameters| parameters.mir_cuts, is_structural: false, separate };

const MAX_ROWS: usize = 6;
const MAX_DIVISORS: usize = 8;
const MAX_COMPLEMENTED: usize = 10;
/// Outside these fractions of the right side, the cut is nearly the row, or its numbers are far apart.
const FRACTIONS: std::ops::Range<f64> = 0.005..0.999_999;

fn separate(separator: &mut Separator) {
    aggregation::walk(separator, Style::Substituting, MAX_ROWS, |separator, sum, _| {
        offer_rounding(separator, sum, None);
        true
    });
}

/// `divisor` is tried with the others.
pub fn offer_rounding(separator: &mut Separator, mut knapsack: Knapsack, divisor: Option<f64>) {
    let (support, mut tries) = (knapsack.support(), 0);
    let divisor = choose_rounding(&mut knapsack, divisor, &mut tries);
    separator.work += 3 * tries * support as u64;
    if let Some(divisor) = divisor {
        separator.offer_rounded(knapsack, divisor);
    }
}

/// The divisor, if any gives a cut. Terms are complemented where that makes it better.
fn choose_rounding(knapsack: &mut Knapsack, given: Option<f64>, tries: &mut u64) -> Option<f64> {
    let support = knapsack.support();
    let mut efficacy = |knapsack: &Knapsack, divisor: f64| {
        *tries += 1;
        efficacy(&knapsack.terms[..support], knapsack.rhs, divisor)
    };
    let mut best_of = |divisors: &mut dyn Iterator<Item = f64>| {
        divisors.map(|divisor| (efficacy(knapsack, divisor), divisor)).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let integers =
        knapsack.terms[..support].iter().filter(|term| term.is_integer).map(|term| term.factor.abs());
    let largest = integers.clone().reduce(f64::max)?;
    let factors =
        integers.filter(|&factor| factor > 1e-6 * largest).unique_by(|&factor| (factor as f32).to_bits());
    let (_, first) = best_of(&mut factors.take(MAX_DIVISORS).chain([1.01 * largest]).chain(given))?;
    let (mut best, divisor) = best_of(&mut [8.0, 4.0, 2.0, 1.0].map(|parts| first / parts).into_iter())?;
    let flippable =
        knapsack.terms[..support].iter().positions(Term::can_be_complemented).take(MAX_COMPLEMENTED);
    for position in flippable.collect_vec() {
        let before = (knapsack.terms[position], knapsack.rhs);
        knapsack.complement(position);
        match efficacy(knapsack, divisor) {
            other if other > best + EPSILON => best = other,
            _ => (knapsack.terms[position], knapsack.rhs) = before,
        }
    }
    (best > EPSILON).then_some(divisor)
}

/// By what distance the rounding would miss the solution.
fn efficacy(terms: &[Term], rhs: f64, divisor: f64) -> f64 {
    let (scale, rhs) = (divisor.recip(), rhs / divisor);
    let fraction = rhs - rhs.floor();
    if !FRACTIONS.contains(&fraction) || rhs.abs() > 1e9 * (1.0 - fraction) {
        return f64::MIN;
    }
    let (mut violation, mut square) = (-(1.0 - fraction) * rhs.floor(), f64::MIN_POSITIVE);
    for term in terms {
        let factor = match scale * term.factor {
            factor if term.is_integer => {
                let whole = factor.floor();
                (1.0 - fraction) * whole + (factor - whole - fraction).max(0.0)
            }
            factor => factor.min(0.0),
        };
        (violation, square) = (violation + factor * term.value, square + (factor * term.unit).powi(2));
    }
    violation / square.sqrt()
}
