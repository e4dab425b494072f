//! The paper's Linear-Elimination. Functions are the edges of a graph, and in [elimination order](super::order) each
//! root that is left defines all that it reaches, by composing the functions along the way.
//!
//! Before each substitution the root loses the values that have no image, a step that the paper's figure 4 leaves out.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::order::Graph;
use super::{Edge, Pass, Skip};
use crate::model::{Definition, Infeasible, Map, Var};

impl Pass<'_> {
    /// In order, each root that is left eliminates all that it reaches through the detected functions.
    pub(super) fn eliminate_round(&mut self) -> Result<(), Infeasible> {
        let mut edges = std::mem::take(&mut self.edges);
        edges.retain(|edge| [edge.from, edge.to].iter().all(|&var| self.model.definitions[var].is_none()));
        if edges.iter().any(|edge| matches!(edge.map, Map::Lookup(_))) {
            let times: FxHashSet<Var> = self.times.iter().map(|&var| self.model.root(var)).collect();
            let joins_times = |edge: &mut Edge| {
                matches!(edge.map, Map::Lookup(_)) && times.contains(&edge.from) && times.contains(&edge.to)
            };
            for edge in edges.extract_if(.., joins_times) {
                self.report.findings[edge.finding].skipped = Some(Skip::Times);
            }
        }
        let vars = edges.iter().flat_map(|edge| [edge.from, edge.to]).sorted_unstable().dedup().collect_vec();
        self.nodes.resize(self.model.domains.len(), 0);
        vars.iter().zip(0..).for_each(|(&var, node)| self.nodes[var] = node);
        let graph_of = |edges: &[Edge]| {
            let ends =
                edges.iter().map(|edge| (self.nodes[edge.from] as usize, self.nodes[edge.to] as usize));
            Graph::new(vars.len(), &ends.collect_vec())
        };
        if edges.iter().any(|edge| edge.costly) && !self.is_decisive(&graph_of(&edges), &vars) {
            for edge in edges.extract_if(.., |edge| edge.costly) {
                self.report.findings[edge.finding].skipped = Some(Skip::Costly);
            }
        }
        let graph = graph_of(&edges);
        let (mut taken, mut reached) = (vec![false; vars.len()], VecDeque::new());
        for start in graph.elimination_order() {
            if !std::mem::replace(&mut taken[start], true) {
                reached.push_back(start);
            }
            while let Some(node) = reached.pop_front() {
                for &(next, edge) in graph.leaving(node) {
                    // Of two functions onto one variable, the second stays as an ordinary constraint.
                    if !std::mem::replace(&mut taken[next], true) {
                        self.eliminate_by(&edges[edge])?;
                        reached.push_back(next);
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether one small root reaches every output. Then elimination decides the problem (the paper's corollary 2).
    fn is_decisive(&self, graph: &Graph, vars: &[Var]) -> bool {
        let first = graph.elimination_order()[0];
        let reached = graph.reach(first);
        let mut roots = self.model.outputs.iter().filter_map(|&var| self.open_root(var));
        self.size(vars[first]) <= self.parameters.small_root
            && roots.all(|root| vars.binary_search(&root).is_ok_and(|node| reached[node]))
    }

    fn eliminate_by(&mut self, edge: &Edge) -> Result<(), Infeasible> {
        let root = self.model.root(edge.from);
        let domains = &self.model.domains;
        let is_total = matches!(edge.map, Map::Step { inside, outside, .. } if [inside, outside].iter().all(|&image| domains[edge.to].contains(image)));
        if !is_total {
            let supported = edge.map.preimage(&domains[edge.to], &domains[edge.from]);
            self.restrict(root, &self.model.map(edge.from).preimage(&supported, &domains[root]))?;
        }
        let map = self.model.map(edge.from).then(&edge.map, &self.model.domains[root]);
        self.attach_to(root, [(edge.to, map)]);
        edge.constraints.iter().for_each(|&index| self.remove(index));
        let finding = &mut self.report.findings[edge.finding];
        (finding.from, finding.to, finding.skipped) = (edge.from, edge.to, None);
        Ok(())
    }

    /// Defines roots by another one, whose values all have images in their domains. Their stars follow.
    pub(super) fn attach_to(&mut self, root: Var, definitions: impl IntoIterator<Item = (Var, Map)>) {
        for (var, map) in definitions {
            let star = std::mem::take(&mut self.stars[var]);
            for &member in &star {
                let map = map.then(self.model.map(member), &self.model.domains[root]);
                self.model.definitions[member] = Some(Box::new(Definition { root, map }));
            }
            self.stars[root].extend(star.into_iter().chain([var]));
            self.model.definitions[var] = Some(Box::new(Definition { root, map }));
            self.wake(var);
            self.report.eliminated += 1;
        }
    }
}
