//! Fourier-Motzkin elimination of the unbounded variables from conditional rows.
//!
//! From `p ⇒ ax + s <= c` and `q ⇒ -bx + t <= d`, with `a, b > 0`, follows `p ∧ q ⇒ bs + at <= bc + ad`.
//! What is left speaks of bounded variables only, and so survives clamping. See Schrijver, *Theory of
//! Linear and Integer Programming* (1986), section 12.2.

use std::collections::BTreeMap;

use itertools::{Itertools, iproduct};

use super::rows::{Row, limits};
use crate::model::{Model, Var};

/// Rows can square in number at each step, so elimination stops before one that would make more than this.
const MAX_NEW_ROWS: usize = 4_000;
/// The terms that may be read in all.
const BUDGET: usize = 1_000_000;

/// Consequences of `rows` that have fewer unbounded variables: none, if the budget allows.
pub fn project(model: &Model, rows: &[Row]) -> Vec<Row> {
    let open = model.vars().filter(|&var| !model.domains[var].is_bounded());
    let bounds = open.flat_map(|var| {
        limits(model, var).filter_map(move |(sign, limit)| Row::new(model, &[], [(sign, var)], limit))
    });
    let given = strongest(rows.iter().cloned().chain(bounds).collect());
    let (mut rows, mut work) = (given.clone(), 0);
    while let Some(var) = cheapest(model, &rows).filter(|_| work < BUDGET) {
        work += rows.iter().map(|row| row.terms.len()).sum::<usize>();
        let (with, without) = rows.into_iter().partition::<Vec<_>, _>(|row| factor(row, var) != 0);
        let (upper, lower) = with.iter().partition::<Vec<_>, _>(|row| factor(row, var) > 0);
        let pairs = iproduct!(upper.iter().copied(), lower.iter().copied());
        // An equation is substituted: the pairs that have neither of its halves follow from the others.
        let equation = pairs.clone().find(|(upper, lower)| is_equation(upper, lower));
        let needed =
            pairs.filter(|pair| equation.is_none_or(|halves| pair.0 == halves.0 || pair.1 == halves.1));
        let sums = needed.filter_map(|(upper, lower)| resolve(model, upper, lower, var));
        rows = strongest(without.into_iter().chain(sums).collect());
    }
    rows.retain(|row| given.binary_search(row).is_err());
    rows
}

fn factor(row: &Row, var: Var) -> i128 {
    row.terms.iter().find(|term| term.1 == var).map_or(0, |term| term.0.into())
}

/// Of the rows that differ only in their right-hand side, keeps the tightest.
fn strongest(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_unstable();
    rows.dedup_by(|later, first| later.when == first.when && later.terms == first.terms);
    rows
}

/// The unbounded variable with the fewest pairs of an upper and a lower bound.
fn cheapest(model: &Model, rows: &[Row]) -> Option<Var> {
    let mut counts = BTreeMap::<Var, [usize; 2]>::new();
    for &(factor, var) in
        rows.iter().flat_map(|row| &row.terms).filter(|term| !model.domains[term.1].is_bounded())
    {
        counts.entry(var).or_default()[usize::from(factor > 0)] += 1;
    }
    let (pairs, var) = counts.into_iter().map(|(var, [lower, upper])| (lower * upper, var)).min()?;
    (pairs <= MAX_NEW_ROWS).then_some(var)
}

fn is_equation(upper: &Row, lower: &Row) -> bool {
    let opposite = lower.terms.iter().map(|&(factor, var)| (-factor, var));
    upper.when.is_empty()
        && lower.when.is_empty()
        && upper.rhs == -lower.rhs
        && opposite.eq(upper.terms.iter().copied())
}

/// The sum of multiples of two rows in which `var` cancels.
fn resolve(model: &Model, upper: &Row, lower: &Row, var: Var) -> Option<Row> {
    let scaled = [(-factor(lower, var), upper), (factor(upper, var), lower)];
    let terms = scaled
        .iter()
        .flat_map(|&(scale, row)| row.terms.iter().map(move |term| (scale * i128::from(term.0), term.1)));
    let rhs = scaled.iter().map(|(scale, row)| scale * i128::from(row.rhs)).sum();
    Row::new(model, &upper.when.iter().chain(&lower.when).copied().collect_vec(), terms, rhs)
}
