//! The LP relaxation of the floats. It suggests a point, or finds rows that cannot hold together.
//!
//! A row whose conditions do not hold stays in the simplex with bounds that it cannot reach. The simplex needs finite
//! bounds, so columns are kept within a radius of zero, which grows while it is in the way.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::certificate::{self, Refutation};
use super::envelope::Envelope;
use super::interval::Interval;
use super::operand::Operand;
use super::row::Row;
use crate::engine::{Store, Var, View};
use crate::lp::{Outcome, Simplex};

/// The simplex sees every value times this, which makes its tolerance a sixteenth of a solution's.
const ZOOM: f64 = 16.0;
/// The factor by which the radius grows, and its largest value.
const RADIUS_GROWTH: f64 = 64.0;
pub const MAX_RADIUS: f64 = 1e15;
/// The cost of the objective. Other columns have up to `PERTURBATION`, so that pivots are not degenerate.
const COST: f64 = 1e3;
const PERTURBATION: f64 = 1e-7;
/// The rounds of envelope rows at one node, and by how much such a row must cut off the point.
const ROUNDS: usize = 4;
const MIN_VIOLATION: f64 = 2e-8;

/// `Σ terms + constant <= 0`, or `= 0`, on columns.
pub struct Entry {
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
    pub is_equation: bool,
    /// How far a strict row is tightened in the simplex.
    pub margin: f64,
    pub row: Row,
    /// The simplex has the row divided by this.
    norm: f64,
}

pub enum Answer {
    /// [`Relaxation::value`] gives it.
    Point,
    Refuted(Refutation),
    /// The simplex ran out of work or of precision.
    Unsolved,
}

pub struct Relaxation {
    pub columns: Vec<Operand>,
    positions: FxHashMap<View, usize>,
    /// The model's rows, and then those of envelopes.
    entries: Vec<Entry>,
    permanent: usize,
    envelopes: Vec<Envelope>,
    simplex: Simplex,
    point: Vec<f64>,
    /// The size of the right-hand sides, and so the first radius.
    size: f64,
    zoom: f64,
    /// The margin of a strict row, as a part of its size.
    margin: f64,
}

/// The operand as its column sees it, with the sign that it has there. A constant has no column.
fn unsigned(operand: Operand) -> Option<(View, Operand, f64)> {
    let (operand, sign) = if operand.var().is_negated() { (-operand, -1.0) } else { (operand, 1.0) };
    match operand {
        _ if operand.var() == Var::ZERO => None,
        Operand::Integer(view) => Some((view, operand, sign)),
        _ => Some((operand.var().into(), operand, sign)),
    }
}

impl Relaxation {
    /// `operands` has all of the rows, the envelopes and the objective, which is minimised.
    pub fn new(
        store: &Store,
        operands: impl Iterator<Item = Operand>,
        (rows, envelopes): (Vec<(Row, bool)>, Vec<Envelope>),
        objective: Option<Operand>,
        margin: f64,
    ) -> Self {
        let (keys, columns): (Vec<_>, Vec<_>) =
            operands.filter_map(unsigned).map(|own| (own.0, own.1)).unique_by(|own| own.0).unzip();
        let (mut rng, objective) = (fastrand::Rng::with_seed(0), objective.and_then(unsigned));
        let cost = |(key, column): (&View, &Operand)| match (objective, column.interval(store)) {
            (Some((own, _, sign)), _) if own == *key => (sign * COST, 0.0),
            (_, bounds) => {
                (PERTURBATION * (0.5 + 0.5 * rng.f64()).copysign(bounds.max + bounds.min.max(f64::MIN)), 0.0)
            }
        };
        let mut relaxation = Self {
            simplex: Simplex::new(keys.iter().zip(&columns).map(cost)),
            positions: keys.into_iter().zip(0..).collect(),
            point: vec![0.0; columns.len()],
            permanent: rows.len(),
            entries: Vec::new(),
            size: 1.0,
            zoom: ZOOM,
            columns,
            envelopes,
            margin,
        };
        for (row, is_equation) in rows {
            relaxation.add(relaxation.entry(store, row, is_equation));
        }
        let sizes = relaxation.entries.iter().map(|entry| entry.constant.abs().max / entry.norm);
        relaxation.size = sizes.fold(1.0, f64::max).min(MAX_RADIUS);
        // Rounding errors must stay below the tolerance.
        relaxation.zoom /= (relaxation.size / 1e6).max(1.0);
        relaxation
    }

    fn entry(&self, store: &Store, row: Row, is_equation: bool) -> Entry {
        let (mut terms, mut constant) = (Vec::new(), Interval::ZERO);
        for &(factor, operand) in &row.terms {
            match unsigned(operand) {
                Some((key, _, sign)) => terms.push((self.positions[&key], Interval::point(sign) * factor)),
                None => constant = constant + factor * operand.interval(store),
            }
        }
        terms.sort_by_key(|term| term.0);
        let merged =
            terms.into_iter().coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let terms = merged.collect_vec();
        let norm = terms
            .iter()
            .map(|term| term.1.abs().max)
            .reduce(f64::max)
            .filter(|&norm| norm > 0.0)
            .unwrap_or(1.0);
        let margin = if row.is_strict { self.margin * norm.max(constant.abs().max) } else { 0.0 };
        Entry { terms, constant, is_equation, margin, row, norm }
    }

