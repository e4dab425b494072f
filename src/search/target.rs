//! Target phases: before there is a solution, search returns to the longest trail that had no conflict
//! (Biere and Fleury, 2020).

use crate::engine::{Atom, Store};

#[derive(Default)]
pub struct Target {
    pub is_followed: bool,
    /// By [`crate::engine::Var::index`], the lower bound on that trail.
    mins: Vec<i64>,
    length: usize,
}

impl Target {
    /// Lets the next trail take its place.
    pub fn release(&mut self) {
        self.length = 0;
    }

    pub fn note_conflict(&mut self, store: &Store) {
        let trail = store.settled();
        if self.is_followed && trail.len() > self.length {
            self.length = trail.len();
            self.mins.resize(2 * store.vars().len(), i64::MIN);
            for Atom { var, bound } in trail {
                self.mins[var.index()] = bound;
                self.mins[(-var).index()] = self.mins[(-var).index()].min(-bound);
            }
        }
    }

    pub fn rejects(&self, atom: Atom) -> bool {
        self.is_followed && self.mins.get((!atom).var.index()).is_some_and(|&min| min >= (!atom).bound)
    }
}
