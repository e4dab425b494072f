//! Complemented mixed-integer rounding (c-MIR; Marchand and Wolsey, 2001). Starting from a tight row, others are added
//! that cancel the wide columns between their bounds, and each sum is rounded with the best of a few divisors.
//! With variable bounds among those rows, this covers flow cover cuts.

use itertools::Itertools;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::knapsack::Knapsack;
use super::{EPSILON, Family, Separator};

pub const FAMILY: Family =
    Family { name: "MIR cuts", quota: |parameters| parameters.mir_cuts, is_structural: false, separate };

const MAX_AGGREGATIONS: usize = 5;
const MAX_DIVISORS: usize = 8;
const MAX_COMPLEMENTED: usize = 10;
const MAX_MULTIPLIER: i128 = 1 << 24;

/// For each wide column between its bounds, the tight rows that it is in, with its coefficient. The shortest are first.
type Occurrences = FxHashMap<u32, Vec<(usize, i64)>>;

fn separate(separator: &mut Separator) {
    let (rows, mut occurrences) = (separator.tight_rows(), Occurrences::default());
    for &row in rows.iter().sorted_by_key(|&&row| separator.sides[row].row.terms.len()) {
        for &(factor, column) in separator.sides[row].row.terms.iter() {
            if separator.range(column) > 1 && separator.distance(column) > EPSILON {
                occurrences.entry(column).or_default().push((row, factor));
            }
        }
    }
    for row in rows {
        if separator.is_done() {
            break;
        }
        aggregate_from(separator, row, &occurrences);
    }
}

fn aggregate_from(separator: &mut Separator, first: usize, occurrences: &Occurrences) -> Option<()> {
    let mut multipliers = vec![(first, separator.sides[first].sign)];
    for _ in 0..=MAX_AGGREGATIONS {
        let mut knapsack = separator.combine(&multipliers)?;
        separator.work += 8 * (MAX_DIVISORS + MAX_COMPLEMENTED) as u64 * knapsack.support() as u64;
        let cut = choose_rounding(&mut knapsack).map(|divisor| knapsack.round(divisor));
        if cut.is_some_and(|cut| separator.offer_knapsack(cut)) {
            break;
        }
        cancel(separator, &mut multipliers, occurrences)?;
    }
    Some(())
}

/// Adds all variable bounds that cancel a column, or if there are none, a row for the column farthest from its bounds.
fn cancel(
    separator: &mut Separator,
    multipliers: &mut Vec<(usize, i128)>,
    occurrences: &Occurrences,
) -> Option<()> {
    multipliers
        .iter()
        .for_each(|&(row, multiplier)| separator.sum.add_terms(multiplier, &separator.sides[row].row.terms));
    let terms = separator.sum.take().0;
    let is_new = |row: usize| multipliers.iter().all(|entry| entry.0 != row);
    let ways = terms.into_iter().filter_map(|(factor, column)| {
        let &(row, coefficient) = occurrences.get(&column)?.iter().find(|entry| is_new(entry.0))?;
        Some((column, factor, row, i128::from(coefficient)))
    });
    let ways = ways.collect_vec();
    let is_bound = |&&(_, _, row, coefficient): &&(u32, i128, usize, i128)| {
        coefficient.abs() == 1 && separator.sides[row].row.terms.len() == 2
    };
    let bounds = ways
        .iter()
        .filter(is_bound)
        .map(|&(_, factor, row, coefficient)| (row, -factor * coefficient))
        .unique_by(|entry| entry.0)
        .collect_vec();
    separator.work += (ways.len() * multipliers.len()) as u64;
    if bounds.is_empty() {
        let &(_, factor, row, coefficient) =
            ways.iter().max_by(|a, b| separator.distance(a.0).total_cmp(&separator.distance(b.0)))?;
        let common = factor.gcd(&coefficient);
        multipliers.iter_mut().for_each(|entry| entry.1 *= coefficient.abs() / common);
        multipliers.push((row, -factor / common * coefficient.signum()));
    }
    multipliers.extend(bounds);
    if multipliers.iter().any(|(_, multiplier)| multiplier.abs() > MAX_MULTIPLIER) {
        return None;
    }
    Some(())
}

/// The divisor, if any gives a cut. Terms are complemented where that makes it better.
fn choose_rounding(knapsack: &mut Knapsack) -> Option<i128> {
    let support = knapsack.support();
    let best_of = |knapsack: &Knapsack, divisors: &mut dyn Iterator<Item = i128>| {
        let rated = divisors
            .filter(|&divisor| divisor > 1)
            .map(|divisor| (efficacy(knapsack, support, divisor), divisor));
        rated.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let factors = knapsack.terms[..support].iter().map(|term| term.factor.abs());
    let (_, first) = best_of(knapsack, &mut factors.unique().take(MAX_DIVISORS))?;
    let (mut best, divisor) = best_of(knapsack, &mut [8, 4, 2, 1].map(|parts| first / parts).into_iter())?;
    for position in 0..support.min(MAX_COMPLEMENTED) {
        knapsack.complement(position);
        match efficacy(knapsack, support, divisor) {
            other if other > best + EPSILON => best = other,
            _ => knapsack.complement(position),
        }
    }
    (best > 100.0 * EPSILON).then_some(divisor)
}

/// By what distance the rounding would miss the solution, among the first terms.
fn efficacy(knapsack: &Knapsack, support: usize, divisor: i128) -> f64 {
    let split = |number: i128| {
        let quotient = number as f64 / divisor as f64;
        (quotient.floor(), quotient - quotient.floor())
    };
    let (rhs, rest) = split(knapsack.rhs);
    let (mut violation, mut norm) = (-rhs, 1.0);
    for term in &knapsack.terms[..support] {
        let (whole, factor_rest) = split(term.factor);
        let factor = whole + (factor_rest - rest).max(0.0) / (1.0 - rest);
        (violation, norm) = (violation + factor * term.value, norm + factor * factor);
    }
    violation / norm.sqrt()
}
