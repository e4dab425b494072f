//! `a·x + b·y + c·z = total` on values. Once `x = u`, the value `v` of `y` goes if `z` has lost the value that
//! completes the sum.
//!
//! This only adds strength to the equation's two inequalities, which know nothing of holes.

use std::sync::Arc;

use crate::engine::{Cost, Lit, Propagator, Status, Store, Subscriptions, Var};
use crate::support::sorted;

/// One term, whose values are small enough to add up in 64 bits.
#[derive(Clone)]
pub struct Term {
    pub var: Var,
    /// The term's values in increasing order, each with its literal.
    pub values: Arc<[(i64, Lit)]>,
}

impl Term {
    fn lit(&self, value: i64) -> Lit {
        sorted::position(&self.values, value, |entry| entry.0).map_or(Lit::FALSE, |i| self.values[i].1)
    }
}

#[derive(Clone)]
pub struct Ternary {
    pub terms: [Term; 3],
    pub total: i64,
}

impl Propagator for Ternary {
    fn name(&self) -> &'static str {
        "ternary"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for &(_, lit) in self.terms.iter().flat_map(|term| term.values.iter()) {
            subscriptions.on_true(!lit);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let mut fixed = (0..3).filter(|&position| store.is_fixed(self.terms[position].var));
        // With two fixed, bounds do the rest.
        let (Some(position), None) = (fixed.next(), fixed.next()) else { return Ok(()) };
        let Some(&(known, chosen)) = self.terms[position].values.iter().find(|entry| store.is_true(entry.1))
        else {
            return Ok(());
        };
        for (scanned, other) in [(1, 2), (2, 1)].map(|(scanned, other)| {
            (&self.terms[(position + scanned) % 3], &self.terms[(position + other) % 3])
        }) {
            store.work += scanned.values.len() as u64 / 2;
            for &(value, lit) in scanned.values.iter() {
                if !store.is_false(lit) {
                    let partner = other.lit(self.total - known - value);
                    if store.is_false(partner) {
                        store.infer(store.atom(!lit), [store.atom(chosen), store.atom(!partner)])?;
                    }
                }
            }
        }
        Ok(())
    }
}
