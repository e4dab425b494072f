//! Small vehicle routing problems with loads and windows, in the spellings that people use.

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{Constraint, Domain, Guard, Linear, Literal, Model, Relation, Rows, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `time[next[i]] >= time[i] + ...`.
    Successors,
    /// The same with equations for the loads, and with successors that only differ.
    Distinct,
    Predecessors,
    /// `next[i] = j -> time[j] >= time[i] + ...`.
    Implications,
    /// A Boolean for each arc, and big Ms.
    Arcs,
    Positions,
}

pub const SPELLINGS: [Spelling; 6] = {
    use Spelling::*;
    [Successors, Distinct, Predecessors, Implications, Arcs, Positions]
};

/// What a problem has beyond loads and windows. Each is spelt with successors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Twist {
    None,
    Optional,
    Pairs,
    UnlikeVehicles,
    VehicleCosts,
    Lateness,
    Makespan,
    /// A second load, which is a sum over the stops of each vehicle.
    SumsByVehicle,
    /// Stops are optional, and the length is bounded. It takes a single vehicle.
    Orienteering,
    /// The vehicles are in the order of their first stops.
    Ordered,
    /// Some stops must be on different vehicles.
    Apart,
    /// The times of two stops add up to at most, or at least, some amount.
    SumOfTimes,
}

pub const TWISTS: [Twist; 11] = {
    use Twist::*;
    [
        Optional,
        Pairs,
        UnlikeVehicles,
        VehicleCosts,
        Lateness,
        Makespan,
        SumsByVehicle,
        Orienteering,
        Ordered,
        Apart,
        SumOfTimes,
    ]
};

const SERVICE: i64 = 5;

/// The nodes are the stops, and then a copy of the depot for each vehicle. Dealing the stops out in turn is a solution.
pub struct Deliveries {
    pub stops: usize,
    pub vehicles: usize,
    unit: i64,
    points: Vec<[i64; 2]>,
    demands: Vec<i64>,
    capacity: i64,
    windows: Vec<Domain>,
    /// In that solution.
    times: Vec<i64>,
    pub twist: Twist,
}

/// The variables by node.
struct Nodes {
    times: Vec<Var>,
    loads: Vec<Var>,
}

fn lookup(model: &mut Model, index: Var, items: impl Iterator<Item = i64>) -> Var {
    let items = items.map(|item| model.constant(item)).collect_vec();
    element(model, index, &items)
}

fn element(model: &mut Model, index: Var, array: &[Var]) -> Var {
    let result = model.new_unbounded();
    model.post(Constraint::Element { index, first: 0, array: array.into(), result });
    result
}

fn total(model: &mut Model, terms: impl IntoIterator<Item = (i64, Var)>) -> Var {
    let total = model.new_unbounded();
    model.post(Linear::sum(terms, total));
    total
}

fn test(model: &mut Model, var: Var, set: Domain) -> Literal {
    let truth = model.new_bool().is_true();
    model.post(Constraint::Member { var, set, guard: Guard::Iff(truth) });
    truth
}

/// `Σ before + gain <= after`.
fn follows(before: impl IntoIterator<Item = Var>, gain: i64, after: Var) -> Linear {
    Linear::new(before.into_iter().map(|var| (1, var)).chain([(-1, after)]), Relation::Le, -gain)
}

impl Deliveries {
    pub fn new(rng: &mut Rng, stops: usize, vehicles: usize, unit: i64) -> Self {
        let points =
            (0..stops).map(|_| [rng.i64(0..30), rng.i64(0..30)]).chain(vec![[15, 15]; vehicles]).collect();
        let demands = (0..stops + vehicles)
            .map(|node| if node < stops { unit * rng.i64(1..10) } else { 0 })
            .collect_vec();
        let load = |vehicle: usize| demands[..stops].iter().skip(vehicle).step_by(vehicles).sum::<i64>();
        let capacity = (0..vehicles).map(load).max().unwrap_or(0) + unit * rng.i64(0..8);
        let mut this = Self {
            stops,
            vehicles,
            unit,
            points,
            demands,
            capacity,
            windows: Vec::new(),
            times: Vec::new(),
            twist: Twist::None,
        };
        for stop in 0..stops {
            let before = stop.checked_sub(vehicles);
            this.times.push(
                before.map_or(0, |before| this.times[before]) + this.travel(before.unwrap_or(stops), stop),
            );
        }
        let day = this.times.iter().max().unwrap_or(&0) + unit * 120;
        let window = |&time: &i64| {
            Domain::range((time - unit * rng.i64(10..80)).max(0), time + unit * rng.i64(10..80))
        };
        this.windows = this.times.iter().map(window).chain(vec![Domain::range(0, day); vehicles]).collect();
        this
    }

