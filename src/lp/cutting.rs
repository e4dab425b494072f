//! When to cut. At the root, rounds follow each other until the bound stalls, and begin again whenever the work has
//! tripled, or grown further if cuts have gained little. In the tree structural cuts are sought, and seldom while
//! there are none. A plain program gets the others there too, with longer pauses.

use std::sync::Arc;

use itertools::Itertools;

use super::Relaxation;
use super::ball::Ball;
use super::cuts::{FAMILIES, Family, GOMORY, Point, Separator, select};
use super::program::Row;
use super::recording::Split;
use crate::engine::{Conflict, Engine, Store};
use crate::parameters::Technique;

/// A round stalls if it adds less than this part of what cuts have gained, and of the gap that is left. A plain program, which has
/// nothing but cuts to rely on, has the second. So many in a row end a series.
const STALLS: [f64; 2] = [0.01, 0.003];
const MAX_STALLS: u32 = 4;
/// The most rounds in a neighbourhood.
const BRIEF_ROUNDS: u32 = 2;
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
    root_work: Option<u64>,
    /// By family, its tries in a row that have given no cut worth taking, and the rounds that it is yet to sit out.
    rests: [(u32, u32); FAMILIES.len()],
    /// Whether it is the relaxation of a neighbourhood, which gets few rounds.
    pub is_brief: bool,
}

impl Cutting {
    /// For a relaxation that begins again, with a new series.
    pub fn after(earlier: &Self) -> Self {
        Self {
            gain: earlier.gain,
            root_work: earlier.root_work,
            is_brief: earlier.is_brief,
            rests: earlier.rests.map(|rest| (rest.0, 0)),
            ..Self::default()
        }
    }
}

impl Relaxation {
    fn may_cut(&self) -> bool {
        self.program.parameters.lp_cut_rounds > 0 && self.program.parameters.allows(Technique::RoundingCuts)
    }

    /// Whether a series of rounds at the root is under way, or the next is to begin.
    pub fn is_due_at_root(&self) -> bool {
        self.spent >= self.cutting.next_series && self.may_cut()
    }

    /// Whether the first series has ended.
    pub fn has_cut_root(&self) -> bool {
        self.cutting.root_work.is_some() || (!self.may_cut() && self.has_root())
    }

    /// The work up to the end of the first series.
    pub fn root_work(&self) -> u64 {
        self.cutting.root_work.unwrap_or(self.spent)
    }

    /// Call this after an optimal solve. Says whether it has changed the rows or the bounds.
    pub(super) fn cut(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        if !self.may_cut() {
            return Ok(false);
        }
        if !engine.store.is_at_base() {
            let is_general = self.program.is_plain
                && !self.cutting.is_brief
                && !self.rows.is_sparing
                && self.program.parameters.lp_node_cut_pause > 0;
            let is_due =
                (is_general || self.program.has_structures()) && self.spent >= self.cutting.next_in_tree;
            return Ok(is_due
                && self.fractional().next().is_some()
                && self.cut_in_tree(&mut engine.store, is_general));
        }
        if self.spent < self.cutting.next_series {
            return Ok(false);
        }
        if self.rows.spare_cuts(false, &engine.store, &self.scaling, &mut self.simplex)
            || self.probe(engine, deadline)?
        {
            return Ok(true);
        }
        let (estimate, best) = (self.estimate(), self.objective_bounds(&engine.store).1);
        let cutting = &mut self.cutting;
        if let Some(before) = cutting.before.replace(estimate) {
            cutting.gain += (estimate - before).max(0.0);
            let least =
                STALLS[usize::from(self.program.is_plain)] * cutting.gain.min(best - estimate).max(0.0);
            let has_stalled = estimate - before <= least + 1e-7 * estimate.abs().max(1e-3);
            cutting.stalls = if has_stalled { cutting.stalls + 1 } else { 0 };
        }
        cutting.rounds += 1;
        let goes_on = cutting.stalls < MAX_STALLS
            && cutting.rounds <= self.program.parameters.lp_cut_rounds
            && !(cutting.is_brief && cutting.rounds > BRIEF_ROUNDS);
        if goes_on && (self.add_cuts(&mut engine.store, |_| true) || self.cutting.stalls == 0) {
            return Ok(true);
        }
        self.cutting.root_work.get_or_insert(self.spent);
        let pays = self.do_cuts_pay(&engine.store);
        self.cutting = Cutting {
            next_series: if self.cutting.is_brief {
                u64::MAX
            } else {
                1 + self.spent * if pays { 3 } else { 6 }
            },
            ..Cutting::after(&self.cutting)
        };
        self.rows.spare_cuts(!pays, &engine.store, &self.scaling, &mut self.simplex);
        self.rows.drop_idle(&mut self.simplex, 0);
        Ok(true)
    }

    fn do_cuts_pay(&self, store: &Store) -> bool {
        let (estimate, gain) = (self.estimate(), self.cutting.gain);
        // The optimum of a plain program is seldom far from its relaxation, however poor the best solution is yet.
        let most = if self.program.is_plain { 0.1 * estimate.abs() } else { f64::INFINITY };
        let gap = (self.objective_bounds(store).1 - estimate).min(most) + gain;
        self.program.costs.terms.is_empty() || gain >= self.program.parameters.lp_cut_gain * gap
    }

