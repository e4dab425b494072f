//! Row management. The program's rows and the cuts are lazy constraints: one joins the simplex when the solution violates
//! it, and leaves when it has long been loose.

use itertools::Itertools;

use super::cuts::Family;
use super::program::{Program, Row};
use super::scaling::Scaling;
use super::simplex::Simplex;
use crate::engine::Store;
use crate::parameters::Parameters;

pub struct Entry {
    pub row: Row,
    /// The simplex has the row divided by this.
    pub norm: f64,
    /// The family that found the row, if it is a cut.
    pub family: Option<&'static Family>,
    pub is_active: bool,
    /// A tight row cannot just leave the basis. So one that is not wanted has its bounds lifted until it is loose.
    pub is_lifted: bool,
    /// How far the point is to stay from the bound of a strict row.
    margin: f64,
    /// The number of solves when it was last tight or new, and the number of times that it has left.
    last_use: u64,
    exits: u32,
}

impl Entry {
    /// The bounds of its slack in the simplex.
    fn limits(&self, scaling: &Scaling) -> (f64, f64) {
        if self.is_lifted {
            return (f64::NEG_INFINITY, f64::INFINITY);
        }
        let origin = scaling.origin(&self.row.terms);
        [self.row.min, self.row.max - self.margin].map(|bound| (bound - origin) / self.norm).into()
    }
}

#[derive(Default)]
pub struct Rows {
    /// The program's rows, and then the cuts.
    pub entries: Vec<Entry>,
    /// The positions of the entries that are in the simplex, in its order.
    pub active: Vec<usize>,
    solves: u64,
    /// Whether the cuts that suit any row have proved not worth their cost, and stay out.
    pub is_sparing: bool,
    has_conditions: bool,
}

impl Rows {
    pub fn new(program: &Program, scaling: &Scaling) -> Self {
        let mut rows = Self::default();
        program.rows.iter().for_each(|row| _ = rows.push(row.clone(), None, scaling));
        rows
    }

    /// Returns the position of its entry.
    pub fn push(&mut self, row: Row, family: Option<&'static Family>, scaling: &Scaling) -> usize {
        self.has_conditions |= !row.conditions.is_empty();
        let (norm, last_use) = (scaling.norm(&row), self.solves);
        self.entries.push(Entry {
            row,
            norm,
            family,
            is_active: false,
            is_lifted: false,
            margin: 0.0,
            last_use,
            exits: 0,
        });
        self.entries.len() - 1
    }

    pub fn active(&self) -> impl Iterator<Item = &Entry> {
        self.active.iter().map(|&index| &self.entries[index])
    }

    pub fn note_solve(&mut self, simplex: &mut Simplex) {
        self.solves += 1;
        for (&index, _) in self.active.iter().zip(simplex.loose_rows()).filter(|entry| !entry.1) {
            self.entries[index].last_use = self.solves;
        }
        simplex.work += self.active.len() as u64 / 2;
    }

