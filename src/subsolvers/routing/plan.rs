//! The routes of all vehicles, with a way back from the last change.

use itertools::Itertools;

use super::route::{Route, SECOND_PEAKS};
use super::tariff::Tariff;
use crate::structure::routes::Itinerary;

/// The vehicle of a stop that is on no route.
pub const ABSENT: usize = usize::MAX;

#[derive(Clone, Default)]
pub struct Totals {
    /// Without the fixed costs.
    pub cost: f64,
    /// What search adds to tell equal plans apart.
    pub bias: f64,
    /// By gauge.
    pub excesses: Vec<i64>,
    /// The stops that are absent and must not be.
    pub missing: usize,
}

pub struct Plan {
    /// By vehicle.
    pub routes: Vec<Route>,
    /// By stop, its vehicle and its position.
    pub places: Vec<(usize, usize)>,
    pub absent: Vec<usize>,
    /// The routes with a stop.
    pub used: usize,
    /// Each route that has changed since the last commit, as it was.
    saved: Vec<(usize, Route)>,
    saved_absent: Vec<usize>,
    spare: Vec<Route>,
    /// The nodes that it has passed over.
    pub work: u64,
}

impl Plan {
    pub fn new(tariff: &Tariff, itinerary: &Itinerary) -> Self {
        let fleet = tariff.fleet;
        let mut plan = Self {
            routes: vec![Route::default(); fleet.vehicles.len()],
            places: vec![(ABSENT, 0); fleet.size()],
            absent: Vec::new(),
            used: itinerary.iter().filter(|stops| !stops.is_empty()).count(),
            saved: Vec::new(),
            saved_absent: Vec::new(),
            spare: Vec::new(),
            work: 0,
        };
        for (number, (vehicle, stops)) in fleet.vehicles.iter().zip(itinerary).enumerate() {
            plan.routes[number].nodes = vehicle.route(stops);
            plan.routes[number].kind = vehicle.kind;
            plan.refresh(tariff, number);
        }
        plan.absent = fleet.stops.iter().copied().filter(|&stop| plan.places[stop].0 == ABSENT).collect();
        plan.commit();
        plan
    }

    pub fn itinerary(&self) -> Itinerary {
        self.routes.iter().map(|route| route.stops().to_vec()).collect()
    }

    fn refresh(&mut self, tariff: &Tariff, vehicle: usize) {
        self.routes[vehicle].refresh(tariff);
        self.work += (self.routes[vehicle].nodes.len() * (2 + 3 * tariff.gauges.len())) as u64 + 10;
        self.locate(vehicle);
    }

    fn locate(&mut self, vehicle: usize) {
        self.routes[vehicle]
            .stops()
            .iter()
            .zip(1..)
            .for_each(|(&stop, position)| self.places[stop] = (vehicle, position));
    }

    /// The caller keeps track of the stops that leave.
    pub fn change(&mut self, tariff: &Tariff, vehicle: usize, edit: impl FnOnce(&mut Vec<usize>)) {
        if self.saved.iter().all(|saved| saved.0 != vehicle) {
            let mut copy = self.spare.pop().unwrap_or_default();
            copy.copy(&self.routes[vehicle]);
            self.saved.push((vehicle, copy));
        }
        self.used -= usize::from(!self.routes[vehicle].is_empty());
        edit(&mut self.routes[vehicle].nodes);
        self.used += usize::from(!self.routes[vehicle].is_empty());
        self.refresh(tariff, vehicle);
    }

    /// Takes stops off their routes. They are to be inserted again, or else listed as absent.
    pub fn remove(&mut self, tariff: &Tariff, stops: &[usize]) {
        let mut vehicles =
            stops.iter().map(|&stop| std::mem::replace(&mut self.places[stop].0, ABSENT)).collect_vec();
        vehicles.sort_unstable();
        for vehicle in vehicles.into_iter().dedup().filter(|&vehicle| vehicle != ABSENT) {
            self.change(tariff, vehicle, |nodes| nodes.retain(|node| !stops.contains(node)));
        }
    }

    pub fn commit(&mut self) {
        self.spare.extend(self.saved.drain(..).map(|saved| saved.1));
        self.saved_absent.clone_from(&self.absent);
    }

    pub fn undo(&mut self) {
        while let Some((vehicle, old)) = self.saved.pop() {
            self.used =
                self.used + usize::from(!old.is_empty()) - usize::from(!self.routes[vehicle].is_empty());
            self.spare.push(std::mem::replace(&mut self.routes[vehicle], old));
            self.locate(vehicle);
        }
        self.absent.clone_from(&self.saved_absent);
        self.absent.iter().for_each(|&stop| self.places[stop].0 = ABSENT);
    }

    pub fn peak(&self) -> f64 {
        self.routes.iter().map(|route| route.peak).fold(0.0, f64::max)
    }

    pub fn add_up(&self, tariff: &Tariff, totals: &mut Totals) {
        (totals.cost, totals.bias, totals.missing) = (self.peak(), 0.0, 0);
        totals.excesses.clear();
        totals.excesses.resize(tariff.gauges.len(), 0);
        for route in &self.routes {
            totals.cost += route.cost;
            totals.bias += SECOND_PEAKS * route.peak;
            totals.excesses.iter_mut().zip(&route.excesses).for_each(|(total, excess)| *total += excess);
        }
        for &stop in &self.absent {
            totals.cost += tariff.out[[stop, stop]];
            totals.missing += usize::from(!tariff.fleet.is_optional(stop));
        }
    }
}
