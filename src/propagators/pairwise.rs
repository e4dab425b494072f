//! Keeps many boxes (`diffn`), or tasks with set-up times, apart: pair by pair, and with no literals for the pairs.
//!
//! Two items that are present need one of their orders to hold. If the bounds leave one, it is enforced. If they leave
//! none, the two are not both present. A change to an item costs O(n).

use std::sync::Arc;

use smallvec::SmallVec;

use super::Job;
use crate::engine::{Atom, Conflict, Cost, Lit, Propagator, Status, Store, Subscriptions, Trigger, View};

/// `[x, y, z]` stands for `x + y <= z`.
type Order = [View; 3];

pub trait Item: Send + Sync + 'static {
    const NAME: &'static str;

    fn present(&self) -> Lit;

    fn views(&self) -> impl Iterator<Item = View>;

    /// The items that the one at `position` must be kept apart from, each with the orders that do so.
    fn rivals(
        items: &[Self],
        position: usize,
    ) -> impl Iterator<Item = (usize, impl Iterator<Item = Order> + Clone)>
    where
        Self: Sized;
}

/// A box is a job on each axis, and all its jobs have one presence.
impl Item for SmallVec<[Job; 2]> {
    const NAME: &'static str = "boxes";

    fn present(&self) -> Lit {
        self[0].present
    }

    fn views(&self) -> impl Iterator<Item = View> {
        self.iter().flat_map(|job| [job.start, job.duration])
    }

    fn rivals(
        items: &[Self],
        position: usize,
    ) -> impl Iterator<Item = (usize, impl Iterator<Item = Order> + Clone)> {
        let orders = |(a, b): (&Job, &Job)| [[a.start, a.duration, b.start], [b.start, b.duration, a.start]];
        let others = (0..items.len()).filter(move |&other| other != position);
        others.map(move |other| (other, items[position].iter().zip(&items[other]).flat_map(orders)))
    }
}

pub struct SetupTask {
    pub start: View,
    pub end: View,
    pub present: Lit,
    /// Other tasks, each with the gap if this one comes first, and the gap if that one does.
    pub rivals: Vec<(usize, [i64; 2])>,
}

impl Item for SetupTask {
    const NAME: &'static str = "setups";

    fn present(&self) -> Lit {
        self.present
    }

    fn views(&self) -> impl Iterator<Item = View> {
        [self.start, self.end].into_iter()
    }

    fn rivals(
        items: &[Self],
        position: usize,
    ) -> impl Iterator<Item = (usize, impl Iterator<Item = Order> + Clone)> {
        items[position].rivals.iter().map(move |&(other, gaps)| {
            let (a, b, [ahead, behind]) = (&items[position], &items[other], gaps.map(View::constant));
            (other, [[a.end, ahead, b.start], [b.end, behind, a.start]].into_iter())
        })
    }
}

pub struct Pairwise<T> {
    items: Arc<[T]>,
    /// The items that have changed since their pairs were looked at.
    changed: Vec<usize>,
    has_changed: Vec<bool>,
}

impl<T> Clone for Pairwise<T> {
    fn clone(&self) -> Self {
        Self {
            items: self.items.clone(),
            changed: self.changed.clone(),
            has_changed: self.has_changed.clone(),
        }
    }
}

impl<T> Pairwise<T> {
    pub fn new(items: Arc<[T]>) -> Self {
        Self { changed: (0..items.len()).collect(), has_changed: vec![true; items.len()], items }
    }
}

fn separate(store: &mut Store, present: [Lit; 2], orders: impl Iterator<Item = Order> + Clone) -> Status {
    let is_possible = |&[x, y, z]: &Order| store.min(x) + store.min(y) <= store.max(z);
    let mut possible = orders.clone().filter(is_possible);
    let (only, None) = (possible.next(), possible.next()) else { return Ok(()) };
    let Some(known) = present.iter().position(|&lit| store.is_true(lit)) else { return Ok(()) };
    let too_late =
        |[x, y, z]: Order| [store.min_atom(x), store.min_atom(y), z.at_most(store.min(x) + store.min(y) - 1)];
    let Some([x, y, z]) = only else {
        let mut because: SmallVec<[Atom; 16]> = orders.flat_map(too_late).collect();
        because.push(store.atom(present[known]));
        return store.infer(store.atom(!present[1 - known]), because);
    };
    let (least_x, least_y, most_z) = (store.min(x), store.min(y), store.max(z));
    let is_tight = store.max(x) + least_y <= most_z
        && least_x + store.max(y) <= most_z
        && least_x + least_y <= store.min(z);
    if is_tight || !store.is_true(present[1 - known]) {
        return Ok(());
    }
    let mut because: SmallVec<[Atom; 16]> = present.iter().map(|&lit| store.atom(lit)).collect();
    because.extend(orders.filter(|order| !is_possible(order)).flat_map(too_late));
    let bounds = [x.at_least(least_x), y.at_least(least_y), z.at_most(most_z)];
    // Each of the three is bounded by the other two.
    let consequences =
        [x.at_most(most_z - least_y), y.at_most(most_z - least_x), z.at_least(least_x + least_y)];
    consequences.into_iter().enumerate().try_for_each(|(position, atom)| {
        store.infer(
            atom,
            because.iter().copied().chain([bounds[(position + 1) % 3], bounds[(position + 2) % 3]]),
        )
    })
}

impl<T: Item> Propagator for Pairwise<T> {
    fn name(&self) -> &'static str {
        T::NAME
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (index, item) in self.items.iter().enumerate() {
            subscriptions.advise(Trigger::True(item.present()), index);
            for View { var, .. } in item.views() {
                [var, -var].into_iter().for_each(|side| subscriptions.advise(Trigger::Min(side), index));
            }
        }
    }

    fn advise(&mut self, _: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        if !std::mem::replace(&mut self.has_changed[code], true) {
            self.changed.push(code);
        }
        Ok(true)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        while let Some(moved) = self.changed.pop() {
            self.has_changed[moved] = false;
            let present = self.items[moved].present();
            if store.is_false(present) {
                continue;
            }
            store.work += self.items.len() as u64;
            // An item that still waits will meet this one in its own turn.
            for (other, orders) in T::rivals(&self.items, moved).filter(|rival| !self.has_changed[rival.0]) {
                separate(store, [present, self.items[other].present()], orders)?;
            }
        }
        Ok(())
    }
}
