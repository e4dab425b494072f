//! What the model says of clocks apart from the arcs: which stops share a route and in what order, what each vehicle
//! allows, and what lateness costs.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::arcs::Reader;
use super::budgets::Labels;
use super::links::Links;
use super::{Charge, Dimension, FAR, Fleet, Window};
use crate::model::{Map, Var};
use crate::structure::differences::Signed;

/// What a kind of vehicle allows: by node whether it serves it, and by dimension the windows.
type Kind = (Vec<bool>, Vec<Vec<Window>>);

/// Those between stops. Where the dimension is cut, as at a stop that no other can follow, they are bounds instead.
fn gains(fleet: &Fleet, dimension: usize) -> impl Iterator<Item = i64> {
    let Dimension { gains, windows, .. } = &fleet.dimensions[dimension];
    let arcs =
        fleet.arcs_between_stops().filter(|arc| arc.iter().all(|&stop| windows[0][stop] != Window::CUT));
    arcs.map(|arc| gains[arc]).filter(|&gain| gain > -FAR)
}

impl Reader<'_, '_> {
    /// The sites of the stops must be their nodes.
    pub fn read_ties(&mut self, links: &Links, fleet: &mut Fleet) -> Option<Labels> {
        // A value that never changes along a route names its vehicle.
        let labels = (0..fleet.dimensions.len())
            .filter(|&number| gains(fleet, number).all(|gain| gain == 0))
            .collect_vec();
        let mut sets = UnionFind::new(fleet.size());
        for &number in &labels {
            let stops = fleet.stops.iter().filter_map(|&stop| Some((self.clocks.at(number, stop)?, stop)));
            // One label may be the negation of another. Then neither stop can follow the other.
            for (&a, &b) in
                stops.into_group_map().values().flat_map(|stops| stops.iter().tuple_combinations())
            {
                if fleet.allows([a, b]) || fleet.allows([b, a]) {
                    sets.union(a, b);
                }
            }
        }
        fleet.groups = sets.into_labeling();
        fleet.precedences = self.precedences(fleet);
        labels.first().map(|&label| self.read_kinds(links, fleet, label))
    }

    /// In a dimension that never falls, a stop whose value is at least another's comes after it.
    fn precedences(&self, fleet: &Fleet) -> Vec<[usize; 2]> {
        let (is_alone, mut pairs) = (fleet.usable().count() == 1, Vec::new());
        for number in (0..fleet.dimensions.len()).filter(|&number| gains(fleet, number).all(|gain| gain >= 0))
        {
            let clocks = fleet.stops.iter().filter_map(|&stop| Some((self.clocks.at(number, stop)?, stop)));
            let stop_of: FxHashMap<Signed, usize> = clocks.clone().collect();
            for (clock, first) in clocks {
                let near = self.clocks.reach(self.differences, clock, &[], None);
                let edges = near.iter().flat_map(|&(node, distance)| {
                    self.differences.from(node).iter().map(move |edge| (edge, distance))
                });
                let later = edges
                    .filter(|(edge, distance)| edge.gain.saturating_add(*distance) >= 0)
                    .filter_map(|(edge, _)| stop_of.get(&edge.to));
                pairs.extend(
                    later
                        .filter(|&&second| is_alone || fleet.groups[first] == fleet.groups[second])
                        .map(|&second| [first, second]),
                );
            }
        }
        pairs.sort_unstable();
        pairs
            .iter()
            .copied()
            .filter(|&[first, second]| pairs.binary_search(&[second, first]).is_err())
            .dedup()
            .collect()
    }

    fn read_kinds(&mut self, links: &Links, fleet: &mut Fleet, label: usize) -> Labels {
        let (mut kinds, mut names) = (Vec::<Kind>::new(), Vec::new());
        for number in 0..fleet.vehicles.len() {
            let name = fleet.stops.iter().find_map(|&stop| {
                self.supposition
                    .suppose(&links.arc(self.supposition.model, [fleet.vehicles[number].start, stop])?)
                    .ok()?;
                let clock = self.clocks.at(label, stop)?;
                Some(clock.of(self.supposition.value(clock.var())?))
            });
            let kind = self.kind(fleet, label, name);
            names.push(name);
            fleet.vehicles[number].kind =
                kinds.iter().position(|known| *known == kind).unwrap_or_else(|| {
                    kinds.push(kind);
                    kinds.len() - 1
                });
        }
        for (number, dimension) in fleet.dimensions.iter_mut().enumerate() {
            dimension.windows = kinds.iter().map(|kind| kind.1[number].clone()).collect();
        }
        fleet.serves = kinds.into_iter().map(|kind| kind.0).collect();
        Labels {
            clocks: (0..fleet.size()).map(|node| self.clocks.at(label, links.site(node, 0)?)).collect(),
            names,
        }
    }

