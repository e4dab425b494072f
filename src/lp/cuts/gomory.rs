//! Gomory's mixed-integer cuts (1960): the rounding of the tableau row of a fractional column.

use itertools::Itertools;

use super::{Family, Separator};

pub const FAMILY: Family = Family {
    name: "Gomory cuts",
    quota: |parameters| parameters.gomory_cuts,
    is_structural: false,
    separate,
};

/// The largest multiplier is scaled to this. Rounding the others then leaves only noise on the other basic columns.
const PRECISION: f64 = (1u64 << 36) as f64;
/// A column nearer to an integer gives a weak cut with large numbers.
const MIN_FRACTION: f64 = 0.02;

fn separate(separator: &mut Separator) {
    let fractions = separator.values.iter().map(|value| (value - value.round()).abs());
    let fractions = (0..).zip(fractions).filter(|entry| entry.1 >= MIN_FRACTION);
    let ranked = fractions.map(|(column, fraction)| (fraction + 0.2 * separator.rng.f64(), column));
    for (_, column) in ranked.k_largest_by(2 * separator.quota, |a, b| a.0.total_cmp(&b.0)) {
        if separator.is_done() {
            break;
        }
        round_tableau_row(separator, column);
    }
}

fn round_tableau_row(separator: &mut Separator, column: u32) -> Option<bool> {
    let weights = (separator.tableau)(column as usize)?;
    let unit = PRECISION / weights.iter().fold(0.0, |largest, entry| entry.1.abs().max(largest));
    let multipliers = weights.into_iter().map(|(row, weight)| (row, (weight * unit).round() as i128));
    let knapsack = separator.combine(&multipliers.filter(|entry| entry.1 != 0).collect_vec())?;
    let divisor = knapsack.terms.iter().find(|term| term.column() == Some(column))?.factor.abs();
    Some(separator.offer_knapsack(knapsack.round(divisor)))
}
