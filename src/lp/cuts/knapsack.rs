//! A combination of rows as `Σ factor·t <= rhs`, where each `t` is at least 0: the distance of a column, or of a row's sum,
//! from one of its bounds. Rounding and covers start from this.
//!
//! Since no `t` is negative, the inequality stays valid if a factor is lowered or the right side raised. That is how every
//! rounding error is dealt with (Cook, Dash, Fukasawa and Goycoolea, 2009).

use super::{EPSILON, Separator, Side};
use crate::lp::ball::Ball;
use crate::lp::implications::Signed;

/// More than the error of a few steps in doubles, as a part of the numbers that take part.
pub const ERROR: f64 = 8.0 * f64::EPSILON;
/// A factor below this part of the largest is what rounding has left of a cancellation.
const NOISE: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Column(Signed),
    /// How far the sum of a row is below its `max`.
    Slack(usize),
}

#[derive(Clone, Copy)]
pub struct Term {
    pub factor: f64,
    /// It may be infinite.
    pub range: f64,
    pub value: f64,
    /// The step that counts as 1 in a distance.
    pub unit: f64,
    pub is_integer: bool,
    pub source: Source,
}

#[derive(Clone)]
pub struct Knapsack {
    /// The terms with a positive value come first.
    pub terms: Vec<Term>,
    pub rhs: f64,
    /// The equations in the combination, with their multipliers. Any other row shows as the term of its slack.
    pub equations: Vec<(usize, f64)>,
}

impl Term {
    pub fn is_in_support(&self) -> bool {
        self.value > EPSILON * self.unit
    }

    pub fn can_be_complemented(&self) -> bool {
        self.is_integer && self.range < 1e15
    }
}

impl Knapsack {
    /// The number of terms that were between their bounds.
    pub fn support(&self) -> usize {
        self.terms.iter().take_while(|term| term.is_in_support()).count()
    }

    /// Measures an integer column from its other bound.
    pub fn complement(&mut self, position: usize) {
        let term = &mut self.terms[position];
        let Source::Column(signed) = term.source else { unreachable!("a slack has no range") };
        self.rhs = Ball::from(self.rhs).plus(-term.factor, term.range).upper();
        (term.factor, term.value, term.source) =
            (-term.factor, term.range - term.value, Source::Column(!signed));
    }

    /// The distance by which it misses the solution, among the terms that are not 0 there.
    pub fn efficacy(&self) -> f64 {
        let terms = self.terms.iter().filter(|term| term.is_in_support());
        let (sum, square) = terms.fold((0.0, 0.0), |(sum, square), term| {
            (sum + term.factor * term.value, square + (term.factor * term.unit).powi(2))
        });
        if square > 0.0 { (sum - self.rhs) / square.sqrt() } else { 0.0 }
    }

    /// Mixed-integer rounding (Nemhauser and Wolsey, 1990) of the row over `divisor`. With `f` the fraction of the right
    /// side, an integer's factor `a` becomes `(1 - f)·⌊a⌋ + max(0, a - ⌊a⌋ - f)`, and that of a real `min(a, 0)`.
    pub fn round(mut self, divisor: f64) -> Self {
        let margin = |number: f64| ERROR * (number.abs() + 1.0);
        let rhs = self.rhs / divisor + margin(self.rhs / divisor);
        let fraction = rhs - rhs.floor();
        for term in &mut self.terms {
            let factor = term.factor / divisor;
            let rounded = match term.is_integer {
                true => {
                    (1.0 - fraction) * factor.floor() + (factor - factor.floor() - fraction).max(0.0)
                        - margin(factor)
                }
                false => factor.min(0.0) * (1.0 + ERROR),
            };
            term.factor = if factor >= 0.0 { rounded.max(0.0) } else { rounded };
        }
        self.rhs = (1.0 - fraction) * rhs.floor() + margin(rhs);
        self
    }
}

