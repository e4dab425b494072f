//! Exact weights for a sum of rows, from those that the simplex has found in doubles. A column without bounds spoils a
//! conflict unless it cancels exactly, so sparse Gaussian elimination makes it do that.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational as Rational;
use num_traits::Zero;

use super::exact::to_double;
use super::tableau::{Sum, substitute, work_on};

/// A column whose factors add up to less than this part of their size was meant to cancel.
const CANCELLED: f64 = 1e-9;

/// Weights under which each column cancels exactly that nearly does under the given ones. `None` if `work` passes `limit`.
pub fn cancelling(rows: &[(&Sum, f64)], work: &mut u64, limit: u64) -> Option<Vec<Rational>> {
    let mut columns = BTreeMap::<usize, Sum>::new();
    for (position, (row, _)) in rows.iter().enumerate() {
        row.iter()
            .for_each(|(&var, factor)| _ = columns.entry(var).or_default().insert(position, factor.clone()));
    }
    let nearly_cancels = |column: &Sum| {
        let products =
            column.iter().map(|(&position, factor)| rows[position].1 * to_double(factor)).collect_vec();
        products.iter().sum::<f64>().abs()
            <= CANCELLED * products.iter().map(|product| product.abs()).sum::<f64>()
    };
    // Each is an equation on the weights. The shortest, solved for the weight of the shortest row, fills in least.
    let (mut equations, mut solved) =
        (columns.into_values().filter(nearly_cancels).collect_vec(), Vec::new());
    while let Some(shortest) = equations.iter().position_min_by_key(|equation| equation.len()) {
        let mut equation = equations.swap_remove(shortest);
        let Some(&pivot) = equation.keys().min_by_key(|&&position| rows[position].0.len()) else { continue };
        let divisor = -equation.remove(&pivot)?;
        equation.values_mut().for_each(|factor| *factor /= &divisor);
        *work += equations.iter_mut().map(|other| 1 + substitute(other, pivot, &equation)).sum::<u64>();
        if *work > limit {
            return None;
        }
        solved.push((pivot, equation));
    }
    let mut weights: Vec<_> = rows.iter().map(|row| Rational::from_float(row.1)).collect::<Option<_>>()?;
    for (pivot, equation) in solved.into_iter().rev() {
        let products = equation.iter().map(|(&position, factor)| factor * &weights[position]);
        weights[pivot] = products.fold(Rational::zero(), |total, product| total + product);
        *work += equation.len() as u64 * work_on(&weights[pivot]);
    }
    Some(weights)
}
