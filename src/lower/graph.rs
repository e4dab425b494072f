//! Constraints on subgraphs.

use std::sync::Arc;

use super::Lowering;
use crate::engine::Lit;
use crate::model::{Graph, Literal, Property};
use crate::propagators::{Acyclic, Connected, Rooted};

impl Lowering<'_> {
    pub(super) fn graph(&mut self, graph: &Graph) {
        let mut lits = |literals: &[Literal]| literals.iter().map(|&literal| self.literal(literal)).collect();
        let (nodes, roots): (Arc<[Lit]>, Arc<[Lit]>) = (lits(&graph.nodes), lits(&graph.roots));
        let mut incoming: Vec<Vec<_>> = (graph.entries().into_iter())
            .map(|entries| entries.into_iter().map(|(from, chosen)| (from, self.literal(chosen))).collect())
            .collect();
        match graph.property {
            Property::Connected => self.engine.add_propagator(Connected::new(nodes, incoming.into())),
            Property::Rooted => self.engine.add_propagator(Rooted::new(nodes, roots, incoming.into())),
            Property::Acyclic => {
                // Every node of a cycle is the tail of one of its arcs.
                for (from, arc) in incoming.iter_mut().flatten() {
                    if !self.engine.store.is_true(nodes[*from]) {
                        let counts = self.engine.new_bool();
                        self.engine.add_clause([!*arc, !nodes[*from], counts]);
                        [*arc, nodes[*from]]
                            .into_iter()
                            .for_each(|part| self.engine.add_clause([!counts, part]));
                        *arc = counts;
                    }
                }
                self.engine.add_propagator(Acyclic::new(incoming.into()))
            }
        };
    }
}
