//! Depth-first branch and bound with soft arc consistency (Cooper et al., 2010), for an objective that is a sum of
//! functions of one or two decisions.
//!
//! The variables of those costs are eliminated into a [`network`], and an engine of its own propagates what is left of the
//! model. It learns no clauses, since every decision has a part in the bound.

mod dual;
mod network;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::{Atom, Conflict, End, Engine, Lit, Reason, View};
use crate::functional::{Joiner, Scope};
use crate::lower::{Lowered, Needs, Roots, lower};
use crate::model::Var;
use crate::parameters::{Justification, Obstacle, Parameters};
use dual::{Dual, State};
use network::{FORBIDDEN, Network};

pub const ENTRY: Entry = Entry {
    name: "soft-ac",
    role: Role::Prove,
    share: |parameters| parameters.soft_ac_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::Impossible(Obstacle::Counts),
    build: |worker| {
        let problem = worker.problem;
        (problem.scope == Scope::Full).then_some(problem.model.objective?)?;
        let mut joiner = Joiner { max_tuples: 1 << 20, work: worker.parameters.network_work };
        let network = Network::of(worker.model(), &problem.guide.decision_roots, &mut joiner);
        worker.spend(worker.parameters.network_work.abs_diff(joiner.work));
        Some(Box::new(SoftAc::new(&network?, worker.parameters)?))
    },
};

/// The most that the states on one branch may take, in words of four bytes. Beyond that it gives up.
const MAX_BRANCH_SIZE: usize = 1 << 26;

/// A tree is young until this part of it is done.
const YOUNG: f64 = 0.01;

struct Node {
    view: View,
    values: Vec<i64>,
    lits: Vec<Lit>,
}

struct SoftAc {
    engine: Engine,
    roots: Roots,
    /// The roots of the whole model that the engine decides.
    decided: Vec<Var>,
    objective: View,
    /// The cost of the network.
    total: View,
    nodes: Vec<Node>,
    dual: Dual,
    /// The decisions that have not been refuted yet, and the state before each. States are kept for their memory.
    branch: Vec<(Atom, f64)>,
    states: Vec<State>,
    /// The part of the tree below this node, and the part that is done, if each decision halves it (Knuth, 1975).
    weight: f64,
    progress: f64,
    /// By edge, its mean cost.
    tightness: Vec<f64>,
    last_chosen: Option<usize>,
    last_failed: Option<usize>,
    /// Only what costs less is sought.
    ceiling: i64,
    is_over: bool,
}

impl SoftAc {
    fn new(network: &Network, parameters: &Parameters) -> Option<Self> {
        let Lowered { mut engine, guide, roots, .. } =
            lower(&network.rest, Needs::default(), &Arc::new(parameters.clone())).ok()?;
        let nodes = network.nodes.iter().map(|node| {
            let view = roots.view(node.root);
            let lits = node.values.iter().map(|&value| engine.equality(view, value)).collect();
            Node { view, values: node.values.clone(), lits }
        });
        let mean = |costs: &Vec<i64>| {
            let allowed = costs.iter().filter(|&&cost| cost != FORBIDDEN);
            let least = allowed.clone().min().copied().unwrap_or(0);
            allowed.map(|cost| (cost - least) as f64).sum::<f64>() / costs.len() as f64
        };
        let is_decided = |&root: &Var| root < network.total && network.rest.value(root).is_none();
        Some(Self {
            nodes: nodes.collect(),
            decided: network.rest.roots().filter(is_decided).collect(),
            objective: guide.objective?,
            total: roots.view(network.total),
            tightness: network.edges.values().map(mean).collect(),
            branch: Vec::new(),
            states: Vec::new(),
            weight: 1.0,
            progress: 0.0,
            last_chosen: None,
            last_failed: None,
            ceiling: i64::MAX,
            is_over: false,
            engine,
            roots,
            dual: Dual::new(network),
        })
    }

    /// Lets the engine and the network prune in turn.
    fn propagate(&mut self, parameters: &Parameters) -> Result<(), Conflict> {
        self.engine.store.set(self.objective.at_most(self.ceiling - 1), Reason::Decision)?;
        self.engine.propagate()?;
        self.read_domains();
        loop {
            let store = &mut self.engine.store;
            self.dual.pruned.clear();
            if !self.dual.tighten(store.max(self.total), parameters.soft_ac_gain) {
                return Err(Conflict);
            }
            store.set(self.total.at_least(self.dual.bound()), Reason::Decision)?;
            for &(node, value) in &self.dual.pruned {
                store.assign(!self.nodes[node].lits[value as usize], Reason::Decision)?;
            }
            self.engine.propagate()?;
            if !self.read_domains() {
                return Ok(());
            }
        }
    }

    /// Gives the network the engine's domains, and says whether they differ in size from its own.
    fn read_domains(&mut self) -> bool {
        let (store, mut differ) = (&mut self.engine.store, false);
        for (node, live) in self.nodes.iter().zip(&mut self.dual.live) {
            let size = live.len();
            live.clear();
            live.extend(
                (0..).zip(&node.lits).filter(|&(_, &lit)| !store.is_false(lit)).map(|(value, _)| value),
            );
            store.work += node.lits.len() as u64 / 8;
            differ |= live.len() != size;
        }
        differ
    }

