//! The stops that are inserted together, and the order in which that is done.

use fastrand::Rng;
use itertools::Itertools;

use super::tariff::Tariff;
use crate::structure::routes::{FAR, Fleet};

/// A group of up to this many stops leaves its route as a whole. Otherwise it could never change vehicles.
const SMALL_GROUP: usize = 8;

pub struct Requests {
    /// By stop, the others that must share its route.
    pub mates: Vec<Vec<usize>>,
    /// By stop, all that must come before it, and all that must come after it.
    pub earlier: Vec<Vec<usize>>,
    pub later: Vec<Vec<usize>>,
    /// Whether any stop can go on any route, whatever the others do.
    pub are_free: bool,
    /// Each gives every stop a rank. Those that are hard to place come first.
    rankings: Vec<Vec<i64>>,
}

impl Requests {
    pub fn new(fleet: &Fleet) -> Self {
        let groups = fleet.stops.iter().copied().into_group_map_by(|&stop| fleet.groups[stop]);
        let mates = |stop: usize| {
            groups
                .get(&fleet.groups[stop])
                .into_iter()
                .flatten()
                .copied()
                .filter(|&mate| mate != stop)
                .collect()
        };
        let (later, mut earlier) = (closure(fleet), vec![Vec::new(); fleet.size()]);
        later
            .iter()
            .enumerate()
            .for_each(|(stop, later)| later.iter().for_each(|&next| earlier[next].push(stop)));
        let is_served =
            |number: usize| fleet.stops.iter().all(|&stop| fleet.serves[fleet.vehicles[number].kind][stop]);
        let are_free = groups.len() == fleet.stops.len() && fleet.usable().all(is_served);
        Self { are_free, mates: (0..fleet.size()).map(mates).collect(), earlier, later, rankings: Vec::new() }
    }

    /// The pickup and the delivery, if the stop is one of two that have only each other.
    pub fn pair(&self, stop: usize) -> Option<[usize; 2]> {
        let pair = match (&self.earlier[stop][..], &self.later[stop][..]) {
            (&[first], []) => [first, stop],
            ([], &[second]) => [stop, second],
            _ => return None,
        };
        let is_alone = |stop: usize| {
            self.earlier[stop].len() + self.later[stop].len() == 1 && self.mates[stop].len() <= 1
        };
        pair.into_iter().all(is_alone).then_some(pair)
    }

    /// Adds the stops that go with those in the batch.
    pub fn complete(&self, batch: &mut Vec<usize>, rng: &mut Rng) {
        for index in 0..batch.len() {
            let (mates, pair) = (&self.mates[batch[index]], self.pair(batch[index]));
            let is_moved = mates.len() < SMALL_GROUP || rng.usize(..mates.len()) == 0;
            for &stop in mates.iter().filter(|_| is_moved).chain(pair.iter().flatten()) {
                if !batch.contains(&stop) {
                    batch.push(stop);
                }
            }
        }
    }

    /// The orders and their weights are those of Christiaens and Vanden Berghe (2020).
    pub fn rank(&mut self, tariff: &Tariff) {
        let Some(vehicle) = tariff.usable.first().map(|&number| &tariff.fleet.vehicles[number]) else {
            return;
        };
        let by = |key: &dyn Fn(usize) -> i64| (0..tariff.fleet.size()).map(key).collect_vec();
        let far = by(&|stop| -tariff.fleet.costs[[vehicle.start, stop]]);
        self.rankings = vec![by(&|stop| -far[stop]), far.clone(), far];
        for gauge in &tariff.gauges {
            let windows = &gauge.dimension.windows[vehicle.kind];
            if gauge.is_load() {
                let heavy = by(&|stop| -gauge.amounts[stop]);
                self.rankings.extend(std::iter::repeat_n(heavy, 4));
            } else if tariff.fleet.stops.iter().any(|&stop| windows[stop].close < FAR) {
                let narrow = by(&|stop| windows[stop].close - windows[stop].open);
                self.rankings.extend([
                    narrow,
                    by(&|stop| windows[stop].open),
                    by(&|stop| -windows[stop].close),
                ]);
            }
        }
    }

    pub fn sort(&self, batch: &mut [usize], rng: &mut Rng) {
        rng.shuffle(batch);
        if let Some(ranks) = self.rankings.get(rng.usize(..self.rankings.len() + 4)) {
            batch.sort_by_key(|&stop| ranks[stop]);
        }
    }
}

/// By stop, all that its precedences lead to.
fn closure(fleet: &Fleet) -> Vec<Vec<usize>> {
    let next = fleet.precedences.iter().map(|&[first, second]| (first, second)).into_group_map();
    let mut seen_from = vec![usize::MAX; fleet.size()];
    let reach = |start: usize| {
        let (mut reached, mut open) = (Vec::new(), vec![start]);
        while let Some(stop) = open.pop() {
            for &later in next.get(&stop).into_iter().flatten() {
                if std::mem::replace(&mut seen_from[later], start) != start {
                    reached.push(later);
                    open.push(later);
                }
            }
        }
        reached
    };
    (0..fleet.size()).map(reach).collect()
}
