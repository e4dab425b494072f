//! From the program's numbers to the simplex's, which work best near 1: geometric scaling of the columns, rows of norm 1,
//! and costs whose median is 1.

use itertools::{Itertools, izip};

use super::Purpose;
use super::program::{Program, Row};
use super::simplex::Entries;

/// Each pass of scaling halves the logarithm of the ratio between the coefficients of a big-M row.
const PASSES: usize = 4;
/// Ties among costs make pivots dual degenerate, and the simplex would stall. So each column's cost over its whole range
/// is perturbed by up to this part.
const PERTURBATION: f64 = 2e-7;
/// Over a longer range, the rounding error of a reduced cost would spoil the certificate.
const ENDLESS: f64 = 1e7;

/// A real's unit is at least this part of its value, and a row's norm this part of its fixed terms. Otherwise their
/// rounding errors would pass the simplex's tolerance.
const LEAST_UNIT: f64 = 1e-3;
const LEAST_NORM: f64 = 1e-5;
/// A range below this part of the unit that the rows suggest is what outward rounding has left of none.
const NOISE: f64 = 1e-12;

/// A column is `origin + unit · variable`.
pub struct Scaling {
    origins: Vec<f64>,
    pub units: Vec<f64>,
    pub cost: f64,
    /// By column, whether it is an integer that will be fixed, and so has no say in the size of a row on reals.
    is_ignored: Vec<bool>,
    /// Whether the cost of an endless column is perturbed towards its open end. Its true reduced cost then has the sign
    /// that the certificate needs (Jansson, 2004).
    pub leans_outwards: bool,
}

/// The least and the greatest of some magnitudes.
#[derive(Clone, Copy)]
struct Extremes(f64, f64);

impl Extremes {
    const NONE: Self = Self(f64::MAX, 0.0);

    fn with(self, number: f64) -> Self {
        if number.is_normal() { Self(self.0.min(number.abs()), self.1.max(number.abs())) } else { self }
    }

    fn geometric_mean(self) -> f64 {
        if self.1 > 0.0 { self.0.sqrt() * self.1.sqrt() } else { 1.0 }
    }
}

impl Scaling {
    /// A unit is at most the column's range, and that of an integer is at least 1. So a Boolean keeps the unit 1.
    pub fn new(program: &Program, bounds: &[(f64, f64)], purpose: Purpose) -> Self {
        let is_ignored =
            program.columns.iter().map(|column| column.is_integer() && purpose == Purpose::Leaves);
        let mut scaling = Self {
            origins: bounds.iter().map(|&(min, max)| 0f64.clamp(min, max)).collect(),
            units: vec![1.0; bounds.len()],
            cost: 1.0,
            is_ignored: is_ignored.collect(),
            leans_outwards: !program.costs.terms.is_empty(),
        };
        let has_reals = program.has_reals();
        for _ in 0..if has_reals || bounds.iter().any(|(min, max)| max - min > 1.0) { PASSES } else { 0 } {
            scaling.balance(program, bounds);
        }
        // This comes last, since a real that is all but fixed would drag the others of its rows down with it.
        for (unit, _, &(min, max)) in
            izip!(&mut scaling.units, &program.columns, bounds).filter(|entry| !entry.1.is_integer())
        {
            let narrowed = unit
                .min(max - min)
                .max(LEAST_UNIT * 0f64.clamp(min, max).abs())
                .max(if max - min < NOISE * *unit { *unit } else { 0.0 });
            *unit = narrowed.clamp(1e-100, 1e100).log2().round().exp2();
        }
        let costs = scaling.entries(&program.costs.terms, 1.0).map(|entry| entry.1.abs());
        let costs = costs.filter(|cost| cost.is_normal()).sorted_unstable_by(f64::total_cmp).collect_vec();
        scaling.cost = costs.last().map_or(1.0, |largest| costs[costs.len() / 2].max(1e-5 * largest));
        scaling
    }

