//! VSIDS (Moskewicz et al., 2001) with phase saving (Pipatsrisawat and Darwiche, 2007).
//!
//! A literal's activity grows each time that it takes part in a conflict, and all activities decay. A binary heap
//! gives the most active open literal, with the sign that it last had.

use super::Lit;

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Entry {
    score: f64,
    /// Where it is in the heap.
    slot: u32,
    /// The saved phase.
    was_true: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Activity {
    entries: Vec<Entry>,
    /// Holds every open literal that has been in a conflict, and some that are no longer open.
    heap: Vec<u32>,
    increment: f64,
    decay: f64,
}

impl Activity {
    pub fn new(decay: f64) -> Self {
        Self { entries: Vec::new(), heap: Vec::new(), increment: 1.0, decay }
    }

    /// Starts a new or recycled literal from nothing.
    pub fn reset(&mut self, lit: Lit) {
        match self.entries.get_mut(lit.id()) {
            None => self.entries.push(Entry { score: 0.0, slot: ABSENT, was_true: false }),
            Some(entry) => {
                entry.score = 0.0;
                if entry.slot != ABSENT {
                    let slot = entry.slot as usize;
                    self.sift_down(slot);
                }
            }
        }
    }

    /// Raises the score of a true literal. It enters the heap once it is open again, in [`Self::release`].
    pub fn bump(&mut self, lit: Lit) {
        let entry = &mut self.entries[lit.id()];
        entry.score += self.increment;
        if entry.slot != ABSENT {
            let slot = entry.slot as usize;
            self.sift_up(slot);
        }
    }

    /// Making later bumps larger has the effect of scaling every score down, in O(1).
    pub fn decay(&mut self) {
        self.increment /= self.decay;
        if self.increment > 1e100 {
            self.increment *= 1e-100;
            self.entries.iter_mut().for_each(|entry| entry.score *= 1e-100);
        }
    }

    /// `lit` was true and is open again.
    #[inline]
    pub fn release(&mut self, lit: Lit) {
        let entry = &mut self.entries[lit.id()];
        entry.was_true = !lit.is_negated();
        if entry.slot == ABSENT && entry.score > 0.0 {
            self.heap.push(lit.id() as u32);
            self.sift_up(self.heap.len() - 1);
        }
    }

    /// The open literal with the highest score, in its saved phase. Those above it leave the heap.
    pub fn best(&mut self, is_open: impl Fn(Lit) -> bool) -> Option<Lit> {
        loop {
            let id = *self.heap.first()? as usize;
            let lit = Lit::from_id(id);
            if is_open(lit) {
                return Some(lit.signed(self.entries[id].was_true));
            }
            self.heap.swap_remove(0);
            self.entries[id].slot = ABSENT;
            if !self.heap.is_empty() {
                self.sift_down(0);
            }
        }
    }

    fn score_at(&self, slot: usize) -> f64 {
        self.entries[self.heap[slot] as usize].score
    }

    fn place(&mut self, slot: usize, id: u32) {
        self.heap[slot] = id;
        self.entries[id as usize].slot = slot as u32;
    }

    fn sift_up(&mut self, mut slot: usize) {
        let (id, score) = (self.heap[slot], self.score_at(slot));
        while slot > 0 && self.score_at((slot - 1) / 2) < score {
            self.place(slot, self.heap[(slot - 1) / 2]);
            slot = (slot - 1) / 2;
        }
        self.place(slot, id);
    }

    fn sift_down(&mut self, mut slot: usize) {
        let (id, score) = (self.heap[slot], self.score_at(slot));
        loop {
            let mut child = 2 * slot + 1;
            if child + 1 < self.heap.len() && self.score_at(child + 1) > self.score_at(child) {
                child += 1;
            }
            if child >= self.heap.len() || self.score_at(child) <= score {
                return self.place(slot, id);
            }
            self.place(slot, self.heap[child]);
            slot = child;
        }
    }
}