    /// The node of the last failure, or else the one with the fewest values for the costs around it.
    fn choose_node(&mut self) -> Option<usize> {
        let live = &self.dual.live;
        let score = |node: usize| {
            let open = self.dual.neighbours(node).filter(|&(other, _)| live[other].len() > 1);
            let weight = open.map(|(_, edge)| self.tightness[edge]).sum::<f64>();
            (weight + 1.0) / live[node].len() as f64
        };
        let open = (0..live.len()).filter(|&node| live[node].len() > 1);
        self.last_failed = self.last_failed.filter(|&node| live[node].len() > 1);
        self.last_chosen = self.last_failed.or_else(|| {
            open.map(|node| (score(node), node)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
        });
        self.last_chosen
    }

    fn choose(&mut self, parameters: &Parameters) -> Option<Atom> {
        let Some(number) = self.choose_node() else {
            let store = &self.engine.store;
            let open = store.vars().filter(|&var| !store.is_fixed(var));
            let totals = [self.total, self.objective].map(|view| view.var.id());
            let var =
                open.min_by_key(|var| (totals.contains(&var.id()), store.max(*var) - store.min(*var)))?;
            return Some(if totals.contains(&var.id()) {
                var.at_most(store.min(var))
            } else {
                store.lower_half(var)
            });
        };
        let (node, live, cheapest) =
            (&self.nodes[number], &self.dual.live[number], self.dual.cheapest(number));
        if node.values.len() <= parameters.soft_ac_split || live.len() <= 3 {
            return Some(self.engine.store.atom(node.lits[cheapest as usize]));
        }
        let middle = live[(live.len() - 1) / 2];
        let lower_half = node.view.at_most(node.values[middle as usize]);
        Some(if cheapest <= middle { lower_half } else { !lower_half })
    }

    fn decide(&mut self, atom: Atom) {
        if self.states.len() == self.branch.len() {
            self.states.push(State::default());
        }
        self.states[self.branch.len()].copy_from(&self.dual.state);
        self.engine.store.work += self.dual.state.size() as u64 / 64 + self.tightness.len() as u64 / 2;
        self.weight /= 2.0;
        self.branch.push((atom, self.weight));
        self.engine.decide(atom);
    }

    /// A better solution prunes values, which makes for better first decisions. That is worth losing a little work.
    fn restart_if_young(&mut self) {
        if let Some(&(_, weight)) = self.branch.first()
            && self.progress - (1.0 - 2.0 * weight) < YOUNG * weight
        {
            std::mem::swap(&mut self.dual.state, &mut self.states[0]);
            (self.weight, self.progress, self.last_failed) = (2.0 * weight, 1.0 - 2.0 * weight, None);
            self.branch.clear();
            self.engine.backtrack(0);
        }
    }

    /// Goes on with the negation of the last decision, if there is one.
    fn backtrack(&mut self) {
        self.engine.statistics.conflicts += 1;
        self.last_failed = self.last_failed.or(self.last_chosen.take());
        self.progress += self.weight;
        let Some((atom, weight)) = self.branch.pop() else { return self.is_over = true };
        self.weight = weight;
        std::mem::swap(&mut self.dual.state, &mut self.states[self.branch.len()]);
        self.engine.refute(atom);
    }
}

impl Subsolver<'_> for SoftAc {
    fn is_ready(&self, _: &Worker) -> bool {
        !self.is_over && self.states.len() * self.dual.state.size() <= MAX_BRANCH_SIZE
    }

    /// It falls as the tree proves too large to finish.
    fn priority(&self, _: &Worker) -> f64 {
        (8.0 * self.progress.powf(0.25)).clamp(0.03, 4.0)
    }

    /// One node of the search tree, which stays as it is between turns.
    fn step(&mut self, worker: &mut Worker, _: Turn) -> Result<(), End> {
        if let Some(best) = worker.shared.best().filter(|best| best.cost.code < self.ceiling) {
            self.ceiling = best.cost.code;
            self.restart_if_young();
        }
        if self.propagate(worker.parameters).is_err() {
            self.backtrack();
        } else if let Some(atom) = self.choose(worker.parameters) {
            if self.branch.is_empty() {
                worker.require_cost(self.engine.store.min(self.objective))?;
            }
            self.decide(atom);
        } else {
            let store = &self.engine.store;
            self.ceiling = store.min(self.objective);
            let values = self.decided.iter().map(|&root| (root, store.min(self.roots.view(root))));
            worker.retrace(values)?;
        }
        worker.spend(10 + std::mem::take(&mut self.engine.store.work) + std::mem::take(&mut self.dual.work));
        worker.shared.count(self.engine.uncounted());
        if self.is_over { worker.require_cost(self.ceiling) } else { Ok(()) }
    }
}