    fn balance(&mut self, program: &Program, bounds: &[(f64, f64)]) {
        let mut columns = vec![Extremes::NONE; bounds.len()];
        for Row { terms, max, is_whole, .. } in &program.rows {
            // The right side tells the size of reals, which no step of 1 does.
            let side = Extremes::NONE.with(if *is_whole { 0.0 } else { *max });
            let entries = self.entries(terms, 1.0).filter(|entry| !self.is_ignored[entry.0 as usize]);
            let scale = entries.map(|entry| entry.1).fold(side, Extremes::with).geometric_mean();
            for &(factor, column) in terms.iter() {
                columns[column as usize] = columns[column as usize].with(factor / scale);
            }
        }
        for (position, (extremes, (min, max))) in columns.into_iter().zip(bounds).enumerate() {
            let unit = extremes.geometric_mean().recip();
            self.units[position] = match program.columns[position].is_integer() {
                _ if self.is_ignored[position] => 1.0,
                true => unit.min(max - min).max(1.0),
                false => unit,
            };
        }
    }

    /// The cost of each variable of the simplex.
    pub fn costs(&self, program: &Program) -> Vec<f64> {
        let mut costs = vec![0.0; self.units.len()];
        self.entries(&program.costs.terms, self.cost)
            .for_each(|(column, cost)| costs[column as usize] = cost);
        costs
    }

    /// `sharpness` is the factor by which the costs have been magnified, which the perturbation is not.
    pub fn perturbed_costs(&self, program: &Program, bounds: &[(f64, f64)], sharpness: f64) -> Vec<f64> {
        let mut rng = fastrand::Rng::with_seed(0);
        let perturbed = |(column, cost): (usize, f64)| {
            let (lower, upper) = self.bounds(column, bounds[column]);
            let noise = PERTURBATION * (0.5 + 0.5 * rng.f64()) * (1.0 + cost.abs() / sharpness);
            match upper - lower {
                range if range <= ENDLESS => cost + (noise / range.max(1.0)).copysign(cost),
                _ if !self.leans_outwards || lower == -upper => cost,
                _ => cost - noise.copysign(lower + upper),
            }
        };
        self.costs(program).into_iter().enumerate().map(perturbed).collect()
    }

    pub fn bounds(&self, column: usize, (min, max): (f64, f64)) -> (f64, f64) {
        [min, max].map(|end| (end - self.origins[column]) / self.units[column]).into()
    }

    pub fn column(&self, column: usize, variable: f64) -> f64 {
        self.origins[column] + variable * self.units[column]
    }

    /// The terms on the variables, divided by `scale`.
    pub fn entries<'a>(
        &'a self,
        terms: &'a [(f64, u32)],
        scale: f64,
    ) -> impl Iterator<Item = (u32, f64)> + 'a {
        terms.iter().map(move |&(factor, column)| (column, factor * self.units[column as usize] / scale))
    }

    pub fn norm(&self, Row { terms, is_whole, max, .. }: &Row) -> f64 {
        let fixed = terms.iter().map(|&(factor, column)| {
            factor.abs() * (self.origins[column as usize].abs() + f64::from(self.is_ignored[column as usize]))
        });
        let least = if *is_whole { 0.0 } else { LEAST_NORM * fixed.fold(max.abs(), f64::max) };
        let square = |is_ignored: bool| {
            let entries =
                self.entries(terms, 1.0).filter(|entry| self.is_ignored[entry.0 as usize] == is_ignored);
            Some(entries.map(|entry| entry.1 * entry.1).sum::<f64>()).filter(|square| square.is_normal())
        };
        square(false).or_else(|| square(true)).map_or(1.0, f64::sqrt).max(least)
    }

    /// A sum with every column at its origin.
    pub fn origin(&self, terms: &[(f64, u32)]) -> f64 {
        super::program::activity(terms, &self.origins)
    }

    pub fn row(&self, row: &Row, norm: f64) -> Entries {
        self.entries(&row.terms, norm).filter(|entry| entry.1 != 0.0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Var;
    use crate::lp::{Ball, Column};

    #[test]
    fn a_real_that_is_all_but_fixed_leaves_the_units_of_the_others_alone() {
        let mut program = Program::new(Default::default());
        program.columns = vec![Column::Real(Var::ZERO); 3];
        let terms = [(1.0.into(), 0), (1.0.into(), 1), (1.0.into(), 2)];
        program.rows = vec![Row::new(&program.columns, &terms, Ball::from(-64.0), true)];
        let units =
            |first| Scaling::new(&program, &[first, (0.0, 100.0), (0.0, 100.0)], Purpose::Leaves).units;
        for narrow in [(0.0, 0.0), (0.0, 1e-300), (5.0, 5f64.next_up())] {
            assert_eq!(units(narrow), units((0.0, 100.0)));
        }
    }
}
