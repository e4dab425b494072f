//! Branch and cut as a MIP solver does it: on an explicit [`Tree`], with reliability branching.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::{Justification, Obstacle};
use crate::search::Tree;

pub const ENTRY: Entry = Entry {
    name: "best-bound",
    role: Role::Prove,
    share: |parameters| parameters.best_bound_share,
    footprint: Footprint::Relaxation,
    takes_floats: true,
    justification: Justification::Impossible(Obstacle::LeavesNoClauses),
    build: |worker| {
        (worker.lp.is_some() && worker.search.objective().is_some())
            .then(|| Box::new(BestBound(Tree::default())) as _)
    },
};

/// A short run does better without a large root. By this work, solving it has become as urgent as any search.
const LONG_RUN: f64 = 1.5e9;

struct BestBound(Tree);

impl Subsolver<'_> for BestBound {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let lp = worker.lp.as_mut().expect("it is built only with a relaxation");
        self.0.plunge(&mut worker.search, lp, turn.overrun)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        // Nothing is known of the relaxation's worth until its root has been solved and cut.
        let is_at_root = worker.lp.as_ref().is_some_and(|lp| !lp.relaxation.has_cut_root());
        // A tree that has hardly begun is better served by a better solution than by more nodes.
        let hope = if is_at_root { 1.0 } else { (0.4 + 20.0 * self.0.done).min(1.0) };
        let urgency = if is_at_root { (worker.clock() as f64 / LONG_RUN).powi(2).min(2.0) } else { 0.0 };
        urgency + worker.lp_priority() * if is_at_root { 1.0 } else { 0.2 } + hope * worker.lp_lead()
    }
}
