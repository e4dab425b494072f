//! Sums of tight rows in which the continuous and wide columns between their bounds cancel (Marchand and Wolsey, 2001).
//! In a network, such a sum follows a path.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::knapsack::{Knapsack, Source};
use super::{EPSILON, Separator};

/// A multiplier that is further than this from 1 would drown the other rows.
const MAX_RATIO: f64 = 1e5;

/// For each such column, the tight rows that it is in, with its factor.
type Occurrences = FxHashMap<u32, Vec<(usize, f64)>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// Any column cancels that no bound holds, and the others are measured from their nearest, be it a variable one.
    Substituting,
    /// Only columns with positive factors cancel, and no variable bound is used.
    Outflows,
}

/// From each side of each tight row, adds up to `most` rows. `visit` is given each sum with its number of rows, and says
/// whether to go on.
pub fn walk(
    separator: &mut Separator,
    style: Style,
    most: usize,
    mut visit: impl FnMut(&mut Separator, Knapsack, usize) -> bool,
) {
    let (rows, mut occurrences) = (separator.tight_rows(), Occurrences::default());
    let substitutes = style == Style::Substituting;
    for &row in &rows {
        for &(factor, column) in separator.sides[row].row.terms.iter() {
            let distance =
                if substitutes { separator.inner_distance(column) } else { separator.distance(column) };
            if !separator.is_boolean(column) && distance > EPSILON {
                occurrences.entry(column).or_default().push((row, factor));
            }
        }
    }
    for (row, sign) in rows.into_iter().cartesian_product([1.0, -1.0]) {
        let mut multipliers = vec![(row, sign)];
        while multipliers.len() <= most
            && !separator.is_done()
            && let Some(sum) = separator.combine(&multipliers, substitutes)
        {
            let next = cancelling_row(separator, style, &sum, &multipliers, &occurrences);
            let Some(next) = visit(separator, sum, multipliers.len()).then_some(next).flatten() else {
                break;
            };
            multipliers.push(next);
        }
    }
}

/// The row to add, with its multiplier. A cut drops the terms with positive factors, so those cancel first.
fn cancelling_row(
    separator: &mut Separator,
    style: Style,
    sum: &Knapsack,
    used: &[(usize, f64)],
    occurrences: &Occurrences,
) -> Option<(usize, f64)> {
    let mut best = None;
    for term in
        sum.terms[..sum.support()].iter().filter(|term| term.factor > 0.0 || style == Style::Substituting)
    {
        let (column, factor) = match term.source {
            Source::Column(signed) => {
                (signed.column, if signed.is_negated { -term.factor } else { term.factor })
            }
            Source::Slack(row) => match separator.bounded_by(row) {
                Some((column, factor)) => (column, -term.factor * factor),
                None => continue,
            },
        };
        for &(row, other) in occurrences.get(&column).into_iter().flatten() {
            let (side, multiplier) = (&separator.sides[row], -factor / other);
            let ratio = multiplier.abs() * side.norm / separator.sides[used[0].0].norm;
            let merit =
                term.factor.abs() * term.value * (0.5 + separator.rng.f64()) / side.row.terms.len() as f64;
            let rank = (term.factor > 0.0, merit);
            separator.work += 4;
            if (1.0 / MAX_RATIO..MAX_RATIO).contains(&ratio)
                && used.iter().all(|entry| entry.0 != row)
                && best.is_none_or(|(highest, _)| rank > highest)
            {
                best = Some((rank, (row, multiplier)));
            }
        }
    }
    best.map(|best| best.1)
}
