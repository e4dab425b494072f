//! A vehicle routing problem as plain data.

use std::ops::{Index, IndexMut};

use itertools::Itertools;

/// The cost of an arc that is ruled out. It outweighs any tour of real ones.
pub const FORBIDDEN: i64 = 1 << 48;
/// No real gain or bound comes near this. A gain of `-FAR` carries nothing over.
pub const FAR: i64 = 1 << 46;

/// The stops of each vehicle, in order.
pub type Itinerary = Vec<Vec<usize>>;

/// A value for each arc.
#[derive(Clone)]
pub struct Matrix<T> {
    size: usize,
    cells: Vec<T>,
}

impl<T> Matrix<T> {
    pub fn from_fn(size: usize, mut cell: impl FnMut(usize, usize) -> T) -> Self {
        Self { size, cells: (0..size * size).map(|arc| cell(arc / size, arc % size)).collect() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn row_mut(&mut self, from: usize) -> &mut [T] {
        &mut self.cells[from * self.size..][..self.size]
    }

    pub fn row(&self, from: usize) -> &[T] {
        &self.cells[from * self.size..][..self.size]
    }
}

impl<T> Index<[usize; 2]> for Matrix<T> {
    type Output = T;

    fn index(&self, [from, to]: [usize; 2]) -> &T {
        &self.cells[from * self.size + to]
    }
}

impl<T> IndexMut<[usize; 2]> for Matrix<T> {
    fn index_mut(&mut self, [from, to]: [usize; 2]) -> &mut T {
        &mut self.cells[from * self.size + to]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub open: i64,
    pub close: i64,
}

/// A cost of `weight·max(0, value - due)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charge {
    pub weight: i64,
    pub due: i64,
    /// Of all such charges only the greatest is paid, as for a makespan.
    pub is_peak: bool,
}

/// What accumulates along a route: a time, a load, a rank or the name of the vehicle.
///
/// It is 0 at the start. Over an arc it grows by the arc's gain, and then to the opening of the next node's window. It
/// must not pass the close. The window of a depot holds for the route that ends there.
#[derive(Clone)]
pub struct Dimension {
    pub gains: Matrix<i64>,
    /// By kind of vehicle, and then by node.
    pub windows: Vec<Vec<Window>>,
    /// By node, the least value of the model's own variable, which may be read before the wait.
    pub floors: Vec<i64>,
    /// By node. It is empty if there is no charge.
    pub charges: Vec<Option<Charge>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vehicle {
    pub start: usize,
    pub end: usize,
    pub kind: usize,
}

#[derive(Clone)]
pub struct Fleet {
    /// The diagonal has the cost of leaving a stop out.
    pub costs: Matrix<i64>,
    /// Each ends where the next starts, so that the routes form one giant tour.
    pub vehicles: Vec<Vehicle>,
    /// The nodes at which no vehicle starts, in order.
    pub stops: Vec<usize>,
    /// By kind of vehicle and by node, whether it may stop there.
    pub serves: Vec<Vec<bool>>,
    pub dimensions: Vec<Dimension>,
    /// By node, one of the nodes that must share its route, which stands for them all.
    pub groups: Vec<usize>,
    /// Stops on one route, of which the first comes first.
    pub precedences: Vec<[usize; 2]>,
}

impl Window {
    /// That of a node at which a dimension has no value.
    pub const CUT: Self = Self { open: 0, close: 0 };
}

impl Vehicle {
    /// From depot to depot.
    pub fn route(self, stops: &[usize]) -> Vec<usize> {
        [&[self.start], stops, &[self.end]].concat()
    }
}

impl Dimension {
    /// The values at the nodes of a route, from the second on.
    pub fn along<'a>(&'a self, kind: usize, route: &'a [usize]) -> impl Iterator<Item = i64> + 'a {
        route.windows(2).scan(0, move |value, arc| {
            *value = (*value + self.gains[[arc[0], arc[1]]]).max(self.windows[kind][arc[1]].open);
            Some(*value)
        })
    }

    /// The greatest values that the rest of a route allows, from its last node back to its second.
    pub fn latest<'a>(&'a self, kind: usize, route: &'a [usize]) -> impl Iterator<Item = i64> + 'a {
        route.windows(2).rev().scan(FAR, move |room, arc| {
            let value = self.windows[kind][arc[1]].close.min(*room);
            *room = value - self.gains[[arc[0], arc[1]]];
            Some(value)
        })
    }

    pub fn admits(&self, kind: usize, route: &[usize]) -> bool {
        self.along(kind, route).zip(&route[1..]).all(|(value, &node)| value <= self.windows[kind][node].close)
    }
}

impl Fleet {
    pub fn size(&self) -> usize {
        self.costs.size()
    }

    pub fn allows(&self, arc: [usize; 2]) -> bool {
        self.costs[arc] < FORBIDDEN
    }

    /// The arcs from stop to stop that are allowed.
    pub fn arcs_between_stops(&self) -> impl Iterator<Item = [usize; 2]> + '_ {
        let arcs = self.stops.iter().tuple_combinations().flat_map(|(&a, &b)| [[a, b], [b, a]]);
        arcs.filter(|&arc| self.allows(arc))
    }

    pub fn is_optional(&self, stop: usize) -> bool {
        self.allows([stop, stop])
    }

    /// Whether the arcs and windows allow a route from depot to depot, for a vehicle of the first kind.
    pub fn admits(&self, route: &[usize]) -> bool {
        route.windows(2).all(|arc| self.allows([arc[0], arc[1]]))
            && self.dimensions.iter().all(|dimension| dimension.admits(0, route))
    }

    pub fn giant_tour(&self, itinerary: &Itinerary) -> Vec<usize> {
        let routes = self.vehicles.iter().zip(itinerary);
        routes.flat_map(|(vehicle, stops)| [vehicle.start].into_iter().chain(stops.iter().copied())).collect()
    }

    /// The vehicles that can visit some stop. The others only join one route's end to the next one's start.
    pub fn usable(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.vehicles.len()).filter(|&number| {
            let Vehicle { start, end, kind } = self.vehicles[number];
            let [leaves, returns] = [|depot, stop| [depot, stop], |depot, stop| [stop, depot]];
            let has = |arc: fn(usize, usize) -> [usize; 2], depot| {
                self.stops.iter().any(|&stop| self.serves[kind][stop] && self.allows(arc(depot, stop)))
            };
            has(leaves, start) && has(returns, end)
        })
    }

    /// The `count` other nodes that it is cheapest to go to, in order.
    pub fn nearest(&self, from: usize, count: usize) -> Vec<usize> {
        let others = (0..self.size()).filter(|&to| to != from && self.allows([from, to]));
        others.k_smallest_by_key(count, |&to| (self.costs[[from, to]], to)).collect()
    }

    /// For each stop, the `count` others that are nearest in either direction, in order. Where arcs cost nothing, the
    /// gains tell the distance.
    pub fn neighbours(&self, count: usize) -> Vec<Vec<usize>> {
        let distance = |from: usize, to: usize| {
            let gains = self.dimensions.iter().map(|dimension| dimension.gains[[from, to]].max(0));
            (self.costs[[from, to]], gains.sum::<i64>())
        };
        let mut lists = vec![Vec::new(); self.size()];
        for &stop in &self.stops {
            let others = self.stops.iter().filter(|&&other| other != stop);
            let key = |&other: &usize| (distance(stop, other).min(distance(other, stop)), other);
            lists[stop] = others.map(key).k_smallest(count).map(|entry| entry.1).collect();
        }
        lists
    }
}
