//! The LP relaxation of the floats. It suggests a point, or finds rows that cannot hold together.
//!
//! A row whose conditions do not hold stays in the simplex with bounds that it cannot reach. The simplex needs finite
//! bounds, so columns are kept within a radius of zero, which grows while it is in the way.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::certificate;
use super::envelope::Envelope;
use super::interval::Interval;
use super::lower::{Comparison, Lowered};
use super::operand::Operand;
use crate::engine::{Atom, Store, View};
use crate::lp::{Outcome, Simplex};

/// The simplex sees every value times this, which makes its tolerance a sixteenth of a solution's. Envelopes must close
/// the gap round an optimum of 0, so they get more.
const ZOOM: f64 = 16.0;
const ZOOM_WITH_ENVELOPES: f64 = 1024.0;
/// Beyond this, rounding errors in the simplex would pass its tolerance.
const MAX_ZOOMED_SIZE: f64 = 1.6e7;
/// The factor by which the radius grows, and its largest value.
const RADIUS_GROWTH: f64 = 64.0;
pub const MAX_RADIUS: f64 = 1e15;
/// The cost of the objective. Other columns have up to `PERTURBATION`, so that pivots are not degenerate.
const COST: f64 = 1e3;
const PERTURBATION: f64 = 1e-7;
/// The rounds of envelope rows at one node, and by how much such a row must cut off the point, as the simplex sees it.
const ROUNDS: usize = 4;
const MIN_VIOLATION: f64 = 3e-7;
/// An optimum within this part of the objective's bound may be beyond it.
const TIE: f64 = 1e-12;
/// A multiplier below this is a rounding error.
const MIN_MULTIPLIER: f64 = 1e-13;

/// `Σ terms + constant <= 0`, or `= 0`, on columns.
pub struct Entry {
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
    pub comparison: Comparison,
    /// The simplex has the row divided by this.
    norm: f64,
}

pub enum Answer {
    /// [`Relaxation::value`] gives it.
    Point,
    /// With the atoms that cannot hold together.
    Refuted(Vec<Atom>),
    /// These rows and weights may add up to a contradiction, but interval arithmetic does not confirm it.
    Suspect { rows: Vec<(usize, f64)>, has_point: bool },
    /// The simplex ran out of work or of precision.
    Unsolved,
}

impl Answer {
    pub fn has_point(&self) -> bool {
        matches!(self, Self::Point | Self::Suspect { has_point: true, .. })
    }
}

pub struct Relaxation {
    pub columns: Vec<Operand>,
    positions: FxHashMap<View, usize>,
    /// The simplex has each column divided by this, so that small quantities stay above its tolerance.
    units: Vec<f64>,
    /// The column that is minimised, with its sign.
    objective: Option<(usize, f64)>,
    /// The model's rows, and then those of envelopes.
    entries: Vec<Entry>,
    permanent: usize,
    envelopes: Vec<Envelope>,
    simplex: Simplex,
    point: Vec<f64>,
    /// The size of the right-hand sides, and so the first radius.
    size: f64,
    zoom: f64,
}

impl Relaxation {
    /// `operands` has all of the rows, the envelopes and the objective, which is minimised.
    pub fn new(
        store: &Store,
        operands: impl Iterator<Item = Operand>,
        lowered: &Lowered,
        objective: Option<Operand>,
    ) -> Self {
        let columns = operands.filter_map(Operand::unsigned).map(|pair| pair.0);
        let columns = columns.unique_by(|column| column.key()).collect_vec();
        let positions: FxHashMap<_, _> = columns.iter().map(|column| column.key()).zip(0..).collect();
        let objective =
            objective.and_then(Operand::unsigned).map(|(column, sign)| (positions[&column.key()], sign));
        let mut rng = fastrand::Rng::with_seed(0);
        let cost = |(position, column): (usize, &Operand)| match (objective, column.interval(store)) {
            (Some((minimised, sign)), _) if minimised == position => (sign * COST, 0.0),
            (_, bounds) => {
                (PERTURBATION * (0.5 + 0.5 * rng.f64()).copysign(bounds.max + bounds.min.max(f64::MIN)), 0.0)
            }
        };
        let unit = |column: &Operand| match column.interval(store).unit() {
            unit if unit.is_normal() => unit.log2().ceil().exp2(),
            _ => 1.0,
        };
        let mut relaxation = Self {
            simplex: Simplex::new(columns.iter().enumerate().map(cost)),
            units: columns.iter().map(unit).collect(),
            point: vec![0.0; columns.len()],
            permanent: lowered.rows.len(),
            entries: Vec::new(),
            envelopes: lowered.envelopes.clone(),
            size: 1.0,
            zoom: if lowered.envelopes.is_empty() { ZOOM } else { ZOOM_WITH_ENVELOPES },
            columns,
            positions,
            objective,
        };
        for comparison in &lowered.rows {
            relaxation.add(relaxation.entry(store, comparison.clone()));
        }
        let sizes = relaxation.entries.iter().map(|entry| entry.constant.abs().max / entry.norm);
        relaxation.size = sizes.fold(1.0, f64::max).min(MAX_RADIUS);
        relaxation.zoom = relaxation.zoom.min(MAX_ZOOMED_SIZE / relaxation.size);
        relaxation
    }

