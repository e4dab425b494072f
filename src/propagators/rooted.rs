//! Each present node of a directed graph can be reached from a root.
//!
//! The nodes that can reach one that no root can reach are an *unfounded set* (Van Gelder, Ross and Schlipf, 1991). The reason
//! for their absence is that none is a root, and that no arc enters the set.

use std::sync::Arc;

use super::Adjacency;
use crate::engine::{Cost, Lit, Propagator, Status, Store, Subscriptions};

#[derive(Clone)]
pub struct Rooted {
    nodes: Arc<[Lit]>,
    roots: Arc<[Lit]>,
    incoming: Adjacency,
    outgoing: Adjacency,
    /// Of the current pass.
    is_reached: Vec<bool>,
    queue: Vec<usize>,
}

impl Rooted {
    pub fn new(nodes: Arc<[Lit]>, roots: Arc<[Lit]>, incoming: Adjacency) -> Self {
        let mut outgoing = vec![Vec::new(); nodes.len()];
        for (to, arcs) in incoming.iter().enumerate() {
            arcs.iter().for_each(|&(from, arc)| outgoing[from].push((to, arc)));
        }
        let (is_reached, queue) = (vec![false; nodes.len()], Vec::new());
        Self { nodes, roots, incoming, outgoing: outgoing.into(), is_reached, queue }
    }
}

/// Extends `queue` by all that its nodes lead to, and marks those.
fn spread(
    store: &mut Store,
    nodes: &[Lit],
    arcs: &Adjacency,
    queue: &mut Vec<usize>,
    is_marked: &mut [bool],
) {
    queue.iter().for_each(|&node| is_marked[node] = true);
    let mut next = 0;
    while let Some(&node) = queue.get(next) {
        (next, store.work) = (next + 1, store.work + 1 + arcs[node].len() as u64 / 3);
        for &(other, arc) in &arcs[node] {
            if !is_marked[other] && !store.is_false(arc) && !store.is_false(nodes[other]) {
                is_marked[other] = true;
                queue.push(other);
            }
        }
    }
}

impl Propagator for Rooted {
    fn name(&self) -> &'static str {
        "rooted"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        let arcs = self.incoming.iter().flatten().map(|arc| &arc.1);
        arcs.chain(&*self.nodes).chain(&*self.roots).for_each(|&lit| subscriptions.on_true(!lit));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let Self { nodes, roots, incoming, outgoing, is_reached, queue } = self;
        is_reached.fill(false);
        queue.clear();
        queue.extend(
            (0..nodes.len()).filter(|&node| !store.is_false(roots[node]) && !store.is_false(nodes[node])),
        );
        spread(store, nodes, outgoing, queue, is_reached);
        for node in (0..nodes.len()).filter(|&node| !is_reached[node]) {
            if store.is_false(nodes[node]) {
                continue;
            }
            let (mut set, mut is_inside) = (vec![node], vec![false; nodes.len()]);
            spread(store, nodes, incoming, &mut set, &mut is_inside);
            let entries = set.iter().flat_map(|&member| &incoming[member]).filter(|arc| !is_inside[arc.0]);
            let missing =
                entries.map(|&(from, arc)| if store.is_false(nodes[from]) { nodes[from] } else { arc });
            let mut reason: Vec<_> = missing.chain(set.iter().map(|&member| roots[member])).collect();
            reason.sort_unstable();
            reason.dedup();
            let atoms: Vec<_> = reason.into_iter().map(|lit| store.atom(!lit)).collect();
            let reason = store.reason(atoms);
            set.into_iter().try_for_each(|member| store.assign(!nodes[member], reason))?;
        }
        Ok(())
    }
}
