//! Linear inequalities on the engine's variables, and the cutting-planes rules that combine them.

use itertools::Itertools;
use num_integer::Integer;
use smallvec::SmallVec;

use super::{Atom, Lit, Store, Var, View};

/// `Σ a·x <= limit`. Coefficients are positive, since a variable carries its sign, and no variable occurs twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inequality {
    pub terms: SmallVec<[(i128, Var); 4]>,
    pub limit: i128,
}

/// The linear form of an inference: wherever all `conditions` hold, one of the `cases` does.
#[derive(Clone, Debug)]
pub struct Linearization {
    pub conditions: Vec<Atom>,
    /// A case that has a literal holds whenever that is true.
    pub cases: Vec<(Option<Lit>, Inequality)>,
}

impl Linearization {
    /// `conditions -> inequality`.
    pub fn implied(conditions: impl IntoIterator<Item = Atom>, inequality: Inequality) -> Self {
        Self { conditions: conditions.into_iter().collect(), cases: vec![(None, inequality)] }
    }

    /// The first of some inequalities, all implied by `conditions`, that bounds `var` from below.
    pub fn bounding(
        var: Var,
        conditions: impl IntoIterator<Item = Atom>,
        inequalities: impl IntoIterator<Item = Inequality>,
    ) -> Option<Self> {
        let found = inequalities.into_iter().find(|inequality| inequality.factor(-var).is_some())?;
        Some(Self::implied(conditions, found))
    }
}

impl Inequality {
    /// `a·x <= b·y + offset`.
    pub fn between((a, x): (i64, View), (b, y): (i64, View), offset: i64) -> Self {
        let [a, b] = [a, b].map(i128::from);
        let terms = [(a * i128::from(x.scale), x.var), (-b * i128::from(y.scale), y.var)];
        let limit = i128::from(offset) + b * i128::from(y.offset) - a * i128::from(x.offset);
        Self::collect(terms.into_iter().collect(), limit).expect("two products of 64-bit numbers fit")
    }

    /// `x <= y`.
    pub fn ordering(x: View, y: View) -> Self {
        Self::between((1, x), (1, y), 0)
    }

    /// Merges the terms on each variable, divides by their gcd, and rounds the limit down (Chvátal, 1973).
    fn collect(mut terms: SmallVec<[(i128, Var); 4]>, limit: i128) -> Option<Self> {
        terms.sort_unstable_by_key(|term| term.1);
        let mut merged = SmallVec::<[(i128, Var); 4]>::new();
        for group in
            terms.chunk_by(|a, b| a.1.id() == b.1.id()).filter(|group| group[0].1.id() != Var::ZERO.id())
        {
            let factor = group.iter().try_fold(0i128, |sum, &(factor, var)| {
                if var.is_negated() { sum.checked_sub(factor) } else { sum.checked_add(factor) }
            })?;
            let var = group[0].1.unsigned();
            if factor != 0 {
                merged.push((factor.checked_abs()?, if factor < 0 { -var } else { var }));
            }
        }
        let divisor = merged.iter().fold(0, |divisor, term| term.0.gcd(&divisor)).max(1);
        merged.iter_mut().for_each(|term| term.0 /= divisor);
        Some(Self { terms: merged, limit: Integer::div_floor(&limit, &divisor) })
    }

    /// The coefficient of `var`, if it occurs with this sign.
    pub fn factor(&self, var: Var) -> Option<i128> {
        self.terms.iter().find(|term| term.1 == var).map(|term| term.0)
    }

    /// Its variables that `other` has with the opposite sign.
    pub(super) fn opposed(&self, other: &Self) -> impl Iterator<Item = Var> {
        self.terms.iter().map(|term| term.1).filter(|&var| other.factor(-var).is_some())
    }

    /// Fourier-Motzkin: the sum of the two, scaled so that `pivot` here cancels `-pivot` there.
    /// `None` if a number passes 128 bits.
    pub(super) fn resolve(&self, other: &Self, pivot: Var) -> Option<Self> {
        let (ours, theirs) = (self.factor(pivot)?, other.factor(-pivot)?);
        let common = ours.gcd(&theirs);
        let parts = [(self, theirs / common), (other, ours / common)];
        let scaled = parts.iter().flat_map(|&(part, weight)| {
            part.terms.iter().map(move |&(factor, var)| Some((factor.checked_mul(weight)?, var)))
        });
        let limit = parts
            .iter()
            .try_fold(0i128, |sum, (part, weight)| sum.checked_add(part.limit.checked_mul(*weight)?))?;
        Self::collect(scaled.collect::<Option<_>>()?, limit)
    }

    /// `limit - Σ a·min(x)`, which is negative if the bounds violate it.
    pub(super) fn slack(&self, store: &Store) -> Option<i128> {
        self.terms.iter().try_fold(self.limit, |slack, &(factor, var)| {
            slack.checked_sub(factor.checked_mul(store.min(var).into())?)
        })
    }

    /// The lower bound that it gives `var`, which is `max(var) - slack / a` for a term `a·(-var)`.
    pub(super) fn bound_on(&self, store: &Store, var: Var) -> Option<i128> {
        let room = Integer::div_floor(&self.slack(store)?, &self.factor(-var)?);
        i128::from(store.max(var)).checked_sub(room)
    }

    /// The lower bounds of its terms, but for that of `except`.
    pub(super) fn support(&self, store: &Store, except: Option<Var>) -> Vec<Atom> {
        self.terms
            .iter()
            .filter(|term| Some(term.1) != except)
            .map(|term| store.min_atom(term.1))
            .collect_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resolving_cancels_the_pivot_and_rounds() {
        let [x, y, z] = [1, 2, 3].map(|id| View::from(Var::from_id(id)));
        // 2x <= y and y <= 2z - 1 give 2x <= 2z - 1, so x <= z - 1.
        let (first, second) =
            (Inequality::between((2, x), (1, y), 0), Inequality::between((1, y), (2, z), -1));
        assert_eq!(second.resolve(&first, y.var), Some(Inequality::between((1, x), (1, z), -1)));
        assert_eq!(second.resolve(&first, x.var), None);
    }
}