    /// Makes the last stop so late that no other can follow it.
    pub fn delay_last_stop(&mut self) {
        let day = self.windows[self.stops].max();
        self.windows[self.stops - 1] = Domain::range(day - 40 * self.unit, day - 36 * self.unit);
    }

    fn nodes(&self) -> std::ops::Range<usize> {
        0..self.points.len()
    }

    fn distance(&self, from: usize, to: usize) -> i64 {
        self.unit * (0..2).map(|axis| (self.points[from][axis] - self.points[to][axis]).abs()).sum::<i64>()
    }

    fn service(&self, node: usize) -> i64 {
        if node < self.stops { self.unit * SERVICE } else { 0 }
    }

    fn travel(&self, from: usize, to: usize) -> i64 {
        self.service(from) + self.distance(from, to)
    }

    /// Returns the objective.
    pub fn spell(&self, spelling: Spelling, model: &mut Model) -> Var {
        match spelling {
            Spelling::Positions => self.in_positions(model),
            Spelling::Arcs => self.in_arcs(model),
            _ => self.in_links(spelling, model),
        }
    }

    /// A load is that on leaving.
    fn node_vars(&self, model: &mut Model, count: usize) -> Nodes {
        let times = self.windows[..count].iter().map(|window| model.new_var(window.clone())).collect();
        let loads = self.demands[..count]
            .iter()
            .map(|&demand| model.new_var(Domain::range(demand, self.capacity)))
            .collect();
        Nodes { times, loads }
    }

    fn in_links(&self, spelling: Spelling, model: &mut Model) -> Var {
        let (nodes, zero) = (self.node_vars(model, self.nodes().end), model.constant(0));
        let may_loop =
            |node: usize| matches!(self.twist, Twist::Optional | Twist::Orienteering) && node < self.stops;
        let domain = |node: usize| {
            self.nodes().filter(|&to| to != node || may_loop(node)).map(|to| to as i64).collect()
        };
        let links = self.nodes().map(|node| model.new_var(domain(node))).collect_vec();
        model.outputs.extend(&links);
        model.post(match spelling {
            Spelling::Distinct => Constraint::all_different(links.clone()),
            _ => Constraint::Subcircuit { successors: links.clone(), first: 0 },
        });
        let on_leaving = |vars: &[Var]| {
            self.nodes().map(|node| if node < self.stops { vars[node] } else { zero }).collect_vec()
        };
        let (times, loads, mut legs) = (on_leaving(&nodes.times), on_leaving(&nodes.loads), Vec::new());
        for (node, &link) in links.iter().enumerate() {
            let cost = |other: usize| if other == node { self.unit * 25 } else { self.distance(node, other) };
            legs.push((1, lookup(model, link, self.nodes().map(cost))));
            match spelling {
                Spelling::Implications => {
                    for to in self.nodes().filter(|&to| to != node) {
                        let guard = Guard::If(test(model, link, Domain::single(to as i64)));
                        model.post(
                            follows([times[node]], self.travel(node, to), nodes.times[to]).guarded(guard),
                        );
                        model.post(follows([loads[node]], self.demands[to], nodes.loads[to]).guarded(guard));
                    }
                }
                Spelling::Predecessors => {
                    let travel = lookup(model, link, self.nodes().map(|from| self.travel(from, node)));
                    let [time, load] = [&times, &loads].map(|vars| element(model, link, vars));
                    model.post(follows([time, travel], 0, nodes.times[node]));
                    model.post(follows([load], self.demands[node], nodes.loads[node]));
                }
                _ => {
                    let [time, load] = [&nodes.times, &nodes.loads].map(|vars| element(model, link, vars));
                    let demand = lookup(model, link, self.demands.iter().copied());
                    let guard = Guard::If(!test(model, link, Domain::single(node as i64)));
                    let relation = if spelling == Spelling::Distinct { Relation::Eq } else { Relation::Le };
                    model.post(follows([times[node], legs[node].1], self.service(node), time).guarded(guard));
                    model.post(Linear { relation, ..follows([loads[node], demand], 0, load) }.guarded(guard));
                }
            }
        }
        let more = self.add_twist(model, &links, &nodes);
        total(model, legs.into_iter().chain(more))
    }

