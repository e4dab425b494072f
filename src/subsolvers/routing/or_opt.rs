//! Iterated local search on a circuit whose arcs have costs (Martin, Otto and Felten, 1991).
//!
//! The moves keep the circuit whole. *2-opt* reverses a stretch, and needs symmetric costs. *Or-opt*, in its general
//! form, swaps two stretches that follow each other. Both only add arcs to near neighbours, and only look at nodes
//! whose arcs have changed (Bentley, 1992). From a local optimum, a random swap of stretches starts the next descent.

use itertools::Itertools;

use crate::structure::routes::{FORBIDDEN, Fleet, Itinerary};
use crate::support::allowance;

/// The most nodes that a kick moves. A local one leaves little to repair.
const KICK_SPAN: usize = 50;

#[derive(Clone)]
struct Tour {
    order: Vec<usize>,
    /// By node, where it is in `order`.
    positions: Vec<usize>,
    cost: i64,
}

impl Tour {
    fn next(&self, node: usize) -> usize {
        self.order[(self.positions[node] + 1) % self.order.len()]
    }

    fn previous(&self, node: usize) -> usize {
        self.order[(self.positions[node] + self.order.len() - 1) % self.order.len()]
    }

    /// The steps forwards from `from` to `to`.
    fn distance(&self, from: usize, to: usize) -> usize {
        (self.positions[to] + self.order.len() - self.positions[from]) % self.order.len()
    }

    /// Cuts the arcs that leave `nodes`. Between two cuts the stretch is reversed, and between three the two are swapped.
    fn reconnect<const N: usize>(&mut self, nodes: [usize; N]) -> usize {
        let mut cuts = nodes.map(|node| self.positions[node] + 1);
        cuts.sort_unstable();
        let stretch = &mut self.order[cuts[0]..cuts[N - 1]];
        if N == 2 {
            stretch.reverse()
        } else {
            stretch.rotate_left(cuts[1] - cuts[0])
        }
        stretch.iter().zip(cuts[0]..).for_each(|(&node, position)| self.positions[node] = position);
        stretch.len()
    }
}

pub struct TourSearch<'a> {
    fleet: &'a Fleet,
    neighbours: Vec<Vec<usize>>,
    is_symmetric: bool,
    tour: Tour,
    /// The nodes to look at.
    pending: Vec<usize>,
    best: Tour,
    /// The cost of the best when it was last taken.
    taken: i64,
    work: u64,
    kicks: u64,
}

impl<'a> TourSearch<'a> {
    /// `None` unless one vehicle visits all stops, and only its arcs cost something.
    pub fn new(fleet: &'a Fleet, neighbours: usize) -> Option<Self> {
        let is_plain = fleet.vehicles.len() == 1
            && fleet.precedences.is_empty()
            && fleet.dimensions.iter().all(|dimension| dimension.charges.is_empty())
            && !fleet.stops.iter().any(|&stop| fleet.is_optional(stop));
        let nodes = is_plain.then(|| 0..fleet.size())?;
        let tour =
            Tour { order: nodes.clone().collect(), positions: nodes.clone().collect(), cost: i64::MAX };
        let mut search = Self {
            neighbours: nodes.clone().map(|node| fleet.nearest(node, neighbours)).collect(),
            is_symmetric: nodes
                .clone()
                .tuple_combinations()
                .all(|(a, b)| fleet.costs[[a, b]] == fleet.costs[[b, a]]),
            best: tour.clone(),
            pending: nodes.collect(),
            taken: FORBIDDEN / 2,
            work: 0,
            kicks: 0,
            tour,
            fleet,
        };
        // The first tour goes to the nearest neighbour that is left.
        for position in 1..search.fleet.size() {
            let order = &search.tour.order;
            let nearest =
                order[position..].iter().position_min_by_key(|&&node| search.arc(order[position - 1], node));
            search.tour.order.swap(position, position + nearest.unwrap_or(0));
        }
        search.tour = search.tour_through(search.tour.order.clone());
        Some(search)
    }

    fn arc(&self, from: usize, to: usize) -> i64 {
        self.fleet.costs[[from, to]]
    }

