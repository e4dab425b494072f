//! Precedence energy (Laborie, 2003): what follows several tasks of one resource waits until they can all be done.
//!
//! Let `S` be a set of tasks that each end at least `lag` before `y`. Then `y >= est(S) + ⌈energy(S) / capacity⌉ + lag`.
//! On a machine this includes detectable precedences. It takes O(tasks · followers), and only adds strength.

use std::cmp::Reverse;

use super::Rest;
use crate::engine::{Cost, Lit, Propagator, Status, Store, Subscriptions, View};
use crate::parameters::Parameters;

/// A task, cut to its least duration and demand. Starts and energies are small enough to add up in 64 bits.
#[derive(Clone, Copy)]
pub struct Predecessor {
    pub start: View,
    pub energy: i64,
    pub present: Lit,
}

#[derive(Clone)]
pub struct Follower {
    pub time: View,
    /// For each task, a literal under which it ends before that time, and by how much.
    pub links: Vec<(Lit, i64)>,
}

#[derive(Clone)]
pub struct Precedence {
    tasks: Vec<Predecessor>,
    followers: Vec<Follower>,
    capacity: i64,
    /// The present tasks with their releases, the latest first.
    order: Vec<(i64, usize)>,
    rest: Rest,
}

impl Precedence {
    pub fn new(
        tasks: Vec<Predecessor>,
        followers: Vec<Follower>,
        capacity: i64,
        parameters: &Parameters,
    ) -> Self {
        Self { tasks, followers, capacity, order: Vec::new(), rest: Rest::new(parameters) }
    }

    /// The best bound on a follower, if it is new, with the number of tasks of the order that show it.
    fn bound(&self, store: &Store, Follower { time, links }: &Follower) -> Option<(i64, usize)> {
        let (mut energy, mut lag, mut best, mut count) = (0, i64::MAX, store.min(*time), None);
        for (position, &(release, task)) in self.order.iter().enumerate() {
            if store.is_true(links[task].0) {
                (energy, lag) = (energy + self.tasks[task].energy, lag.min(links[task].1));
                if energy > (best - release - lag) * self.capacity {
                    best = release + lag + (energy - 1) / self.capacity + 1;
                    count = Some(position + 1);
                }
            }
        }
        count.map(|count| (best, count))
    }
}

impl Propagator for Precedence {
    fn name(&self) -> &'static str {
        "precedence"
    }

    fn cost(&self) -> Cost {
        Cost::Heavy
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for task in &self.tasks {
            subscriptions.on_min(task.start.var);
            subscriptions.on_true(task.present);
        }
        self.followers.iter().flat_map(|own| &own.links).for_each(|link| subscriptions.on_true(link.0));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if self.rest.skips(store) {
            return Ok(());
        }
        let present = self.tasks.iter().zip(0..).filter(|(task, _)| store.is_true(task.present));
        self.order.clear();
        self.order.extend(present.map(|(task, index)| (store.min(task.start), index)));
        self.order.sort_unstable_by_key(|&entry| Reverse(entry));
        store.work += (self.order.len() * (4 + self.followers.len() / 3)) as u64;
        for follower in &self.followers {
            let Some((bound, count)) = self.bound(store, follower) else { continue };
            let (release, mut because) = (self.order[count - 1].0, Vec::new());
            for &(_, index) in
                self.order[..count].iter().filter(|entry| store.is_true(follower.links[entry.1].0))
            {
                let Predecessor { start, present, .. } = self.tasks[index];
                because.extend([
                    start.at_least(release),
                    store.atom(present),
                    store.atom(follower.links[index].0),
                ]);
            }
            self.rest.reward();
            store.infer(follower.time.at_least(bound), because)?;
        }
        Ok(())
    }
}
