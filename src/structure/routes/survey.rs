//! What a few of the arcs into each site, and out of it, have in common.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::links::{Links, Settings};
use crate::model::Var;
use crate::structure::differences::{Edge, Signed};
use crate::structure::supposition::Supposition;

/// Enough arcs with edges, and the most arcs that are tried for that, on each side of a site.
const SAMPLES: u32 = 32;
const TRIES: usize = 128;

/// The arcs on one side of a site.
#[derive(Clone, Default)]
pub struct Side {
    /// Those that are possible, and those of them that have edges.
    arcs: u32,
    linked: u32,
    /// By variable, the arcs that have an edge on it.
    counts: FxHashMap<Signed, u32>,
    /// The roots to which they all give values.
    known: Vec<Var>,
    /// Whether the same constraints apply to them all, as between two positions.
    are_alike: bool,
}

pub struct Sample {
    pub sites: [usize; 2],
    pub edges: Vec<Edge>,
}

pub struct Survey {
    pub arriving: Vec<Side>,
    pub leaving: Vec<Side>,
    /// Whether the sites are positions.
    pub has_positions: bool,
    /// The arcs with edges.
    pub samples: Vec<Sample>,
}

impl Side {
    /// The variables that belong to the site, and not to its partners.
    pub fn common(&self) -> impl Iterator<Item = Signed> + '_ {
        self.counts.keys().copied().filter(|&signed| self.count(signed) > 0)
    }

    /// The arcs that bear on such a variable.
    pub fn count(&self, signed: Signed) -> u32 {
        let least = if self.are_alike { self.linked } else { self.linked.min(2) };
        self.counts.get(&signed).copied().filter(|&count| count >= least).unwrap_or(0)
    }

    fn note(&mut self, supposition: &Supposition) {
        if self.arcs == 0 {
            self.known.clone_from(&supposition.known);
        }
        self.known.retain(|&root| supposition.value(root).is_some());
        self.arcs += 1;
        self.linked += u32::from(!supposition.edges.is_empty());
        let mut ends: Vec<_> = supposition.edges.iter().flat_map(|edge| [edge.from, edge.to]).collect();
        ends.sort_unstable();
        ends.dedup();
        ends.into_iter().for_each(|end| *self.counts.entry(end).or_default() += 1);
    }
}

impl Survey {
    pub fn new(supposition: &mut Supposition, links: &Links) -> Self {
        let (model, sites) = (supposition.model, links.sites());
        let has_positions = matches!(links, Links::Positions(_));
        let sides = vec![Side { are_alike: has_positions, ..Side::default() }; sites];
        let mut this = Self { arriving: sides.clone(), leaving: sides, has_positions, samples: Vec::new() };
        // A stride near the golden section spreads the partners over any run of depots.
        let stride = (sites * 618 / 1000..).find(|&stride| num_integer::gcd(stride, sites) == 1).unwrap_or(1);
        for (site, is_arriving) in itertools::iproduct!(0..sites, [false, true]) {
            let oriented = |other: usize| if is_arriving { [other, site] } else { [site, other] };
            if let Links::Positions(positions) = links {
                let other = (site + if is_arriving { sites - 1 } else { 1 }) % sites;
                let is_arc = positions.is_cyclic || site.abs_diff(other) == 1;
                let arcs = positions.samples(model, oriented(other)).filter(|_| is_arc).map(|arc| arc.1);
                let arcs =
                    ordinary(supposition, arcs).into_iter().map(|settings| (oriented(other), settings));
                this.sample(supposition, is_arriving, arcs);
            } else {
                let arcs = (1..sites).map(|step| oriented((site + step * stride) % sites));
                this.sample(
                    supposition,
                    is_arriving,
                    arcs.filter_map(|arc| Some((arc, links.arc(model, arc)?))),
                );
            }
        }
        this
    }

    fn sample(
        &mut self,
        supposition: &mut Supposition,
        is_arriving: bool,
        arcs: impl Iterator<Item = ([usize; 2], Settings)>,
    ) {
        for (sites, settings) in arcs.take(TRIES) {
            let side = if is_arriving { &mut self.arriving[sites[1]] } else { &mut self.leaving[sites[0]] };
            if side.linked == SAMPLES {
                break;
            } else if supposition.suppose(&settings).is_ok() {
                side.note(supposition);
                self.samples.extend(
                    (!supposition.edges.is_empty())
                        .then(|| Sample { sites, edges: supposition.edges.clone() }),
                );
            }
        }
    }

    /// The roots whose values follow from the arcs.
    pub fn determined(&self) -> impl Iterator<Item = Var> + '_ {
        self.arriving.iter().chain(&self.leaving).flat_map(|side| side.known.iter().copied())
    }
}

/// A depot at a position sets values or drops edges, and so would blur what the arcs between stops have in common.
fn ordinary(supposition: &mut Supposition, arcs: impl Iterator<Item = Settings>) -> Vec<Settings> {
    let ranked = arcs.filter_map(|settings| {
        supposition.suppose(&settings).ok()?;
        Some(((Reverse(supposition.known.len()), supposition.edges.len()), settings))
    });
    ranked
        .take(2 * SAMPLES as usize)
        .max_set_by_key(|entry| entry.0)
        .into_iter()
        .map(|entry| entry.1)
        .collect()
}
