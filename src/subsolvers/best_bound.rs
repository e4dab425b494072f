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
            .then(|| Box::new(BestBound::default()) as _)
    },
};

/// A short run does better without a large root. By this work, solving it has become as urgent as any search.
const LONG_RUN: f64 = 1.5e9;

#[derive(Default)]
struct BestBound {
    tree: Tree,
    /// Its work so far, and that work with the part of the tree that was done when it had last grown by half.
    spent: u64,
    checkpoint: (u64, f64),
    /// The part of what was left that it has done between the last two checkpoints.
    pace: f64,
}

impl Subsolver<'_> for BestBound {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let (start, lp) = (worker.clock(), worker.lp.as_mut().expect("it is built only with a relaxation"));
        self.tree.plunge(&mut worker.search, lp, turn.overrun)?;
        self.spent += worker.clock() - start;
        if 2 * self.spent >= 3 * self.checkpoint.0 {
            let (_, before) = std::mem::replace(&mut self.checkpoint, (self.spent, self.tree.done));
            self.pace = (self.tree.done - before).abs() / (1.0 - before).max(f64::EPSILON);
        }
        Ok(())
    }

    /// A tree whose end is not in sight is better served by a better solution than by more nodes. With continuous columns,
    /// though, no other search could prove anything.
    fn priority(&self, worker: &Worker) -> f64 {
        let relaxation = &worker.lp.as_ref().expect("it is built only with a relaxation").relaxation;
        let least = if relaxation.program().has_reals() { 0.4 } else { 0.04 };
        if relaxation.has_cut_root() {
            let hope = (least + 10.0 * self.pace).min(1.0);
            hope * (0.5 * worker.lp_priority() + worker.lp_lead())
        } else {
            let urgency = (worker.clock() as f64 / LONG_RUN).powi(2).min(2.0);
            urgency + 0.5 * worker.lp_priority() + (0.3 + 2.0 * least).min(1.0) * worker.lp_lead()
        }
    }
}
