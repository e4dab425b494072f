//! Greedy insertion that now and then overlooks a place.

use std::ops::Range;

use fastrand::Rng;
use smallvec::SmallVec;

use super::plan::{ABSENT, Plan};
use super::requests::Requests;
use super::route::{Head, Route};
use super::tariff::{Gauge, Tariff};
use crate::structure::routes::FORBIDDEN;

/// A stop first tries the routes of this many neighbours.
const NEAR_STOPS: usize = 24;
/// Among more stops than this, it tries the other routes only if it fits on none of those.
const MANY_STOPS: usize = 150;

/// The positions after which a stop, or the two of a pair, are inserted.
#[derive(Clone, Copy)]
struct Place {
    vehicle: usize,
    after: [usize; 2],
}

pub struct Recreation<'a> {
    pub tariff: &'a Tariff<'a>,
    pub requests: &'a Requests,
    pub neighbours: &'a [Vec<usize>],
    /// By stop, the chance of overlooking a place.
    pub blinks: &'a [f32],
    pub most_routes: usize,
    /// Whether a stop stays absent if it fits nowhere without excess.
    pub is_strict: bool,
    pub rng: &'a mut Rng,
}

/// The search for the best place of one request.
struct Scan<'a> {
    tariff: &'a Tariff<'a>,
    is_strict: bool,
    blink: f32,
    peak: f64,
    rng: &'a mut Rng,
    /// The price to beat, and where it is paid.
    price: f64,
    place: Option<Place>,
    /// Whether that adds excess.
    is_excessive: bool,
    work: u64,
}

impl Recreation<'_> {
    /// Inserts the stops in order. Those that are left out are listed as absent.
    pub fn insert_all(&mut self, plan: &mut Plan, batch: &[usize]) {
        // Optional stops may pay only together.
        let is_forced = self.rng.u8(..8) == 0;
        let mut is_tried = vec![false; plan.routes.len()];
        plan.absent.retain(|stop| !batch.contains(stop));
        for &stop in batch {
            if plan.places[stop].0 != ABSENT || plan.absent.contains(&stop) {
                continue;
            }
            let is_open = |pair: &[usize; 2]| {
                pair.iter().all(|&stop| plan.places[stop].0 == ABSENT && batch.contains(&stop))
            };
            let (pair, single) = (self.requests.pair(stop).filter(is_open), [stop]);
            let stops = pair.as_ref().map_or(&single[..], |pair| &pair[..]);
            let omission: f64 = stops.iter().map(|&stop| self.tariff.out[[stop, stop]]).sum();
            let limit = match (self.is_strict, omission >= FORBIDDEN as f64 || is_forced) {
                (true, true) => FORBIDDEN as f64 / 2.0,
                (false, true) => f64::INFINITY,
                (_, false) => omission,
            };
            is_tried.fill(false);
            match self.best_place(plan, stops, limit, &mut is_tried) {
                Some(Place { vehicle, after }) => plan.change(self.tariff, vehicle, |nodes| {
                    stops.iter().zip(after).rev().for_each(|(&stop, after)| nodes.insert(after + 1, stop))
                }),
                None => plan.absent.extend(stops),
            }
        }
    }

    fn best_place(
        &mut self,
        plan: &mut Plan,
        stops: &[usize],
        limit: f64,
        is_tried: &mut [bool],
    ) -> Option<Place> {
        let (tariff, requests, stop) = (self.tariff, self.requests, stops[0]);
        let is_charged = tariff.gauges.iter().any(|gauge| !gauge.dimension.charges.is_empty());
        let mut scan = Scan {
            tariff,
            is_strict: self.is_strict,
            blink: self.blinks[stop],
            peak: if is_charged { plan.peak() } else { 0.0 },
            rng: self.rng,
            price: limit,
            place: None,
            is_excessive: false,
            work: 20,
        };
        let position = |&stop: &usize| Some(plan.places[stop]).filter(|place| place.0 != ABSENT);
        let first =
            requests.earlier[stop].iter().filter_map(position).map(|place| place.1).max().unwrap_or(0);
        let end =
            requests.later[stop].iter().filter_map(position).map(|place| place.1).min().unwrap_or(usize::MAX);
        let mut visit = |scan: &mut Scan, number: usize| {
            let route = &plan.routes[number];
            let serves = &tariff.fleet.serves[route.kind];
            if !std::mem::replace(&mut is_tried[number], true) && stops.iter().all(|&stop| serves[stop]) {
                match *stops {
                    [pickup, delivery] => scan.pair(number, route, [pickup, delivery]),
                    _ => scan.single(number, route, stop, first..end.min(route.legs.len())),
                }
            }
        };
        if let Some((number, _)) = requests.mates[stop].iter().find_map(position) {
            visit(&mut scan, number);
        } else {
            let near = self.neighbours[stop].iter().take(NEAR_STOPS).filter_map(position);
            near.for_each(|place| visit(&mut scan, place.0));
            let is_settled =
                scan.place.is_some() && !scan.is_excessive && tariff.fleet.stops.len() > MANY_STOPS;
            // Empty routes are mostly alike, so a few from a random one on stand for all.
            let (mut empty_left, usable) = (if plan.used < self.most_routes { 3 } else { 0 }, &tariff.usable);
            let (front, back) = usable.split_at(scan.rng.usize(..=usable.len()));
            for &number in back.iter().chain(front) {
                let is_empty = plan.routes[number].is_empty();
                if is_empty && empty_left > 0 || !is_empty && !is_settled {
                    visit(&mut scan, number);
                    empty_left -= usize::from(is_empty && scan.place.is_some());
                }
            }
            scan.work += usable.len() as u64 / 2;
        }
        let (work, place) = (scan.work, scan.place);
        plan.work += work;
        place
    }
}

