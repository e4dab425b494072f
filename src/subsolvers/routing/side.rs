//! What the model says beyond the fleet: other costs, and side constraints that the engine has held against a plan.
//!
//! Many side constraints only order like vehicles, by their first stops or their loads. Those are met by handing the
//! routes out in that order, and not by search.

use itertools::{Itertools, iproduct};

use crate::structure::routes::{Fleet, Itinerary, Valuation, Vehicle};

#[derive(Clone, Copy)]
enum Key {
    First,
    Last,
    Least,
    Length,
    /// The value at the end.
    Dimension(usize),
}

/// An order of the routes among like vehicles.
#[derive(Clone, Copy)]
struct Labelling {
    key: Key,
    is_falling: bool,
    idle_come_first: bool,
}

pub struct Side<'a> {
    fleet: &'a Fleet,
    pub valuation: Valuation<'a>,
    /// The vehicles that can trade routes.
    classes: Vec<Vec<usize>>,
    labelling: Option<Labelling>,
}

impl<'a> Side<'a> {
    pub fn new(fleet: &'a Fleet, valuation: Valuation<'a>) -> Self {
        let traits = |number: &usize| {
            let Vehicle { start, end, kind } = fleet.vehicles[*number];
            let costs =
                fleet.stops.iter().flat_map(|&stop| [fleet.costs[[start, stop]], fleet.costs[[stop, end]]]);
            let closes = fleet.dimensions.iter().map(|dimension| dimension.windows[kind][end].close);
            (kind, costs.chain(closes).collect_vec())
        };
        let classes = fleet
            .usable()
            .into_group_map_by(traits)
            .into_values()
            .filter(|class| class.len() > 1)
            .sorted()
            .collect();
        Self { fleet, valuation, classes, labelling: None }
    }

    /// The same routes, as the model would have them.
    pub fn labelled(&self, itinerary: &Itinerary) -> Itinerary {
        self.relabel(itinerary, self.labelling)
    }

    fn relabel(&self, itinerary: &Itinerary, labelling: Option<Labelling>) -> Itinerary {
        let mut labelled = itinerary.clone();
        let Some(labelling) = labelling else { return labelled };
        for class in &self.classes {
            let routes = class.iter().map(|&number| &itinerary[number]);
            let routes = routes.sorted_by_cached_key(|stops| {
                labelling.rank(self.fleet, self.fleet.vehicles[class[0]], stops)
            });
            class.iter().zip(routes).for_each(|(&number, stops)| labelled[number].clone_from(stops));
        }
        labelled
    }

    /// Takes note of a plan that the engine has refused. Returns whether it now labels routes in another way, and whether
    /// it prices them in another.
    pub fn learn(&mut self, refused: &Itinerary, solution: Option<&Itinerary>) -> (bool, bool) {
        let keys = [Key::First, Key::Last, Key::Least, Key::Length]
            .into_iter()
            .chain((0..self.fleet.dimensions.len()).map(Key::Dimension));
        let others = iproduct!(keys, [false, true], [false, true]).filter(|_| !self.classes.is_empty());
        let others = others
            .map(|(key, is_falling, idle_come_first)| Some(Labelling { key, is_falling, idle_come_first }));
        let mut labellings = [self.labelling, None].into_iter().chain(others).collect_vec();
        let violations =
            labellings.iter().map(|&labelling| self.valuation.violations(&self.relabel(refused, labelling)));
        let best = violations.position_min().unwrap_or(0);
        self.labelling = labellings.swap_remove(best);
        (best > 0, self.valuation.watch(&self.labelled(refused), solution))
    }

    /// The violation and the cost.
    pub fn price(&mut self, itinerary: &Itinerary) -> (i64, i64) {
        self.valuation.price(&self.labelled(itinerary))
    }
}

impl Labelling {
    fn rank(self, fleet: &Fleet, vehicle: Vehicle, stops: &[usize]) -> (bool, i64) {
        let key = match self.key {
            Key::First => stops.first().map(|&stop| stop as i64),
            Key::Last => stops.last().map(|&stop| stop as i64),
            Key::Least => stops.iter().min().map(|&stop| stop as i64),
            Key::Length => Some(stops.len() as i64),
            Key::Dimension(number) => {
                fleet.dimensions[number].along(vehicle.kind, &vehicle.route(stops)).last()
            }
        };
        (stops.is_empty() != self.idle_come_first, key.unwrap_or(0) * if self.is_falling { -1 } else { 1 })
    }
}
