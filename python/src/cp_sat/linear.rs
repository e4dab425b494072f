//! Sums, and the constraints on them.

use std::ops::RangeInclusive;

use fzn_fcsp::globals::{all, sum};
use fzn_fcsp::{Expr, Term};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::proto::{Constraint, Kind, Linear, Sum};
use super::{Translator, index};

pub fn ranges(domain: &[i64]) -> impl Iterator<Item = RangeInclusive<i64>> {
    domain.iter().tuples().map(|(&min, &max)| min..=max)
}

/// The values of a sum that a linear constraint allows, among those within its bounds.
struct Allowed {
    bounds: (i64, i64),
    ranges: Vec<(i64, i64)>,
}

impl Allowed {
    fn complement(&self) -> Vec<(i64, i64)> {
        let starts = [self.bounds.0].into_iter().chain(self.ranges.iter().map(|range| range.1 + 1));
        let ends = self.ranges.iter().map(|range| range.0 - 1).chain([self.bounds.1]);
        starts.zip(ends).filter(|(start, end)| start <= end).collect()
    }
}

/// A linear constraint with one enforcement literal.
fn half(constraint: &Constraint) -> Option<(i32, &Linear)> {
    match (&constraint.enforcement[..], &constraint.kind) {
        (&[literal], Some(Kind::Linear(linear))) => Some((literal, linear)),
        _ => None,
    }
}

impl Translator<'_> {
    pub(super) fn weighted(&self, vars: &[i32], coeffs: &[i64], offset: i64) -> Expr {
        let term = |(&var, &coeff): (&i32, &i64)| match if var < 0 { -coeff } else { coeff } {
            1 => self.variable(var).into(),
            factor => factor * self.variable(var),
        };
        match (vars, coeffs, offset) {
            ([], ..) => offset.into(),
            (&[var @ (0..)], [1], 0) => self.variable(var).into(),
            _ => sum(vars.iter().zip(coeffs).map(term).chain((offset != 0).then(|| offset.into()))),
        }
    }

    pub(super) fn sum(&self, Sum { vars, coeffs, offset }: &Sum) -> Expr {
        self.weighted(vars, coeffs, *offset)
    }

    /// A list that is given either by references or by sums.
    pub(super) fn items(&self, vars: &[i32], sums: &[Sum]) -> Vec<Expr> {
        let plain = vars.iter().map(|&var| self.weighted(&[var], &[1], 0));
        plain.chain(sums.iter().map(|item| self.sum(item))).collect()
    }

    /// 1 if the literal holds and otherwise 0, as a sum.
    pub(super) fn indicator(&self, literal: i32) -> Expr {
        self.weighted(&[literal], &[1], (literal < 0).into())
    }

    pub(super) fn bounds(&self, vars: &[i32], coeffs: &[i64], offset: i64) -> (i64, i64) {
        vars.iter().zip(coeffs).fold((offset, offset), |(min, max), (&var, &coeff)| {
            let (domain, factor) =
                (&self.source.variables[index(var)].domain, if var < 0 { -coeff } else { coeff });
            let [first, last] = [domain[0], domain[domain.len() - 1]].map(|end| factor * end);
            (min + first.min(last), max + first.max(last))
        })
    }

    fn allowed(&self, Linear { vars, coeffs, domain }: &Linear) -> Allowed {
        let bounds = self.bounds(vars, coeffs, 0);
        let clipped = domain.iter().tuples().map(|(&min, &max)| (min.max(bounds.0), max.min(bounds.1)));
        Allowed { bounds, ranges: clipped.filter(|(min, max)| min <= max).collect() }
    }

    /// Conditions that all hold exactly if the constraint does.
    pub(super) fn linear(&self, linear: &Linear) -> Vec<Expr> {
        let (allowed, total) = (self.allowed(linear), self.weighted(&linear.vars, &linear.coeffs, 0));
        let (least, most) = allowed.bounds;
        match (&allowed.ranges[..], &allowed.complement()[..]) {
            (_, []) => Vec::new(),
            ([], _) => vec![0.into()],
            // An inequality stays one, even if it leaves a single value.
            (&[(min, max)], _) if min == max && linear.domain.first() == linear.domain.last() => {
                vec![total.equals(min)]
            }
            (&[(min, max)], _) => {
                let below = (min > least).then(|| total.clone().at_least(min));
                below.into_iter().chain((max < most).then(|| total.at_most(max))).collect()
            }
            (_, &[(min, max)]) if min == max => vec![total.differs_from(min)],
            (ranges, _) => vec![total.within_any(ranges.iter().map(|&(min, max)| min..=max))],
        }
    }

    /// The literal that a constraint on one Boolean amounts to.
    pub(super) fn as_literal(&self, linear: &Linear) -> Option<i32> {
        let (&[var @ (0..)], &[coeff]) = (&linear.vars[..], &linear.coeffs[..]) else { return None };
        let [when_false, when_true] =
            [0, coeff].map(|value| ranges(&linear.domain).any(|range| range.contains(&value)));
        (self.source.variables[index(var)].domain == [0, 1] && when_false != when_true)
            .then_some(if when_true { var } else { !var })
    }

    /// The format has no reification, so models state `b -> c` and `not b -> not c`. This gives each such half the
    /// position of the other. Together they make `b` a function, which elimination can use.
    pub(super) fn complementary_halves(&self) -> FxHashMap<usize, usize> {
        let halves = || (0..).zip(&self.source.constraints).filter_map(|(at, item)| Some((at, half(item)?)));
        let guards: FxHashSet<i32> = halves().map(|(_, (literal, _))| literal).collect();
        let (mut single, mut partners) = (FxHashMap::<_, (usize, &Linear)>::default(), FxHashMap::default());
        for (position, (literal, linear)) in halves().filter(|(_, (literal, _))| guards.contains(&!literal)) {
            let key = |literal: i32| (literal, &linear.vars, &linear.coeffs);
            match single.get(&key(!literal)) {
                Some(&(earlier, other))
                    if self.allowed(other).complement() == self.allowed(linear).ranges =>
                {
                    single.remove(&key(!literal));
                    partners.extend([(earlier, position), (position, earlier)]);
                }
                _ => _ = single.insert(key(literal), (position, linear)),
            }
        }
        partners
    }

    /// Of one of two complementary halves.
    pub(super) fn reification(&self, constraint: &Constraint) -> Expr {
        let (literal, linear) = half(constraint).expect("only halves have partners");
        match self.as_literal(linear) {
            Some(other) => self.indicator(literal).equals(self.indicator(other)),
            None => {
                self.literal(literal).iff(self.linear(linear).into_iter().exactly_one().unwrap_or_else(all))
            }
        }
    }
}