    /// What follows at each stop if its label has this value.
    fn kind(&mut self, fleet: &Fleet, label: usize, name: Option<i64>) -> Kind {
        let mut kind: Kind = (
            fleet.serves[0].clone(),
            fleet.dimensions.iter().map(|dimension| dimension.windows[0].clone()).collect(),
        );
        for &stop in &fleet.stops {
            let Some((own, name)) = self.clocks.at(label, stop).zip(name) else { continue };
            kind.0[stop] = self.supposition.suppose(&[(own.var(), own.of(name))]).is_ok();
            for (number, windows) in kind.1.iter_mut().enumerate() {
                let clock = self.clocks.at(number, stop).filter(|clock| clock.var() != own.var());
                let passage = |clocks| {
                    self.clocks.passage(self.differences, &self.supposition.edges, clocks, |node| {
                        self.supposition.max(node)
                    })
                };
                let open = windows[stop].open.max(passage([None, clock]).floor);
                let close = windows[stop].close.min(passage([clock, None]).limit);
                kind.0[stop] &= open <= close;
                windows[stop] = if kind.0[stop] { Window { open, close } } else { windows[stop] };
            }
        }
        kind
    }

    /// Turns the terms that clocks push up into charges, and returns the others. One that several push up is a peak.
    pub fn read_charges(&self, links: &Links, fleet: &mut Fleet) -> Vec<(i64, Var)> {
        let model = self.supposition.model;
        let rising = |&(weight, var): &(i64, Var)| match *model.map(var) {
            Map::Affine { scale, .. } => (
                Signed::new(model.root(var), (weight < 0) != (scale < 0)),
                weight.saturating_mul(scale).saturating_abs(),
            ),
            _ => (Signed::new(var, weight < 0), weight.saturating_abs()),
        };
        let weights = self
            .prices
            .rest
            .iter()
            .map(rising)
            .into_grouping_map()
            .fold(0, |sum: i64, _, weight| sum.saturating_add(weight));
        let mut pushes = Vec::new();
        for (number, node) in (0..fleet.dimensions.len()).cartesian_product(0..fleet.size()) {
            let is_cut = fleet.dimensions[number].windows[0][node] == Window::CUT;
            let clock = links.site(node, 0).and_then(|site| self.clocks.at(number, site)).filter(|_| !is_cut);
            let reach =
                clock.into_iter().flat_map(|clock| self.clocks.reach(self.differences, clock, &[], None));
            pushes.extend(
                reach
                    .filter(|entry| weights.contains_key(&entry.0))
                    .map(|(term, distance)| (term, (number, node, distance))),
            );
        }
        let (pushes, mut charged, mut has_peak) = (pushes.into_iter().into_group_map(), Vec::new(), false);
        for (term, pushes) in pushes.into_iter().sorted_by_key(|entry| (-weights[&entry.0], entry.0)) {
            let (is_peak, domain) = (pushes.len() > 1, &model.domains[term.var()]);
            let is_free = |&(number, node, _): &(usize, usize, i64)| {
                fleet.dimensions[number].charges.get(node).is_none_or(Option::is_none)
            };
            if !pushes.iter().all(is_free) || is_peak && std::mem::replace(&mut has_peak, true) {
                continue;
            }
            let (least, size) = (term.of(domain.min()).min(term.of(domain.max())), fleet.size());
            for (number, node, distance) in pushes {
                let charges = &mut fleet.dimensions[number].charges;
                charges.resize(size, None);
                charges[node] = Some(Charge {
                    weight: weights[&term],
                    due: least.saturating_sub(distance).clamp(-FAR, FAR),
                    is_peak,
                });
            }
            charged.push(term);
        }
        self.prices.rest.iter().copied().filter(|term| !charged.contains(&rising(term).0)).collect()
    }
}
