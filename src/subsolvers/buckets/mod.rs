//! Bucket elimination (Dechter, 1999) along one order of the roots: dynamic programming, for problems that are long and
//! narrow. Clause learning is poor at those, since a nogood on a long sum seldom recurs.
//!
//! Each constraint becomes an automaton that reads its roots in that order, and a bucket is the set of the states that
//! they can be in together, each with its least cost. Constraints that span too much are left out, so what it proves is a
//! bound, and what it finds is retraced by the engine. A few sweeps keep only the best states, and the last all.

mod order;
mod sweep;

use itertools::Itertools;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::functional::{Automaton, Joiner, MAX_ARITY, MAX_TUPLES, Rule, Scope, positions, tabulate};
use crate::model::{Model, roles};
use crate::parameters::{Justification, Obstacle, Parameters};
use crate::shared::Goal;
use crate::structure::Costs;
use order::Order;
use sweep::{Layers, Sweep};

pub const ENTRY: Entry = Entry {
    name: "bucket-elimination",
    role: Role::Prove,
    share: |parameters| parameters.bucket_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::Impossible(Obstacle::LeavesNoClauses),
    build: |worker| {
        if worker.problem.scope != Scope::Full || worker.shared.goal() == Goal::AllSolutions {
            return None;
        }
        let mut joiner = Joiner { max_tuples: MAX_TUPLES, work: worker.parameters.automaton_work };
        let layers = layers(worker.model(), worker.parameters.bucket_bits, &mut joiner);
        worker.spend(worker.parameters.automaton_work.abs_diff(joiner.work));
        let (layers, is_whole) = layers?;
        Some(Box::new(Buckets {
            layers,
            is_whole,
            sweep: None,
            sweeps: 0,
            is_last_sweep: false,
            relaxed: None,
        }))
    },
};

/// The states in a bucket of the sweeps before the last.
const BEAM_WIDTHS: [usize; 3] = [16, 256, 4096];

/// Auxiliary roots of low degree go first. One automaton for their constraints has fewer states than several, and sees a
/// dead end sooner.
const LOW_DEGREE: Rule = Rule { max_arity: MAX_ARITY, max_assignments: 1 << 10, takes_all: true };

/// `None` if the model is not narrow. Also says whether the layers have all of it.
fn layers(model: &Model, max_bits: f64, joiner: &mut Joiner) -> Option<(Layers, bool)> {
    let costs = Costs::separable(model)?;
    let Order { mut roots, constraints, is_whole } =
        Order::narrowest(model, &costs, max_bits, &mut joiner.work)?;
    let (mut relaxed, mut is_auxiliary) = (model.without_constraints(), roles::computed(model));
    relaxed.constraints.extend(constraints.iter().map(|&index| model.constraints[index].clone()));
    let mut is_output = vec![false; model.domains.len()];
    model.visible().for_each(|var| is_output[model.root(var)] = true);
    model.vars().for_each(|var| is_auxiliary[var] |= !is_output[var]);
    costs.terms.iter().for_each(|term| is_auxiliary[model.root(term.1)] = false);
    tabulate(&mut relaxed, is_auxiliary, LOW_DEGREE, joiner).ok()?;
    roots.retain(|&root| relaxed.value(root).is_none());
    let positions = positions(model, &roots);
    let automata = relaxed
        .constraints
        .iter()
        .filter_map(|constraint| Automaton::of(&relaxed, constraint, &positions, joiner));
    Layers::new(&relaxed, &roots, automata.collect_vec(), &costs).map(|layers| (layers, is_whole))
}

struct Buckets {
    layers: Layers,
    /// Whether no constraint was left out.
    is_whole: bool,
    sweep: Option<Sweep>,
    /// How many have begun.
    sweeps: usize,
    is_last_sweep: bool,
    /// The least cost that a sweep has found.
    relaxed: Option<i64>,
}

impl Subsolver<'_> for Buckets {
    /// With constraints left out it can find what is no solution. It cannot prove more than that cost, so it then waits
    /// for a solution as good.
    fn is_ready(&self, worker: &Worker) -> bool {
        let is_matched = |cost: i64| worker.shared.best().is_some_and(|best| best.cost.code <= cost);
        self.sweep.is_some() || (!self.is_last_sweep && self.relaxed.is_none_or(is_matched))
    }

    /// The last sweep is either soon too wide, or a proof.
    fn priority(&self, _: &Worker) -> f64 {
        if self.is_last_sweep { 2.0 } else { 1.0 }
    }

    /// One bucket.
    fn step(&mut self, worker: &mut Worker, _: Turn) -> Result<(), End> {
        let &Parameters { bucket_width, bucket_states, .. } = worker.parameters;
        let sweep = self.sweep.get_or_insert_with(|| {
            let width = BEAM_WIDTHS.get(self.sweeps).map_or(bucket_width, |&width| width.min(bucket_width));
            self.sweeps += 1;
            self.is_last_sweep = width == bucket_width;
            Sweep::new(&self.layers, width, bucket_states)
        });
        // Without a ceiling, the first sweeps show whether the constraints that were left out matter.
        let ceiling =
            worker.shared.best().filter(|_| self.is_last_sweep).map_or(i64::MAX, |best| best.cost.code);
        worker.spend(sweep.advance(&self.layers, ceiling));
        let is_in_vain = self.is_last_sweep && !sweep.is_exact;
        let Some(sweep) = self.sweep.take_if(|sweep| is_in_vain || sweep.is_over(&self.layers)) else {
            return Ok(());
        };
        self.relaxed = sweep.cost(&self.layers).or(self.relaxed);
        self.is_last_sweep |= self.sweeps == BEAM_WIDTHS.len() && self.relaxed.is_none() && !self.is_whole;
        if let Some(values) = sweep.solution(&self.layers) {
            worker.retrace(values.into_iter())?;
        }
        if sweep.is_exact {
            self.is_last_sweep = true;
            worker.require_cost(sweep.cost(&self.layers).unwrap_or(ceiling))?;
        }
        Ok(())
    }
}
