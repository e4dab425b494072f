//! Solving the relaxation under the bounds of one node, and getting a certificate for what the simplex says.

use itertools::Itertools;

use super::certificate::Certificate;
use super::{Column, Mark, Outcome, Purpose, Relaxation};
use crate::engine::{Atom, Conflict, Engine, Status, Store};

/// A solution within this part of the cutoff may be beyond it.
const TIE: f64 = 1e-12;
/// The factor by which the costs are magnified when their perturbation is in the way, and the limit of that.
const SHARPENING: f64 = 100.0;
const MAX_SHARPNESS: f64 = 1e4;
/// The least weight of a ray is scaled to this before all are rounded. It is a multiple of most small denominators.
const RAY_STEPS: f64 = 252_000.0;
/// The multiples of a ray that are added to the dual solution, if the ray alone proves nothing.
const TILTS: [f64; 3] = [1e3, 1e5, 1e7];

impl Relaxation {
    /// Solves until the work reaches `deadline`, and infers what follows.
    pub(super) fn propagate(&mut self, store: &mut Store, deadline: u64) -> Result<Outcome, Conflict> {
        self.simplex.work = store.work;
        (self.least, self.suspects) = Default::default();
        if store.is_at_base() || self.purpose == Purpose::Leaves {
            self.root_bounds = self.program.columns.iter().map(|column| column.root_bounds(store)).collect();
        }
        self.load_bounds(store, |_, _| ());
        self.rows.follow_conditions(store, &self.scaling, &mut self.simplex);
        let (start, pivots) = (store.work, self.simplex.pivots);
        let tolerance = self.simplex.tolerance;
        let outcome = self.settle(store, deadline);
        self.simplex.tolerance = tolerance;
        let outcome = outcome.and_then(|outcome| {
            let has_moved = self.certified.replace(self.ceiling(store)) != self.certified
                || self.simplex.pivots != pivots;
            self.conclude(store, outcome, has_moved).map(|()| outcome)
        });
        store.work += self.simplex.work - start;
        outcome
    }

    /// `changed` is told of each column that gets new bounds, with the old ones.
    fn load_bounds(&mut self, store: &Store, mut changed: impl FnMut(usize, (f64, f64))) {
        for (index, column) in self.program.columns.iter().enumerate() {
            let bounds = column.bounds(store);
            if self.bounds[index] != bounds {
                changed(index, std::mem::replace(&mut self.bounds[index], bounds));
                self.simplex.set_bounds(index, self.scaling.bounds(index, bounds));
            }
        }
        self.simplex.work += self.bounds.len() as u64;
    }

    /// The simplex's cost above which the node fails anyway. The margin covers the perturbation.
    fn cutoff(&self, store: &Store) -> f64 {
        let costs = &self.program.costs;
        let highest = self.ceiling(store) + costs.max - self.scaling.origin(&costs.terms);
        let cutoff = (highest + self.step / 2.0) / self.scaling.cost;
        cutoff + 1e-6 * (cutoff.abs() / self.sharpness + self.bounds.len() as f64)
    }

    /// Solves it, and fails if it has no solution below the cutoff.
    fn settle(&mut self, store: &mut Store, deadline: u64) -> Result<Outcome, Conflict> {
        let (mut cutoff, mut has_retried) = (self.cutoff(store), false);
        loop {
            let outcome = self.solve(store, cutoff, deadline);
            match outcome {
                Outcome::Infeasible => {
                    self.refute_by_ray(store)?;
                    // The values may have drifted by more than the tolerance, so it gets a second try with a wider one.
                    if std::mem::replace(&mut has_retried, true) {
                        return Ok(outcome);
                    }
                    self.simplex.tolerance = (self.simplex.tolerance * 100.0).min(1e-6);
                }
                Outcome::Unbounded if std::mem::take(&mut self.scaling.leans_outwards) => self.load_costs(),
                Outcome::Unbounded => return Ok(outcome),
                Outcome::Stopped => {
                    let certificate = self.dual_certificate();
                    self.fail_if_refuted(store, &certificate)?;
                    if self.simplex.work >= deadline || cutoff == f64::INFINITY {
                        return Ok(outcome);
                    }
                }
                Outcome::Optimal if self.is_beyond_cutoff(store) && self.refute_near_tie(store)? => {}
                Outcome::Optimal => return Ok(outcome),
            }
            cutoff = f64::INFINITY;
        }
    }