    /// By node, its vehicle. A depot has that which ends there.
    fn labels(&self, model: &mut Model, next: &[Var]) -> Vec<Var> {
        let last = self.vehicles as i64 - 1;
        let mut labels = (0..self.stops).map(|_| model.new_var(Domain::range(0, last))).collect_vec();
        labels.extend((0..=last).map(|vehicle| model.constant((vehicle + last) % (last + 1))));
        for (node, &index) in next.iter().enumerate() {
            let result =
                node.checked_sub(self.stops).map_or(labels[node], |vehicle| model.constant(vehicle as i64));
            model.post(Constraint::Element { index, first: 0, array: labels[..].into(), result });
        }
        labels
    }

    /// Returns its terms of the objective.
    fn add_twist(&self, model: &mut Model, next: &[Var], Nodes { times, loads }: &Nodes) -> Vec<(i64, Var)> {
        let (depots, apart) = (self.stops..self.nodes().end, self.vehicles);
        let labels = [Twist::Pairs, Twist::UnlikeVehicles, Twist::SumsByVehicle, Twist::Apart]
            .contains(&self.twist)
            .then(|| self.labels(model, next));
        let labels = labels.unwrap_or_default();
        let mut terms = Vec::new();
        match self.twist {
            Twist::None | Twist::Optional => {}
            Twist::Pairs => {
                for pickup in (0..self.stops - apart).filter(|stop| stop / apart % 2 == 0) {
                    model.post(Linear::difference(labels[pickup], labels[pickup + apart], Relation::Eq, 0));
                    model.post(follows([times[pickup]], self.unit, times[pickup + apart]));
                }
            }
            Twist::UnlikeVehicles => {
                for stop in 0..self.stops {
                    let load = |vehicle: usize| {
                        self.demands[..self.stops].iter().skip(vehicle).step_by(apart).sum::<i64>()
                    };
                    let capacity = lookup(
                        model,
                        labels[stop],
                        (0..apart).map(|vehicle| if vehicle == 0 { load(0) } else { self.capacity }),
                    );
                    model.post(follows([loads[stop]], 0, capacity));
                    model.post(Constraint::member(
                        labels[stop],
                        Domain::single(if stop == 1 { 0 } else { -1 }).complement(),
                    ));
                }
            }
            Twist::VehicleCosts => {
                terms.extend(depots.map(|depot| {
                    (self.unit * 1000, test(model, next[depot], Domain::at_most(self.stops as i64 - 1)).var)
                }));
            }
            Twist::Lateness => {
                for (&time, window) in times.iter().zip(&self.windows).take(self.stops) {
                    let late = model.new_var(Domain::range(0, window.max()));
                    model.post(follows([time], -window.min().midpoint(window.max()), late));
                    terms.push((2, late));
                }
            }
            Twist::Makespan => {
                let result = model.new_unbounded();
                model.post(Constraint::Extremum { maximum: true, vars: times[depots].into(), result });
                terms.push((5, result));
            }
            Twist::SumsByVehicle => {
                let weight = |stop: usize| 1 + self.points[stop][0];
                for vehicle in 0..self.vehicles {
                    let is_served = |stop: usize| {
                        (weight(stop), test(model, labels[stop], Domain::single(vehicle as i64)).var)
                    };
                    let terms = (0..self.stops).map(is_served).collect_vec();
                    let room = (vehicle..self.stops).step_by(apart).map(weight).sum::<i64>() + 5;
                    model.post(Linear::new(terms, Relation::Le, room));
                }
            }
            Twist::Orienteering => {
                let leg = |node: usize| {
                    (1, lookup(model, next[node], self.nodes().map(|to| self.distance(node, to))))
                };
                let legs = self.nodes().map(leg).collect_vec();
                model.post(Linear::new(legs, Relation::Le, self.unit * 70));
            }
            Twist::Ordered => {
                depots.tuple_windows().for_each(|(a, b)| model.post(follows([next[b]], 1, next[a])))
            }
            Twist::Apart => {
                (1..4).for_each(|stop| {
                    model.post(Linear::difference(labels[stop - 1], labels[stop], Relation::Ne, 0))
                });
            }
            Twist::SumOfTimes => {
                let (sign, [a, b]) = (if self.times[0] % 2 == 0 { 1 } else { -1 }, [0, self.stops - 1]);
                model.post(Linear::new(
                    [(sign, times[a]), (sign, times[b])],
                    Relation::Le,
                    sign * (self.times[a] + self.times[b]),
                ));
            }
        }
        terms
    }

