//! Sound inferences from inexact multipliers: safe bounds (Neumaier and Shcherbina, 2004), and reduced-cost fixing.
//!
//! For any multipliers `y`, every solution has `objective >= y·b + Σ r·x`, where `r = c - yA` are the reduced costs and
//! `b` is the side of each row that the sign of its `y` chooses. That is added up with a bound on each rounding error, and
//! then propagated as any linear inequality is: with `slack = max(objective) - y·b - Σ min(r·x)`,
//!
//! - a negative slack is a conflict;
//! - otherwise each `x` stays within `slack / |r|` of its cheaper bound, which is reduced-cost fixing.
//!
//! If the program is infeasible, `y` is a Farkas ray, and the same holds with no costs and no objective.

use itertools::Itertools;

use super::Relaxation;
use super::ball::Ball;
use super::column::Column;
use crate::engine::{Atom, Bound, Combination, Status, Store};

/// More than the error of a few steps in doubles, as a part of their result.
const MARGIN: f64 = 1e-9;
/// A bound of a continuous column moves only if that leaves at most this part of its range.
const MAX_REST: f64 = 0.8;

/// A bound that the sum rests on.
struct Term {
    column: u32,
    is_upper: bool,
    /// The least that each unit away from the bound costs.
    price: f64,
    /// The most by which the sum would fall with the root's bound in its place.
    rise: f64,
}

pub struct Certificate {
    terms: Vec<Term>,
    conditions: Vec<Atom>,
    /// A lower bound on the objective times the program's scale, or for a ray on 0.
    least: f64,
    is_ray: bool,
    pub combination: Option<Combination>,
}

impl Relaxation {
    /// `weights` has one for each active row, which is positive if its upper bound is to count.
    pub(super) fn certificate(&mut self, weights: &[f64], is_ray: bool) -> Certificate {
        let (mut conditions, mut weights) = (Vec::new(), weights.to_vec());
        let combination = self.program.is_recorded.then(|| self.round_weights(&mut weights, is_ray));
        if !is_ray {
            self.sum.add_row(1.0, &self.program.costs);
        }
        for (entry, weight) in self.rows.active().zip(weights) {
            if (weight > 0.0 || (weight < 0.0 && entry.row.is_equation())) && !entry.is_lifted {
                self.sum.add_row(weight, &entry.row);
                conditions.extend_from_slice(&entry.row.conditions);
                self.simplex.work += entry.row.terms.len() as u64;
            }
        }
        let ((factors, mut least), mut terms) = (self.sum.take(), Vec::new());
        self.simplex.work += 3 * factors.len() as u64;
        for (factor, column) in factors {
            let (bounds, root) = (self.bounds[column as usize], self.root_bounds[column as usize]);
            let [(low, min), (high, max)] = factor.least_parts(bounds);
            let sides =
                [(false, low, min, bounds.0 - root.0, factor), (true, high, max, root.1 - bounds.1, -factor)];
            for (is_upper, part, end, moved, price) in sides.into_iter().filter(|side| side.1 != 0.0) {
                least.add_product(part, end);
                let rise = if moved > 0.0 { (price.upper() * moved).max(f64::MIN_POSITIVE) } else { 0.0 };
                terms.push(Term { column, is_upper, price: price.lower(), rise });
            }
        }
        Certificate { terms, conditions, least: least.lower(), is_ray, combination }
    }

    /// The most that the objective times the program's scale can be. A sum of whole costs moves in steps.
    pub(super) fn ceiling(&self, store: &Store) -> f64 {
        let (most, costs) = (self.program.objective.bounds(store).1, &self.program.costs);
        let ceiling = Ball::ZERO.plus(self.program.scale, most);
        if self.step == 0.0 || !most.is_finite() {
            return ceiling.upper();
        }
        let sum = ceiling.plus(1.0, costs.max).upper();
        let steps = (sum / self.step).floor();
        let is_strict =
            !self.program.objective.is_integer() && Bound::of_cell(self.cutoff_atom(store).bound).is_strict;
        let steps = steps - f64::from(is_strict && Ball::ZERO.plus(self.step, steps).lower() >= sum);
        ceiling.upper().min(Ball::from(-costs.max).plus(self.step, steps).upper())
    }

    /// At least the slack, and negative only if that is.
    fn slack(&self, store: &Store, certificate: &Certificate) -> f64 {
        let ceiling = if certificate.is_ray { 0.0 } else { self.ceiling(store) };
        Ball::from(ceiling).plus(-1.0, certificate.least).upper()
    }

