//! From an itinerary to the model's variables, and to the side constraints that it has been seen to violate.

use itertools::Itertools;

use super::{Itinerary, Routes};
use crate::model::{Model, Var};
use crate::structure::Costs;
use crate::structure::remainder::{Remainder, Source};
use crate::structure::supposition::Setting;

/// The clock of a node, with the least and the greatest value that an itinerary allows it.
pub struct Reading {
    node: usize,
    pub root: Var,
    pub range: [i64; 2],
}

impl Routes {
    /// The settings of the links, each with its node.
    pub fn settings(&self, model: &Model, itinerary: &Itinerary) -> Vec<(usize, Setting)> {
        self.links.settings(model, &self.fleet.giant_tour(itinerary))
    }

    /// The two dimensions of an equation each give a range for its variables.
    pub fn readings(&self, model: &Model, itinerary: &Itinerary) -> Vec<Reading> {
        let (nodes, mut readings) =
            (itinerary.iter().map(|stops| stops.len() + 1).sum::<usize>(), Vec::new());
        let mut start = 0;
        for (vehicle, stops) in self.fleet.vehicles.iter().zip(itinerary) {
            let route = vehicle.route(stops);
            for (clocks, dimension) in self.clocks.dimensions.iter().zip(&self.fleet.dimensions) {
                let mut latest = dimension.latest(vehicle.kind, &route).collect_vec();
                let before = [0].into_iter().chain(dimension.along(vehicle.kind, &route));
                for (((&from, &node), before), position) in
                    route.iter().tuple_windows().zip(before).zip(start + 1..)
                {
                    let least = (before + dimension.gains[[from, node]]).max(dimension.floors[node]);
                    let range = [least, latest.pop().unwrap_or(least).max(least)];
                    let clock = self.links.site(node, position % nodes).and_then(|site| clocks[site]);
                    let Some(signed) = clock.filter(|signed| model.root(signed.var()) == signed.var()) else {
                        continue;
                    };
                    let [a, b] = range.map(|value| model.domains[signed.var()].nearest(signed.of(value)));
                    readings.push(Reading { node, root: signed.var(), range: [a.min(b), a.max(b)] });
                }
            }
            start += stops.len() + 1;
        }
        readings
    }
}

pub struct Valuation<'a> {
    model: &'a Model,
    routes: &'a Routes,
    /// All constraints, and which of its steps have failed.
    whole: Remainder,
    has_failed: Vec<bool>,
    /// What those steps and the costs need.
    watched: Remainder,
    reads_clocks: bool,
    /// Whether a vehicle is trusted to wait wherever that would help. Otherwise it goes as early as it can.
    may_wait: bool,
    /// By root, at the earliest times and at the latest.
    values: [Vec<i64>; 2],
    is_clock: Vec<bool>,
    pub work: u64,
}

impl<'a> Valuation<'a> {
    pub fn new(model: &'a Model, routes: &'a Routes, costs: &Costs) -> Self {
        let mut sources = vec![Source::Unknown; model.domains.len()];
        let clocks = routes.clocks.dimensions.iter().flatten().flatten();
        clocks.for_each(|clock| sources[clock.var()] = Source::Times);
        routes.links.roots(model).into_iter().for_each(|root| sources[root] = Source::Choices);
        let is_clock = sources.iter().map(|&source| source == Source::Times).collect();
        let constraints =
            (0..model.constraints.len() as u32).filter(|&index| !costs.equations.contains(&(index as usize)));
        let whole = Remainder::new(model, &constraints.collect_vec(), routes.other_terms.clone(), sources);
        let mut values = model.domains.iter().map(|domain| domain.min()).collect_vec();
        routes.links.defaults().iter().for_each(|&(root, value)| values[root] = value);
        let mut this = Self {
            model,
            routes,
            work: whole.work,
            has_failed: vec![false; whole.len()],
            whole,
            watched: Remainder::default(),
            reads_clocks: false,
            may_wait: true,
            values: [values.clone(), values],
            is_clock,
        };
        this.narrow();
        this
    }

