//! When to cut. At the root, rounds follow each other until the bound stalls, and begin again whenever the work has
//! doubled, or grown further if cuts have gained little. In the tree only structural cuts are sought, and seldom
//! while there are none.

use itertools::Itertools;

use super::Relaxation;
use super::cuts::{FAMILIES, Family, Separator, select};
use super::program::Row;
use crate::engine::{Conflict, Engine, Store};

/// A round stalls if it adds less than this part to what cuts have gained. So many in a row end a series.
const STALL: f64 = 0.01;
const MAX_STALLS: u32 = 4;
/// In the tree, a search for cuts is followed by this many times its work without one: if it found some, and if not.
const PAUSES: [u64; 2] = [1, 12];

#[derive(Default)]
pub struct Cutting {
    /// The rounds of the current series at the root, and how many in a row have stalled.
    rounds: u32,
    stalls: u32,
    /// The objective before the last round, if the series is under way.
    before: Option<f64>,
    /// What all rounds at the root have added to the objective.
    gain: f64,
    /// The relaxation's own work at which the next series begins, and the next search in the tree.
    next_series: u64,
    next_in_tree: u64,
}

impl Relaxation {
    /// Call this after an optimal solve. Says whether it has changed the rows or the bounds.
    pub(super) fn cut(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        if self.program.parameters.lp_cut_rounds == 0 {
            return Ok(false);
        }
        if !engine.store.is_at_base() {
            let is_due = self.program.has_structures() && self.spent >= self.cutting.next_in_tree;
            return Ok(is_due
                && self.fractions(&engine.store).next().is_some()
                && self.cut_in_tree(&mut engine.store));
        }
        if self.spent < self.cutting.next_series {
            return Ok(false);
        }
        if self.rows.spare_cuts(false, &self.scaling, &mut self.simplex) || self.probe(engine, deadline)? {
            return Ok(true);
        }
        let (estimate, cutting) = (self.estimate(), &mut self.cutting);
        if let Some(before) = cutting.before.replace(estimate) {
            cutting.gain += (estimate - before).max(0.0);
            cutting.stalls =
                if estimate - before > STALL * cutting.gain + 1e-6 { 0 } else { cutting.stalls + 1 };
        }
        cutting.rounds += 1;
        let goes_on = cutting.stalls < MAX_STALLS && cutting.rounds <= self.program.parameters.lp_cut_rounds;
        let gap = engine.store.max(self.objective) as f64 - estimate + cutting.gain;
        let pays = self.program.costs.is_empty() || cutting.gain >= self.program.parameters.lp_cut_gain * gap;
        if goes_on && self.add_cuts(&mut engine.store, |_| true) {
            return Ok(true);
        }
        self.cutting = Cutting {
            gain: self.cutting.gain,
            next_series: 1 + self.spent * if pays { 2 } else { 5 },
            ..Cutting::default()
        };
        self.rows.spare_cuts(!pays, &self.scaling, &mut self.simplex);
        self.rows.drop_idle(&mut self.simplex, 0);
        Ok(true)
    }

    fn cut_in_tree(&mut self, store: &mut Store) -> bool {
        let start = store.work;
        let has_cut = self.add_cuts(store, |family| family.is_structural);
        self.cutting.next_in_tree = self.spent + (store.work - start) * (1 + PAUSES[usize::from(!has_cut)]);
        has_cut
    }

    /// Probes the fractional Booleans, for about a quarter of the work so far. Says whether a value has failed.
    fn probe(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        let parameters = &self.program.parameters;
        let end = deadline.min(engine.store.work + self.spent / 4 + 100_000);
        // What follows under assumptions would make cuts that hold only under them.
        let is_wanted =
            parameters.clique_cuts + parameters.implied_bound_cuts > 0 && engine.store.level() == 0;
        let columns = self.fractions(&engine.store).map(|fraction| fraction.column);
        for column in columns
            .filter(|&column| is_wanted && self.bounds[column].0 + 1 == self.bounds[column].1)
            .collect_vec()
        {
            if engine.store.work < end && self.implications.probe(engine, &self.program, column as u32)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn add_cuts(&mut self, store: &mut Store, is_wanted: impl Fn(&Family) -> bool) -> bool {
        let values = self.values();
        let Self { program, rows, scaling, simplex, implications, root_bounds, rng, .. } = self;
        let active = rows.active().collect_vec();
        simplex.work = store.work;
        let mut tableau = |column: usize| {
            let weights = simplex.tableau_row(column)?.iter().map(|&(row, weight)| (row as usize, weight));
            Some(
                weights
                    .map(|(row, weight)| (row, weight * scaling.units[column] / active[row].norm))
                    .collect(),
            )
        };
        let active_rows = active.iter().map(|entry| (&entry.row, entry.family.is_some()));
        let mut separator = Separator::new(
            program,
            store,
            root_bounds,
            &values,
            active_rows,
            implications,
            &mut tableau,
            rng.fork(),
        );
        let mut cuts: Vec<(Row, &'static Family)> = Vec::new();
        for family in FAMILIES.iter().copied().filter(|family| is_wanted(family)) {
            cuts.extend(separator.run(family).into_iter().map(|cut| (cut, family)));
        }
        let mut work = separator.work;
        let cuts = select(cuts, &values, scaling, program.parameters.lp_round_rows, &mut work);
        let has_cuts = !cuts.is_empty();
        if has_cuts {
            rows.drop_idle(simplex, program.parameters.lp_idle_solves.min(4));
            rows.limit_cuts(program.size.max(program.parameters.lp_cut_terms));
        }
        for (cut, family) in cuts {
            store.check_known_solution(family.name, |value| cut.holds_in(program, store, value));
            rows.add_cut(cut, family, scaling, simplex);
        }
        store.work = simplex.work + work;
        has_cuts
    }
}