    fn tour_through(&self, order: Vec<usize>) -> Tour {
        let mut positions = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &node)| positions[node] = position);
        let cost = order.iter().circular_tuple_windows().map(|(&from, &to)| self.arc(from, to)).sum();
        Tour { order, positions, cost }
    }

    /// Makes the move that cuts the arcs after `nodes`, which are in the order of the tour.
    fn apply<const N: usize>(&mut self, nodes: [usize; N], gain: i64) {
        self.pending.extend(nodes.into_iter().flat_map(|node| [node, self.tour.next(node)]));
        self.work += self.tour.reconnect(nodes) as u64 / 4;
        self.tour.cost -= gain;
    }

    /// Replaces `a→a'` and `b→b'` by `a→b` and `a'→b'`, where `'` is the next node in either direction.
    fn two_opt(&self, a: usize) -> Option<([usize; 2], i64)> {
        [true, false].into_iter().filter(|_| self.is_symmetric).find_map(|forwards| {
            let step = |node| if forwards { self.tour.next(node) } else { self.tour.previous(node) };
            let near = self.neighbours[a].iter().map(|&b| (b, self.arc(a, step(a)) - self.arc(a, b)));
            near.take_while(|&(_, gain)| gain > 0).filter(|&(b, _)| step(b) != a).find_map(|(b, gain)| {
                let gain = gain + self.arc(b, step(b)) - self.arc(step(a), step(b));
                (gain > 0).then(|| (if forwards { [a, b] } else { [step(a), step(b)] }, gain))
            })
        })
    }

    /// Replaces `a→a'`, `b→b'` and `c→c'` by `a→b'`, `b→c'` and `c→a'`. Each partial gain must be positive.
    fn or_opt(&self, a: usize) -> Option<([usize; 3], i64)> {
        let tour = &self.tour;
        let relinks = |from: usize, gain: i64| {
            let gain = gain + self.arc(from, tour.next(from));
            let near =
                self.neighbours[from].iter().map(move |&to| (tour.previous(to), gain - self.arc(from, to)));
            near.take_while(|&(_, gain)| gain > 0)
        };
        relinks(a, 0).filter(|&(b, _)| b != a).find_map(|(b, gain)| {
            relinks(b, gain).filter(|&(c, _)| tour.distance(a, c) > tour.distance(a, b)).find_map(
                |(c, gain)| {
                    let gain = gain + self.arc(c, tour.next(c)) - self.arc(c, tour.next(a));
                    (gain > 0).then_some(([a, b, c], gain))
                },
            )
        })
    }

    fn descend(&mut self) {
        while let Some(node) = self.pending.pop() {
            self.work += 20;
            if let Some((nodes, gain)) = self.two_opt(node) {
                self.apply(nodes, gain);
            } else if let Some((nodes, gain)) = self.or_opt(node) {
                self.apply(nodes, gain);
            }
        }
    }

    /// Reverses the order of three stretches in a row: a double bridge, which no single move undoes.
    fn kick(&mut self, rng: &mut fastrand::Rng) {
        let (count, start) = (self.fleet.size(), rng.usize(..self.fleet.size()));
        let offsets = rng.choose_multiple(0..KICK_SPAN.min(count), 4).into_iter().sorted();
        let cuts = offsets.map(|offset| self.tour.order[(start + offset) % count]).collect_vec();
        for [a, b, c] in [[cuts[0], cuts[1], cuts[3]], [cuts[0], cuts[2], cuts[3]]] {
            let change = |from, to| self.arc(from, self.tour.next(from)) - self.arc(from, self.tour.next(to));
            self.apply([a, b, c], change(a, b) + change(b, c) + change(c, a));
        }
    }

    /// Keeps the kicked and repaired tour unless it is worse by more than `allowance`.
    fn iterate(&mut self, rng: &mut fastrand::Rng, allowance: i64) {
        let before = self.tour.clone();
        self.work += 50 + self.fleet.size() as u64 / 8;
        self.kick(rng);
        self.descend();
        if self.tour.cost > before.cost + allowance {
            self.tour = before;
        }
    }

    /// Returns its work.
    pub fn search(&mut self, budget: u64, rng: &mut fastrand::Rng) -> u64 {
        self.descend();
        loop {
            if self.tour.cost < self.best.cost {
                self.best.clone_from(&self.tour);
            }
            if self.work >= budget {
                return std::mem::take(&mut self.work);
            }
            // As in simulated annealing, with a tenth of the mean arc as the temperature.
            let mean = if self.best.cost < FORBIDDEN / 2 {
                self.best.cost.abs() / self.fleet.size() as i64
            } else {
                0
            };
            let allowance = allowance(0.1 * mean as f64, rng);
            self.iterate(rng, allowance as i64);
            self.kicks += 1;
        }
    }

    /// Its best tour, if that is allowed and has not been taken before.
    pub fn take_news(&mut self) -> Option<Itinerary> {
        self.taken = Some(self.best.cost).filter(|&cost| cost < self.taken)?;
        let walk =
            std::iter::successors(Some(self.fleet.vehicles[0].start), |&node| Some(self.best.next(node)));
        Some(vec![walk.skip(1).take(self.fleet.stops.len()).collect()])
    }

    /// Goes on from a tour from elsewhere, if that is better than its own.
    pub fn adopt(&mut self, itinerary: &Itinerary) {
        let order = self.fleet.giant_tour(itinerary);
        let theirs = (order.len() == self.fleet.size()).then(|| self.tour_through(order));
        if let Some(theirs) = theirs.filter(|theirs| theirs.cost < self.best.cost) {
            (self.pending, self.tour) = (theirs.order.clone(), theirs);
        }
    }

    /// Each is four times as long as the last.
    pub fn epochs(&self) -> u32 {
        (1 + self.kicks / self.fleet.size().pow(2) as u64).ilog(4)
    }
}
