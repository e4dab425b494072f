//! A linear expression that is being added up, and its last step to a cut.

use num_integer::Integer;

use crate::lp::program::{MAX_MAGNITUDE, Row};
use crate::lp::structures::Form;

/// Larger coefficients make the simplex unstable.
const MAX_FACTOR: i128 = 1 << 28;

/// `Σ factor·column + constant`. What is added has a multiplier below 2^48, so nothing overflows.
pub struct Sum {
    factors: Vec<Option<i128>>,
    columns: Vec<u32>,
    pub constant: i128,
}

impl Sum {
    pub fn new(columns: usize) -> Self {
        Self { factors: vec![None; columns], columns: Vec::new(), constant: 0 }
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn add(&mut self, factor: i128, column: u32) {
        *self.factors[column as usize].get_or_insert_with(|| {
            self.columns.push(column);
            0
        }) += factor;
    }

    pub fn add_terms(&mut self, multiplier: i128, terms: &[(i64, u32)]) {
        terms.iter().for_each(|&(factor, column)| self.add(multiplier * i128::from(factor), column));
    }

    pub fn add_form(&mut self, multiplier: impl Into<i128>, form: &Form) {
        let multiplier = multiplier.into();
        self.add_terms(multiplier, &form.terms);
        self.constant += multiplier * i128::from(form.constant);
    }

    /// Returns the terms and the constant, and resets the sum to zero.
    pub fn take(&mut self) -> (Vec<(i128, u32)>, i128) {
        let terms =
            self.columns.drain(..).filter_map(|column| Some((self.factors[column as usize].take()?, column)));
        (terms.filter(|term| term.0 != 0).collect(), std::mem::take(&mut self.constant))
    }

    /// `self <= 0` with tightened coefficients, divided by their common divisor. `None` if it says nothing, or has numbers
    /// that are too large.
    pub fn take_row(&mut self, bounds: &[(i64, i64)]) -> Option<Row> {
        let (mut terms, constant) = self.take();
        if terms.iter().any(|(factor, _)| factor.abs() >= MAX_MAGNITUDE) {
            return None;
        }
        let end = |factor: i128, column: u32| {
            i128::from(if factor > 0 { bounds[column as usize].1 } else { bounds[column as usize].0 })
        };
        let highest = |terms: &[(i128, u32)]| {
            terms.iter().map(|&(factor, column)| factor * end(factor, column)).sum::<i128>()
        };
        // The row says that the terms together stay this far below their highest. One that does so alone needs no more.
        let excess = Some(highest(&terms) + constant).filter(|&excess| excess > 0)?;
        terms.retain(|term| end(1, term.1) != end(-1, term.1));
        terms.iter_mut().for_each(|term| term.0 = term.0.clamp(-excess, excess));
        let divisor = Some(terms.iter().fold(0, |divisor, term| term.0.gcd(&divisor)))
            .filter(|&divisor| divisor > 0)?;
        terms.iter_mut().for_each(|term| term.0 /= divisor);
        let max = highest(&terms) - Integer::div_ceil(&excess, &divisor);
        let min = terms.iter().map(|&(factor, column)| factor * end(-factor, column)).sum::<i128>();
        let magnitude =
            terms.iter().map(|term| term.0.abs() * end(1, term.1).max(-end(-1, term.1))).sum::<i128>();
        let fits =
            magnitude + max.abs() < MAX_MAGNITUDE && terms.iter().all(|term| term.0.abs() <= MAX_FACTOR);
        let terms = terms.into_iter().map(|(factor, column)| (factor as i64, column));
        fits.then(|| Row { terms: terms.collect(), min: min.min(max) as i64, max: max as i64 })
    }
}