    /// Solves and activates rows in turn.
    pub(super) fn solve(&mut self, store: &Store, cutoff: f64, deadline: u64) -> Outcome {
        let mut pivots = None;
        loop {
            let outcome = self.simplex.solve(cutoff, deadline);
            // Rows that cause no pivot were violated by rounding alone, and would leave and join without end.
            if !outcome.has_point() || pivots.replace(self.simplex.pivots) == Some(self.simplex.pivots) {
                return outcome;
            }
            self.rows.note_solve(&mut self.simplex);
            let start = self.simplex.work;
            if !store.is_at_base() && start < self.next_separation && self.purpose == Purpose::Bounds {
                return outcome;
            }
            let (values, parameters) = (self.values(), &self.program.parameters);
            if !self.rows.separate((store, &values), &self.scaling, &mut self.simplex, parameters) {
                self.next_separation = self.simplex.work + 2 * (self.simplex.work - start);
                return outcome;
            }
        }
    }

    fn load_costs(&mut self) {
        self.simplex.set_costs(&self.scaling.perturbed_costs(
            &self.program,
            &self.root_bounds,
            self.sharpness,
        ));
    }

    /// From the multipliers of the simplex to the weights of the program's rows.
    fn weights(&self, multipliers: Vec<f64>) -> Vec<f64> {
        let weight =
            |(multiplier, entry): (f64, &super::rows::Entry)| -multiplier * self.scaling.cost / entry.norm;
        multipliers.into_iter().zip(self.rows.active()).map(weight).collect()
    }

    pub(super) fn dual_certificate(&mut self) -> Certificate {
        let weights = self.weights(self.simplex.multipliers(Outcome::Optimal));
        self.certificate(&weights, false)
    }

    fn suspect(&mut self, weights: &[f64], has_costs: bool) {
        let is_usable = |entry: &super::rows::Entry, weight: f64| {
            let size = weight * entry.norm / self.scaling.cost;
            !entry.is_lifted && if entry.row.is_equation() { size.abs() } else { size } > 1e-13
        };
        let rows = self.rows.active().zip(weights).filter(|&(entry, &weight)| is_usable(entry, weight));
        let rows = rows.filter_map(|(entry, &weight)| Some((entry.row.origin?, weight)));
        self.suspects = rows.chain(self.program.definition.filter(|_| has_costs)).collect();
    }

    /// In a ray, a column without bounds must cancel exactly. With whole weights it often does. Failing that, the dual
    /// solution gives such columns a margin, and stays dual feasible however much of the ray is added.
    fn refute_by_ray(&mut self, store: &mut Store) -> Status {
        let ray = self.weights(self.simplex.multipliers(Outcome::Infeasible));
        let certificate = self.certificate(&ray, true);
        self.fail_if_refuted(store, &certificate)?;
        let largest = ray.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
        let least = ray
            .iter()
            .map(|weight| weight.abs())
            .filter(|&size| size > 1e-9 * largest)
            .fold(largest, f64::min);
        let rounded = ray.iter().map(|weight| (weight / least * RAY_STEPS).round()).collect_vec();
        let certificate = self.certificate(&rounded, true);
        self.fail_if_refuted(store, &certificate)?;
        let duals = self.weights(self.simplex.multipliers(Outcome::Optimal));
        for tilt in TILTS {
            let weights = duals.iter().zip(&ray).map(|(dual, ray)| dual + tilt * ray).collect_vec();
            let certificate = self.certificate(&weights, false);
            self.fail_if_refuted(store, &certificate)?;
            self.least =
                Some(self.least_objective(&certificate).max(self.least.unwrap_or(f64::NEG_INFINITY)));
        }
        self.suspect(&ray, false);
        self.simplex.distrust();
        Ok(())
    }

    fn is_beyond_cutoff(&self, store: &Store) -> bool {
        let ceiling = self.ceiling(store);
        let margin = if self.step > 0.0 { self.step / 100.0 } else { -TIE * ceiling.abs() };
        !self.program.costs.terms.is_empty() && self.estimate() * self.program.scale >= ceiling + margin
    }

