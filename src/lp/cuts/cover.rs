//! Lifted cover cuts. If the Booleans of a *cover* `C` weigh more than a knapsack holds, at most `|C| - 1` of them are
//! true. The others are lifted in all at once, as in Letchford and Souli (2019).

use itertools::Itertools;

use super::knapsack::{Knapsack, Term};
use super::{EPSILON, Family, Separator};
use crate::lp::ball::Ball;

pub const FAMILY: Family =
    Family { name: "cover cuts", quota: |parameters| parameters.cover_cuts, is_structural: false, separate };

/// The knapsack is scaled to integers below this, in which the lifting is exact.
const PRECISION: f64 = (1u64 << 50) as f64;

fn separate(separator: &mut Separator) {
    for index in separator.tight_rows() {
        let row = separator.sides[index].row;
        if separator.is_done() || row.terms.iter().map(|term| term.0.abs()).all_equal() {
            continue;
        }
        for sign in [1.0, -1.0].into_iter().take(1 + usize::from(row.is_equation())) {
            if let Some(cut) = separator.combine(&[(index, sign)], true).and_then(lifted_cover) {
                separator.offer_knapsack(cut);
            }
        }
    }
}

fn lifted_cover(mut knapsack: Knapsack) -> Option<Knapsack> {
    let is_boolean = |term: &Term| term.is_integer && term.range == 1.0;
    for position in 0..knapsack.terms.len() {
        match knapsack.terms[position] {
            term if term.factor >= 0.0 => {}
            term if is_boolean(&term) => knapsack.complement(position),
            term => knapsack.rhs = Ball::from(knapsack.rhs).plus(-term.factor, term.range.next_up()).upper(),
        }
    }
    knapsack.terms.retain(is_boolean);
    let largest = knapsack.terms.iter().fold(knapsack.rhs, |largest, term| term.factor.max(largest));
    let scale = Some((PRECISION / largest).log2().floor().exp2()).filter(|scale| scale.is_normal())?;
    let all = knapsack.terms.iter().map(|term| (scale * term.factor) as i128).collect_vec();
    let capacity = (scale * knapsack.rhs).floor() as i128;
    let cover = choose_cover(&knapsack.terms, &all, capacity)?;
    let weights = cover.iter().map(|&position| all[position]).sorted().rev().collect_vec();
    // The cover's weights are capped at `cap / capped`, with which they fill the knapsack exactly.
    let (mut cap, mut capped) = (capacity - weights.iter().sum::<i128>(), 0);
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
    for (term, weight) in knapsack.terms.iter_mut().zip(all) {
        term.factor = totals.partition_point(|&total| total < weight * capped) as f64;
    }
    cover
        .iter()
        .for_each(|&position| knapsack.terms[position].factor = knapsack.terms[position].factor.max(1.0));
    knapsack.rhs = cover.len() as f64 - 1.0;
    Some(knapsack)
}

/// A minimal cover of terms whose values are high for their weights.
fn choose_cover(terms: &[Term], weights: &[i128], capacity: i128) -> Option<Vec<usize>> {
    let price = |position: &usize| (1.0 - terms[*position].value) / weights[*position] as f64;
    let candidates =
        terms.iter().positions(|term| term.value > EPSILON).sorted_by(|a, b| price(a).total_cmp(&price(b)));
    let mut room = capacity;
    let cover = candidates.take_while_inclusive(|&position| {
        room -= weights[position];
        room >= 0
    });
    let mut cover = cover.sorted_by(|&a, &b| terms[a].value.total_cmp(&terms[b].value)).collect_vec();
    if capacity < 0 || room >= 0 {
        return None;
    }
    cover.retain(|&position| {
        let is_needed = room + weights[position] >= 0;
        room += if is_needed { 0 } else { weights[position] };
        is_needed
    });
    Some(cover)
}