    fn add(&mut self, entry: Entry) {
        let factors =
            entry.terms.iter().map(|&(column, factor)| (column as u32, factor.middle() / entry.norm));
        self.simplex.add_row(factors.filter(|own| own.1 != 0.0).collect(), 0.0, 0.0);
        self.entries.push(entry);
    }

    /// In the last point.
    pub fn value(&self, store: &Store, operand: Operand) -> f64 {
        let own =
            unsigned(operand).map_or(f64::NAN, |(key, _, sign)| sign * self.point[self.positions[&key]]);
        if own.is_nan() { operand.interval(store).middle() } else { operand.interval(store).nearest(own) }
    }

    /// Far more than the simplex needs, unless rounding errors keep it going in circles.
    pub fn ample_work(&self) -> u64 {
        let variables = (self.columns.len() + self.entries.len()) as u64;
        let terms = self.entries.iter().map(|entry| entry.terms.len() as u64).sum::<u64>();
        (200 * variables).saturating_mul(variables + terms).min(1 << 34)
    }

    /// Solves it under the current bounds, with at most about `allowance` work for each call of the simplex.
    pub fn solve(&mut self, store: &mut Store, allowance: u64) -> Answer {
        let start = self.simplex.work;
        let mut answer = self.solve_rows(store, allowance);
        for _ in 0..ROUNDS {
            if !matches!(answer, Answer::Point) || !self.separate(store) {
                break;
            }
            answer = self.solve_rows(store, allowance);
        }
        store.work += self.simplex.work - start;
        answer
    }

    fn solve_rows(&mut self, store: &mut Store, allowance: u64) -> Answer {
        let bounds = self.columns.iter().map(|column| column.interval(store)).collect_vec();
        let mut radius = self.size;
        loop {
            let near = |own: &Interval| {
                own.intersection(Interval::point(own.nearest(0.0)) + Interval::new(-radius, radius))
            };
            let boxes = bounds.iter().map(near).collect_vec();
            if boxes.iter().any(|own| own.abs().max > 4.0 * MAX_RADIUS) {
                return Answer::Unsolved;
            }
            self.set_bounds(store, &boxes);
            let outcome = self.simplex.solve(f64::INFINITY, self.simplex.work + allowance);
            let can_grow = radius < MAX_RADIUS && boxes != bounds;
            match outcome {
                Outcome::Optimal if !can_grow || !self.is_held_back(&boxes, &bounds) => {
                    self.point =
                        (0..boxes.len()).map(|column| self.simplex.value(column) / self.zoom).collect();
                    return Answer::Point;
                }
                Outcome::Infeasible => match self.refutation(store) {
                    Some(refutation) => return Answer::Refuted(refutation),
                    None if can_grow => {}
                    None => break,
                },
                Outcome::Optimal => {}
                Outcome::Stopped => break,
            }
            radius = MAX_RADIUS.min(radius * RADIUS_GROWTH);
            self.simplex.distrust();
        }
        self.simplex.distrust();
        Answer::Unsolved
    }

    fn set_bounds(&mut self, store: &mut Store, boxes: &[Interval]) {
        for (column, own) in boxes.iter().enumerate() {
            self.simplex.set_bounds(column, self.zoom * own.min, self.zoom * own.max);
        }
        for (row, entry) in self.entries.iter().enumerate() {
            let reach =
                entry.terms.iter().map(|&(column, factor)| factor.abs().max * boxes[column].abs().max);
            let side = -entry.constant.middle() - entry.margin;
            let far = 2.0 * (reach.sum::<f64>() + side.abs() + entry.norm);
            let (lower, upper) = match entry.row.is_active(store) {
                true => (if entry.is_equation { side } else { -far }, side),
                false => (-far, far),
            };
            let scale = self.zoom / entry.norm;
            self.simplex.set_bounds(boxes.len() + row, scale * lower, scale * upper);
            store.work += 4 + entry.terms.len() as u64;
        }
    }

    /// Whether the objective would gain from a larger radius.
    fn is_held_back(&self, boxes: &[Interval], bounds: &[Interval]) -> bool {
        boxes.iter().zip(bounds).enumerate().any(|(column, (own, bounds))| {
            let cost = self.simplex.reduced_cost(column);
            cost.abs() > 1e3 * PERTURBATION
                && if cost > 0.0 { own.min > bounds.min } else { own.max < bounds.max }
        })
    }

    fn refutation(&self, store: &Store) -> Option<Refutation> {
        let weights = self.entries.iter().zip(self.simplex.multipliers(Outcome::Infeasible));
        let used = weights.filter(|(entry, ray)| {
            (*ray < -1e-13 || (entry.is_equation && *ray > 1e-13)) && entry.row.is_active(store)
        });
        certificate::refute(
            store,
            &self.columns,
            used.map(|(entry, ray)| (entry, -ray / entry.norm)).collect(),
        )
    }

    /// Adds the rows of envelopes that cut off the point, and says whether there were any.
    fn separate(&mut self, store: &mut Store) -> bool {
        store.work += 200 * self.envelopes.len() as u64;
        let rows =
            self.envelopes.iter().flat_map(|own| own.rows(store, |operand| self.value(store, operand)));
        let is_violated = |entry: &Entry| {
            let products = entry.terms.iter().map(|&(column, factor)| factor.middle() * self.point[column]);
            let violation = entry.constant.middle() + products.sum::<f64>();
            violation > MIN_VIOLATION * entry.norm * ZOOM / self.zoom
        };
        let cuts = rows.map(|row| self.entry(store, row, false)).filter(is_violated).collect_vec();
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