    fn entry(&self, store: &Store, comparison: Comparison) -> Entry {
        let (mut terms, mut constant) = (Vec::new(), Interval::ZERO);
        for &(factor, operand) in &comparison.row.terms {
            match operand.unsigned() {
                Some((column, sign)) => {
                    terms.push((self.positions[&column.key()], Interval::point(sign) * factor))
                }
                None => constant = constant + factor * operand.interval(store),
            }
        }
        terms.sort_by_key(|term| term.0);
        let merged =
            terms.into_iter().coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let terms = merged.collect_vec();
        let norm =
            terms.iter().map(|&(column, factor)| factor.abs().max * self.units[column]).fold(0.0, f64::max);
        Entry { terms, constant, comparison, norm: if norm.is_normal() { norm } else { 1.0 } }
    }

    fn add(&mut self, entry: Entry) {
        let scaled = |&(column, factor): &(usize, Interval)| {
            (column as u32, factor.middle() * self.units[column] / entry.norm)
        };
        self.simplex.add_row(entry.terms.iter().map(scaled).filter(|term| term.1 != 0.0).collect(), 0.0, 0.0);
        self.entries.push(entry);
    }

    /// One of [`Answer::Suspect`].
    pub fn comparison(&self, row: usize) -> &Comparison {
        &self.entries[row].comparison
    }

