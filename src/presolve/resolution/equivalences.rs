//! Equivalent literals: the strongly connected components of the graph of binary clauses (Aspvall, Plass and Tarjan,
//! 1979). Each gives way to the least of its component, to which two binary clauses still tie it.

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use smallvec::smallvec;

use super::formula::{Formula, code};
use crate::model::{Literal, Tally, Var};

pub fn substitute(formula: &mut Formula, tally: &mut Tally) {
    let binaries = (0..formula.len()).filter_map(|index| formula.get(index)?.iter().copied().collect_tuple());
    let arcs = binaries.flat_map(|(a, b)| [(!a, b), (!b, a)]).map(|(a, b)| (code(a) as u32, code(b) as u32));
    let literal = |code: usize| Literal { var: Var(code as u32 / 2), positive: code % 2 == 1 };
    for component in kosaraju_scc(&DiGraph::<(), ()>::from_edges(arcs)) {
        let members = component.iter().map(|node| literal(node.index())).sorted().collect_vec();
        // The negations form a component too. Where that is the same one, search finds the contradiction at once.
        let least = members[0];
        for &member in members[1..].iter().filter(|_| least.positive) {
            tally.count("equivalentLiterals");
            for (old, new) in [(member, least), (!member, !least)] {
                for index in formula.with(old).to_vec() {
                    let clause = formula.remove(index as usize);
                    formula.add(
                        clause
                            .into_iter()
                            .map(|literal| if literal == old { new } else { literal })
                            .collect(),
                    );
                }
            }
            formula.add(smallvec![member, !least]);
            formula.add(smallvec![!member, least]);
        }
    }
}
