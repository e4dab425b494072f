//! What accumulates along the circuits of a model, as facts that the model implies. Propagation and cuts rely on them.

use itertools::Itertools;

use super::arcs::Reader;
use super::clocks::{Clocks, Passage};
use super::links::Successors;
use super::survey::Survey;
use super::{FORBIDDEN, Matrix};
use crate::model::{Constraint, Model, Var};
use crate::structure::differences::Signed;
use crate::structure::prices::Prices;
use crate::structure::supposition::Supposition;

/// Further circuits are not read, since each takes a pass over the variables.
const MAX_CIRCUITS: usize = 32;

/// One dimension of a circuit.
pub struct Accumulation<'a> {
    pub successors: &'a [Var],
    /// The value that names node 0.
    pub first: i64,
    /// By node.
    pub clocks: Vec<Option<Signed>>,
    /// What holds of the clocks at the ends of an arc if it is taken. An arc without a passage is never taken.
    pub passages: Matrix<Option<Passage>>,
}

/// Stops that follow one another have demands that add up to at most the capacity. Other nodes have none.
pub struct Capacity {
    pub demands: Vec<Option<i64>>,
    pub capacity: i64,
}

impl<'a> Accumulation<'a> {
    /// Those of the circuits with up to this many nodes.
    pub fn all(model: &'a Model, most_nodes: usize) -> Vec<Self> {
        let circuits = model.constraints.iter().filter_map(|constraint| match constraint {
            Constraint::Subcircuit { successors, first } if (4..=most_nodes).contains(&successors.len()) => {
                Some((successors, *first, Successors::links(model, successors, *first, true)?))
            }
            _ => None,
        });
        let (mut tools, mut found) = (None, Vec::new());
        for (successors, first, links) in circuits.take(MAX_CIRCUITS) {
            let (differences, supposition) = tools.get_or_insert_with(|| {
                let mut supposition = Supposition::new(model);
                (supposition.differences(), supposition)
            });
            let survey = Survey::new(supposition, &links);
            let (clocks, prices) =
                (Clocks::find(&survey, differences, model.domains.len()), Prices::default());
            let mut reader = Reader { supposition, differences, clocks: &clocks, prices: &prices };
            let Some(arcs) = (!clocks.dimensions.is_empty()).then(|| reader.read(&links, &survey)).flatten()
            else {
                continue;
            };
            for (clocks, passages) in clocks.dimensions.into_iter().zip(&arcs.passages) {
                let passage = |from, to| (arcs.costs[[from, to]] < FORBIDDEN).then(|| passages[[from, to]]);
                found.push(Self {
                    successors,
                    first,
                    clocks,
                    passages: Matrix::from_fn(successors.len(), passage),
                });
            }
        }
        found
    }

    fn arcs(&self) -> impl Iterator<Item = ([usize; 2], Passage)> + Clone + '_ {
        let nodes = 0..self.clocks.len();
        nodes
            .clone()
            .cartesian_product(nodes)
            .filter_map(|(from, to)| Some(([from, to], self.passages[[from, to]]?)))
    }

    /// The same facts about the negated clocks, along the circuit in reverse.
    pub fn mirrored(&self) -> Self {
        let passage = |from, to| {
            let Passage { limit, gain, floor } = self.passages[[to, from]]?;
            Some(Passage {
                limit: floor.saturating_neg(),
                gain,
                floor: if limit == i64::MAX { i64::MIN } else { limit.saturating_neg() },
            })
        };
        let clocks = self.clocks.iter().map(|clock| clock.map(|clock| -clock)).collect();
        Self { clocks, passages: Matrix::from_fn(self.clocks.len(), passage), ..*self }
    }

    /// Whether it never falls, and a vehicle may have to wait, as for a time with windows.
    pub fn has_windows(&self) -> bool {
        let mut floors = vec![i64::MAX; self.clocks.len()];
        self.arcs()
            .filter(|arc| arc.0[0] != arc.0[1])
            .for_each(|([_, to], passage)| floors[to] = floors[to].min(passage.floor));
        let mut gains =
            self.arcs().filter_map(|([from, to], passage)| Some((floors[from], passage.gain()?, floors[to])));
        gains.clone().all(|arc| arc.1 >= 0)
            && gains.any(|(before, gain, after)| before.saturating_add(gain) < after)
    }

    /// By node, whether the value both arrives there and goes on.
    fn passes(&self) -> Vec<bool> {
        let mut has_gain = vec![[false; 2]; self.clocks.len()];
        for ([from, to], _) in self.arcs().filter(|arc| arc.1.gain().is_some()) {
            (has_gain[from][0], has_gain[to][1]) = (true, true);
        }
        has_gain.into_iter().map(|sides| sides == [true; 2]).collect()
    }

    /// If all stops lie on one route, along which the value never falls: the stops, and by their positions the least that
    /// it gains on any way from one to another.
    pub fn single_route(&self) -> Option<(Vec<usize>, Matrix<i64>)> {
        let passes = self.passes();
        let entries = self.arcs().filter(|&([from, to], _)| !passes[from] && passes[to]);
        entries.map(|arc| arc.0[0]).all_equal_value().ok()?;
        let stops = passes.iter().positions(|&passes| passes).collect_vec();
        let gain = |from: usize, to: usize| {
            self.passages[[stops[from], stops[to]]]
                .filter(|_| from != to)
                .map_or(i64::MAX, Passage::least_gain)
        };
        let (mut gaps, all) = (Matrix::from_fn(stops.len(), gain), 0..stops.len());
        all.clone().all(|from| gaps.row(from).iter().all(|&gap| gap >= 0)).then_some(())?;
        for (via, from, to) in itertools::iproduct!(all.clone(), all.clone(), all) {
            gaps[[from, to]] = gaps[[from, to]].min(gaps[[from, via]].saturating_add(gaps[[via, to]]));
        }
        Some((stops, gaps))
    }

    /// The demand of a stop is the least that it gains over the stop before it.
    pub fn capacity(&self) -> Option<Capacity> {
        let passes = self.passes();
        let is_stop = |node: usize| passes[node] && self.passages[[node, node]].is_none();
        let (mut demands, mut floors, mut top) =
            (vec![None::<i64>; passes.len()], vec![i64::MAX; passes.len()], i64::MIN);
        for ([from, to], passage @ Passage { limit, floor, .. }) in self.arcs() {
            floors[to] = floors[to].min(floor);
            top = if is_stop(from) { top.max(limit) } else { top };
            if is_stop(from) && is_stop(to) {
                let gain = passage.least_gain();
                demands[to] = Some(gain.min(demands[to].unwrap_or(gain)));
            }
        }
        // A run of stops from `i` to `j` has `top >= clock(j) >= clock(i) - demand(i) + Σ demands`.
        let bottom = demands
            .iter()
            .zip(&floors)
            .filter_map(|(demand, &floor)| Some(i128::from(floor) - i128::from((*demand)?)))
            .min()?;
        let capacity = i64::try_from(i128::from(top) - bottom).ok()?;
        demands.iter().flatten().all(|&demand| demand >= 0).then_some(Capacity { demands, capacity })
    }
}
