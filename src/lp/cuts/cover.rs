//! Lifted cover cuts. If the Booleans of a *cover* `C` weigh more than a knapsack holds, at most `|C| - 1` of them are
//! true. The others are lifted in all at once, as in Letchford and Souli (2019).

use itertools::Itertools;

use super::knapsack::Knapsack;
use super::{EPSILON, Family, Separator};

pub const FAMILY: Family =
    Family { name: "cover cuts", quota: |parameters| parameters.cover_cuts, is_structural: false, separate };

fn separate(separator: &mut Separator) {
    for index in separator.tight_rows() {
        let super::Side { row, sign, .. } = separator.sides[index];
        if separator.is_done() || row.terms.iter().map(|term| term.0.abs()).all_equal() {
            continue;
        }
        for sign in [sign, -sign].into_iter().take(if row.min == row.max { 2 } else { 1 }) {
            if let Some(cut) = separator.combine(&[(index, sign)]).and_then(lifted_cover) {
                separator.offer_knapsack(cut);
            }
        }
    }
}

fn lifted_cover(mut knapsack: Knapsack) -> Option<Knapsack> {
    for position in 0..knapsack.terms.len() {
        if knapsack.terms[position].factor < 0 {
            knapsack.complement(position);
        }
    }
    knapsack.terms.retain(|term| term.range == 1);
    let cover = choose_cover(&knapsack)?;
    let weights = cover.iter().map(|&position| knapsack.terms[position].factor).sorted().rev().collect_vec();
    // The cover's weights are capped at `cap / capped`, with which they fill the knapsack exactly.
    let (mut cap, mut capped) = (knapsack.rhs - weights.iter().sum::<i128>(), 0);
    for &weight in &weights {
        if capped > 0 && cap >= weight * capped {
            break;
        }
        (cap, capped) = (cap + weight, capped + 1);
    }
    let totals = weights.iter().scan(0, |total, weight| {
        *total += (weight * capped).min(cap);
        Some(*total)
    });
    let totals = totals.collect_vec();
    // A weight above that of the `k` heaviest of the cover counts `k` times.
    for term in &mut knapsack.terms {
        term.factor = totals.partition_point(|&total| total < term.factor * capped) as i128;
    }
    cover
        .iter()
        .for_each(|&position| knapsack.terms[position].factor = knapsack.terms[position].factor.max(1));
    knapsack.rhs = cover.len() as i128 - 1;
    Some(knapsack)
}

/// A minimal cover of terms whose values are high for their weights.
fn choose_cover(Knapsack { terms, rhs }: &Knapsack) -> Option<Vec<usize>> {
    let price = |position: &usize| (1.0 - terms[*position].value) / terms[*position].factor as f64;
    let candidates =
        terms.iter().positions(|term| term.value > EPSILON).sorted_by(|a, b| price(a).total_cmp(&price(b)));
    let mut room = *rhs;
    let cover = candidates.take_while_inclusive(|&position| {
        room -= terms[position].factor;
        room >= 0
    });
    let mut cover = cover.sorted_by(|&a, &b| terms[a].value.total_cmp(&terms[b].value)).collect_vec();
    if *rhs < 0 || room >= 0 {
        return None;
    }
    cover.retain(|&position| {
        let is_needed = room + terms[position].factor >= 0;
        room += if is_needed { 0 } else { terms[position].factor };
        is_needed
    });
    Some(cover)
}
