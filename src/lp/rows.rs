//! Row management. The program's rows and the cuts are lazy constraints: one joins the simplex when the solution violates
//! it, and leaves when it has long been loose.

use itertools::Itertools;

use super::cuts::Family;
use super::program::{Program, Row};
use super::scaling::Scaling;
use super::simplex::{Simplex, TOLERANCE};
use crate::parameters::Parameters;

pub struct Entry {
    pub row: Row,
    /// The simplex has the row divided by this.
    pub norm: f64,
    /// The family that found the row, if it is a cut.
    pub family: Option<&'static Family>,
    is_active: bool,
    /// The number of solves when it was last tight or new.
    last_use: u64,
}

pub struct Rows {
    /// The program's rows, and then the cuts.
    pub entries: Vec<Entry>,
    /// The positions of the entries that are in the simplex, in its order.
    active: Vec<usize>,
    solves: u64,
    /// Whether the cuts that suit any row have proved not worth their cost, and stay out.
    is_sparing: bool,
}

impl Rows {
    pub fn new(program: &Program, scaling: &Scaling) -> Self {
        let entry = |row: &Row| Entry {
            row: row.clone(),
            norm: scaling.norm(&row.terms),
            family: None,
            is_active: false,
            last_use: 0,
        };
        Self {
            entries: program.rows.iter().map(entry).collect(),
            active: Vec::new(),
            solves: 0,
            is_sparing: false,
        }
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
        values: &[f64],
        scaling: &Scaling,
        simplex: &mut Simplex,
        parameters: &Parameters,
    ) -> bool {
        let mut terms = 0;
        let waiting =
            self.entries.iter().enumerate().filter(|(_, entry)| !entry.is_active && !self.is_spared(entry));
        let violated = waiting.filter_map(|(index, Entry { row, norm, .. })| {
            terms += 4 + row.terms.len() as u64;
            Some((row.violation(values) / norm, index)).filter(|entry| entry.0 > 10.0 * TOLERANCE)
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

    fn activate(&mut self, index: usize, scaling: &Scaling, simplex: &mut Simplex) {
        let entry = &mut self.entries[index];
        let (entries, lower, upper) = scaling.row(&entry.row, entry.norm);
        simplex.add_row(entries, lower, upper);
        (entry.is_active, entry.last_use) = (true, self.solves);
        self.active.push(index);
    }

    pub fn add_cut(&mut self, row: Row, family: &'static Family, scaling: &Scaling, simplex: &mut Simplex) {
        self.entries.push(Entry {
            norm: scaling.norm(&row.terms),
            row,
            family: Some(family),
            is_active: false,
            last_use: 0,
        });
        self.activate(self.entries.len() - 1, scaling, simplex);
    }

    /// Takes out the rows that have been loose for this many solves, if they are enough to be worth it.
    pub fn drop_idle(&mut self, simplex: &mut Simplex, solves: u64) {
        let is_idle = |entry: &Entry| entry.last_use + solves <= self.solves || self.is_spared(entry);
        let keep = self
            .active()
            .zip(simplex.loose_rows())
            .map(|(entry, is_loose)| !(is_loose && is_idle(entry)))
            .collect_vec();
        if 8 * keep.iter().filter(|&&keep| !keep).count() > keep.len() {
            simplex.retain_rows(&keep);
            self.active.iter().zip(keep).for_each(|(&index, keep)| self.entries[index].is_active = keep);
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

    fn is_spared(&self, entry: &Entry) -> bool {
        self.is_sparing && entry.family.is_some_and(|family| !family.is_structural)
    }

    /// A tight row cannot just leave the basis. So a cut that is spared has its bound lifted until it is loose.
    /// Says whether that is a change.
    pub fn spare_cuts(&mut self, is_sparing: bool, scaling: &Scaling, simplex: &mut Simplex) -> bool {
        if std::mem::replace(&mut self.is_sparing, is_sparing) == is_sparing {
            return false;
        }
        for (position, entry) in self.active().enumerate().filter(|entry| entry.1.family.is_some()) {
            let (_, lower, upper) = scaling.row(&entry.row, entry.norm);
            let lift = if self.is_spared(entry) { 1.0 + 10.0 * (upper - lower) } else { 0.0 };
            simplex.set_bounds(scaling.units.len() + position, lower, upper + lift);
        }
        true
    }
}
