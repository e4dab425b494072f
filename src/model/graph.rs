//! A constraint on a subgraph, whose nodes and edges are literals.

use super::Literal;

/// Its ends are positions among the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub chosen: Literal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Property {
    /// Edges lead both ways, and any node can reach any other.
    Connected,
    /// Each node can be reached from some root.
    Rooted,
    Acyclic,
}

/// The subgraph has the nodes whose literals are true, and the chosen edges between those.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Graph {
    pub property: Property,
    pub nodes: Vec<Literal>,
    pub edges: Vec<Edge>,
    /// If it must be rooted, whether each node is a root. Otherwise there are none.
    pub roots: Vec<Literal>,
}

impl Graph {
    pub fn name(&self) -> &'static str {
        match self.property {
            Property::Connected => "connected",
            Property::Rooted => "rooted",
            Property::Acyclic => "acyclic",
        }
    }

    /// By node, the edges that lead to it, each with the node that it comes from.
    pub fn entries(&self) -> Vec<Vec<(usize, Literal)>> {
        let mut entries = vec![Vec::new(); self.nodes.len()];
        for &Edge { from, to, chosen } in &self.edges {
            entries[to].push((from, chosen));
            entries[from].extend((self.property == Property::Connected).then_some((to, chosen)));
        }
        entries
    }

    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.nodes.iter().chain(&self.roots).chain(self.edges.iter().map(|edge| &edge.chosen))
    }

    pub fn literals_mut(&mut self) -> impl Iterator<Item = &mut Literal> {
        self.nodes.iter_mut().chain(&mut self.roots).chain(self.edges.iter_mut().map(|edge| &mut edge.chosen))
    }
}