    fn cut_in_tree(&mut self, store: &mut Store, is_general: bool) -> bool {
        let start = store.work;
        // A row of the tableau at a node is dense, and rests on bounds that a cut may not use.
        let has_cut =
            self.add_cuts(store, |family| family.is_structural || (is_general && family.name != GOMORY.name));
        let pause =
            PAUSES[usize::from(!has_cut)] + u64::from(is_general) * self.program.parameters.lp_node_cut_pause;
        self.cutting.next_in_tree = self.spent + (store.work - start) * (1 + pause);
        has_cut
    }

    /// Probes the fractional Booleans, for about a quarter of the work so far. Says whether a value has failed.
    fn probe(&mut self, engine: &mut Engine, deadline: u64) -> Result<bool, Conflict> {
        let parameters = &self.program.parameters;
        let end = deadline.min(engine.store.work + self.spent / 4 + 100_000);
        // What follows under assumptions would make cuts that hold only under them.
        let is_wanted = parameters.allows(Technique::Cuts)
            && parameters.clique_cuts + parameters.implied_bound_cuts > 0
            && engine.store.level() == 0;
        let columns = self.fractional().map(|fraction| fraction.0);
        for column in columns
            .filter(|&column| is_wanted && self.bounds[column].0 + 1.0 == self.bounds[column].1)
            .collect_vec()
        {
            if engine.store.work < end && self.implications.probe(engine, &self.program, column as u32)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// That the costs on integers are at least the root's bound. Rounding this helps where they are all of one size.
    fn floor(&mut self, store: &Store) -> Option<(Row, f64)> {
        let program = self.program.clone();
        let (costs, scale) = (&program.costs, program.scale);
        let is_short = (1..=program.parameters.lp_cut_length).contains(&costs.terms.len());
        let mut least = self.least.filter(|_| store.level() == 0 && costs.is_whole && is_short)?;
        let split = program.is_recorded.then(|| {
            let certificate = self.dual_certificate();
            least = self.least_objective(&certificate);
            Split::of_bound(costs, certificate.combination.as_deref().unwrap_or_default())
        });
        let terms = costs.factors().map(|(factor, column)| (-factor, column)).collect_vec();
        let constant = Ball::from(costs.max).plus(scale, least).lower().ceil();
        let mut row = Row::new(&program.columns, &terms, constant.into(), false);
        row.split = split.flatten().map(Arc::new);
        least.is_finite().then(|| program.record_cut(store, &mut row))?;
        let norm = self.scaling.norm(&row);
        Some((row, norm))
    }

    fn add_cuts(&mut self, store: &mut Store, is_wanted: impl Fn(&Family) -> bool) -> bool {
        let (values, floor) = (self.values(), self.floor(store));
        let Self { program, rows, scaling, simplex, implications, root_bounds, rng, .. } = self;
        simplex.work = store.work;
        let mut tableau = |column: usize| {
            let weight = |&(position, weight): &(u32, f64)| {
                let index = rows.active[position as usize];
                let is_usable = weight.abs() > 1e-11 && rows.entries[index].row.conditions.is_empty();
                is_usable.then_some((index, weight * scaling.units[column] / rows.entries[index].norm))
            };
            Some(simplex.tableau_row(column)?.iter().filter_map(weight).collect())
        };
        let (bounds, units) = (&root_bounds[..], &scaling.units[..]);
        let point = Point {
            program,
            store,
            bounds,
            units,
            values: &values,
            rows: &rows.entries,
            floor: floor.as_ref(),
            implications,
        };
        let mut separator = Separator::new(point, &mut tableau, rng.fork());
        let effort = if program.is_plain && store.is_at_base() && !self.cutting.is_brief {
            program.parameters.lp_plain_effort
        } else {
            1
        };
        let mut cuts: Vec<(Row, &'static Family)> = Vec::new();
        // Before a series ends, each family has had its chance.
        let is_thorough = self.cutting.stalls > 0;
        let mut tried = Vec::new();
        for (family, (failures, rest)) in FAMILIES.into_iter().zip(&mut self.cutting.rests) {
            if is_wanted(family)
                && (family.is_structural
                    || is_thorough
                    || rest.checked_sub(1).map(|less| *rest = less).is_none())
            {
                cuts.extend(separator.run(family, effort).into_iter().map(|cut| (cut, family)));
                tried.push((family, failures, rest));
            }
        }
        let mut work = separator.work;
        let cuts = select(
            cuts,
            (&values, root_bounds),
            scaling,
            effort * program.parameters.lp_round_rows,
            &mut work,
        );
        for (family, failures, rest) in tried {
            *failures = if cuts.iter().any(|cut| cut.1.name == family.name) { 0 } else { *failures + 1 };
            *rest = (1 << (*failures).min(4)) - 1;
        }
        let has_cuts = !cuts.is_empty();
        if has_cuts {
            rows.drop_idle(simplex, program.parameters.lp_idle_solves.min(4));
            rows.limit_cuts(program.size.max(program.parameters.lp_cut_terms));
        }
        for (mut cut, family) in cuts {
            program.record_cut(store, &mut cut);
            store.check_known_solution(family.name, |value| cut.holds_in(program, store, value));
            let index = rows.push(cut, Some(family), scaling);
            rows.activate(index, scaling, simplex);
        }
        store.work = simplex.work + work;
        has_cuts
    }
}
