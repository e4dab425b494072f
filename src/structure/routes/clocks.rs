//! The variables that hold what has accumulated at each site.
//!
//! A site's *clock* is a variable that all arcs into it bear on, and from which differences lead to all arcs out of it.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::survey::Survey;
use crate::structure::differences::{Differences, Edge, Reach, Signed};

const MAX_DIMENSIONS: usize = 12;

pub struct Clocks {
    /// By dimension, and then by site. An equation gives two dimensions, one on the negations.
    pub dimensions: Vec<Vec<Option<Signed>>>,
    /// By variable, whether paths end at it.
    is_clock: Vec<bool>,
}

/// How well a variable would do as the clock of a site. Where positions offer two, each takes its later one, so they agree.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// Whether differences lead from it to the arcs that leave.
    leads_on: bool,
    /// The sampled arcs that bear on it, of those that arrive and of those that leave.
    bearings: [u32; 2],
    signed: Signed,
    site: usize,
}

/// What an arc says of a dimension: `before <= limit`, `after >= before + gain` and `after >= floor`.
#[derive(Clone, Copy)]
pub struct Passage {
    pub limit: i64,
    pub gain: i64,
    pub floor: i64,
}

impl Passage {
    /// It says nothing.
    pub const OPEN: Self = Self { limit: i64::MAX, gain: i64::MIN, floor: i64::MIN };

    /// The bounds alone may show more than the gain does.
    pub fn least_gain(self) -> i64 {
        self.gain.max(self.floor.saturating_sub(self.limit))
    }

    pub fn gain(self) -> Option<i64> {
        (self.gain > i64::MIN).then_some(self.gain)
    }
}

impl Clocks {
    pub fn find(survey: &Survey, differences: &Differences, vars: usize) -> Self {
        let mut sets = UnionFind::<usize>::new(2 * vars);
        let edges = survey.samples.iter().flat_map(|sample| &sample.edges);
        edges.for_each(|edge| _ = sets.union(edge.from.index(), edge.to.index()));
        let mut candidates = Vec::new();
        for (site, (arriving, leaving)) in survey.arriving.iter().zip(&survey.leaving).enumerate() {
            let exits = leaving.common().collect_vec();
            for signed in arriving.common().chain(exits.iter().copied()).unique() {
                let (bearings, reach) = (
                    [arriving, leaving].map(|side| side.count(signed)),
                    differences.reach(signed, &[], None, |_| false),
                );
                let exit = reach
                    .iter()
                    .map(|entry| entry.0)
                    .find(|node| exits.contains(node))
                    .filter(|_| bearings[0] > 0);
                exit.inspect(|exit| _ = sets.union(signed.index(), exit.index()));
                // Arcs of one side may be too rare to be seen. A single arc does not tell its two sites apart.
                if exit.is_some() || bearings[0] > 1 || bearings[1] > 1 && !survey.has_positions {
                    candidates.push(Candidate { leads_on: exit.is_some(), bearings, signed, site });
                }
            }
        }
        candidates.sort_unstable();
        let (sites, mut dimensions) = (survey.arriving.len(), Vec::new());
        let groups =
            candidates.into_iter().into_group_map_by(|candidate| sets.find_mut(candidate.signed.index()));
        for (_, group) in
            groups.into_iter().filter(|group| 4 * group.1.len() > sites).sorted_by_key(|group| group.0)
        {
            let (mut clocks, mut leads_on) = (vec![None; sites], vec![false; sites]);
            group.into_iter().for_each(|best| {
                (clocks[best.site], leads_on[best.site]) = (Some(best.signed), best.leads_on)
            });
            // A position whose own clock follows from the links has taken that of the next.
            for site in (1..sites - 1).rev().filter(|_| survey.has_positions) {
                let next = clocks[site];
                clocks[site - 1].take_if(|clock| Some(*clock) == next);
            }
            dimensions.extend(accumulates(survey, differences, &clocks, &leads_on).then_some(clocks));
        }
        dimensions.sort_by_key(|clocks| direction(clocks) < 0);
        dimensions.truncate(MAX_DIMENSIONS);
        let mut is_clock = vec![false; vars];
        // What is said of the last position is read from the one before it.
        let ends = dimensions.iter().flat_map(|clocks| &clocks[..sites - usize::from(survey.has_positions)]);
        ends.flatten().for_each(|clock| is_clock[clock.var()] = true);
        Self { dimensions, is_clock }
    }

    /// Whether more things fall along the arcs than rise, as they do when predecessors are taken for successors.
    pub fn run_backwards(&self) -> bool {
        self.dimensions.iter().map(|clocks| direction(clocks)).sum::<i64>() < 0
    }

    pub fn at(&self, dimension: usize, site: usize) -> Option<Signed> {
        self.dimensions[dimension][site]
    }

    pub fn reach(
        &self,
        differences: &Differences,
        source: Signed,
        edges: &[Edge],
        last: Option<Signed>,
    ) -> Reach {
        differences.reach(source, edges, last, |node| self.is_clock[node.var()])
    }

    /// What the edges and the bounds say between two clocks, either of which may be missing.
    pub fn passage(
        &self,
        differences: &Differences,
        edges: &[Edge],
        [before, after]: [Option<Signed>; 2],
        max: impl Fn(Signed) -> i64,
    ) -> Passage {
        let most =
            |reach: &Reach| reach.iter().map(|&(node, distance)| max(node).saturating_sub(distance)).min();
        let ahead = before.map(|before| self.reach(differences, before, edges, after));
        let behind = after.map(|after| self.reach(differences, -after, edges, before.map(|before| -before)));
        Passage {
            limit: ahead.as_ref().and_then(most).unwrap_or(i64::MAX),
            gain: ahead
                .iter()
                .flatten()
                .find(|entry| Some(entry.0) == after)
                .map_or(i64::MIN, |entry| entry.1),
            floor: behind.as_ref().and_then(most).map_or(i64::MIN, i64::saturating_neg),
        }
    }
}

/// By how many the clocks that rise outnumber those that fall.
fn direction(clocks: &[Option<Signed>]) -> i64 {
    clocks.iter().flatten().map(|clock| clock.of(1)).sum()
}

/// Whether a fair part of the samples has a path from clock to clock. Those at depots do not count.
fn accumulates(
    survey: &Survey,
    differences: &Differences,
    clocks: &[Option<Signed>],
    leads_on: &[bool],
) -> bool {
    let samples = survey.samples.iter().step_by(1 + survey.samples.len() / 400);
    let samples = samples.filter(|sample| sample.sites.iter().all(|&site| leads_on[site]));
    let paths = samples.filter_map(|sample| {
        let (before, after) = (clocks[sample.sites[0]]?, clocks[sample.sites[1]]?);
        Some(
            differences
                .reach(before, &sample.edges, Some(after), |_| false)
                .iter()
                .any(|entry| entry.0 == after),
        )
    });
    let is_wide = clocks.iter().flatten().unique().count() >= (clocks.len() / 4).max(2);
    is_wide && paths.map(|has_path| if has_path { 3 } else { -1 }).sum::<i64>() > 0
}
