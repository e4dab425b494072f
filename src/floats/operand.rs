//! The arguments of float constraints in the engine: constants, integers, and reals that range over [cells](Bound).

use super::interval::Interval;
use crate::engine::{Atom, Bound, Engine, Status, Store, Var, View};
use crate::model::Domain;

/// A bound moves only if that takes this part off the interval, or off the bound where it has no other end. Otherwise
/// bounds could creep through 2^62 cells.
const MIN_GAIN: f64 = 0.03;
/// An interval that is narrower than this part of its values is narrowed no further.
const RESOLUTION: f64 = 1e-15;
/// Nor is one that is narrower than this, since bounds that tend to zero would pass 300 more powers of ten.
pub const SMALLEST: f64 = 1e-40;
/// Unless a step leaves at most this part of it, which can happen only a few times.
const LEAP: f64 = 1e-10;

/// An argument of a float constraint, in the engine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Constant(Interval),
    Integer(View),
    Float(Var),
}

impl std::ops::Neg for Operand {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(-value),
            Self::Integer(view) => Self::Integer(-view),
            Self::Float(var) => Self::Float(-var),
        }
    }
}

impl Operand {
    /// A variable over the union of some intervals, which must not be empty.
    pub fn new_float(engine: &mut Engine, parts: impl IntoIterator<Item = Interval>) -> Self {
        let cell = |value: f64| Bound::from(value).cell();
        let cells = Domain::from_ranges(parts.into_iter().map(|part| (cell(part.min), cell(part.max))));
        Self::Float(engine.new_var(cells.ranges()))
    }

    pub fn var(self) -> Var {
        match self {
            Self::Constant(_) => Var::ZERO,
            Self::Integer(view) => view.var,
            Self::Float(var) => var,
        }
    }

    /// What it means that its variable is at least `min`.
    pub fn bound_at(self, min: i64) -> Bound {
        match self {
            Self::Constant(value) => value.min.into(),
            Self::Integer(view) => Interval::of_integer(view.at(min)).min.into(),
            Self::Float(_) => Bound::of_cell(min),
        }
    }

    pub fn min(self, store: &Store) -> Bound {
        self.bound_at(store.min(self.var()))
    }

    pub fn interval(self, store: &Store) -> Interval {
        Interval::new(self.min(store).value, -(-self).min(store).value)
    }

    /// The doubles that it can still be. They are fewer than [`Self::interval`] where a bound is strict.
    pub fn doubles(self, store: &Store) -> Interval {
        let least = |Bound { value, is_strict }| if is_strict { value.next_up() } else { value };
        Interval::new(least(self.min(store)), -least((-self).min(store)))
    }

    /// 1 if it is known to be positive, -1 if negative, and otherwise 0.
    pub fn sign(self, store: &Store) -> f64 {
        let values = self.doubles(store);
        f64::from(i8::from(values.min > 0.0) - i8::from(values.max < 0.0))
    }

    /// The operand without its sign, and that sign. A constant has none.
    pub fn unsigned(self) -> Option<(Self, f64)> {
        let var = self.var();
        (var.unsigned() != Var::ZERO).then(|| if var.is_negated() { (-self, -1.0) } else { (self, 1.0) })
    }

    /// A key that differs between any two operands that are not constants.
    pub fn key(self) -> View {
        if let Self::Integer(view) = self { view } else { self.var().into() }
    }

    pub fn base_min(self, store: &Store) -> f64 {
        self.bound_at(store.base_min(self.var())).value
    }

    pub fn root_interval(self, store: &Store) -> Interval {
        let [min, max] = [self, -self].map(|side| side.bound_at(store.root_min(side.var())).value);
        Interval::new(min, -max)
    }

    /// The atoms that state its current bounds.
    pub fn atoms(self, store: &Store) -> [Atom; 2] {
        [store.min_atom(self.var()), store.max_atom(self.var())]
    }

    /// The strongest atom that follows from the bound.
    pub fn at_least(self, bound: impl Into<Bound>) -> Atom {
        let Bound { value, is_strict } = bound.into();
        match self {
            Self::Constant(constant) if constant.max < value || (is_strict && constant.max == value) => {
                Atom::FALSE
            }
            Self::Constant(_) => Atom::TRUE,
            Self::Integer(view) if is_strict => view.at_least((value.floor() as i64).saturating_add(1)),
            Self::Integer(view) => view.at_least(value.ceil() as i64),
            Self::Float(var) => var.at_least(Bound { value, is_strict }.cell()),
        }
    }

    pub fn at_most(self, value: f64) -> Atom {
        (-self).at_least(-value)
    }

    /// The atom that keeps it at least at the first point of the grid from `value` on. Its negation is a strict bound.
    pub fn not_below(self, value: f64) -> Atom {
        !(-self).at_least(Bound { value: -value, is_strict: true })
    }

    /// The atoms that keep it within `range`.
    pub fn within(self, range: Interval) -> [Atom; 2] {
        [self.at_least(range.min), self.at_most(range.max)]
    }

    /// Whether an atom from [`Self::at_least`] is worth inferring.
    pub fn gains(self, store: &Store, atom: Atom) -> bool {
        if store.holds(atom) || store.holds(!atom) || !matches!(self, Self::Float(_)) {
            return !store.holds(atom);
        }
        let (old, new) = (self.interval(store), self.bound_at(atom.bound).value);
        let is_leap = old.max - new < LEAP * old.width();
        old.width() > (RESOLUTION * new.abs()).max(if is_leap { 0.0 } else { SMALLEST })
            && new - old.min >= MIN_GAIN * old.width().min(new.abs().max(1.0))
    }

    /// Keeps it within `allowed`, as far as that is worth inferring.
    pub fn narrow(self, store: &mut Store, allowed: Interval, because: &[Atom]) -> Status {
        if allowed.is_empty() {
            return store.fail(because.iter().copied());
        }
        for (side, min) in [(self, allowed.min), (-self, -allowed.max)] {
            if side.gains(store, side.at_least(min)) {
                store.infer(side.at_least(min), because.iter().copied())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_atom_and_its_negation_part_the_reals() {
        let mut engine = Engine::new(Default::default());
        let x = Operand::new_float(&mut engine, [Interval::ALL]);
        assert_eq!(x.interval(&engine.store), Interval::ALL);
        for value in [0.0, 1.0, -2.5] {
            assert_eq!(!x.at_most(value), x.at_least(Bound { value, is_strict: true }));
        }
        engine.require(x.at_least(-0.1f64.next_up()));
        engine.require(x.at_most(3.0));
        let found = x.interval(&engine.store);
        assert!(found.contains(-0.1f64.next_up()) && found.min > -0.1 - 1e-15 && found.max == 3.0);
    }
}