    /// The optimum is beyond the cutoff, but perhaps by less than the perturbation hides. So the basis is also tried with
    /// the true costs. Says whether it has then magnified those, so that another solve should follow.
    fn refute_near_tie(&mut self, store: &mut Store) -> Result<bool, Conflict> {
        let certificate = self.dual_certificate();
        self.fail_if_refuted(store, &certificate)?;
        let multipliers = self.simplex.multipliers_under(&self.scaling.costs(&self.program));
        let weights = self.weights(multipliers);
        let certificate = self.certificate(&weights, false);
        self.fail_if_refuted(store, &certificate)?;
        let (estimate, least) = (self.estimate(), self.least_objective(&certificate));
        let is_blurred = estimate - least > 10.0 * TIE * estimate.abs() && self.sharpness < MAX_SHARPNESS;
        if is_blurred {
            (self.sharpness, self.scaling.cost) =
                (self.sharpness * SHARPENING, self.scaling.cost / SHARPENING);
            self.load_costs();
        } else {
            self.suspect(&weights, true);
        }
        Ok(is_blurred)
    }

    fn conclude(&mut self, store: &mut Store, outcome: Outcome, has_moved: bool) -> Status {
        if store.is_at_base() && outcome == Outcome::Optimal {
            self.root_values = self.values();
            let regret = |(column, unit): (usize, &f64)| self.simplex.reduced_cost(column).abs() / unit;
            self.regrets = self.scaling.units.iter().enumerate().map(regret).collect();
        }
        let may_fix = || {
            let slack = self.ceiling(store) - self.estimate() * self.program.scale;
            self.simplex.dearest_flip() * self.scaling.cost > slack - 0.1 * self.step
        };
        let is_wanted = match outcome {
            _ if self.purpose == Purpose::Leaves => store.is_at_base() && outcome == Outcome::Optimal,
            Outcome::Optimal => store.is_at_base() || (has_moved && may_fix()),
            Outcome::Stopped => true,
            Outcome::Infeasible | Outcome::Unbounded => false,
        };
        if is_wanted {
            let certificate = self.dual_certificate();
            self.least = Some(self.least_objective(&certificate));
            self.fail_if_refuted(store, &certificate)?;
            if self.purpose == Purpose::Bounds {
                self.infer(store, &certificate)?;
            }
        }
        Ok(())
    }

    /// A safe bound on the objective at the node that was last solved.
    pub fn bound(&mut self, store: &mut Store) -> f64 {
        self.least.unwrap_or_else(|| {
            let (start, certificate) = (self.simplex.work, self.dual_certificate());
            store.work += self.simplex.work - start;
            self.least_objective(&certificate)
        })
    }

    /// The atom that follows from a bound on the objective.
    pub fn objective_at_least(&self, store: &Store, bound: f64) -> Atom {
        if bound.is_finite() { self.program.objective.at_least(store, bound) } else { Atom::TRUE }
    }

    /// The objective's bounds.
    pub fn objective_bounds(&self, store: &Store) -> (f64, f64) {
        let column @ (Column::Var(var) | Column::Real(var)) = self.program.objective else {
            unreachable!("the objective is a variable")
        };
        (column.lower(store.base_min(var)), -column.lower(store.base_min(-var)))
    }

    /// Prepares a solved node for [`Self::look_ahead`].
    pub fn mark(&mut self, store: &mut Store, deadline: u64) -> Option<Mark> {
        self.simplex.work = store.work;
        let mark = self.simplex.mark(deadline);
        store.work = self.simplex.work;
        mark
    }

    /// The objective after deciding an open atom, propagating, and taking up to so many pivots. `None` if that is
    /// refuted. It leaves the engine and the simplex as they were.
    pub fn look_ahead(&mut self, engine: &mut Engine, mark: &Mark, atom: Atom, pivots: u64) -> Option<f64> {
        let level = engine.store.level();
        engine.decide(atom);
        let estimate = engine.propagate().ok().and_then(|()| {
            let (store, mut earlier) = (&mut engine.store, Vec::new());
            self.simplex.work = store.work;
            self.load_bounds(store, |column, bounds| earlier.push((column, bounds)));
            let outcome = self.simplex.try_pivots(self.cutoff(store), pivots);
            let is_refuted = (outcome == Outcome::Infeasible || self.is_beyond_cutoff(store)) && {
                let weights = self.weights(self.simplex.multipliers(outcome));
                let certificate = self.certificate(&weights, outcome == Outcome::Infeasible);
                self.refutes(store, &certificate)
            };
            let estimate = self.estimate();
            self.simplex.return_to(mark);
            earlier.into_iter().for_each(|(column, bounds)| self.bounds[column] = bounds);
            store.work = self.simplex.work;
            (!is_refuted).then_some(estimate)
        });
        engine.retract(level);
        estimate
    }
}
