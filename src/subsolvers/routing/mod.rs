//! Local search on the routes that `structure` has found. It moves stops, computes loads and times from their order, and
//! needs no first solution. The engine retraces what it finds, so a misreading costs quality and never correctness.
//!
//! The `annealer` takes any fleet. While there is one vehicle and nothing but the arcs has mattered, `or_opt` is faster.

mod annealer;
mod or_opt;
mod plan;
mod recreate;
mod requests;
mod route;
mod ruin;
mod side;
mod tails;
mod tariff;

use std::cmp::Reverse;

use itertools::Itertools;

use super::lead::{Lead, MINOR_SETBACK, SEARCH_PER_RETRACE};
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::model::Cost;
use crate::parameters::Justification;
use crate::shared::Goal;
use crate::structure::Routes;
use crate::structure::routes::{Itinerary, Valuation};
use annealer::Annealer;
use or_opt::TourSearch;
use side::Side;

pub const ENTRY: Entry = Entry {
    name: "tour",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| Some(Box::new(Driver::new(worker)?)),
};

/// This many of the searches' units of work take as long as one of the engine's.
const UNITS_PER_WORK: u64 = 2;

/// The first step goes on for up to this many times the size of the engine, until it has a plan.
const PATIENCE: u64 = 20;

struct Driver<'a> {
    routes: &'a Routes,
    annealer: Annealer<'a>,
    tour: Option<TourSearch<'a>>,
    /// The best solution's cost when it was last looked at, and its routes.
    incumbent: Option<(Cost, Itinerary)>,
    /// The least cost that the engine has seen since prices last changed.
    to_beat: f64,
    /// The work that search must do before the engine is asked again.
    debt: u64,
    lead: Lead,
}

impl<'a> Driver<'a> {
    fn new(worker: &Worker<'a>) -> Option<Self> {
        let routes =
            (worker.shared.goal() != Goal::AllSolutions).then(|| worker.structure().routes.as_ref())??;
        worker.shared.describe(format!("routes: {routes}"));
        let mut annealer = Annealer::new(&routes.fleet);
        annealer.side = routes.has_other_costs().then(|| side(worker, routes)).flatten();
        let tour = annealer
            .side
            .is_none()
            .then(|| TourSearch::new(&routes.fleet, worker.parameters.tour_neighbours))
            .flatten();
        let debt = worker.search.engine.size() as u64;
        Some(Self {
            routes,
            annealer,
            tour,
            incumbent: None,
            to_beat: f64::INFINITY,
            debt,
            lead: Lead::new(1.0),
        })
    }

    /// Returns its work.
    fn search(&mut self, budget: u64, rng: &mut fastrand::Rng) -> u64 {
        let mut work = 0;
        if let Some(tour) = &mut self.tour {
            work = tour.search(budget, rng);
            match tour.take_news() {
                Some(itinerary)
                    if self.routes.fleet.admits(&self.routes.fleet.vehicles[0].route(&itinerary[0])) =>
                {
                    self.annealer.adopt(itinerary);
                }
                Some(_) => self.tour = None,
                None => {}
            }
        }
        while work < budget {
            work += self.annealer.advance(rng).div_ceil(UNITS_PER_WORK);
        }
        work
    }

    fn epochs(&self) -> u32 {
        self.tour.as_ref().map_or(self.annealer.epochs(), TourSearch::epochs)
    }

    fn follow_best(&mut self, worker: &Worker) {
        let known = self.incumbent.as_ref().map(|incumbent| incumbent.0);
        let Some(best) = worker.shared.best().filter(|best| Some(best.cost) != known) else { return };
        let itinerary = self.routes.itinerary(worker.model(), &best.values);
        let own = self.annealer.best.as_ref().map(|best| best.cost);
        let cost = self.annealer.adopt(itinerary.clone());
        self.tour.iter_mut().for_each(|tour| tour.adopt(&itinerary));
        if best.author == ENTRY.name {
            self.lead.note_gain(self.epochs());
        } else {
            self.lead.note_rival(own.is_some_and(|own| own < cost));
        }
        (self.to_beat, self.incumbent) = (self.to_beat.min(cost), Some((best.cost, itinerary)));
    }

    fn offer(&mut self, worker: &mut Worker<'a>) -> Result<(), End> {
        let Some(best) = self.annealer.best.as_ref().filter(|best| best.cost < self.to_beat) else {
            return Ok(());
        };
        let (model, start, found) = (worker.model(), worker.clock(), best.itinerary.clone());
        let itinerary =
            self.annealer.side.as_ref().map_or_else(|| found.clone(), |side| side.labelled(&found));
        self.to_beat = best.cost;
        let settings = self.routes.settings(model, &itinerary).into_iter().map(|entry| entry.1);
        let mut atoms = worker.problem.roots.atoms(&worker.problem.model, settings.clone());
        let links = atoms.len();
        // Charges are least at the earliest times, which the engine need not choose. Of two ranges the later start holds.
        let earliest = self
            .routes
            .readings(model, &itinerary)
            .into_iter()
            .map(|reading| (reading.root, reading.range[0]));
        let earliest =
            earliest.sorted_by_key(|&(root, value)| (root, Reverse(value))).dedup_by(|a, b| a.0 == b.0);
        atoms.extend(worker.problem.roots.atoms(&worker.problem.model, earliest));
        let is_solution = worker.search.complete(&atoms)? || worker.search.complete(&atoms[..links])?;
        if !is_solution && !self.learn(worker, &found) {
            worker.retrace(settings)?;
        }
        self.debt = SEARCH_PER_RETRACE * (worker.clock() - start);
        self.follow_best(worker);
        Ok(())
    }

    /// Looks for why the engine has refused a plan, and says whether search now knows better.
    fn learn(&mut self, worker: &Worker<'a>, refused: &Itinerary) -> bool {
        self.lead.setbacks += MINOR_SETBACK;
        if self.annealer.side.is_none() {
            self.annealer.side = side(worker, self.routes);
        }
        let solution = self.incumbent.as_ref().map(|incumbent| &incumbent.1);
        let (is_relabelled, is_repriced) =
            self.annealer.side.as_mut().map_or((false, false), |side| side.learn(refused, solution));
        if is_repriced {
            self.tour = None;
            self.annealer.restart();
        }
        if is_relabelled || is_repriced {
            self.to_beat = solution.map_or(f64::INFINITY, |solution| self.annealer.adopt(solution.clone()));
        }
        is_relabelled || is_repriced
    }
}

fn side<'a>(worker: &Worker<'a>, routes: &'a Routes) -> Option<Side<'a>> {
    Some(Side::new(&routes.fleet, Valuation::new(worker.model(), routes, worker.structure().costs.as_ref()?)))
}

impl<'a> Subsolver<'a> for Driver<'a> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        self.follow_best(worker);
        self.lead.idle_steps += 1;
        // The first solution is wanted before any other search begins, even if that takes many turns.
        let budget = worker.slice(turn).max(if self.incumbent.is_none() { self.debt } else { 0 });
        let mut work = self.search(budget, &mut worker.search.rng);
        while self.annealer.best.is_none() && self.annealer.rounds < 2 && work < PATIENCE * self.debt {
            work += self.search(budget, &mut worker.search.rng);
        }
        worker.spend(work);
        self.debt = self.debt.saturating_sub(work);
        if self.debt == 0 { self.offer(worker) } else { Ok(()) }
    }

    fn priority(&self, worker: &Worker) -> f64 {
        self.lead.priority(worker, self.epochs())
    }
}
