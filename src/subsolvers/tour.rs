//! Iterated local search on a circuit whose arcs have costs (Martin, Otto and Felten, 1991).
//!
//! The moves keep the circuit whole. *2-opt* reverses a stretch, and needs symmetric costs. *Or-opt*, in its general
//! form, swaps two stretches that follow each other. Both only add arcs to near neighbours, and only look at nodes
//! whose arcs have changed (Bentley, 1992). From a local optimum, a random swap of stretches starts the next descent.

use itertools::Itertools;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::model::Domain;
use crate::parameters::Justification;
use crate::shared::Goal;
use crate::structure::Routes;
use crate::support::allowance;

pub const ENTRY: Entry = Entry {
    name: "tour",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        let routes =
            (worker.shared.goal() == Goal::Optimum).then(|| worker.structure().routes.as_ref())??;
        routes.is_alone.then(|| Box::new(TourSearch::new(routes, worker.parameters.tour_neighbours)) as _)
    },
};

/// The cost of an arc that is ruled out. It outweighs any tour of real ones.
const MISSING: i64 = 1 << 45;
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

struct TourSearch<'a> {
    routes: &'a Routes,
    neighbours: Vec<Vec<usize>>,
    is_symmetric: bool,
    tour: Tour,
    /// The nodes to look at.
    pending: Vec<usize>,
    /// The cost of the last tour that the engine was given.
    given: i64,
    work: u64,
    idle_turns: u32,
}

impl<'a> TourSearch<'a> {
    fn new(routes: &'a Routes, neighbours: usize) -> Self {
        let nodes = 0..routes.len();
        let mut search = Self {
            neighbours: nodes.clone().map(|node| routes.nearest(node, neighbours)).collect(),
            is_symmetric: nodes
                .clone()
                .tuple_combinations()
                .all(|(a, b)| routes.cost(a, b) == routes.cost(b, a)),
            tour: Tour { order: nodes.clone().collect(), positions: nodes.clone().collect(), cost: 0 },
            pending: nodes.collect(),
            given: MISSING / 2,
            work: 0,
            idle_turns: 0,
            routes,
        };
        // The first tour goes to the nearest neighbour that is left.
        for position in 1..search.routes.len() {
            let order = &search.tour.order;
            let nearest =
                order[position..].iter().position_min_by_key(|&&node| search.arc(order[position - 1], node));
            search.tour.order.swap(position, position + nearest.unwrap_or(0));
        }
        search.tour = search.tour_through(search.tour.order.clone());
        search
    }

    fn arc(&self, from: usize, to: usize) -> i64 {
        self.routes.cost(from, to).map_or(MISSING, i64::from)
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
        let (count, start) = (self.routes.len(), rng.usize(..self.routes.len()));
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
        self.work += 50 + self.routes.len() as u64 / 8;
        self.kick(rng);
        self.descend();
        if self.tour.cost > before.cost + allowance {
            self.tour = before;
        }
    }
}

impl Subsolver<'_> for TourSearch<'_> {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let model = worker.model();
        if let Some(best) = worker.shared.best() {
            let walk =
                std::iter::successors(Some(0), |&node| Some(self.routes.next(model, &best.values, node)));
            let theirs = self.tour_through(walk.take(self.routes.len()).collect());
            if theirs.cost < self.given {
                (self.given, self.pending) = (theirs.cost, theirs.order.clone());
                self.tour = theirs;
            }
        }
        self.descend();
        let mut best = self.tour.clone();
        while self.work < worker.slice(turn) {
            // As in simulated annealing, with a tenth of the mean arc as the temperature.
            let (rng, mean) = (&mut worker.search.rng, best.cost.min(self.given) / self.routes.len() as i64);
            let allowance = allowance(0.1 * mean.abs() as f64 * f64::from(self.given < MISSING / 2), rng);
            self.iterate(rng, allowance as i64);
            if self.tour.cost < best.cost {
                best.clone_from(&self.tour);
            }
        }
        worker.spend(std::mem::take(&mut self.work));
        self.idle_turns += 1;
        if best.cost >= self.given {
            return Ok(());
        }
        (self.given, self.idle_turns) = (best.cost, 0);
        let link = |(node, &var): (usize, &_)| {
            let (root, next) = (model.root(var), Domain::single(best.next(node) as i64 + self.routes.first));
            (root, model.map(var).preimage(&next, &model.domains[root]).min())
        };
        worker.retrace(self.routes.successors.iter().enumerate().map(link))
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.fading_priority(self.idle_turns)
    }
}
