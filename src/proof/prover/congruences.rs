//! Equations that have no solution modulo some `m`, as a cycle of remainders may. Bounds refute those value by value.
//!
//! If in a weighted sum of equations `m` divides each coefficient but not the constant, then dividing and rounding its two
//! inequalities makes them contradict each other. The weights come from Gaussian elimination modulo `m`, with Euclid's
//! algorithm in place of division, since `m` need not be prime. The result is known as the Howell form.

use std::cmp::Reverse;

use itertools::{EitherOrBoth, Itertools};
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::Prover;
use super::rows::Inequality;
use crate::proof::encoding::{Int, Row, Sum};
use crate::proof::steps::Step;

/// `x mod m` is stated with the coefficient `m`, so the moduli to try are the most frequent coefficients.
const MODULI: usize = 8;
/// Elimination can fill in every row, so it gives up after writing this many terms for each that it was given.
const MAX_FILL: usize = 64;

/// `sum = 0`, with the steps for `sum <= 0` and `-sum <= 0`.
struct Equation {
    sum: Sum,
    steps: [Step; 2],
}

/// `Σ terms + constant ≡ 0`. The terms are in the order of their variables' ids, and the last is the pivot.
#[derive(Clone, Default)]
struct Congruence {
    terms: Vec<(Int, usize)>,
    constant: Int,
    /// Its position in [`Elimination::origins`].
    origin: usize,
}

struct Elimination {
    modulus: Int,
    /// For each congruence, the two earlier ones that it adds up, with their weights. A given one has weights of zero.
    origins: Vec<[(Int, usize); 2]>,
    terms_written: usize,
}

impl Prover<'_> {
    /// Refutes the formula, if its equations have no solution modulo one of their coefficients.
    pub fn refute_by_congruence(&mut self) {
        if self.refutation.is_some() {
            return;
        }
        let equations = self.rows.all.iter().tuple_windows().filter_map(equation).collect_vec();
        let counts = equations.iter().flat_map(|equation| &equation.sum.terms).map(|term| term.0).counts();
        let moduli = counts.keys().filter(|&&factor| factor > 1).sorted_by_key(|&m| (Reverse(counts[m]), m));
        let rows = moduli.take(MODULI).find_map(|&modulus| {
            let weights = refuting_weights(&equations, u32::try_from(modulus).ok()?.into())?;
            Some([self.add_up(&equations, &weights, 0)?, self.add_up(&equations, &weights, 1)?])
        });
        let Some([at_most, at_least]) = rows else { return };
        let sum = Sum { constant: at_most.0.sum.constant + at_least.0.sum.constant, ..Sum::default() };
        let both = (
            Row { conditions: Default::default(), sum },
            self.steps.sum([(1, at_most.1), (1, at_least.1)], 1),
        );
        // If all variables have cancelled, nothing was rounded, and one of the two is false by itself.
        [at_most, at_least, both].into_iter().for_each(|(row, step)| self.add_row(row, step));
        self.settle();
    }

    /// One side of the weighted sum of the equations, divided and rounded. `None` if its numbers are too large.
    fn add_up(&mut self, equations: &[Equation], weights: &[Int], side: usize) -> Option<(Row, Step)> {
        let used = weights.iter().copied().zip(equations).filter(|&(weight, _)| weight != 0);
        let sign = [1, -1][side];
        let constant = used.clone().try_fold(0, |total: Int, (weight, equation)| {
            total.checked_add(equation.sum.constant.checked_mul(sign * weight)?)
        })?;
        let terms = used.clone().flat_map(|(weight, equation)| equation.sum.times(sign * weight));
        let sum = self.formula.try_sum(terms, constant)?;
        let step = self.steps.sum(used.map(|(weight, equation)| (weight as u64, equation.steps[side])), 1);
        Some(self.tighten(Row { conditions: Default::default(), sum }, step))
    }
}

/// The formula states an equation as two rows, one after the other.
fn equation((first, second): (&Inequality, &Inequality)) -> Option<Equation> {
    let (sum, opposite) = (&first.row.sum, &second.row.sum);
    let is_stated = |row: &Inequality| row.row.conditions.is_empty() && row.step != Step::Trivial;
    let are_opposite = sum.constant == -opposite.constant
        && sum.terms.iter().copied().eq(opposite.terms.iter().map(|&(factor, var)| (factor, -var)));
    (is_stated(first) && is_stated(second) && are_opposite)
        .then(|| Equation { sum: sum.clone(), steps: [first.step, second.step] })
}