    /// Activates the rows that `values` violate most. Says whether there were any.
    pub fn separate(
        &mut self,
        (store, values): (&Store, &[f64]),
        scaling: &Scaling,
        simplex: &mut Simplex,
        parameters: &Parameters,
    ) -> bool {
        let mut terms = 0;
        let waiting = self
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| !entry.is_active && self.is_wanted(entry, store));
        let violated = waiting.filter_map(|(index, Entry { row, norm, margin, .. })| {
            terms += 4 + row.terms.len() as u64;
            Some(((row.violation(values) + margin) / norm, index))
                .filter(|entry| entry.0 > 10.0 * simplex.tolerance)
        });
        // A batch grows with the simplex, since each costs a factorisation.
        let count = parameters.lp_round_rows.max(self.active.len() / 2);
        let violated = violated.k_largest_relaxed_by(count, |a, b| a.0.total_cmp(&b.0)).collect_vec();
        simplex.work += (terms + self.entries.len() as u64) / 4;
        if !violated.is_empty() {
            self.drop_idle(simplex, parameters.lp_idle_solves);
        }
        violated.iter().for_each(|entry| self.activate(entry.1, scaling, simplex));
        !violated.is_empty()
    }

    pub fn activate(&mut self, index: usize, scaling: &Scaling, simplex: &mut Simplex) {
        let entry = &mut self.entries[index];
        (entry.is_active, entry.is_lifted, entry.last_use) = (true, false, self.solves);
        let (lower, upper) = entry.limits(scaling);
        simplex.add_row(scaling.row(&entry.row, entry.norm), lower, upper);
        self.active.push(index);
    }

    /// Takes out the rows that have been loose for this many solves, if they are enough to be worth it. A row of the
    /// program gets twice as long each time that it has had to come back.
    pub fn drop_idle(&mut self, simplex: &mut Simplex, solves: u64) {
        let is_idle = |entry: &Entry| {
            let patience = if entry.family.is_some() { solves } else { solves << entry.exits.min(16) };
            entry.last_use + patience <= self.solves || entry.is_lifted
        };
        let keep = self
            .active()
            .zip(simplex.loose_rows())
            .map(|(entry, is_loose)| !(is_loose && is_idle(entry)))
            .collect_vec();
        if 8 * keep.iter().filter(|&&keep| !keep).count() > keep.len() {
            simplex.retain_rows(&keep);
            for (&index, _) in self.active.iter().zip(keep).filter(|entry| !entry.1) {
                self.entries[index].is_active = false;
                self.entries[index].exits += 1;
            }
            self.active.retain(|&index| self.entries[index].is_active);
        }
    }

    /// If the cuts have more than `most_terms`, forgets the half that has been out of use for longer.
    pub fn limit_cuts(&mut self, most_terms: usize) {
        let is_waiting = |entry: &Entry| entry.family.is_some() && !entry.is_active;
        let cuts = self.entries.iter().filter(|entry| entry.family.is_some());
        if cuts.map(|entry| entry.row.terms.len()).sum::<usize>() <= most_terms {
            return;
        }
        let uses = self
            .entries
            .iter()
            .filter(|entry| is_waiting(entry))
            .map(|entry| entry.last_use)
            .sorted_unstable()
            .collect_vec();
        let is_kept = |entry: &Entry| !is_waiting(entry) || entry.last_use > uses[uses.len() / 2];
        let kept = self.entries.iter().positions(is_kept).collect_vec();
        self.active.iter_mut().for_each(|index| *index = kept.partition_point(|position| position < index));
        self.entries.retain(is_kept);
    }

    fn is_wanted(&self, entry: &Entry, store: &Store) -> bool {
        entry.row.applies(store)
            && !(self.is_sparing && entry.family.is_some_and(|family| !family.is_structural))
    }

    /// Lifts the active rows that are not wanted, and restores those that are. Says whether any has changed.
    fn update_lifts(&mut self, store: &Store, scaling: &Scaling, simplex: &mut Simplex) -> bool {
        let mut has_changed = false;
        for (position, &index) in self.active.iter().enumerate() {
            let is_lifted = !self.is_wanted(&self.entries[index], store);
            if std::mem::replace(&mut self.entries[index].is_lifted, is_lifted) != is_lifted {
                simplex.set_row_bounds(position, self.entries[index].limits(scaling));
                has_changed = true;
            }
        }
        simplex.work += self.active.len() as u64;
        has_changed
    }

    pub fn follow_conditions(&mut self, store: &Store, scaling: &Scaling, simplex: &mut Simplex) {
        if self.has_conditions {
            self.update_lifts(store, scaling, simplex);
        }
    }

    /// Says whether that has changed the simplex.
    pub fn spare_cuts(
        &mut self,
        is_sparing: bool,
        store: &Store,
        scaling: &Scaling,
        simplex: &mut Simplex,
    ) -> bool {
        std::mem::replace(&mut self.is_sparing, is_sparing) != is_sparing
            && self.update_lifts(store, scaling, simplex)
    }

    /// Gives each strict row the margin that `margin` chooses.
    pub fn set_margins(&mut self, margin: impl Fn(&Row) -> f64, scaling: &Scaling, simplex: &mut Simplex) {
        self.entries
            .iter_mut()
            .filter(|entry| entry.row.is_strict)
            .for_each(|entry| entry.margin = margin(&entry.row));
        for (position, entry) in self.active().enumerate().filter(|entry| entry.1.row.is_strict) {
            simplex.set_row_bounds(position, entry.limits(scaling));
        }
    }
}