    pub fn has_strict_rows(&self, store: &Store) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.comparison.row.is_strict && entry.comparison.row.is_active(store))
    }

    /// In the last point.
    pub fn value(&self, store: &Store, operand: Operand) -> f64 {
        let value = operand.unsigned().map(|(column, sign)| sign * self.point[self.positions[&column.key()]]);
        let range = operand.interval(store);
        value.filter(|value| value.is_finite()).map_or(range.middle(), |value| range.nearest(value))
    }

    /// Far more than the simplex needs, unless rounding errors keep it going in circles.
    pub fn ample_work(&self) -> u64 {
        let variables = (self.columns.len() + self.entries.len()) as u64;
        let terms = self.entries.iter().map(|entry| entry.terms.len() as u64).sum::<u64>();
        (200 * variables).saturating_mul(variables + terms).min(1 << 34)
    }

    /// Solves it under the current bounds, with at most about `allowance` work for each call of the simplex. The point
    /// keeps the part `margin` of their size away from strict rows. That plays no part in a refutation.
    pub fn solve(&mut self, store: &mut Store, allowance: u64, margin: f64) -> Answer {
        let start = self.simplex.work;
        let mut answer = self.solve_rows(store, allowance, margin);
        for _ in 0..ROUNDS {
            if !answer.has_point() || !self.separate(store) {
                break;
            }
            answer = self.solve_rows(store, allowance, margin);
        }
        store.work += self.simplex.work - start;
        answer
    }

    fn solve_rows(&mut self, store: &mut Store, allowance: u64, margin: f64) -> Answer {
        let bounds = self.columns.iter().map(|column| column.interval(store)).collect_vec();
        let mut radius = self.size;
        loop {
            let near = |range: &Interval| range.intersection(Interval::around(range.nearest(0.0), radius));
            let boxes = bounds.iter().map(near).collect_vec();
            if boxes.iter().any(|range| range.abs().max > 4.0 * MAX_RADIUS) {
                return Answer::Unsolved;
            }
            self.set_bounds(store, &boxes, margin);
            let outcome = self.simplex.solve(f64::INFINITY, self.simplex.work + allowance);
            let can_grow = radius < MAX_RADIUS && boxes != bounds;
            match outcome {
                Outcome::Optimal if !can_grow || !self.is_held_back(&boxes, &bounds) => {
                    self.read_point();
                    return self.refute_tie(store).unwrap_or(Answer::Point);
                }
                Outcome::Infeasible => {
                    let ray = self.simplex.multipliers(Outcome::Infeasible).into_iter().enumerate();
                    let (rows, weighted): (Vec<_>, Vec<_>) = self.weighted(store, ray).unzip();
                    if let Some(reason) = certificate::refute(store, &self.columns, &weighted) {
                        return Answer::Refuted(reason);
                    }
                    if !can_grow || certificate::is_promising(store, &self.columns, &weighted) {
                        self.simplex.distrust();
                        return Answer::Suspect { rows, has_point: false };
                    }
                }
                Outcome::Optimal => {}
                Outcome::Stopped => {
                    self.simplex.distrust();
                    return Answer::Unsolved;
                }
            }
            radius = MAX_RADIUS.min(radius * RADIUS_GROWTH);
            self.simplex.distrust();
        }
    }

    fn read_point(&mut self) {
        let value = |(column, unit): (usize, &f64)| self.simplex.value(column) * unit / self.zoom;
        self.point = self.units.iter().enumerate().map(value).collect();
    }

    fn set_bounds(&mut self, store: &mut Store, boxes: &[Interval], margin: f64) {
        for (column, (range, unit)) in boxes.iter().zip(&self.units).enumerate() {
            self.simplex.set_bounds(column, self.zoom / unit * range.min, self.zoom / unit * range.max);
        }
        for (position, entry) in self.entries.iter().enumerate() {
            let Comparison { row, is_equation, .. } = &entry.comparison;
            let reach =
                entry.terms.iter().map(|&(column, factor)| factor.abs().max * boxes[column].abs().max);
            let side =
                -entry.constant.middle() - if row.is_strict { margin * self.size_of(entry) } else { 0.0 };
            let far = 2.0 * (reach.sum::<f64>() + side.abs() + entry.norm);
            let (lower, upper) = match row.is_active(store) {
                true => (if *is_equation { side } else { -far }, side),
                false => (-far, far),
            };
            let scale = self.zoom / entry.norm;
            self.simplex.set_bounds(boxes.len() + position, scale * lower, scale * upper);
            store.work += 4 + entry.terms.len() as u64;
        }
    }

    /// The size of a row's terms on floats, at the last point.
    fn size_of(&self, entry: &Entry) -> f64 {
        let floats = entry.terms.iter().filter(|term| matches!(self.columns[term.0], Operand::Float(_)));
        floats
            .map(|&(column, factor)| factor.abs().max * self.point[column].abs().max(self.units[column]))
            .sum()
    }

    /// Whether the objective would gain from a larger radius.
    fn is_held_back(&self, boxes: &[Interval], bounds: &[Interval]) -> bool {
        boxes.iter().zip(bounds).enumerate().any(|(column, (near, bounds))| {
            let cost = self.simplex.reduced_cost(column);
            cost.abs() > 1e3 * PERTURBATION
                && if cost > 0.0 { near.min > bounds.min } else { near.max < bounds.max }
        })
    }

    /// The rows that a ray can use, each with its weight, by position and by reference.
    fn weighted(
        &self,
        store: &Store,
        ray: impl Iterator<Item = (usize, f64)>,
    ) -> impl Iterator<Item = ((usize, f64), (&Entry, f64))> {
        ray.filter_map(move |(position, multiplier)| {
            let entry = &self.entries[position];
            let weight = -multiplier / entry.norm;
            let size = if entry.comparison.is_equation { multiplier.abs() } else { -multiplier };
            (size > MIN_MULTIPLIER && entry.comparison.row.is_active(store))
                .then_some(((position, weight), (entry, weight)))
        })
    }

    /// The optimum may pass the objective's bound by less than the simplex notices, as it does at a node that ties with
    /// the best solution. The objective's row of the tableau then refutes the node.
    fn refute_tie(&mut self, store: &Store) -> Option<Answer> {
        let (column, sign) = self.objective?;
        let gain = if sign > 0.0 { -self.columns[column] } else { self.columns[column] };
        let (bound, value) = (gain.min(store), -sign * self.point[column]);
        if !bound.is_strict || value - bound.value > TIE * value.abs() {
            return None;
        }
        let ray = self.simplex.tableau_row(column)?.iter().map(|&(row, entry)| (row as usize, sign * entry));
        let ray = ray.collect_vec();
        let (rows, weighted): (Vec<_>, Vec<_>) = self.weighted(store, ray.into_iter()).unzip();
        let reason = certificate::refute(store, &self.columns, &weighted);
        Some(reason.map_or(Answer::Suspect { rows, has_point: true }, Answer::Refuted))
    }

    /// Adds the rows of envelopes that cut off the point, and says whether there were any.
    fn separate(&mut self, store: &mut Store) -> bool {
        store.work += 200 * self.envelopes.len() as u64;
        let rows = self
            .envelopes
            .iter()
            .flat_map(|envelope| envelope.rows(store, |operand| self.value(store, operand)));
        let is_violated = |entry: &Entry| {
            let products = entry.terms.iter().map(|&(column, factor)| factor.middle() * self.point[column]);
            let violation = entry.constant.middle() + products.sum::<f64>();
            violation > MIN_VIOLATION * entry.norm / self.zoom
        };
        let cuts = rows
            .map(|row| self.entry(store, Comparison { row, is_equation: false, source: None }))
            .filter(is_violated)
            .collect_vec();
        if cuts.is_empty() {
            return false;
        }
        if self.entries.len() > self.permanent + 6 * self.envelopes.len() + 10 {
            let keep = self
                .simplex
                .loose_rows()
                .enumerate()
                .map(|(row, is_loose)| row < self.permanent || !is_loose);
            let keep = keep.collect_vec();
            self.simplex.retain_rows(&keep);
            let mut keep = keep.into_iter();
            self.entries.retain(|_| keep.next() == Some(true));
        }
        cuts.into_iter().for_each(|cut| self.add(cut));
        true
    }
}
