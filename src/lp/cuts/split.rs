//! Mixed-integer rounding under a proof. Such a cut is a *split cut* (Cook, Kannan and Schrijver, 1990): there is a whole
//! sum `S` for which it follows from the rows where `S <= 0`, and again where `S >= 1`.
//!
//! The weights of the rows on both sides are rounded to integers, and the cut gets the constant that those really give.

use itertools::Itertools;

use super::knapsack::{Knapsack, Source, Term};
use super::{Family, GOMORY, Separator, mir, zero_half};
use crate::lp::ball::Ball;
use crate::lp::program::Row;
use crate::lp::recording::{self, Split};
use crate::lp::tightening::{MAX_WHOLE_FACTOR, whole_divisor};

/// Those whose cuts all come from [`Separator::offer_rounded`].
pub const FAMILIES: [&Family; 3] = [&mir::FAMILY, &zero_half::FAMILY, &GOMORY];

/// A scaled factor this near to an integer is meant to be one.
const NOISE: f64 = 1e-6;

/// One side of the split: weights on rows, by their positions, and on the split's own inequality.
struct Side {
    rows: Vec<(usize, f64)>,
    own: f64,
}

impl Separator<'_> {
    pub(super) fn offer_rounded(&mut self, knapsack: Knapsack, divisor: f64) {
        if self.program.is_recorded {
            let cut = self.split_cut(&knapsack, divisor).filter(|cut| cut.violation(self.values) > 0.0);
            self.cuts.extend(cut);
        } else {
            self.offer_knapsack(knapsack.round(divisor));
        }
    }

    /// With `f` the fraction of the right side, `S` has each factor rounded up if its fraction passes `f`, and else down.
    fn split_cut(&mut self, knapsack: &Knapsack, divisor: f64) -> Option<Row> {
        let (rounded, rhs) = (knapsack.clone().round(divisor), knapsack.rhs / divisor);
        let fraction = rhs - rhs.floor();
        let whole = |term: &Term| (term.factor / divisor - fraction).ceil();
        let sum = self.in_columns(knapsack.terms.iter().map(|term| (whole(term), term.source)), rhs.floor());
        let direction = self.in_columns(rounded.terms.iter().map(|term| (term.factor, term.source)), 0.0);
        let (scale, terms) = self.made_whole(&direction.terms);
        if !sum.is_whole || !(1..=self.longest_cut()).contains(&terms.len()) {
            return None;
        }
        let equations = knapsack.equations.iter().map(|&(row, weight)| (row, weight / divisor)).collect();
        let mut sides =
            [Side { rows: Vec::new(), own: 1.0 - fraction }, Side { rows: equations, own: fraction }];
        for (term, cut) in knapsack.terms.iter().zip(&rounded.terms) {
            if let Source::Slack(row) = term.source {
                let weights =
                    [(1.0 - fraction) * whole(term), term.factor / divisor - fraction * whole(term)];
                (sides.iter_mut().zip(weights))
                    .for_each(|(side, weight)| side.rows.push((row, (weight - cut.factor).max(0.0))));
            }
        }
        self.derive(&terms, sum, &sides, scale)
    }

    /// `Σ terms <= rhs`, with each slack spelt out.
    fn in_columns(&mut self, terms: impl Iterator<Item = (f64, Source)>, rhs: f64) -> Row {
        self.add_knapsack(terms, rhs);
        let (terms, constant) = self.sum.take();
        Row::new(&self.program.columns, &terms, constant, false)
    }

    /// A multiple of the terms with whole factors, and the multiplier. A factor is rounded so that it costs nothing at the
    /// column's nearer bound.
    fn made_whole(&self, terms: &[(f64, u32)]) -> (f64, Vec<(Ball, u32)>) {
        let largest = terms.iter().fold(0.0, |largest, term| term.0.abs().max(largest));
        let scale = whole_divisor(terms).map_or(MAX_WHOLE_FACTOR / largest, f64::recip);
        let rounded = terms.iter().map(|&(factor, column)| {
            let ((min, max), value) = (self.bounds[column as usize], self.values[column as usize]);
            let is_low = value - min <= max - value;
            (if is_low { (scale * factor + NOISE).floor() } else { (scale * factor - NOISE).ceil() }, column)
        });
        (scale, rounded.filter(|term| term.0 != 0.0).map(|term| (term.0.into(), term.1)).collect())
    }

    /// The cut on these terms whose constant both sides give, when their weights are taken `scale` times.
    fn derive(&mut self, terms: &[(Ball, u32)], sum: Row, sides: &[Side; 2], scale: f64) -> Option<Row> {
        let cut = Row::new(&self.program.columns, terms, Ball::ZERO, false);
        let rows = sides.iter().flat_map(|side| &side.rows);
        let rows = rows.map(|&(row, weight)| (self.sides[row].row, scale * weight));
        let unit = recording::unit(rows.chain([(&sum, scale.max(1.0)), (&cut, 1.0)]), 1.0)?;
        let (mut most, mut derivations) = (f64::NEG_INFINITY, Vec::new());
        for (side, is_above) in sides.iter().zip([false, true]) {
            let whole = |weight: f64| (unit * scale * weight).round();
            let parts = side.rows.iter().map(|&(row, weight)| (self.sides[row].row, whole(weight)));
            let (parts, own) = (parts.filter(|part| part.1 != 0.0).collect_vec(), whole(side.own));
            parts.iter().for_each(|&(row, weight)| self.sum.add_row(weight, row));
            let signed = if is_above { -own } else { own };
            self.sum.add_terms(signed, &sum);
            self.sum.constant.add_product(-signed, sum.max);
            self.sum.constant.add_product(own, is_above.into());
            self.sum.add_terms(-unit, &cut);
            let (rest, mut least) = self.sum.take();
            self.work += 12 * rest.len() as u64;
            rest.into_iter()
                .for_each(|(factor, column)| least.add_least(factor, self.bounds[column as usize]));
            most = most.max(-least.lower() / unit);
            derivations.push((own as u64, parts.into_iter().map(recording::part).collect::<Option<_>>()?));
        }
        let split = Split { sum, scale: unit as u64, sides: derivations.try_into().ok()? };
        (most.abs() < recording::MAX_PRODUCT).then(|| Row {
            max: most.floor(),
            split: Some(split.into()),
            ..cut
        })
    }
}
