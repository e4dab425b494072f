//! The chosen arcs of a directed graph have no cycle: an arc is ruled out by a path of chosen ones from its head to its tail.

use super::Adjacency;
use crate::engine::{Cost, Lit, Propagator, Status, Store, Subscriptions};

#[derive(Clone)]
pub struct Acyclic {
    incoming: Adjacency,
    /// Of the current pass: by node its chosen arcs, and the last search that has reached it, with the arc that did.
    chosen: Vec<Vec<(usize, Lit)>>,
    reached: Vec<Option<(usize, usize, Lit)>>,
}

impl Acyclic {
    pub fn new(incoming: Adjacency) -> Self {
        Self { chosen: vec![Vec::new(); incoming.len()], reached: vec![None; incoming.len()], incoming }
    }

    /// Breadth first, so that the reasons are short.
    fn search(&mut self, store: &mut Store, start: usize) {
        let (mut queue, mut next) = (vec![start], 0);
        self.reached[start] = Some((start, start, Lit::TRUE));
        while let Some(&node) = queue.get(next) {
            (next, store.work) = (next + 1, store.work + 1 + self.chosen[node].len() as u64 / 2);
            for &(other, arc) in &self.chosen[node] {
                if self.reached[other].is_none_or(|reached| reached.0 != start) {
                    self.reached[other] = Some((start, node, arc));
                    queue.push(other);
                }
            }
        }
    }
}

impl Propagator for Acyclic {
    fn name(&self) -> &'static str {
        "acyclic"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.incoming.iter().flatten().for_each(|arc| subscriptions.on_true(arc.1));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        self.chosen.iter_mut().for_each(Vec::clear);
        self.reached.fill(None);
        for (to, arcs) in self.incoming.iter().enumerate() {
            store.work += 1 + arcs.len() as u64 / 2;
            arcs.iter()
                .filter(|arc| store.is_true(arc.1))
                .for_each(|&(from, arc)| self.chosen[from].push((to, arc)));
        }
        for start in 0..self.incoming.len() {
            self.search(store, start);
            let step = |node: usize| self.reached[node].filter(|reached| reached.0 == start);
            for &(tail, arc) in self.incoming[start].iter().filter(|arc| step(arc.0).is_some()) {
                if !store.is_false(arc) {
                    let back = std::iter::successors(Some(tail), |&node| Some(step(node)?.1));
                    let path = back.take_while(|&node| node != start).filter_map(step);
                    let reason: Vec<_> = path.map(|reached| store.atom(reached.2)).collect();
                    store.infer(store.atom(!arc), reason)?;
                }
            }
        }
        Ok(())
    }
}
