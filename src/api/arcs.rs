//! Circuits and routes that are stated by a Boolean for each arc.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::{Expr, Model, Term, Variable, globals};
use crate::model::Domain;

impl Model {
    /// The arcs that are taken form one cycle through the nodes that any arc names. Each arc has its two nodes, and a
    /// condition that is 1 if it is taken and otherwise 0. A node is left out by a loop, so only those with one are optional.
    ///
    /// The condition rests on auxiliary variables of this model. So it may be required or implied, but not negated.
    pub fn circuit<T: Into<Expr>>(&mut self, arcs: impl IntoIterator<Item = (usize, usize, T)>) -> Expr {
        let mut leaving = BTreeMap::<usize, BTreeMap<usize, Vec<Expr>>>::new();
        for (from, to, taken) in arcs {
            leaving.entry(to).or_default();
            leaving.entry(from).or_default().entry(to).or_default().push(taken.into());
        }
        if leaving.values().any(BTreeMap::is_empty) {
            return 0.into();
        }
        let nodes = leaving.keys().copied().collect_vec();
        let number = |node: &usize| nodes.partition_point(|other| other < node) as i64;
        let (mut successors, mut links) = (Vec::new(), Vec::new());
        for arcs in leaving.into_values() {
            let successor = Variable(self.inner.new_var(arcs.keys().map(number).collect::<Domain>()));
            // Elimination makes each Boolean a test on the successor.
            links.extend(arcs.into_iter().map(|(to, parallel)| match <[Expr; 1]>::try_from(parallel) {
                Ok([taken]) => taken.iff(successor.equals(number(&to))),
                Err(parallel) => globals::sum(parallel).equals(successor.equals(number(&to))),
            }));
            successors.push(successor);
        }
        globals::all(links) & globals::subcircuit(successors)
    }

    /// The arcs that are taken form any number of cycles, which meet only at node 0, the depot. Arcs are as for
    /// [`Self::circuit`]: a node is left out by a loop. A loop at the depot is never taken.
    ///
    /// The condition rests on auxiliary variables of this model. So it may be required or implied, but not negated.
    ///
    /// ```
    /// use fzn_fcsp::globals::sum;
    /// use fzn_fcsp::{Goal, Model};
    ///
    /// let mut model = Model::new();
    /// let lengths = [(0, 1, 2), (1, 0, 2), (0, 2, 3), (2, 0, 3), (1, 2, 9), (2, 1, 9)];
    /// let arcs = lengths.map(|(from, to, _)| (from, to, model.boolean(&format!("{from} to {to}"))));
    /// let routes = model.routes(arcs);
    /// model.require(routes)?;
    /// model.optimize([Goal::minimize(sum(lengths.iter().zip(arcs).map(|(length, arc)| length.2 * arc.2)))])?;
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn routes<T: Into<Expr>>(&mut self, arcs: impl IntoIterator<Item = (usize, usize, T)>) -> Expr {
        let arcs = arcs.into_iter().map(|(from, to, taken)| (from, to, taken.into())).collect_vec();
        let stops = arcs
            .iter()
            .flat_map(|arc| [arc.0, arc.1])
            .filter(|&node| node != 0)
            .sorted()
            .dedup()
            .collect_vec();
        // A rank that rises along each route rules out cycles without the depot (Miller, Tucker and Zemlin, 1960).
        let ranks = stops
            .iter()
            .map(|&stop| (stop, self.auxiliary(1..=stops.len() as i64)))
            .collect::<BTreeMap<_, _>>();
        let ends = [0, 1].map(|end| arcs.iter().into_group_map_by(|arc| [arc.0, arc.1][end]));
        let degrees = ends.iter().cartesian_product(&stops).map(|(arcs, stop)| {
            globals::sum(arcs.get(stop).into_iter().flatten().map(|arc| &arc.2)).equals(1)
        });
        let orders = arcs.iter().filter_map(|(from, to, taken)| match (ranks.get(from), ranks.get(to)) {
            (None, None) => Some(!taken.clone()),
            (Some(&before), Some(&after)) if from != to => Some(taken.clone().implies(before.below(after))),
            _ => None,
        });
        globals::all(degrees.chain(orders))
    }
}
