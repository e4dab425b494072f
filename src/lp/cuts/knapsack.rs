//! A combination of rows as `Σ factor·t <= rhs`, where each `t` is an integer from 0 to its range: the distance of a
//! column, or of a row's sum, from one of its bounds. Rounding and covers start from this.

use num_integer::Integer;

use super::{EPSILON, Separator};
use crate::lp::implications::Signed;
use crate::lp::program::MAX_MAGNITUDE;

/// Rounded coefficients are in steps of one over this. It is a multiple of all numbers up to 8.
const MAX_SCALE: i128 = 840;
/// This limit keeps products with ranges within 128 bits.
const MAX_FACTOR: i128 = 1 << 60;

#[derive(Clone, Copy)]
enum Source {
    Column(Signed),
    /// `sign · (bound - sum)`, at the row's upper bound for the sign 1.
    Slack {
        row: usize,
        sign: i128,
    },
}

#[derive(Clone, Copy)]
pub struct Term {
    pub factor: i128,
    pub range: i64,
    pub value: f64,
    source: Source,
}

#[derive(Clone)]
pub struct Knapsack {
    /// The terms with a positive value come first.
    pub terms: Vec<Term>,
    pub rhs: i128,
}

impl Term {
    pub fn column(&self) -> Option<u32> {
        match self.source {
            Source::Column(signed) => Some(signed.column),
            Source::Slack { .. } => None,
        }
    }
}

impl Knapsack {
    /// The number of terms that were between their bounds.
    pub fn support(&self) -> usize {
        self.terms.iter().take_while(|term| term.value > EPSILON).count()
    }

    /// Measures a term from its other bound.
    pub fn complement(&mut self, position: usize) {
        let Term { factor, range, value, source } = self.terms[position];
        let source = match source {
            Source::Column(signed) => Source::Column(!signed),
            Source::Slack { row, sign } => Source::Slack { row, sign: -sign },
        };
        self.terms[position] = Term { factor: -factor, range, value: range as f64 - value, source };
        self.rhs -= factor * i128::from(range);
    }

    /// Mixed-integer rounding (Nemhauser and Wolsey, 1990). With `r = rhs mod divisor`, the inequality
    /// `Σ (⌊a / divisor⌋ + max(0, a mod divisor - r) / (divisor - r))·t <= ⌊rhs / divisor⌋` holds. It is scaled to small
    /// integers: a coefficient may be rounded down, or up if the right side pays for that over the whole range.
    pub fn round(mut self, divisor: i128) -> Self {
        let (quotient, rest) = self.rhs.div_mod_floor(&divisor);
        let denominator = divisor - rest;
        let (scale, mut excess) = (denominator.min(MAX_SCALE), 0);
        for Term { factor, range, value, .. } in &mut self.terms {
            let (whole, factor_rest) = factor.div_mod_floor(&divisor);
            let (part, below) = (scale * (factor_rest - rest).max(0)).div_mod_floor(&denominator);
            let above = (denominator - below) * i128::from(*range);
            let is_up =
                below > 0 && (above < denominator / 4096 || (above as f64) < denominator as f64 * *value);
            excess += if is_up { above } else { 0 };
            *factor = scale * whole + part + i128::from(is_up);
        }
        self.rhs = scale * quotient + excess / denominator;
        self
    }
}

impl Separator<'_> {
    /// The sum of rows with these multipliers, each below 2^48. Every term is measured from its nearer bound.
    pub(super) fn combine(&mut self, multipliers: &[(usize, i128)]) -> Option<Knapsack> {
        let (mut terms, mut rhs) = (Vec::new(), 0);
        for &(index, multiplier) in multipliers {
            let super::Side { row, sign, slack, .. } = self.sides[index];
            self.sum.add_terms(multiplier, &row.terms);
            self.work += 4 + row.terms.len() as u64;
            rhs += multiplier * i128::from(if sign > 0 { row.max } else { row.min });
            terms.push(Term {
                factor: sign * multiplier,
                range: row.max - row.min,
                value: slack,
                source: Source::Slack { row: index, sign },
            });
        }
        for (factor, column) in self.sum.take().0 {
            let (up, down) = (Signed { column, is_negated: false }, Signed { column, is_negated: true });
            let (signed, factor) =
                if self.above_min(up).1 <= self.above_min(down).1 { (up, factor) } else { (down, -factor) };
            let (min, value) = self.above_min(signed);
            rhs -= factor * i128::from(min);
            terms.push(Term { factor, range: self.range(column), value, source: Source::Column(signed) });
        }
        self.work += 8 * terms.len() as u64;
        terms.retain(|term| term.range > 0 && term.factor != 0);
        terms.sort_by_key(|term| term.value <= EPSILON);
        terms.iter().all(|term| term.factor.abs() <= MAX_FACTOR).then_some(Knapsack { terms, rhs })
    }

    /// Offers the knapsack as a cut, in terms of columns alone. Says whether it was one.
    pub(super) fn offer_knapsack(&mut self, Knapsack { terms, rhs }: Knapsack) -> bool {
        let violation = terms.iter().map(|term| term.factor as f64 * term.value).sum::<f64>() - rhs as f64;
        self.work += 4 * terms.len() as u64;
        if violation < 100.0 * EPSILON || terms.iter().any(|term| term.factor.abs() >= MAX_MAGNITUDE) {
            return false;
        }
        self.sum.constant = -rhs;
        for Term { factor, source, .. } in terms.into_iter().filter(|term| term.factor != 0) {
            match source {
                Source::Column(signed) => self.add_above_min(factor, signed),
                Source::Slack { row, sign } => {
                    let row = self.sides[row].row;
                    self.sum.add_terms(-sign * factor, &row.terms);
                    self.sum.constant += sign * factor * i128::from(if sign > 0 { row.max } else { row.min });
                    self.work += row.terms.len() as u64;
                }
            }
        }
        // A dense cut slows every pivot.
        if self.sum.len() > self.program.parameters.lp_cut_length + self.values.len() / 10 {
            self.sum.take();
            return false;
        }
        self.offer()
    }
}
