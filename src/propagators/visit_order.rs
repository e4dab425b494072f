//! Precedences among the stops of one route, from their windows (Ascheuer, Fischetti and Grötschel, 2001).
//!
//! A stop *follows* another if it cannot be left in time to reach that one. Then its clock is at least the other's plus the
//! shortest way between them. And no arc from the other may lead to where it can no longer be reached.
//!
//! Upper bounds come from a second such propagator, on the negated clocks and the reversed arcs. It is redundant.

use std::sync::Arc;

use crate::engine::{Atom, Cost, Lit, Propagator, Status, Store, Subscriptions, View};

pub struct Visit {
    pub clock: View,
    pub is_optional: bool,
    /// By stop, the least that the clock gains on any way there. It is `i64::MAX` if there is none.
    pub gaps: Vec<i64>,
    /// The arcs from it, each with the stop that it leads to, if that is no depot.
    pub arcs: Vec<(Option<usize>, Lit)>,
}

#[derive(Clone)]
pub struct VisitOrder(pub Arc<[Visit]>);

impl VisitOrder {
    /// Why the first stop cannot come before the second, if it cannot.
    fn too_late(&self, store: &Store, [first, second]: [usize; 2]) -> Option<[Atom; 2]> {
        let (Visit { clock, gaps, .. }, other) = (&self.0[first], self.0[second].clock);
        let (close, latest) = (store.max(other), store.max(other).saturating_sub(gaps[second]));
        (store.min(*clock) > latest)
            .then(|| [clock.at_least(latest.max(-i64::MAX) + 1), other.at_most(close)])
    }
}

impl Propagator for VisitOrder {
    fn name(&self) -> &'static str {
        "visit order"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.0.iter().for_each(|visit| subscriptions.on_bounds(visit.clock.var));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        for (stop, visit) in self.0.iter().enumerate() {
            store.work += 1 + self.0.len() as u64 / 2;
            // The two followers that close first, since an arc may lead to one of them.
            let mut urgent = [(i64::MAX, stop); 2];
            for (other, follower) in
                self.0.iter().enumerate().filter(|entry| entry.0 != stop && !entry.1.is_optional)
            {
                let Some(reason) = self.too_late(store, [other, stop]) else { continue };
                let earliest = store.min(visit.clock).saturating_add(visit.gaps[other]);
                if !visit.is_optional && earliest > store.min(follower.clock) {
                    store.infer(
                        follower.clock.at_least(earliest),
                        reason.into_iter().chain([store.min_atom(visit.clock)]),
                    )?;
                }
                let entry = (store.max(follower.clock), other);
                urgent = [entry.min(urgent[0]), entry.max(urgent[0]).min(urgent[1])];
            }
            for &(next, taken) in &visit.arcs {
                let follower = urgent[usize::from(next == Some(urgent[0].1))].1;
                if follower == stop || store.is_false(taken) {
                    continue;
                }
                let skips = next.map_or(Some([Atom::TRUE; 2]), |next| self.too_late(store, [next, follower]));
                if let Some((skips, follows)) = skips.zip(self.too_late(store, [follower, stop])) {
                    store.infer(store.atom(!taken), skips.into_iter().chain(follows))?;
                }
            }
        }
        Ok(())
    }
}
