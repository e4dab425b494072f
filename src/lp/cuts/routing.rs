//! Cuts on a circuit. A set `S` of nodes that has to be left `k` times has at most `|S| - k` arcs inside, loops included.
//!
//! - *Subtour elimination* (Dantzig, Fulkerson and Johnson, 1954): `k = 1`, if some node inside and some node outside
//!   are visited. The sets are the components of the solution, or else the cuts of Stoer and Wagner (1997).
//! - *Rounded capacity* (Laporte, Nobert and Desrochers, 1985): `k = ⌈demand(S) / capacity⌉`. The sets grow greedily.

use std::collections::BinaryHeap;

use itertools::Itertools;
use num_integer::Integer;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::{EPSILON, Family, Separator};
use crate::lp::structures::{Circuit, Load};

pub const SUBTOUR: Family = Family {
    name: "subtour cuts",
    quota: |parameters| parameters.subtour_cuts,
    is_structural: true,
    separate: |separator| separator.program.circuits.iter().for_each(|circuit| subtours(separator, circuit)),
};

pub const CAPACITY: Family = Family {
    name: "capacity cuts",
    quota: |parameters| parameters.capacity_cuts,
    is_structural: true,
    separate: |separator| {
        for circuit in &separator.program.circuits {
            circuit.loads.iter().for_each(|load| capacities(separator, circuit, load));
        }
    },
};

const MIN_VIOLATION: f64 = 0.01;

/// The arcs that the solution uses, each listed at both of its ends, and how far it visits each node.
struct Support {
    edges: Vec<Vec<(usize, f64)>>,
    visits: Vec<f64>,
}

impl Support {
    fn new(separator: &mut Separator, Circuit { arcs, .. }: &Circuit) -> Self {
        let mut support = Self { edges: vec![Vec::new(); arcs.len()], visits: vec![1.0; arcs.len()] };
        for (from, outgoing) in arcs.iter().enumerate() {
            separator.work += outgoing.len() as u64;
            for (to, value) in outgoing
                .iter()
                .map(|(to, form)| (*to, form.value(separator.values)))
                .filter(|arc| arc.1 > EPSILON)
            {
                if to == from {
                    support.visits[from] -= value;
                } else {
                    support.edges[from].push((to, value));
                    support.edges[to].push((from, value));
                }
            }
        }
        support
    }
}

fn subtours(separator: &mut Separator, circuit: &Circuit) {
    let Support { edges, visits } = Support::new(separator, circuit);
    let mut groups = UnionFind::new(edges.len());
    edges
        .iter()
        .enumerate()
        .for_each(|(from, incident)| incident.iter().for_each(|edge| _ = groups.union(from, edge.0)));
    let mut members = vec![Vec::new(); edges.len()];
    (0..edges.len())
        .filter(|&node| visits[node] > EPSILON)
        .for_each(|node| members[groups.find_mut(node)].push(node));
    members.retain(|set| !set.is_empty());
    if members.len() > 1 {
        members.iter().for_each(|set| offer_subtour(separator, circuit, &visits, set, 0.0));
    }
    if separator.cuts.is_empty() {
        minimum_cuts(separator, circuit, &edges, &visits);
    }
}

/// Each phase orders the groups of nodes by maximum adjacency, tries the last as a set, and merges it with the one before.
fn minimum_cuts(separator: &mut Separator, circuit: &Circuit, edges: &[Vec<(usize, f64)>], visits: &[f64]) {
    let (mut group_of, mut members) =
        ((0..edges.len()).collect_vec(), (0..edges.len()).map(|node| vec![node]).collect_vec());
    let Some(first) = visits.iter().position_max_by(|a, b| a.total_cmp(b)) else { return };
    while !separator.is_done() {
        let (mut ties, mut order) = (vec![Some(0.0f64); edges.len()], Vec::new());
        // The bits of a positive double are ordered as it is.
        let mut heap = BinaryHeap::from([(0, group_of[first])]);
        while let Some((_, group)) = heap.pop() {
            let Some(tie) = ties[group].take() else { continue };
            order.push((group, tie));
            for &(node, value) in members[group].iter().flat_map(|&node| &edges[node]) {
                separator.work += 3;
                if let Some(tie) = &mut ties[group_of[node]] {
                    *tie += value;
                    heap.push((tie.to_bits(), group_of[node]));
                }
            }
        }
        let [.., (last, weight)] = order[1..] else { return };
        offer_subtour(separator, circuit, visits, &members[last], weight / 2.0);
        // Two in a row that are tied this well have no violated cut between them either (Nagamochi and Ibaraki, 1992).
        let mut kept = order[0].0;
        for &(group, tie) in &order[1..] {
            if group == last || tie >= 2.0 - MIN_VIOLATION {
                let moved = std::mem::take(&mut members[group]);
                moved.iter().for_each(|&node| group_of[node] = kept);
                members[kept].extend(moved);
            } else {
                kept = group;
            }
        }
    }
}

