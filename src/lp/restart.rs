//! Restarts: once the root has fixed or narrowed many columns, the relaxation begins again on the presolved program,
//! with the cuts that are in use (Achterberg, 2007).

use itertools::Itertools;

use super::presolve::Presolve;
use super::rows::Entry;
use super::{Cutting, Relaxation};
use crate::engine::Store;

/// The part of the columns that must have lost half of their range.
const MIN_NARROWED: f64 = 0.15;
/// The work since the last restart must be this many times that which solving the root then took.
const PAUSE: u64 = 3;

pub struct Restarts {
    pub count: u32,
    /// The range of each column when the relaxation began.
    ranges: Vec<f64>,
    /// By column, its position before any restart.
    pub first_positions: Vec<u32>,
    /// The relaxation's own work when it began, and that at which it may begin again.
    began: u64,
    earliest: Option<u64>,
}

impl Restarts {
    pub fn new(bounds: &[(f64, f64)]) -> Self {
        let ranges = bounds.iter().map(|(min, max)| max - min).collect();
        Self {
            count: 0,
            ranges,
            first_positions: (0..bounds.len() as u32).collect(),
            began: 0,
            earliest: None,
        }
    }
}

impl Relaxation {
    /// How often it has begun again. The first time is before its first solve.
    pub fn restarts(&self) -> u32 {
        self.restarts.count
    }

    pub(super) fn restart_if_due(&mut self, store: &mut Store) {
        let Restarts { count, ranges, began, earliest, .. } = &mut self.restarts;
        if *count > 0 {
            if self.root_values.is_empty()
                || self.spent < *earliest.get_or_insert(self.spent + PAUSE * (self.spent - *began))
            {
                return;
            }
            let is_narrowed = |&(&(min, max), &range): &(&(f64, f64), &f64)| 2.0 * (max - min) < range;
            let narrowed = self.root_bounds.iter().zip(&*ranges).filter(is_narrowed).count();
            if narrowed as f64 <= MIN_NARROWED * ranges.len() as f64 {
                return;
            }
        }
        store.work += 20 * (self.program.size + self.bounds.len()) as u64;
        *self = self.presolved(store);
    }

    /// For a copy of the engine in which most columns are fixed.
    pub fn for_neighbourhood(&self, store: &Store) -> Self {
        let mut relaxation = self.presolved(store);
        (relaxation.spent, relaxation.restarts.began, relaxation.cutting) = (0, 0, Cutting::default());
        relaxation.cutting.is_brief = true;
        relaxation
    }

    /// The relaxation of a store whose root has these bounds or tighter ones. It starts from the
    /// current basis, with the cuts that are tight there.
    fn presolved(&self, store: &Store) -> Self {
        let bounds = self.program.columns.iter().map(|column| column.root_bounds(store)).collect_vec();
        let presolve = Presolve::new(&self.program, &bounds, &self.scaling.units);
        let (program, sources) = presolve.program();
        let mut next = Self::new(store, program.into(), self.purpose);
        let (mut places, old) = (vec![None; self.rows.entries.len()], self.simplex.basis().collect_vec());
        sources.into_iter().enumerate().for_each(|(place, source)| places[source] = Some(place));
        let mut basis = presolve.kept(&old[..bounds.len()]);
        for (&index, &slack) in self.rows.active.iter().zip(&old[bounds.len()..]) {
            let Entry { row, family, .. } = &self.rows.entries[index];
            let place = match family {
                None => places[index],
                Some(_) if slack.is_some() => None,
                Some(_) => presolve.row(row).map(|cut| next.rows.push(cut, *family, &next.scaling)),
            };
            if let Some(place) = place {
                next.rows.activate(place, &next.scaling, &mut next.simplex);
                basis.push(slack);
            }
        }
        next.simplex.set_basis(basis);
        (next.spent, next.simplex.pivots) = (self.spent, self.simplex.pivots);
        next.cutting = Cutting::after(&self.cutting);
        (next.restarts.count, next.restarts.began) = (self.restarts.count + 1, self.spent);
        next.restarts.first_positions = presolve.kept(&self.restarts.first_positions);
        next
    }
}