    fn in_arcs(&self, model: &mut Model) -> Var {
        let (depot, Nodes { times, loads }) = (self.stops, self.node_vars(model, self.stops));
        let (big, zero) = (2 * self.windows[depot].max(), model.constant(0));
        let arcs = (0..=depot).cartesian_product(0..=depot).filter(|arc| arc.0 != arc.1);
        let arcs = arcs.map(|(from, to)| ([from, to], model.new_bool())).collect_vec();
        model.outputs.extend(arcs.iter().map(|arc| arc.1));
        for (place, end) in (0..=depot).cartesian_product(0..2) {
            let terms = arcs.iter().filter(|arc| arc.0[end] == place).map(|arc| (1, arc.1));
            let (relation, rhs) =
                if place == depot { (Relation::Le, self.vehicles as i64) } else { (Relation::Eq, 1) };
            model.post(Linear::new(terms, relation, rhs));
        }
        let [day, capacity] = [self.windows[depot].max(), self.capacity].map(|most| model.constant(most));
        for &([from, to], arc) in &arcs {
            for (vars, gain, most) in
                [(&times, self.travel(from, to), day), (&loads, self.demands[to], capacity)]
            {
                let (before, after) = (*vars.get(from).unwrap_or(&zero), *vars.get(to).unwrap_or(&most));
                model.post(Linear::new([(1, before), (-1, after), (big, arc)], Relation::Le, big - gain));
            }
        }
        total(model, arcs.iter().map(|&([from, to], arc)| (self.distance(from, to), arc)))
    }

    /// The last node is at both ends.
    fn in_positions(&self, model: &mut Model) -> Var {
        let last = self.nodes().end - 1;
        let (end, zero) = (model.constant(last as i64), model.constant(0));
        let inner = (0..last).map(|_| model.new_var(Domain::range(0, last as i64 - 1))).collect_vec();
        model.outputs.extend(&inner);
        model.post(Constraint::all_different(inner.clone()));
        let arcs = self.nodes().cartesian_product(self.nodes());
        let rows = arcs.flat_map(|(from, to)| [from as i64, to as i64, self.distance(from, to)]).collect();
        let (rows, mut legs, mut before) = (std::sync::Arc::new(Rows::new(3, rows)), Vec::new(), [zero; 2]);
        for (from, to) in [end].into_iter().chain(inner).chain([end]).tuple_windows() {
            let leg = model.new_unbounded();
            model.post(Constraint::Table {
                vars: [from, to, leg][..].into(),
                rows: rows.clone(),
                allowed: true,
            });
            let [time, leaving] = [(); 2].map(|()| model.new_var(self.windows[last].clone()));
            let load = model.new_var(Domain::range(0, self.capacity));
            let open = lookup(model, to, self.windows.iter().map(Domain::min));
            let close = lookup(model, to, self.windows.iter().map(Domain::max));
            let demand = lookup(model, to, self.demands.iter().copied());
            let is_stop = Guard::If(test(model, to, Domain::at_most(self.stops as i64 - 1)));
            [follows([before[0], leg], 0, time), follows([open], 0, time), follows([time], 0, close)]
                .into_iter()
                .for_each(|sum| model.post(sum));
            model.post(follows([time], self.service(0), leaving).guarded(is_stop));
            model.post(follows([before[1], demand], 0, load).guarded(is_stop));
            before = [leaving, load];
            legs.push((1, leg));
        }
        total(model, legs)
    }
}