/// A weight below `modulus` for each equation, such that in their sum it divides all but the constant.
fn refuting_weights(equations: &[Equation], modulus: Int) -> Option<Vec<Int>> {
    let origins = vec![Default::default(); equations.len()];
    let mut elimination = Elimination { modulus, origins, terms_written: 0 };
    let budget = MAX_FILL * equations.iter().map(|equation| equation.sum.terms.len()).sum::<usize>();
    let given =
        equations.iter().enumerate().rev().map(|(number, equation)| elimination.given(number, &equation.sum));
    let (mut pending, mut by_pivot) = (given.collect_vec(), FxHashMap::default());
    while let Some(mut row) = pending.pop().filter(|_| elimination.terms_written <= budget) {
        let Some(&(_, pivot)) = row.terms.last() else {
            if row.constant != 0 {
                return Some(elimination.weights(row.origin)[..equations.len()].into());
            }
            continue;
        };
        // The row that is kept ends with the greatest common divisor of the two coefficients, and the other without the pivot.
        let mut kept: Congruence = by_pivot.remove(&pivot).unwrap_or_default();
        let old = kept.coefficient(pivot);
        while row.coefficient(pivot) != 0 {
            if kept.coefficient(pivot) != 0 {
                row =
                    elimination.add((1, &row), (-(row.coefficient(pivot) / kept.coefficient(pivot)), &kept));
            }
            if row.coefficient(pivot) != 0 {
                std::mem::swap(&mut row, &mut kept);
            }
        }
        // A coefficient that shares a factor with the modulus vanishes in a multiple, which says more about the rest.
        let divisor = kept.coefficient(pivot).gcd(&modulus);
        if kept.coefficient(pivot) != old && divisor > 1 {
            pending.push(elimination.add((modulus / divisor, &kept), (0, &kept)));
        }
        by_pivot.insert(pivot, kept);
        pending.push(row);
    }
    None
}

impl Congruence {
    /// No variable of the congruence may come after `pivot`.
    fn coefficient(&self, pivot: usize) -> Int {
        self.terms.last().filter(|term| term.1 == pivot).map_or(0, |term| term.0)
    }
}

impl Elimination {
    fn reduced(&self, terms: impl Iterator<Item = (Int, usize)>, constant: Int, origin: usize) -> Congruence {
        let terms =
            terms.map(|(factor, id)| (factor.rem_euclid(self.modulus), id)).filter(|term| term.0 != 0);
        Congruence { terms: terms.collect(), constant: constant.rem_euclid(self.modulus), origin }
    }

    fn given(&self, number: usize, sum: &Sum) -> Congruence {
        let terms =
            sum.times(1).map(|(factor, var)| (if var.is_positive() { factor } else { -factor }, var.id()));
        self.reduced(terms.sorted_by_key(|term| term.1), sum.constant, number)
    }

    /// `a·first + b·second`.
    fn add(&mut self, (a, first): (Int, &Congruence), (b, second): (Int, &Congruence)) -> Congruence {
        self.origins.push([(a, first.origin), (b, second.origin)]);
        self.terms_written += first.terms.len() + second.terms.len();
        let terms =
            first.terms.iter().merge_join_by(&second.terms, |x, y| x.1.cmp(&y.1)).map(|terms| match terms {
                EitherOrBoth::Both(x, y) => (a * x.0 + b * y.0, x.1),
                EitherOrBoth::Left(x) => (a * x.0, x.1),
                EitherOrBoth::Right(y) => (b * y.0, y.1),
            });
        self.reduced(terms, a * first.constant + b * second.constant, self.origins.len() - 1)
    }

    /// For each congruence, how often it has been added into the one at `origin`.
    fn weights(&self, origin: usize) -> Vec<Int> {
        let mut weights = vec![0; self.origins.len()];
        weights[origin] = 1;
        for (sum, parts) in self.origins.iter().enumerate().rev() {
            for &(factor, part) in parts {
                weights[part] = (weights[part] + factor * weights[sum]).rem_euclid(self.modulus);
            }
        }
        weights
    }
}
