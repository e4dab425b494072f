//! At most one of the literals is true: the pairwise clauses, without storing them.

use crate::engine::{Conflict, Cost, Lit, Propagator, Reason, Status, Store, Subscriptions, Trigger};

#[derive(Clone)]
pub struct AtMostOne(pub Box<[Lit]>);

impl AtMostOne {
    fn exclude_others(&self, store: &mut Store, chosen: usize) -> Status {
        store.work += self.0.len() as u64 / 2;
        let mut others = self.0[..chosen].iter().chain(&self.0[chosen + 1..]);
        others.try_for_each(|&other| store.assign(!other, Reason::Implied(self.0[chosen])))
    }
}

impl Propagator for AtMostOne {
    fn name(&self) -> &'static str {
        "at most one"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (index, &lit) in self.0.iter().enumerate() {
            subscriptions.advise(Trigger::True(lit), index);
        }
    }

    fn advise(&mut self, store: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        self.exclude_others(store, code).map(|()| false)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let chosen = self.0.iter().position(|&lit| store.is_true(lit));
        chosen.map_or(Ok(()), |chosen| self.exclude_others(store, chosen))
    }
}
