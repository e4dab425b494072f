//! From the program's integers to the simplex's doubles, which work best near 1: geometric scaling of the columns, rows
//! of norm 1, and costs whose median is 1.

use itertools::Itertools;

use super::program::{Program, Row};
use super::simplex::{Entries, Simplex};

/// Each pass of scaling halves the logarithm of the ratio between the coefficients of a big-M row.
const PASSES: usize = 4;
/// Ties among costs make pivots dual degenerate, and the simplex would stall. So each column's cost over its whole range
/// is perturbed by up to this part.
const PERTURBATION: f64 = 2e-7;

/// A column is `origin + unit · variable`.
pub struct Scaling {
    origins: Vec<i64>,
    pub units: Vec<f64>,
    pub cost: f64,
}

/// The least and the greatest of some magnitudes.
#[derive(Clone, Copy)]
struct Extremes(f64, f64);

impl Extremes {
    const NONE: Self = Self(f64::MAX, 0.0);

    fn with(self, number: f64) -> Self {
        Self(self.0.min(number.abs()), self.1.max(number.abs()))
    }

    fn geometric_mean(self) -> f64 {
        if self.1 > 0.0 { (self.0 * self.1).sqrt() } else { 1.0 }
    }
}

impl Scaling {
    /// A unit is at least 1 and at most the column's range, so a Boolean keeps the unit 1.
    pub fn new(program: &Program, bounds: &[(i64, i64)]) -> Self {
        let mut units = vec![1.0; bounds.len()];
        for _ in 0..if bounds.iter().any(|(min, max)| max - min > 1) { PASSES } else { 0 } {
            let mut columns = vec![Extremes::NONE; bounds.len()];
            for Row { terms, .. } in &program.rows {
                let entries = terms.iter().map(|&(factor, column)| factor as f64 * units[column as usize]);
                let scale = entries.fold(Extremes::NONE, Extremes::with).geometric_mean();
                for &(factor, column) in terms.iter() {
                    columns[column as usize] = columns[column as usize].with(factor as f64 / scale);
                }
            }
            let unit = |(extremes, (min, max)): (Extremes, &(i64, i64))| {
                extremes.geometric_mean().recip().min((max - min) as f64).max(1.0)
            };
            units = columns.into_iter().zip(bounds).map(unit).collect();
        }
        let costs = program.costs.iter().map(|&(cost, column)| cost.abs() as f64 * units[column as usize]);
        let costs = costs.sorted_unstable_by(f64::total_cmp).collect_vec();
        let cost = costs.last().map_or(1.0, |largest| costs[costs.len() / 2].max(1e-5 * largest));
        Self { origins: bounds.iter().map(|ends| ends.0).collect(), units, cost }
    }

    /// A simplex on the scaled columns, with no rows yet.
    pub fn simplex(&self, program: &Program, bounds: &[(i64, i64)]) -> Simplex {
        let (mut costs, mut rng) = (vec![0.0; bounds.len()], fastrand::Rng::with_seed(0));
        for &(cost, column) in &program.costs {
            costs[column as usize] = cost as f64 * self.units[column as usize] / self.cost;
        }
        Simplex::new(costs.into_iter().enumerate().map(|(column, cost)| {
            let range = self.variable(column, bounds[column].1);
            let noise = PERTURBATION * (0.5 + 0.5 * rng.f64()) * (1.0 + cost.abs()) / range.max(1.0);
            (cost + noise.copysign(cost), range)
        }))
    }

    pub fn variable(&self, column: usize, value: i64) -> f64 {
        (value - self.origins[column]) as f64 / self.units[column]
    }

    pub fn column(&self, column: usize, variable: f64) -> f64 {
        self.origins[column] as f64 + variable * self.units[column]
    }

    /// The terms on the variables, divided by `scale`.
    pub fn entries<'a>(
        &'a self,
        terms: &'a [(i64, u32)],
        scale: f64,
    ) -> impl Iterator<Item = (u32, f64)> + 'a {
        terms
            .iter()
            .map(move |&(factor, column)| (column, factor as f64 * self.units[column as usize] / scale))
    }

    pub fn norm(&self, terms: &[(i64, u32)]) -> f64 {
        self.entries(terms, 1.0).map(|entry| entry.1 * entry.1).sum::<f64>().sqrt()
    }

    /// A sum with every column at its origin.
    pub fn origin(&self, terms: &[(i64, u32)]) -> i64 {
        terms.iter().map(|&(factor, column)| factor * self.origins[column as usize]).sum()
    }

    pub fn row(&self, row: &Row, norm: f64) -> (Entries, f64, f64) {
        let origin = self.origin(&row.terms);
        let [lower, upper] = [row.min, row.max].map(|bound| (bound - origin) as f64 / norm);
        (self.entries(&row.terms, norm).collect(), lower, upper)
    }
}
