//! Gomory's mixed-integer cuts (1960): the rounding of the tableau row of a fractional column.

use itertools::Itertools;

use super::{Family, Separator, mir};

pub const FAMILY: Family = Family {
    name: "Gomory cuts",
    quota: |parameters| parameters.gomory_cuts,
    is_structural: false,
    separate,
};

/// A column nearer to an integer gives a weak cut with large numbers.
const MIN_FRACTION: f64 = 0.01;

fn separate(separator: &mut Separator) {
    let fractions = separator.values.iter().map(|value| (value - value.round()).abs());
    let fractions = (0..)
        .zip(fractions)
        .filter(|entry| entry.1 >= MIN_FRACTION && separator.is_integer(entry.0))
        .collect_vec();
    let ranked =
        fractions.into_iter().map(|(column, fraction)| (fraction + 0.2 * separator.rng.f64(), column));
    for (_, column) in ranked.k_largest_by(2 * separator.quota, |a, b| a.0.total_cmp(&b.0)) {
        if separator.is_done() {
            break;
        }
        let Some(mut multipliers) = (separator.tableau)(column as usize) else { continue };
        // Variable bounds and other divisors tell the two signs of the row apart.
        for _ in 0..2 {
            if let Some(knapsack) = separator.combine(&multipliers, true) {
                mir::offer_rounding(separator, knapsack, Some(1.0));
            }
            multipliers.iter_mut().for_each(|entry| entry.1 = -entry.1);
        }
    }
}
