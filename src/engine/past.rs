//! Looking back along the trail.

use super::store::{Event, Side};
use super::{Atom, Lit, Store, View};

impl Store {
    /// The event that made a true atom true.
    pub(super) fn event_of(&self, atom: Atom) -> u32 {
        debug_assert!(self.holds(atom), "{atom:?} does not hold");
        let mut event = self.sides[atom.var.index()].event;
        while event != 0 && self.trail[event as usize].old >= atom.bound {
            event = self.trail[event as usize].previous;
        }
        event
    }
}

/// The domains as they were just before an inference, for explaining it.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub store: &'a Store,
    pub(super) time: u32,
}

impl Past<'_> {
    pub fn min(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        let Side { mut min, mut event, .. } = self.store.sides[view.var.index()];
        while event >= self.time {
            Event { old: min, previous: event, .. } = self.store.trail[event as usize];
        }
        view.at(min)
    }

    pub fn holds(&self, atom: Atom) -> bool {
        self.min(atom.var) >= atom.bound
    }

    pub fn is_true(&self, lit: Lit) -> bool {
        self.store.is_true(lit) && self.store.time_of(lit) < self.time
    }
}