    pub(super) fn refutes(&self, store: &Store, certificate: &Certificate) -> bool {
        self.slack(store, certificate) < 0.0
    }

    /// The lower bound on the objective itself.
    pub(super) fn least_objective(&self, certificate: &Certificate) -> f64 {
        let bound = certificate.least / self.program.scale;
        if self.program.scale == 1.0 { bound } else { bound.next_down() }
    }

    pub(super) fn fail_if_refuted(&self, store: &mut Store, certificate: &Certificate) -> Status {
        let slack = self.slack(store, certificate);
        if slack >= 0.0 {
            return Ok(());
        }
        let (reason, _) = self.reason(store, certificate, -slack);
        let reason = reason.into_iter().chain((!certificate.is_ray).then(|| self.cutoff_atom(store)));
        store.infer_by(certificate.combination.as_ref(), reason, |store, reason| {
            store.set(Atom::FALSE, reason)
        })
    }

    fn cutoff_atom(&self, store: &Store) -> Atom {
        (-self.program.objective).min_atom(store)
    }

    /// Raises the objective's bound, if search is at its base, and does reduced-cost fixing.
    pub(super) fn infer(&self, store: &mut Store, certificate: &Certificate) -> Status {
        let (objective, least) = (self.program.objective, self.least_objective(certificate));
        let (min, max) = objective.bounds(store);
        // Propagation could otherwise answer each tiny step of a real with another.
        let step = if objective.is_integer() { 0.0 } else { 1e-4 * (max - least).min(least.abs()) };
        if store.is_at_base() && least - step > min {
            let (atom, (reason, _)) =
                (objective.at_least(store, least), self.reason(store, certificate, 0.0));
            store.infer_by(certificate.combination.as_ref(), reason, |store, reason| {
                store.set(atom, reason)
            })?;
        }
        self.fix_by_reduced_cost(store, certificate)
    }

    /// The bounds of the terms, without those of the least rises that add up to less than `spare`. Also gives that total.
    fn reason(&self, store: &Store, certificate: &Certificate, spare: f64) -> (Vec<Atom>, f64) {
        let mut spent = 0.0;
        let risen = certificate.terms.iter().filter(|term| term.rise > 0.0);
        let needed = risen.sorted_unstable_by(|a, b| a.rise.total_cmp(&b.rise)).skip_while(|term| {
            let total = spent + term.rise * (1.0 + MARGIN);
            let is_affordable = total < spare * (1.0 - MARGIN);
            spent = if is_affordable { total } else { spent };
            is_affordable
        });
        let atoms = needed.map(|&Term { column, is_upper, .. }| {
            let column = self.program.columns[column as usize];
            if is_upper { -column } else { column }.min_atom(store)
        });
        (atoms.chain(certificate.conditions.iter().copied()).collect(), spent)
    }

    fn fix_by_reduced_cost(&self, store: &mut Store, certificate: &Certificate) -> Status {
        let slack = self.slack(store, certificate);
        let is_at_base = store.is_at_base();
        let is_cut = |term: &Term, slack: f64| {
            let (min, max) = self.bounds[term.column as usize];
            let part = match self.program.columns[term.column as usize] {
                Column::Real(_) => MAX_REST * f64::from(is_at_base),
                _ => 1.0,
            };
            term.price > 0.0 && part * term.price * (max - min) > slack * (1.0 + MARGIN)
        };
        // Leaving bounds out of the reason adds their rises to the slack, and so fixes a little less.
        let spare = if is_at_base { 0.0 } else { slack / self.program.parameters.lp_reason_divisor as f64 };
        if !certificate.terms.iter().any(|term| is_cut(term, slack + spare)) {
            return Ok(());
        }
        let (atoms, spent) = self.reason(store, certificate, spare);
        store.work += 4 * atoms.len() as u64;
        let fixed = certificate.terms.iter().filter(|term| is_cut(term, slack + spent)).map(|term| {
            let (column, (min, max)) =
                (self.program.columns[term.column as usize], self.bounds[term.column as usize]);
            let room = (slack + spent) * (1.0 + MARGIN) / term.price + f64::MIN_POSITIVE;
            match term.is_upper {
                true => column.at_least(store, Ball::from(max).plus(-1.0, room).lower()),
                false => column.at_most(store, Ball::from(min).plus(1.0, room).upper()),
            }
        });
        let (fixed, reason) = (fixed.collect_vec(), atoms.into_iter().chain([self.cutoff_atom(store)]));
        store.infer_by(certificate.combination.as_ref(), reason, |store, reason| {
            fixed.into_iter().try_for_each(|atom| store.set(atom, reason))
        })
    }
}
