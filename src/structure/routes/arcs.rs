//! Supposes each arc in turn, and notes its cost and what it says of each dimension.

use itertools::Itertools;

use super::clocks::{Clocks, Passage};
use super::links::Links;
use super::survey::Survey;
use super::{FORBIDDEN, Matrix};
use crate::structure::differences::{Differences, Signed};
use crate::structure::prices::Prices;
use crate::structure::supposition::{Setting, Supposition};

/// So that all arcs together cost less than one that is forbidden.
const MAX_COST: u64 = FORBIDDEN as u64 >> 14;

pub struct Arcs {
    pub costs: Matrix<i64>,
    /// By dimension.
    pub passages: Vec<Matrix<Passage>>,
}

pub struct Reader<'a, 'b> {
    pub supposition: &'a mut Supposition<'b>,
    pub differences: &'a Differences,
    pub clocks: &'a Clocks,
    pub prices: &'a Prices,
}

impl Reader<'_, '_> {
    /// `None` if the costs are too large, or depend on the position.
    pub fn read(&mut self, links: &Links, survey: &Survey) -> Option<Arcs> {
        let size = links.size();
        let passages =
            self.clocks.dimensions.iter().map(|_| Matrix::from_fn(size, |_, _| Passage::OPEN)).collect();
        let mut arcs = Arcs { costs: Matrix::from_fn(size, |_, _| FORBIDDEN), passages };
        match links {
            Links::Positions(positions) => self.read_positions(positions, survey, &mut arcs)?,
            _ => self.read_nodes(links, &mut arcs),
        }
        let is_small = |cost: &i64| *cost == FORBIDDEN || cost.unsigned_abs() < MAX_COST;
        (0..size).all(|from| arcs.costs.row(from).iter().all(is_small)).then_some(arcs)
    }

    pub fn cost(&mut self, settings: &[Setting]) -> Option<i64> {
        self.supposition.suppose(settings).ok().map(|()| self.prices.of(self.supposition))
    }

    /// Between two sites, under the last supposition. `max` bounds each variable.
    pub fn passage(
        &self,
        dimension: usize,
        [from, to]: [Option<usize>; 2],
        max: impl Fn(Signed) -> i64,
    ) -> Passage {
        let before = from.and_then(|site| self.clocks.at(dimension, site));
        let after = to.and_then(|site| self.clocks.at(dimension, site));
        self.clocks.passage(self.differences, &self.supposition.edges, [before, after], max)
    }

    fn read_nodes(&mut self, links: &Links, arcs: &mut Arcs) {
        for arc in (0..links.size()).cartesian_product(0..links.size()).map(<[usize; 2]>::from) {
            let Some(cost) = links.arc(self.supposition.model, arc).and_then(|settings| self.cost(&settings))
            else {
                continue;
            };
            arcs.costs[arc] = cost;
            for (dimension, passages) in arcs.passages.iter_mut().enumerate().filter(|_| arc[0] != arc[1]) {
                passages[arc] = self.passage(dimension, arc.map(|node| links.site(node, 0)), |node| {
                    self.supposition.max(node)
                });
            }
        }
        // The one arc that leaves a node is the only one that enters its target.
        for from in 0..links.size() {
            if let Ok(to) = arcs.costs.row(from).iter().positions(|&cost| cost < FORBIDDEN).exactly_one() {
                (0..links.size())
                    .filter(|&other| other != from)
                    .for_each(|other| arcs.costs[[other, to]] = FORBIDDEN);
            }
        }
    }
}