/// `outflow + loop(i) + loop(j) >= 1`, for the most visited nodes `i` inside and `j` outside.
fn offer_subtour(separator: &mut Separator, circuit: &Circuit, visits: &[f64], set: &[usize], outflow: f64) {
    let mut is_inside = vec![false; visits.len()];
    set.iter().for_each(|&node| is_inside[node] = true);
    let most_visited = |side: bool| {
        is_inside.iter().positions(|&inside| inside == side).max_by(|&a, &b| visits[a].total_cmp(&visits[b]))
    };
    let Some((i, j)) = most_visited(true).zip(most_visited(false)) else { return };
    separator.work += visits.len() as u64;
    if outflow < visits[i] + visits[j] - 1.0 - MIN_VIOLATION && !separator.is_done() {
        if 2 * set.len() > visits.len() {
            is_inside.iter_mut().for_each(|inside| *inside = !*inside);
        }
        for node in [i, j] {
            circuit.arcs[node]
                .iter()
                .filter(|arc| arc.0 == node)
                .for_each(|arc| separator.sum.add_form(-1, &arc.1));
        }
        offer_exits(separator, circuit, &is_inside, 1);
    }
}

fn offer_exits(separator: &mut Separator, circuit: &Circuit, is_inside: &[bool], exits: i64) {
    for outgoing in
        circuit.arcs.iter().zip(is_inside).filter_map(|(outgoing, is_inside)| is_inside.then_some(outgoing))
    {
        outgoing.iter().filter(|arc| is_inside[arc.0]).for_each(|arc| separator.sum.add_form(1, &arc.1));
        separator.sum.add_constant(-1);
        separator.work += outgoing.len() as u64;
    }
    separator.sum.add_constant(exits);
    separator.offer();
}

fn capacities(separator: &mut Separator, circuit: &Circuit, Load { demands, capacity }: &Load) {
    let (Support { edges, .. }, mut offered) = (Support::new(separator, circuit), FxHashSet::default());
    let mut seeds = demands.iter().positions(Option::is_some).collect_vec();
    separator.rng.shuffle(&mut seeds);
    for seed in seeds {
        if separator.is_done() {
            break;
        }
        let (mut ties, mut order) =
            (demands.iter().map(|demand| demand.map(|_| 0.0f64)).collect_vec(), Vec::new());
        let (mut heap, mut demand, mut outflow) = (BinaryHeap::from([(0, seed)]), 0, 0.0);
        let (mut most_violated, mut best) = (MIN_VIOLATION, None);
        while let Some((_, node)) = heap.pop() {
            let Some(tie) = ties[node].take() else { continue };
            order.push(node);
            (demand, outflow) = (demand + demands[node].unwrap_or(0), outflow + 1.0 - tie);
            let exits = Integer::div_ceil(&demand, capacity);
            if exits as f64 - outflow > most_violated + EPSILON {
                (most_violated, best) = (exits as f64 - outflow, Some((order.len(), exits)));
            }
            for &(other, value) in &edges[node] {
                separator.work += 3;
                if let Some(tie) = &mut ties[other] {
                    *tie += value;
                    heap.push((tie.to_bits(), other));
                }
            }
        }
        if let Some((size, exits)) = best {
            let mut is_inside = vec![false; demands.len()];
            order[..size].iter().for_each(|&node| is_inside[node] = true);
            if offered.insert(is_inside.clone()) {
                offer_exits(separator, circuit, &is_inside, exits);
            }
        }
    }
}
