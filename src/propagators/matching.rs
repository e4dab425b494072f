//! All-different, domain consistent, by bipartite matching (Régin, 1994), with each domain in one word.
//!
//! Augmenting paths give each variable a value of its own, or show a conflict. Then follow a matched value to the
//! domain of its variable, and so on. If that never reaches a free value, the values met form a Hall set, and no other
//! variable can take one. The reason is that the set's variables have lost all other values.

use std::sync::Arc;

use super::Rest;
use crate::engine::{Atom, Conflict, Cost, Lit, Propagator, Status, Store, Subscriptions};
use crate::parameters::Parameters;

type Set = u128;
/// The values of a variable by number, each with its literal.
type Choices = Box<[(u8, Lit)]>;

pub const MAX_MATCHED_VALUES: usize = Set::BITS as usize;

fn members(set: Set) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1)));
    rest.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as usize)
}

#[derive(Clone)]
pub struct Matching {
    choices: Arc<[Choices]>,
    domains: Vec<Set>,
    /// The matching lasts from run to run: each variable's value, each value's variable, and those in use.
    values: Vec<Option<usize>>,
    owners: [usize; MAX_MATCHED_VALUES],
    matched: Set,
    rest: Rest,
}

impl Matching {
    pub fn new(choices: Arc<[Choices]>, parameters: &Parameters) -> Self {
        let (domains, values) = (vec![0; choices.len()], vec![None; choices.len()]);
        Self {
            choices,
            domains,
            values,
            owners: [0; MAX_MATCHED_VALUES],
            matched: 0,
            rest: Rest::new(parameters),
        }
    }

    /// Finds `var` a value, moving others along. On failure, `seen` holds too few values for their variables.
    fn augment(&mut self, var: usize, seen: &mut Set) -> bool {
        let fresh = self.domains[var] & !*seen;
        *seen |= fresh;
        let found = members(fresh & !self.matched)
            .next()
            .or_else(|| members(fresh).find(|&value| self.augment(self.owners[value], seen)));
        if let Some(value) = found {
            (self.values[var], self.owners[value]) = (Some(value), var);
            self.matched |= 1 << value;
        }
        found.is_some()
    }

    /// Why the variables have only the values in `hall`.
    fn explain_hall_set(&self, store: &Store, vars: impl Iterator<Item = usize>, hall: Set) -> Vec<Atom> {
        let outside = vars.flat_map(|var| &self.choices[var]).filter(|choice| hall >> choice.0 & 1 == 0);
        outside.filter(|choice| store.time_of(!choice.1) > 0).map(|choice| store.atom(!choice.1)).collect()
    }

    /// The Hall set that `value` leads to, unless it leads to one of `escaping`, from which a free value can be
    /// reached.
    fn closure(&self, value: usize, escaping: Set) -> Option<Set> {
        let (mut reached, mut done): (Set, Set) = (1 << value, 0);
        while let Some(next) = members(reached & !done).next() {
            if reached & escaping != 0 {
                return None;
            }
            (reached, done) = (reached | self.domains[self.owners[next]], done | 1 << next);
        }
        Some(reached)
    }

    /// Says whether it removed a value.
    fn filter(&mut self, store: &mut Store) -> Result<bool, Conflict> {
        for (var, choices) in self.choices.iter().enumerate() {
            let add = |set: Set, &(value, lit): &(u8, Lit)| set | Set::from(!store.is_false(lit)) << value;
            let domain = choices.iter().fold(0, add);
            if let Some(lost) = self.values[var].take_if(|value| domain >> *value & 1 == 0) {
                self.matched &= !(1 << lost);
            }
            self.domains[var] = domain;
            store.work += 2 + choices.len() as u64 / 3;
        }
        for var in 0..self.domains.len() {
            let mut seen = 0;
            if self.values[var].is_none() && !self.augment(var, &mut seen) {
                let crowd = members(seen).map(|value| self.owners[value]).chain([var]);
                return store.fail(self.explain_hall_set(store, crowd, seen)).map(|()| true);
            }
        }
        let (mut escaping, mut pending, mut removed) = (!self.matched, self.matched, false);
        while let Some(value) = members(pending).next() {
            pending &= !(1 << value);
            let Some(hall) = self.closure(value, escaping) else {
                escaping |= 1 << value;
                continue;
            };
            store.work += u64::from(hall.count_ones()) + self.domains.len() as u64 / 4;
            let mut reason = None;
            for (var, &domain) in self.domains.iter().enumerate() {
                if domain & hall == 0 || self.values[var].is_some_and(|matched| hall >> matched & 1 == 1) {
                    continue;
                }
                for &(_, lit) in
                    self.choices[var].iter().filter(|choice| (domain & hall) >> choice.0 & 1 == 1)
                {
                    let owners = members(hall).map(|value| self.owners[value]);
                    let reason = *reason
                        .get_or_insert_with(|| store.reason(self.explain_hall_set(store, owners, hall)));
                    removed |= !store.is_false(lit);
                    store.assign(!lit, reason)?;
                }
            }
        }
        Ok(removed)
    }
}

impl Propagator for Matching {
    fn name(&self) -> &'static str {
        "matching"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.choices.iter().flatten().for_each(|choice| subscriptions.on_true(!choice.1));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if !self.rest.skips(store) && self.filter(store).inspect_err(|_| self.rest.reward())? {
            self.rest.reward();
        }
        Ok(())
    }
}
