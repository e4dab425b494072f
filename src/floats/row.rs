//! A linear inequality on reals, and its propagator: that of an integer sum, with outward rounding.

use itertools::Itertools;

use super::interval::Interval;
use super::operand::{Bound, Operand};
use crate::engine::{Atom, Cost, Past, Propagator, Status, Store, Subscriptions};

/// While the conditions hold, `Σ terms <= 0` for some factors from their intervals. If strict, the sum is below 0.
#[derive(Clone, Debug)]
pub struct Row {
    /// No factor is negative, unless it may be of either sign.
    pub terms: Vec<(Interval, Operand)>,
    pub is_strict: bool,
    pub conditions: Vec<Atom>,
}

impl Row {
    pub fn new(terms: impl IntoIterator<Item = (Interval, Operand)>, conditions: Vec<Atom>) -> Self {
        let terms = terms.into_iter().filter(|term| term.0 != Interval::ZERO);
        let terms = terms
            .map(|(factor, operand)| if factor.max <= 0.0 { (-factor, -operand) } else { (factor, operand) });
        Self { terms: terms.collect(), is_strict: false, conditions }
    }

    pub fn is_active(&self, store: &Store) -> bool {
        self.conditions.iter().all(|&atom| store.holds(atom))
    }
}

/// Its factors must be positive.
impl Propagator for Row {
    fn name(&self) -> &'static str {
        "float sum"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    /// An upper bound matters too, since it can make a small gain large enough.
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.terms.iter().for_each(|term| subscriptions.on_bounds(term.1.var()));
        self.conditions.iter().for_each(|atom| subscriptions.on_min(atom.var));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let open = self.conditions.iter().copied().filter(|&atom| !store.holds(atom)).at_most_one();
        let Some(open) = open.ok().filter(|open| open.is_none_or(|atom| !store.holds(!atom))) else {
            return Ok(());
        };
        store.work += 8 * self.terms.len() as u64;
        let least = |&(factor, operand): &(Interval, Operand)| {
            let Bound { value, is_strict } = operand.min(store);
            Bound { value: (factor * Interval::point(value)).min, is_strict }
        };
        let leasts = self.terms.iter().map(least).collect_vec();
        let unbounded = leasts.iter().filter(|least| least.value.is_infinite()).count();
        let finite = |least: &Bound| Interval::point(if least.value.is_finite() { least.value } else { 0.0 });
        let total = leasts.iter().map(finite).fold(Interval::ZERO, |total, term| total + term);
        let strict = usize::from(self.is_strict) + leasts.iter().filter(|least| least.is_strict).count();
        if unbounded == 0 && (total.min > 0.0 || (total.min == 0.0 && strict > 0)) {
            let mins = self.terms.iter().map(|term| store.min_atom(term.1.var()));
            let reason = mins.chain(self.conditions.iter().copied().filter(|&atom| Some(atom) != open));
            let reason = reason.collect_vec();
            return store.infer(open.map_or(Atom::FALSE, |atom| !atom), reason);
        }
        for (position, (&(factor, operand), least)) in self.terms.iter().zip(&leasts).enumerate() {
            if open.is_none() && unbounded == usize::from(least.value.is_infinite()) {
                let value = ((total - finite(least)) / factor).min;
                let atom =
                    (-operand).at_least(Bound { value, is_strict: strict > usize::from(least.is_strict) });
                if (-operand).gains(store, atom) {
                    store.set(atom, store.lazy(position))?;
                }
            }
        }
        Ok(())
    }

    /// The conditions, and the lower bound of every other term.
    fn explain(&mut self, past: Past, position: usize, _: Atom, reason: &mut Vec<Atom>) {
        let others = self.terms.iter().enumerate().filter(|entry| entry.0 != position);
        reason.extend(others.map(|(_, term)| term.1.var()).map(|var| var.at_least(past.min(var))));
        reason.extend(&self.conditions);
    }
}