impl Separator<'_> {
    /// The sum of rows with these multipliers. Every term is measured from its nearer bound, which may be a variable one if
    /// it `substitutes`. `None` if some column has no bound.
    pub(super) fn combine(&mut self, multipliers: &[(usize, f64)], substitutes: bool) -> Option<Knapsack> {
        let (mut terms, mut equations) = (Vec::new(), Vec::new());
        let mut add = |this: &mut Self, row: usize, multiplier: f64| match this.add_side(row, multiplier) {
            Some(slack) => terms.push(slack),
            None => equations.push((row, multiplier)),
        };
        multipliers.iter().for_each(|&(row, multiplier)| add(self, row, multiplier));
        let (count, is_eager) = (self.sum.columns().len(), self.rng.u8(..5) > 0);
        let largest = self
            .sum
            .columns()
            .iter()
            .map(|&column| self.sum.factor(column).abs() * self.units[column as usize]);
        let noise = NOISE * largest.fold(0.0, f64::max);
        for position in 0..if substitutes { count } else { 0 } {
            let column = self.sum.columns()[position];
            let factor = self.sum.factor(column);
            if let Some(bound) = self.variable_bounds[column as usize]
                && factor.abs() * self.units[column as usize] > noise
                && (!bound.is_tied || (is_eager && factor * bound.factor < 0.0))
            {
                add(self, bound.row, -factor / bound.factor);
            }
        }
        let (factors, mut constant) = self.sum.take();
        for (factor, column) in factors {
            let (bounds, unit) = (self.bounds[column as usize], self.units[column as usize]);
            let mut dropped = constant;
            dropped.add_least(factor, bounds);
            let is_noise = factor.center.abs() * unit <= noise
                && (dropped.center - constant.center).abs() <= 1e4 * noise;
            if is_noise || bounds.0 == bounds.1 {
                constant = dropped;
                continue;
            }
            let (up, down) = (Signed { column, is_negated: false }, Signed { column, is_negated: true });
            let (signed, factor) =
                if self.above_min(up).1 <= self.above_min(down).1 { (up, factor) } else { (down, -factor) };
            let (min, value) = self.above_min(signed);
            constant.add_scaled(min, factor);
            let (range, is_integer) = (self.range(column), self.is_integer(column));
            terms.push(Term {
                factor: factor.lower(),
                range,
                value,
                unit,
                is_integer,
                source: Source::Column(signed),
            });
        }
        self.work += 12 * terms.len() as u64;
        terms.sort_by_key(|term| !term.is_in_support());
        let rhs = (-constant).upper();
        (rhs.is_finite() && terms.iter().all(|term| term.factor.is_finite())).then_some(Knapsack {
            terms,
            rhs,
            equations,
        })
    }

    /// Adds a multiple of a row to the sum, as an equation. Returns the term of its slack, if it needs one.
    fn add_side(&mut self, index: usize, multiplier: f64) -> Option<Term> {
        let Side { row, slack, norm, .. } = self.sides[index];
        self.work += 4 + 2 * row.terms.len() as u64;
        if row.is_equation() {
            self.sum.add_row(multiplier, row);
            return None;
        }
        self.sum.add_terms(multiplier, row);
        self.sum.constant.add_product(-multiplier, row.max);
        let (range, is_integer) = (f64::INFINITY, row.is_whole);
        Some(Term {
            factor: multiplier,
            range,
            value: slack,
            unit: norm,
            is_integer,
            source: Source::Slack(index),
        })
    }

    /// Offers the knapsack as a cut, in terms of columns alone. Says whether it was one.
    pub(super) fn offer_knapsack(&mut self, knapsack: Knapsack) -> bool {
        self.work += 4 * knapsack.terms.len() as u64;
        if knapsack.efficacy() < EPSILON {
            return false;
        }
        self.add_knapsack(knapsack.terms.iter().map(|term| (term.factor, term.source)), knapsack.rhs);
        self.offer_up_to(self.longest_cut())
    }

    /// Makes the sum `Σ terms - rhs`.
    pub(super) fn add_knapsack(&mut self, terms: impl Iterator<Item = (f64, Source)>, rhs: f64) {
        self.sum.constant = (-rhs).into();
        for (factor, source) in terms.filter(|term| term.0 != 0.0) {
            match source {
                Source::Column(signed) => self.add_above_min(factor, signed),
                Source::Slack(index) => _ = self.add_side(index, -factor),
            }
        }
    }

    /// A dense cut slows every pivot.
    pub(super) fn longest_cut(&self) -> usize {
        self.program.parameters.lp_cut_length + self.values.len() / 10
    }
}
