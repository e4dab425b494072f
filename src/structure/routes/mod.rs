//! The routes in a model, whichever way they are spelt.
//!
//! `links` finds the variables that say which node follows which. All else is read by supposing an arc and seeing what
//! follows. `survey` does that for a few arcs, from which `clocks` finds what accumulates. `arcs` and `by_position` do it
//! for all. `depots`, `ties` and `budgets` make a [`Fleet`] of that, and `valuation` leads back to the model.
//! `accumulations` keeps only what is certain.

mod accumulations;
mod arcs;
mod budgets;
mod by_position;
mod clocks;
mod depots;
mod fleet;
mod links;
mod survey;
mod ties;
mod valuation;

use std::fmt;

use itertools::Itertools;

use super::Costs;
use super::differences::Differences;
use super::prices::Prices;
use super::supposition::Supposition;
use crate::model::{Model, Var};
pub use accumulations::{Accumulation, Capacity};
use clocks::Clocks;
pub use fleet::{Charge, Dimension, FAR, FORBIDDEN, Fleet, Itinerary, Matrix, Vehicle, Window};
use links::Links;
pub use links::{open_part, permutations, setting};
use survey::Survey;
pub use valuation::Valuation;

pub struct Routes {
    pub fleet: Fleet,
    links: Links,
    clocks: Clocks,
    /// The terms of the objective that are not the fleet's.
    other_terms: Vec<(i64, Var)>,
}

impl Routes {
    pub fn of(model: &Model, costs: &Costs) -> Option<Self> {
        let (mut candidates, mut differences) = (Links::candidates(model).peekable(), None);
        let mut supposition = candidates.peek().map(|_| Supposition::new(model))?;
        candidates.find_map(|candidate| {
            let links = candidate.links(&mut supposition)?;
            let differences = differences.get_or_insert_with(|| supposition.differences());
            Self::read(&mut supposition, differences, links, costs)
        })
    }

    fn read(
        supposition: &mut Supposition,
        differences: &Differences,
        mut links: Links,
        costs: &Costs,
    ) -> Option<Self> {
        let model = supposition.model;
        let mut survey = Survey::new(supposition, &links);
        let mut clocks = Clocks::find(&survey, differences, model.domains.len());
        if clocks.run_backwards() {
            links.reverse();
            survey = Survey::new(supposition, &links);
            clocks = Clocks::find(&survey, differences, model.domains.len());
        }
        let prices = Prices::new(model, &costs.terms, survey.determined(), links.defaults());
        let (is_tour, depots) = match &links {
            Links::Successors(successors) => (successors.is_circuit, 0..0),
            Links::Booleans(booleans) => (false, booleans.depots()),
            Links::Positions(positions) => (true, positions.len()..positions.size()),
        };
        if clocks.dimensions.is_empty() && (!is_tour || prices.is_empty()) {
            return None;
        }
        let mut reader = arcs::Reader { supposition, differences, clocks: &clocks, prices: &prices };
        let mut fleet = depots::fleet(reader.read(&links, &survey)?, depots);
        let mut other_terms = prices.rest.clone();
        if !matches!(links, Links::Positions(_)) {
            let labels = reader.read_ties(&links, &mut fleet);
            other_terms = reader.read_charges(&links, &mut fleet);
            labels.inspect(|labels| budgets::read_loads(model, costs, labels, &mut fleet));
            budgets::read_totals(model, costs, &links, &mut fleet);
        }
        // Where a dimension is cut, the fleet says nothing of the variable.
        for (clocks, dimension) in
            clocks.dimensions.iter_mut().zip(&fleet.dimensions).filter(|_| !survey.has_positions)
        {
            for (clock, &window) in clocks.iter_mut().zip(&dimension.windows[0]) {
                clock.take_if(|_| window == Window::CUT);
            }
        }
        (fleet.stops.len() > 1).then_some(Self { fleet, links, clocks, other_terms })
    }

    pub fn has_other_costs(&self) -> bool {
        !self.other_terms.is_empty()
    }

    /// By node, the one that follows it in a solution.
    pub fn successors(&self, model: &Model, values: &[i64]) -> Vec<usize> {
        self.links.successors(model, values)
    }

    pub fn itinerary(&self, model: &Model, values: &[i64]) -> Itinerary {
        let next = self.successors(model, values);
        let stops = |vehicle: &Vehicle| {
            let walk = std::iter::successors(Some(next[vehicle.start]), |&node| Some(next[node]));
            walk.take_while(|node| self.fleet.stops.binary_search(node).is_ok()).collect()
        };
        self.fleet.vehicles.iter().map(stops).collect()
    }

    /// The variable of a node that names a neighbour, if the links are such.
    pub fn link_of(&self, node: usize) -> Option<Var> {
        if let Links::Successors(successors) = &self.links { Some(successors.vars[node]) } else { None }
    }

    /// How many there are of each of its parts.
    pub fn counts(&self) -> [(&'static str, usize); 9] {
        let fleet = &self.fleet;
        let clocks = self
            .clocks
            .dimensions
            .iter()
            .map(|clocks| clocks.iter().flatten().map(|clock| clock.var()).max());
        [
            ("stops", fleet.stops.len()),
            ("optional stops", fleet.stops.iter().filter(|&&stop| fleet.is_optional(stop)).count()),
            ("vehicles", fleet.usable().count()),
            ("kinds of vehicle", fleet.usable().map(|number| fleet.vehicles[number].kind).unique().count()),
            ("dimensions", clocks.unique().count()),
            ("budgets", fleet.dimensions.len() - self.clocks.dimensions.len()),
            ("precedences", fleet.precedences.len()),
            ("charges", fleet.dimensions.iter().flat_map(|dimension| &dimension.charges).flatten().count()),
            ("other costs", self.other_terms.len()),
        ]
    }
}

impl fmt::Display for Routes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let parts = self
            .counts()
            .into_iter()
            .filter(|part| part.1 > 0)
            .map(|(name, count)| format!("{name} {count}"));
        write!(formatter, "by {}, {}", self.links.name(), parts.format(", "))
    }
}
