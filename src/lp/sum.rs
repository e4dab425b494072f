//! A linear expression that is being added up, with a bound on the error of each number.

use super::ball::Ball;
use super::program::Row;
use super::structures::Form;

/// `Σ factor·column + constant`.
#[derive(Default)]
pub struct Sum {
    factors: Vec<Option<Ball>>,
    columns: Vec<u32>,
    pub constant: Ball,
}

impl Sum {
    pub fn new(columns: usize) -> Self {
        Self { factors: vec![None; columns], ..Self::default() }
    }

    /// Those that have had a term, which may have cancelled.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    pub fn factor(&self, column: u32) -> f64 {
        self.factors[column as usize].map_or(0.0, |factor| factor.center)
    }

    #[inline]
    fn entry(&mut self, column: u32) -> &mut Ball {
        self.factors[column as usize].get_or_insert_with(|| {
            self.columns.push(column);
            Ball::ZERO
        })
    }

    pub fn add(&mut self, factor: f64, column: u32) {
        self.entry(column).add_product(factor, 1.0);
    }

    /// Adds the row's terms, and `-weight` times the bound that the sign of the weight chooses. So a sum that was at
    /// most 0 stays so.
    pub fn add_row(&mut self, weight: f64, row: &Row) {
        self.add_terms(weight, row);
        self.constant.add_product(-weight, if weight > 0.0 { row.max } else { row.min });
    }

    pub fn add_terms(&mut self, weight: f64, row: &Row) {
        row.terms.iter().for_each(|&(factor, column)| self.entry(column).add_product(weight, factor));
        row.terms
            .iter()
            .zip(&*row.radii)
            .for_each(|(term, &radius)| self.entry(term.1).widen(weight, radius));
    }

    pub fn add_form(&mut self, weight: impl Into<i128>, form: &Form) {
        let weight = Ball::from(weight.into());
        form.terms.iter().for_each(|&(factor, column)| self.entry(column).add_scaled(factor, weight));
        self.constant.add_scaled(form.constant, weight);
    }

    pub fn add_constant(&mut self, value: impl Into<i128>) {
        self.constant.add_scaled(1.0, Ball::from(value.into()));
    }

    /// Returns the terms and the constant, and resets the sum to zero.
    pub fn take(&mut self) -> (Vec<(Ball, u32)>, Ball) {
        let mut terms = Vec::with_capacity(self.columns.len());
        for column in self.columns.drain(..) {
            let factor = self.factors[column as usize].take().filter(|&factor| factor != Ball::ZERO);
            terms.extend(factor.map(|factor| (factor, column)));
        }
        (terms, std::mem::take(&mut self.constant))
    }
}
