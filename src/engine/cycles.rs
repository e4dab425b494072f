//! Bounds that creep round a cycle, as those of `x < y` and `y < x` do.
//!
//! Many inferences have the form "given some side conditions, `x >= y + gain`". If a chain of them
//! returns to its start with a positive total gain, the side conditions cannot all hold. That is
//! found here after a few rounds, where propagation alone would take as many as there are values.
//!
//! One step may also be of an element whose item is still open. Then that item cannot be the chosen one.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::analyze::Fact;
use super::{Atom, Engine, Lit, Reason, Status, Var};

/// A bound that rises this often in one fixpoint is looked into, and again at each doubling.
pub(super) const SUSPICIOUS: u32 = 8;
const MAX_LENGTH: usize = 10_000;

/// The conditions hold, and the premise cannot hold with them. With `Lit::TRUE` as that, they are a conflict.
struct Cycle {
    conditions: Vec<Atom>,
    premise: Lit,
}

impl Engine {
    pub(super) fn break_cycle(&mut self, var: Var) -> Status {
        if self.store.level() == 0 {
            // The root keeps no trail, so the next rounds run on a level that is merged into it later.
            self.store.open_level();
            self.provisional = true;
            return Ok(());
        }
        let Some(Cycle { conditions, premise }) = self.find_cycle(var) else { return Ok(()) };
        self.store.infer(self.store.atom(!premise), conditions)
    }

    /// Follows the latest antecedent of each inference back from the bound of `var`.
    fn find_cycle(&mut self, var: Var) -> Option<Cycle> {
        let mut fact = Fact { event: self.store.sides[var.index()].event, bound: i64::MAX };
        let (mut seen, mut conditions, mut premises, mut gain) =
            (FxHashMap::default(), Vec::new(), Vec::new(), 0);
        while seen.len() < MAX_LENGTH {
            let event = self.store.trail[fact.event as usize];
            if let Some((earlier_gain, first, step)) =
                seen.insert(event.var, (gain, conditions.len(), premises.len()))
            {
                let (open, held): (Vec<_>, Vec<_>) =
                    premises.drain(step..).partition(|&lit| !self.store.is_true(lit));
                conditions.extend(held.into_iter().map(|lit| self.store.atom(lit)));
                let premise = open.into_iter().at_most_one().ok()?.unwrap_or(Lit::TRUE);
                return (gain > earlier_gain)
                    .then(|| Cycle { conditions: conditions.split_off(first), premise });
            }
            let Reason::Lazy { propagator, code } = event.reason else { return None };
            self.push_antecedents(fact);
            let facts = std::mem::take(&mut self.analysis.facts);
            let atom = |fact: &Fact| self.store.trail[fact.event as usize].var.at_least(fact.bound);
            let driver = *facts.iter().max_by_key(|fact| fact.event)?;
            let source = atom(&driver).var;
            let alone = facts.iter().filter(|fact| atom(fact).var == source).count() == 1;
            if !alone || self.store.integer(source).is_none() {
                return None;
            }
            let premise =
                self.propagators[propagator as usize].follows(&self.store, code as usize, source)?;
            premises.push(premise);
            if premise == Lit::TRUE {
                conditions.extend(facts.iter().filter(|fact| fact.event != driver.event).map(atom));
            }
            gain += i128::from(fact.bound.min(event.proved)) - i128::from(driver.bound);
            fact = driver;
        }
        None
    }
}