impl Scan<'_> {
    #[inline]
    fn penalty(&self, gauge: &Gauge, excess: i64) -> f64 {
        if self.is_strict && excess > 0 { f64::INFINITY } else { gauge.penalty.weight * excess as f64 }
    }

    /// Takes the place if it is the best so far. The first is never overlooked.
    fn offer(&mut self, cost: f64, penalty: f64, place: Place) {
        if cost + penalty < self.price && (self.price.is_infinite() || self.rng.f32() >= self.blink) {
            (self.price, self.place, self.is_excessive) = (cost + penalty, Some(place), penalty > 0.0);
        }
    }

    /// The penalty and the charges that are added by going on from `stop` to the node at `position`.
    #[inline]
    fn closing(
        &self,
        route: &Route,
        gauge: (usize, &Gauge),
        head: Head,
        stop: usize,
        position: usize,
    ) -> [f64; 2] {
        let excess = route.excess_after(gauge, head, stop, position) - route.excesses[gauge.0];
        let is_free = gauge.1.dimension.charges.is_empty();
        let charges = if is_free { 0.0 } else { route.charges_after(gauge, head, stop, position, self.peak) };
        [self.penalty(gauge.1, excess), charges]
    }

    #[inline]
    fn inserting(&self, route: &Route, gauge: (usize, &Gauge), stop: usize, after: usize) -> [f64; 2] {
        let arc = [route.nodes[after], stop];
        let head = gauge.1.step(route.kind, route.head(after, gauge.0), arc);
        self.closing(route, gauge, head, stop, after + 1)
    }

    fn single(&mut self, number: usize, route: &Route, stop: usize, range: Range<usize>) {
        let (tariff, mut overload) = (self.tariff, 0.0);
        let gauges = || tariff.gauges.iter().enumerate();
        // An empty route may never have read its load.
        let is_summed = |gauge: &Gauge| gauge.is_load() && !route.is_empty();
        for (index, gauge) in gauges().filter(|gauge| is_summed(gauge.1)) {
            overload += self.penalty(gauge, (gauge.amounts[stop] - route.slacks[index]).max(0));
        }
        self.work += 3;
        if overload >= self.price.max(f64::MIN_POSITIVE) {
            return;
        }
        let (into, out) = (tariff.into.row(stop), tariff.out.row(stop));
        self.work += range.len() as u64;
        for after in range {
            let mut cost = into[route.nodes[after]] + out[route.nodes[after + 1]] - route.legs[after];
            let mut penalty = overload;
            if cost + penalty < self.price {
                for gauge in gauges().filter(|gauge| !is_summed(gauge.1)) {
                    let [excess, charges] = self.inserting(route, gauge, stop, after);
                    (cost, penalty) = (cost + charges, penalty + excess);
                    self.work += 4;
                }
                self.offer(cost, penalty, Place { vehicle: number, after: [after; 2] });
            }
        }
    }

    /// For each place of the pickup, the state is carried along the route to each place of the delivery.
    fn pair(&mut self, number: usize, route: &Route, [pickup, delivery]: [usize; 2]) {
        let (tariff, nodes) = (self.tariff, &route.nodes);
        let gauges = || tariff.gauges.iter().enumerate();
        let step = |gauge: &Gauge, head: Head, arc| gauge.step(route.kind, head, arc);
        let mut heads = SmallVec::<[Head; 4]>::from_elem(Head::default(), tariff.gauges.len());
        self.work += route.legs.len() as u64;
        for first in 0..route.legs.len() {
            let entry = tariff.into[[pickup, nodes[first]]] - route.legs[first];
            let detour = entry + tariff.out[[pickup, nodes[first + 1]]];
            if detour.min(entry + tariff.out[[pickup, delivery]] + tariff.out[[delivery, nodes[first + 1]]])
                >= self.price
            {
                continue;
            }
            gauges().for_each(|(index, gauge)| {
                heads[index] = step(gauge, route.head(first, index), [nodes[first], pickup])
            });
            let mut from = pickup;
            for second in first..route.legs.len() {
                self.work += 8;
                let grown = |(index, gauge): (usize, _)| {
                    self.penalty(gauge, heads[index].excess - route.head(second, index).excess)
                };
                let base = if second == first { entry } else { detour - route.legs[second] };
                let so_far: f64 = gauges().map(grown).sum();
                if so_far.is_infinite() || second > first && detour + so_far >= self.price {
                    break;
                }
                let mut cost =
                    base + tariff.into[[delivery, from]] + tariff.out[[delivery, nodes[second + 1]]];
                if cost + so_far < self.price {
                    let mut penalty = 0.0;
                    for gauge in gauges() {
                        let head = step(gauge.1, heads[gauge.0], [from, delivery]);
                        let [excess, charges] = self.closing(route, gauge, head, delivery, second + 1);
                        (cost, penalty) = (cost + charges, penalty + excess);
                    }
                    self.offer(cost, penalty, Place { vehicle: number, after: [first, second] });
                }
                gauges().for_each(|(index, gauge)| {
                    heads[index] = step(gauge, heads[index], [from, nodes[second + 1]])
                });
                from = nodes[second + 1];
            }
        }
    }
}
