//! The last steps from a sum to a row, which cuts and presolve share. Each keeps the row valid: where a factor is
//! changed, the constant pays for the difference over the column's bounds.

use super::ball::Ball;
use super::column::{Column, MAX_MAGNITUDE};
use super::program::Row;

/// Factors count as multiples of a divisor if they miss that by at most this part of the largest.
const NOISE: f64 = 1e-10;
/// A row is made whole only if that takes no larger factor.
pub const MAX_WHOLE_FACTOR: f64 = 1e5;

/// `Σ terms + constant <= 0`, on columns that are open at the root.
pub struct Draft<'a> {
    columns: &'a [Column],
    bounds: &'a [(f64, f64)],
    pub terms: Vec<(f64, u32)>,
    constant: Ball,
}

impl<'a> Draft<'a> {
    pub fn new(
        columns: &'a [Column],
        bounds: &'a [(f64, f64)],
        (terms, constant): (Vec<(Ball, u32)>, Ball),
    ) -> Self {
        let mut draft = Self { columns, bounds, terms: Vec::with_capacity(terms.len()), constant };
        for (factor, column) in terms {
            // Where the column has no upper bound, its factor may only fall.
            let margin = 4.0 * factor.radius + f64::EPSILON * factor.center.abs();
            let chosen = match bounds[column as usize] {
                (min, max) if min == max => 0.0,
                (_, f64::INFINITY) if factor.radius > 0.0 => factor.center - margin,
                (f64::NEG_INFINITY, _) if factor.radius > 0.0 => factor.center + margin,
                _ => factor.center,
            };
            draft.push(factor, chosen, column);
        }
        draft
    }

    /// Adds a term with the factor `chosen` in place of the true one.
    fn push(&mut self, factor: Ball, chosen: f64, column: u32) {
        if factor != chosen.into() {
            self.constant.add_least(factor.plus(-1.0, chosen), self.bounds[column as usize]);
        }
        if chosen != 0.0 {
            self.terms.push((chosen, column));
        }
    }

    /// Drops each term that is less than the given part of the largest, with columns in these units. If its column has
    /// no bound that allows that, the term grows instead.
    pub fn limit_spread(&mut self, units: &[f64], part: f64) {
        let size = |&(factor, column): &(f64, u32)| factor.abs() * units[column as usize];
        let least = part * self.terms.iter().map(size).fold(0.0, f64::max);
        for term @ (factor, column) in std::mem::take(&mut self.terms) {
            let (min, max) = self.bounds[column as usize];
            let chosen = match if factor > 0.0 { min } else { max } {
                _ if size(&term) >= least => factor,
                end if end.is_finite() => 0.0,
                _ => (least / units[column as usize]).copysign(factor),
            };
            self.push(factor.into(), chosen, column);
        }
    }

    /// Scales a row on integers to whole factors with no common divisor, if it has small ones, and rounds its constant.
    fn make_whole(&mut self) {
        if !self.terms.iter().all(|term| self.columns[term.1 as usize].is_integer()) {
            return;
        }
        let Some(scale) = whole_divisor(&self.terms).map(f64::recip) else { return };
        self.constant = Ball::ZERO.plus(scale, self.constant);
        for (factor, column) in std::mem::take(&mut self.terms) {
            self.push(Ball::ZERO.plus(scale, factor), (scale * factor).round(), column);
        }
        self.constant = self.constant.lower().ceil().into();
    }

    /// By how much the sum can pass 0.
    fn excess(&self) -> f64 {
        let mut room = -self.constant;
        self.terms
            .iter()
            .for_each(|&(factor, column)| room.add_least((-factor).into(), self.bounds[column as usize]));
        -room.lower()
    }

    /// Coefficient tightening (Savelsbergh, 1994): the terms together must stay `excess` below their highest. An
    /// integer that does so alone with its first step needs no larger factor. Says whether any has changed.
    fn tighten(&mut self, excess: f64) -> bool {
        let mut has_changed = false;
        for (factor, column) in &mut self.terms {
            if self.columns[*column as usize].is_integer() && factor.abs() > excess * (1.0 + NOISE) {
                let (min, max) = self.bounds[*column as usize];
                let (end, tighter) = (if *factor > 0.0 { max } else { min }, excess.copysign(*factor));
                self.constant = self.constant.plus(*factor, end).plus(-tighter, end);
                (*factor, has_changed) = (tighter, true);
            }
        }
        has_changed
    }

    /// `None` if the bounds imply it.
    pub fn finish(mut self) -> Option<Row> {
        self.make_whole();
        let excess = Some(self.excess()).filter(|&excess| excess > 0.0)?;
        if self.tighten(excess) {
            self.make_whole();
        }
        let terms: Vec<_> = self.terms.iter().map(|&(factor, column)| (factor.into(), column)).collect();
        Some(Row::new(self.columns, &terms, self.constant, false)).filter(|row| row.max.is_finite())
    }
}

/// The greatest number of which all factors are multiples, or nearly so, unless those would be large.
pub fn whole_divisor(terms: &[(f64, u32)]) -> Option<f64> {
    let largest = terms.iter().fold(0.0, |largest, term| term.0.abs().max(largest));
    let is_whole = largest < MAX_MAGNITUDE as f64 && terms.iter().all(|term| term.0.fract() == 0.0);
    let (noise, least) = if is_whole { (0.0, 1.0) } else { (NOISE * largest, largest / MAX_WHOLE_FACTOR) };
    terms.iter().try_fold(largest, |divisor, term| {
        // Dividing the largest again keeps the errors of Euclid's algorithm from adding up.
        let divisor = largest / (largest / common_divisor(divisor, term.0.abs(), noise)).round();
        (divisor >= least).then_some(divisor)
    })
}

/// Euclid's algorithm, in which a remainder within `noise` of 0 counts as none.
pub fn common_divisor(mut a: f64, mut b: f64, noise: f64) -> f64 {
    while b > noise {
        let rest = a % b;
        (a, b) = (b, rest.min(b - rest));
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Var;

    fn finished(
        columns: &[Column],
        bounds: &[(f64, f64)],
        factors: &[f64],
        rhs: f64,
    ) -> Option<(Vec<f64>, f64)> {
        let terms = factors.iter().map(|&factor| factor.into()).zip(0..).collect();
        let row = Draft::new(columns, bounds, (terms, (-rhs).into())).finish()?;
        Some((row.terms.iter().map(|term| term.0).collect(), row.max))
    }

    #[test]
    fn a_big_m_shrinks_to_the_bound_of_its_column() {
        let columns = [Column::Real(Var::ZERO), Column::Var(Var::ZERO)];
        let row = |most| finished(&columns, &[(0.0, most), (0.0, 1.0)], &[1.0, -1e6], 0.0);
        assert_eq!(row(40.5), Some((vec![1.0, -40.5], 0.0)));
        assert_eq!(row(f64::INFINITY), Some((vec![1.0, -1e6], 0.0)));
        assert_eq!(row(0.0), None);
    }

    #[test]
    fn a_row_on_integers_is_made_whole_and_rounded() {
        let (columns, bounds) = ([Column::Var(Var::ZERO); 3], [(0.0, 9.0); 3]);
        assert_eq!(finished(&columns, &bounds, &[0.2, 0.3, -0.1], 1.29), Some((vec![2.0, 3.0, -1.0], 12.0)));
        assert_eq!(finished(&columns, &bounds, &[3.0, 9.0, 6.0], 21.0), Some((vec![1.0, 3.0, 2.0], 7.0)));
    }
}
