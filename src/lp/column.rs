//! The columns of the relaxation, and linear expressions in them.

use crate::engine::{Atom, Bound, Lit, Store, Var, View};

/// Sums on integers stay below this, so that doubles hold them exactly.
pub const MAX_MAGNITUDE: i128 = 1 << 48;
/// Up to this, every integer is a double.
const MAX_WHOLE: i64 = 1 << 53;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Column {
    Var(Var),
    /// A bound on an integer, as 0 or 1.
    Lit(Lit),
    /// A continuous column: a variable that ranges over [cells](Bound).
    Real(Var),
}

impl std::ops::Neg for Column {
    type Output = Self;

    /// A literal `b` turns into `1 - b`.
    fn neg(self) -> Self {
        match self {
            Self::Var(var) => Self::Var(-var),
            Self::Lit(lit) => Self::Lit(!lit),
            Self::Real(var) => Self::Real(-var),
        }
    }
}

impl Column {
    pub fn is_integer(self) -> bool {
        !matches!(self, Self::Real(_))
    }

    /// The lower bound that the engine's bound `min` on its variable stands for.
    #[inline]
    pub(super) fn lower(self, min: i64) -> f64 {
        match self {
            Self::Real(_) => Bound::of_cell(min).value,
            _ if min.abs() <= MAX_WHOLE => min as f64,
            _ => (min as f64).next_down(),
        }
    }

    #[inline]
    pub(super) fn bounds(self, store: &Store) -> (f64, f64) {
        match self {
            Self::Lit(lit) => (store.is_true(lit).into(), (!store.is_false(lit)).into()),
            Self::Var(var) | Self::Real(var) => (self.lower(store.min(var)), -self.lower(store.min(-var))),
        }
    }

    pub(super) fn root_bounds(self, store: &Store) -> (f64, f64) {
        let is_fact = |lit: Lit| store.is_true(lit) && store.time_of(lit) == 0;
        match self {
            Self::Lit(lit) => (is_fact(lit).into(), (!is_fact(!lit)).into()),
            Self::Var(var) | Self::Real(var) => {
                (self.lower(store.root_min(var)), -self.lower(store.root_min(-var)))
            }
        }
    }

    /// The atom that states its current lower bound.
    pub(super) fn min_atom(self, store: &Store) -> Atom {
        match self {
            Self::Lit(lit) if store.is_true(lit) => store.atom(lit),
            Self::Lit(_) => Atom::TRUE,
            Self::Var(var) | Self::Real(var) => store.min_atom(var),
        }
    }

    /// The strongest atom that follows from the bound.
    pub(super) fn at_least(self, store: &Store, bound: f64) -> Atom {
        match self {
            Self::Var(var) => View::from(var).at_least(bound.ceil() as i64),
            Self::Lit(_) if bound <= 0.0 => Atom::TRUE,
            Self::Lit(_) if bound > 1.0 => Atom::FALSE,
            Self::Lit(lit) => store.atom(lit),
            Self::Real(var) => var.at_least(Bound::from(bound).cell()),
        }
    }

    pub(super) fn at_most(self, store: &Store, bound: f64) -> Atom {
        (-self).at_least(store, if let Self::Lit(_) = self { 1.0 - bound.floor() } else { -bound })
    }
}

/// `Σ terms + constant`. Arithmetic saturates, and a row with a saturated number is left out.
#[derive(Clone, Debug, Default)]
pub struct Expression {
    pub(super) terms: Vec<(i128, Column)>,
    pub constant: i128,
}

impl Expression {
    pub fn constant(value: impl Into<i128>) -> Self {
        Self { terms: Vec::new(), constant: value.into() }
    }

    pub fn view(view: View) -> Self {
        let scale = if view.var.is_negated() { -view.scale } else { view.scale };
        Self { terms: vec![(scale.into(), Column::Var(view.var.unsigned()))], constant: view.offset.into() }
    }

    pub fn real(var: Var) -> Self {
        Self {
            terms: vec![(if var.is_negated() { -1 } else { 1 }, Column::Real(var.unsigned()))],
            constant: 0,
        }
    }

    pub fn lit(store: &Store, lit: Lit) -> Self {
        let atom = store.atom(lit);
        if !store.is_open(lit) {
            Self::constant(store.is_true(lit))
        } else if store.max(atom.var) - store.min(atom.var) == 1 {
            Self::view(View { var: atom.var, scale: 1, offset: -store.min(atom.var) })
        } else if lit.is_negated() {
            Self { terms: vec![(-1, Column::Lit(!lit))], constant: 1 }
        } else {
            Self { terms: vec![(1, Column::Lit(lit))], constant: 0 }
        }
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: impl Into<i128>, other: &Self) -> Self {
        let (factor, limit) = (factor.into(), MAX_MAGNITUDE * MAX_MAGNITUDE);
        let scaled = |number: i128| number.saturating_mul(factor);
        self.terms.extend(other.terms.iter().map(|&(coefficient, column)| (scaled(coefficient), column)));
        // A number that is too large must not cancel against another.
        self.constant = match [self.constant, scaled(other.constant)] {
            [a, b] if a.unsigned_abs().max(b.unsigned_abs()) < limit as u128 => a + b,
            _ => limit,
        };
        self
    }

    /// The least and the greatest value of an expression on integers, unless the numbers are too large.
    pub(super) fn range(&self, store: &Store) -> Option<(i128, i128)> {
        let (mut range, mut magnitude) = ((self.constant, self.constant), self.constant.abs());
        for &(factor, column) in &self.terms {
            let (min, max) = column.bounds(store);
            let reach = max.max(-min).max(1.0) as i128;
            magnitude = magnitude.checked_add(factor.checked_abs()?.checked_mul(reach)?)?;
            if magnitude >= MAX_MAGNITUDE {
                return None;
            }
            let ends = [min, max].map(|end| factor * end as i128);
            range = (range.0 + ends[0].min(ends[1]), range.1 + ends[0].max(ends[1]));
        }
        (magnitude < MAX_MAGNITUDE).then_some(range)
    }
}
