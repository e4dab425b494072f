//! The present nodes of an undirected graph are connected (de Uña, Gange, Schachte and Stuckey, 2016).
//!
//! One depth-first search from a present node finds those that it cannot reach, which are absent, and the bridges and
//! articulation points before another present node, which are needed (Tarjan, 1972). Each reason is a cut.

use std::sync::Arc;

use crate::engine::{Atom, Cost, Lit, Propagator, Status, Store, Subscriptions};

/// By node, its edges: the node at the other end, and the literal.
pub type Adjacency = Arc<[Vec<(usize, Lit)>]>;

const UNSEEN: usize = usize::MAX;

#[derive(Clone)]
pub struct Connected {
    nodes: Arc<[Lit]>,
    edges: Adjacency,
    /// The nodes in the order of the search, and by node its position there.
    order: Vec<usize>,
    positions: Vec<usize>,
    /// By position, what the search knows of the subtree there.
    subtrees: Vec<Subtree>,
}

#[derive(Clone, Copy)]
struct Subtree {
    /// The position of its parent, and the edge from there.
    parent: usize,
    entry: Lit,
    /// The position after its last node.
    end: usize,
    /// The earliest position that an edge other than `entry` leads to from it.
    low: usize,
    present: Option<usize>,
}

impl Connected {
    pub fn new(nodes: Arc<[Lit]>, edges: Adjacency) -> Self {
        Self { positions: vec![UNSEEN; nodes.len()], nodes, edges, order: Vec::new(), subtrees: Vec::new() }
    }

    fn visit(&mut self, store: &Store, node: usize, parent: usize, entry: Lit) -> usize {
        let (position, present) = (self.order.len(), store.is_true(self.nodes[node]).then_some(node));
        self.positions[node] = position;
        self.order.push(node);
        self.subtrees.push(Subtree { parent, entry, end: 0, low: position, present });
        position
    }

    /// Appends what `start` can reach, and returns its position.
    fn search(&mut self, store: &mut Store, start: usize) -> usize {
        let first = self.visit(store, start, UNSEEN, Lit::TRUE);
        // A position, the next of its edges, and whether the edge from its parent has been passed over.
        let mut stack = vec![(first, 0, false)];
        while let Some((position, next, has_passed)) = stack.last_mut() {
            let (position, subtree) = (*position, self.subtrees[*position]);
            let Some(&(other, edge)) = self.edges[self.order[position]].get(*next) else {
                store.work += 2 + *next as u64 / 2;
                stack.pop();
                self.subtrees[position].end = self.order.len();
                if let Some(parent) = self.subtrees.get_mut(subtree.parent) {
                    (parent.low, parent.present) =
                        (parent.low.min(subtree.low), parent.present.or(subtree.present));
                }
                continue;
            };
            *next += 1;
            match self.positions[other] {
                _ if store.is_false(edge) || store.is_false(self.nodes[other]) => {}
                UNSEEN => stack.push((self.visit(store, other, position, edge), 0, false)),
                seen if seen == subtree.parent && edge == subtree.entry && !*has_passed => *has_passed = true,
                seen => self.subtrees[position].low = subtree.low.min(seen),
            }
        }
        first
    }

    /// The absent nodes and missing edges round a subtree, other than those that lead to the node `except`.
    fn cut(&self, store: &mut Store, position: usize, except: Option<usize>) -> Vec<Atom> {
        let (inside, mut cut) = (position..self.subtrees[position].end, Vec::new());
        for &(other, edge) in self.order[inside.clone()].iter().flat_map(|&node| &self.edges[node]) {
            store.work += 1;
            if !inside.contains(&self.positions[other]) && Some(other) != except {
                let missing = [self.nodes[other], edge].into_iter().find(|&lit| store.is_false(lit));
                cut.extend(missing.map(|lit| store.atom(!lit)));
            }
        }
        cut.sort_unstable_by_key(|atom| (atom.var, atom.bound));
        cut.dedup();
        cut
    }

    /// The cut round another component, or that round the first if it is shorter, keeps the two apart.
    fn drop_unreached(&mut self, store: &mut Store, seed: Atom) -> Status {
        let mut own = None;
        for node in 0..self.nodes.len() {
            if self.positions[node] == UNSEEN && !store.is_false(self.nodes[node]) {
                let first = self.search(store, node);
                let (cut, own) =
                    (self.cut(store, first, None), own.get_or_insert_with(|| self.cut(store, 0, None)));
                let reason = store
                    .reason(if cut.len() < own.len() { &cut } else { &*own }.iter().copied().chain([seed]));
                self.order[first..].iter().try_for_each(|&node| store.assign(!self.nodes[node], reason))?;
            }
        }
        Ok(())
    }
}

impl Propagator for Connected {
    fn name(&self) -> &'static str {
        "connected"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.nodes.iter().flat_map(|&node| [node, !node]).for_each(|lit| subscriptions.on_true(lit));
        for (node, edges) in self.edges.iter().enumerate() {
            edges.iter().filter(|edge| edge.0 < node).for_each(|edge| subscriptions.on_true(!edge.1));
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.work += self.nodes.len() as u64 / 2;
        let Some(start) = self.nodes.iter().position(|&node| store.is_true(node)) else { return Ok(()) };
        self.positions.fill(UNSEEN);
        self.order.clear();
        self.subtrees.clear();
        self.search(store, start);
        let (seed, reached) = (store.atom(self.nodes[start]), self.order.len());
        for position in 1..reached {
            let Subtree { parent, entry, low, present, .. } = self.subtrees[position];
            let Some(present) = present.filter(|_| low >= parent) else { continue };
            let (joint, ends) = (self.order[parent], [seed, store.atom(self.nodes[present])]);
            let needs =
                [(self.nodes[joint], Some(joint)), (if low > parent { entry } else { Lit::TRUE }, None)];
            for (needed, except) in needs {
                // A literal that serves twice may have become false in this very pass, and then it comes again.
                if store.is_open(needed) {
                    let cut = self.cut(store, position, except);
                    store.infer(store.atom(needed), cut.into_iter().chain(ends))?;
                }
            }
        }
        self.drop_unreached(store, seed)
    }
}
