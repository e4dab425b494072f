//! What search pays for arcs, and for excess in the dimensions that it has found to matter.

use itertools::Itertools;

use crate::structure::routes::{Dimension, FORBIDDEN, Fleet, Matrix, Vehicle};

/// A weight changes by this factor when too many or too few plans have met its constraint.
const WEIGHT_STEP: f64 = 1.15;

/// A price for a unit of violation, which adapts so that a fixed part of the plans has none (Vidal et al., 2012).
#[derive(Clone, Copy)]
pub struct Penalty {
    pub weight: f64,
    /// The weight that it starts with.
    natural: f64,
    violations: u32,
}

impl Penalty {
    pub fn new(weight: f64) -> Self {
        Self { weight, natural: weight, violations: 0 }
    }

    pub fn observe(&mut self, violation: i64) {
        self.violations += u32::from(violation > 0);
    }

    pub fn adapt(&mut self, tolerated: u32) {
        let factor =
            if std::mem::take(&mut self.violations) > tolerated { WEIGHT_STEP } else { 1.0 / WEIGHT_STEP };
        self.weight = (self.weight * factor).clamp(self.natural * 1e-3, self.natural * 1e5);
    }
}

/// A dimension that search keeps track of.
pub struct Gauge<'a> {
    pub number: usize,
    pub dimension: &'a Dimension,
    pub penalty: Penalty,
    /// By stop, what it adds, if the excess depends only on the total of that. Otherwise it is empty.
    pub amounts: Vec<i64>,
}

impl Gauge<'_> {
    pub fn is_load(&self) -> bool {
        !self.amounts.is_empty()
    }
}

pub struct Tariff<'a> {
    pub fleet: &'a Fleet,
    /// The costs without [`Self::fixed`], and the same by destination.
    pub out: Matrix<f64>,
    pub into: Matrix<f64>,
    /// What each route costs for being there, if that is too much for any saving in distance to be likely to pay it.
    pub fixed: i64,
    /// Many dimensions, such as ranks and lower bounds on loads, never bind. So each is left out until it has.
    pub gauges: Vec<Gauge<'a>>,
    pub usable: Vec<usize>,
    /// A typical difference in cost between the arcs to near stops.
    pub scale: f64,
}

impl<'a> Tariff<'a> {
    pub fn new(fleet: &'a Fleet, neighbours: &[Vec<usize>]) -> Self {
        let usable = fleet.usable().collect_vec();
        let (fixed, mut out) = (fixed_cost(fleet, &usable), fleet.costs.clone());
        for (&vehicle, &stop) in usable.iter().cartesian_product(&fleet.stops) {
            out[[fleet.vehicles[vehicle].start, stop]] -= fixed;
        }
        let mut this = Self {
            fleet,
            into: Matrix::from_fn(fleet.size(), |to, from| out[[from, to]] as f64),
            out: Matrix::from_fn(fleet.size(), |from, to| out[[from, to]] as f64),
            fixed,
            gauges: Vec::new(),
            usable,
            scale: scale(fleet, neighbours),
        };
        fleet
            .dimensions
            .iter()
            .positions(|dimension| !dimension.charges.is_empty())
            .for_each(|number| this.wake(number));
        this
    }

    pub fn wake(&mut self, number: usize) {
        let (fleet, dimension) = (self.fleet, &self.fleet.dimensions[number]);
        let arcs = fleet.stops.iter().circular_tuple_windows().map(|(&from, &to)| [from, to]);
        let gain = mean(arcs.map(|arc| dimension.gains[arc].abs()).filter(|&gain| gain < FORBIDDEN / 8));
        let penalty = Penalty::new(10.0 * self.scale / gain.max(1.0));
        self.gauges.push(Gauge {
            number,
            dimension,
            penalty,
            amounts: self.amounts(dimension).unwrap_or_default(),
        });
    }

    /// Each stop must add an amount of its own, and its window must say the same as the end's or less.
    fn amounts(&self, Dimension { gains, windows, charges, .. }: &Dimension) -> Option<Vec<i64>> {
        let fleet = self.fleet;
        let of_kind = |Vehicle { start, end, kind }| {
            let (entry, exit, windows) =
                (|stop| gains[[start, stop]], |stop| gains[[stop, end]], &windows[kind]);
            let is_direct = |&stop: &usize| fleet.allows([start, stop]) && fleet.allows([stop, end]);
            let mut rests = fleet.arcs_between_stops().map(|arc| gains[arc] - exit(arc[0]) - entry(arc[1]));
            let rest = rests.all_equal_value().ok().filter(|_| fleet.stops.iter().all(is_direct))?;
            let amounts = (0..fleet.size()).map(|stop| entry(stop) + exit(stop) + rest).collect_vec();
            let room = |&stop: &usize| (windows[stop].close + exit(stop)).min(windows[end].close);
            let is_plain = |&stop: &usize| windows[stop].open <= entry(stop) && amounts[stop] >= 0;
            (fleet.stops.iter().all(is_plain) && fleet.stops.iter().map(room).all_equal()).then_some(amounts)
        };
        let kinds =
            self.usable.iter().map(|&number| fleet.vehicles[number]).unique_by(|vehicle| vehicle.kind);
        charges.is_empty().then(|| kinds.map(of_kind).reduce(Option::and))??
    }
}

fn mean(values: impl Iterator<Item = i64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value as f64));
    sum / f64::max(count, 1.0)
}

/// The least cost of a route, if that is over twice the range of the costs between stops.
fn fixed_cost(fleet: &Fleet, usable: &[usize]) -> i64 {
    let real = |arc: [usize; 2]| Some(fleet.costs[arc]).filter(|_| fleet.allows(arc));
    let trips = usable.iter().cartesian_product(&fleet.stops).filter_map(|(&number, &stop)| {
        let (start, end) = (fleet.vehicles[number].start, fleet.vehicles[number].end);
        Some(real([start, stop])? + real([stop, end])? - real([start, end])?)
    });
    let longest = fleet.arcs_between_stops().map(|arc| fleet.costs[arc].abs()).max().unwrap_or(0);
    trips.min().filter(|&least| usable.len() > 1 && least > 2 * longest).unwrap_or(0)
}

/// By how much the tenth nearest stop is dearer than the nearest, with the charges for the gains.
fn scale(fleet: &Fleet, neighbours: &[Vec<usize>]) -> f64 {
    let spread = |matrix: &Matrix<i64>| {
        mean(fleet.stops.iter().filter_map(|&stop| {
            let near = neighbours[stop].iter().take(10).flat_map(|&other| [[stop, other], [other, stop]]);
            let values = near.filter(|&arc| fleet.allows(arc)).map(|arc| matrix[arc]);
            let (least, most) = values.filter(|value| value.abs() < FORBIDDEN / 8).minmax().into_option()?;
            Some(most - least)
        }))
    };
    let charged = |dimension: &Dimension| {
        spread(&dimension.gains).max(1.0)
            * mean(dimension.charges.iter().flatten().map(|charge| charge.weight))
    };
    (spread(&fleet.costs) + fleet.dimensions.iter().map(charged).sum::<f64>()).max(0.5)
}