    fn narrow(&mut self) {
        self.watched = self.whole.narrowed(self.model, &self.has_failed);
        self.reads_clocks = self.watched.inputs.iter().any(|&root| self.is_clock[root]);
        self.work += self.whole.work;
    }

    /// The violation of each step, of all or of those that are watched, and then the cost.
    fn evaluate(&mut self, itinerary: &Itinerary, is_whole: bool, may_wait: bool) -> (Vec<i64>, i64) {
        let (model, [early, late]) = (self.model, &mut self.values);
        let mut settings = self.routes.settings(model, itinerary);
        let readings =
            if is_whole || self.reads_clocks { self.routes.readings(model, itinerary) } else { Vec::new() };
        readings.iter().for_each(|reading| [early[reading.root], late[reading.root]] = reading.range);
        for &Reading { root, range: [least, most], .. } in &readings {
            early[root] = early[root].max(least);
            late[root] = if may_wait { late[root].min(most).max(early[root]) } else { early[root] };
        }
        for (_, (root, value)) in &mut settings {
            late[*root] = *value;
            std::mem::swap(&mut early[*root], value);
        }
        let remainder = if is_whole { &self.whole } else { &self.watched };
        let result = (remainder.violations(model, [early, late]).collect(), remainder.cost(model, early));
        // The Booleans of arcs must be false again.
        settings.iter().rev().for_each(|&(_, (root, old))| [early[root], late[root]] = [old; 2]);
        self.work += 2 * remainder.work + 8 * (settings.len() + readings.len()) as u64;
        result
    }

    /// How many of all the constraints it violates.
    pub fn violations(&mut self, itinerary: &Itinerary) -> usize {
        self.evaluate(itinerary, true, self.may_wait).0.into_iter().filter(|&violation| violation > 0).count()
    }

    /// Watches what an itinerary violates, and says whether it now prices in another way. What a true solution seems to
    /// violate too is no guide, and is let be. If it finds no fault, it stops trusting vehicles to wait.
    pub fn watch(&mut self, refused: &Itinerary, solution: Option<&Itinerary>) -> bool {
        for may_wait in [self.may_wait, false] {
            let violations = self.evaluate(refused, true, may_wait).0;
            let excused = solution.map(|solution| self.evaluate(solution, true, true).0);
            let is_guide = |step: usize| excused.as_ref().is_none_or(|excused| excused[step] == 0);
            let fails = |step: usize| violations[step] > 0 && is_guide(step);
            let has_failed = (0..violations.len())
                .map(|step| self.has_failed[step] && is_guide(step) || fails(step))
                .collect_vec();
            if has_failed != self.has_failed || may_wait != self.may_wait && (0..violations.len()).any(fails)
            {
                (self.has_failed, self.may_wait) = (has_failed, may_wait);
                self.narrow();
                return true;
            }
        }
        false
    }

    pub fn is_idle(&self) -> bool {
        self.watched.len() == 0 && !self.has_costs()
    }

    pub fn has_costs(&self) -> bool {
        self.watched.has_costs()
    }

    /// The nodes whose variables it reads.
    pub fn named(&self, itinerary: &Itinerary) -> Vec<usize> {
        let links =
            self.routes.settings(self.model, itinerary).into_iter().map(|(node, (root, _))| (node, root));
        let clocks = self
            .routes
            .readings(self.model, itinerary)
            .into_iter()
            .map(|reading| (reading.node, reading.root));
        let read = links.chain(clocks).filter(|entry| self.watched.inputs.binary_search(&entry.1).is_ok());
        read.map(|entry| entry.0).unique().collect()
    }

    /// The violation of what it watches, and the cost.
    pub fn price(&mut self, itinerary: &Itinerary) -> (i64, i64) {
        let (violations, cost) = self.evaluate(itinerary, false, self.may_wait);
        (violations.into_iter().fold(0, i64::saturating_add), cost)
    }
}
