//! Robust tabu search for quadratic assignment (Taillard, 1991).
//!
//! Each step makes the best swap that does not send both items back to places that they have lately left. A swap is
//! priced in constant time from what each item would cost at each place.

use fastrand::Rng;
use itertools::Itertools;

use super::lead::{Lead, SEARCH_PER_RETRACE};
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::model::Cost;
use crate::parameters::Justification;
use crate::shared::Goal;
use crate::structure::Assignment;
use crate::structure::routes::Matrix;

pub const ENTRY: Entry = Entry {
    name: "assignment-tabu",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        let assignment =
            (worker.shared.goal() == Goal::Optimum).then(|| worker.structure().assignment.as_ref())??;
        worker.shared.describe(format!("assignment: {assignment}"));
        let mut places = (0..assignment.size()).collect_vec();
        worker.search.rng.shuffle(&mut places);
        let tabu = Tabu::new(assignment, places);
        Some(Box::new(Driver {
            tabu,
            incumbent: None,
            to_beat: f64::INFINITY,
            debt: 0,
            lead: Lead::new(1.0),
        }))
    },
};

/// A swap is forced if neither item has been at its new place for this many times `size²` steps.
const ASPIRATION: u64 = 5;
/// Costs are whole numbers, up to rounding.
const LEAST_GAIN: f64 = 0.5;

struct Tabu<'a> {
    assignment: &'a Assignment,
    /// By item.
    places: Vec<usize>,
    cost: f64,
    /// By item and place, what it would cost there if all others stayed.
    offers: Matrix<f64>,
    /// By item and place, the step until which it must not go there.
    barred_until: Matrix<u64>,
    step: u64,
    best: (f64, Vec<usize>),
}

impl<'a> Tabu<'a> {
    fn new(assignment: &'a Assignment, places: Vec<usize>) -> Self {
        let (size, cost) = (assignment.size(), assignment.cost(&places));
        let offer = |item: usize, place: usize| {
            let pairs = assignment.layers.iter().cartesian_product(0..size);
            let pairs = pairs
                .map(|(layer, other)| layer.flows[[item, other]] * layer.distances[[place, places[other]]]);
            assignment.rents[[item, place]] + pairs.sum::<f64>()
        };
        let (offers, barred_until) = (Matrix::from_fn(size, offer), Matrix::from_fn(size, |_, _| 0));
        Self { assignment, best: (cost, places.clone()), places, cost, offers, barred_until, step: 0 }
    }

    fn change(&self, items @ [i, j]: [usize; 2]) -> f64 {
        let (a, b) = (self.places[i], self.places[j]);
        let own = self
            .assignment
            .layers
            .iter()
            .map(|layer| layer.flows[items] * (layer.distances[[a, b]] + layer.distances[[b, a]]));
        self.offers[[i, b]] + self.offers[[j, a]] - self.offers[[i, a]] - self.offers[[j, b]]
            + own.sum::<f64>()
    }

    fn advance(&mut self, rng: &mut Rng) {
        let size = self.places.len();
        self.step += 1;
        let (stale, mut chosen) =
            (self.step.saturating_sub(ASPIRATION * (size * size) as u64), (false, f64::INFINITY, [0, 1]));
        for i in 0..size {
            for j in i + 1..size {
                let change = self.change([i, j]);
                let until =
                    self.barred_until[[i, self.places[j]]].min(self.barred_until[[j, self.places[i]]]);
                let is_aspired = self.cost + change < self.best.0 - LEAST_GAIN
                    || until < stale && change < self.best.0.abs();
                if (is_aspired || until < self.step)
                    && (is_aspired && !chosen.0 || is_aspired == chosen.0 && change < chosen.1)
                {
                    chosen = (is_aspired, change, [i, j]);
                }
            }
        }
        for item in chosen.2 {
            // Mostly short, and now and then long.
            self.barred_until[[item, self.places[item]]] =
                self.step + (rng.f64().powi(3) * 8.0 * size as f64) as u64;
        }
        self.swap(chosen.2);
    }

    fn swap(&mut self, [i, j]: [usize; 2]) {
        let (a, b) = (self.places[i], self.places[j]);
        self.cost += self.change([i, j]);
        self.places.swap(i, j);
        for layer in &self.assignment.layers {
            let shifts = (0..self.places.len())
                .map(|place| layer.distances[[place, b]] - layer.distances[[place, a]])
                .collect_vec();
            for item in 0..self.places.len() {
                let flow = layer.flows[[item, i]] - layer.flows[[item, j]];
                self.offers
                    .row_mut(item)
                    .iter_mut()
                    .zip(&shifts)
                    .for_each(|(offer, shift)| *offer += flow * shift);
            }
        }
        if self.cost < self.best.0 - LEAST_GAIN {
            self.best = (self.cost, self.places.clone());
        }
    }

    /// Each is four times as long as the last.
    fn epochs(&self) -> u32 {
        (1 + self.step / self.places.len().pow(3) as u64).ilog(4)
    }
}

struct Driver<'a> {
    tabu: Tabu<'a>,
    /// The best solution's cost when it was last looked at.
    incumbent: Option<Cost>,
    /// The least cost that the engine has seen.
    to_beat: f64,
    /// The work that search must do before the engine is asked again.
    debt: u64,
    lead: Lead,
}

impl Driver<'_> {
    fn follow_best(&mut self, worker: &Worker) {
        let Some(best) = worker.shared.best().filter(|best| Some(best.cost) != self.incumbent) else {
            return;
        };
        let (assignment, is_own) = (self.tabu.assignment, best.author == ENTRY.name);
        let places = assignment.places(worker.model(), &best.values);
        let cost = assignment.cost(&places);
        (self.incumbent, self.to_beat) = (Some(best.cost), self.to_beat.min(cost));
        if is_own {
            self.lead.note_gain(self.tabu.epochs())
        } else {
            self.lead.note_rival(self.tabu.best.0 < cost)
        }
        if cost < self.tabu.best.0 - LEAST_GAIN {
            self.tabu = Tabu::new(assignment, places);
        }
    }
}

impl Subsolver<'_> for Driver<'_> {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        self.follow_best(worker);
        self.lead.idle_steps += 1;
        let work = self.tabu.places.len().pow(2) as u64 / 3 + 10;
        let steps = worker.slice(turn).div_ceil(work);
        (0..steps).for_each(|_| self.tabu.advance(&mut worker.search.rng));
        worker.spend(steps * work);
        self.debt = self.debt.saturating_sub(steps * work);
        if self.debt == 0 && self.tabu.best.0 < self.to_beat - LEAST_GAIN {
            let start = worker.clock();
            self.to_beat = self.tabu.best.0;
            worker.retrace(self.tabu.assignment.settings(worker.model(), &self.tabu.best.1).into_iter())?;
            self.debt = SEARCH_PER_RETRACE * (worker.clock() - start);
            self.follow_best(worker);
        }
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        self.lead.priority(worker, self.tabu.epochs())
    }
}
