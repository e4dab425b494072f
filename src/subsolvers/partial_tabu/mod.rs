//! Tabu search on partial assignments (Blöchliger and Zufferey, 2008), for problems whose constraints only forbid pairs of
//! values, as in colouring, Latin squares and binary tables.
//!
//! `conflicts` asks the engine which values exclude which, and `walk` moves on those numbers alone. The engine checks what
//! it finds.

mod conflicts;
mod walk;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::shared::Goal;
use conflicts::Conflicts;
use walk::Walk;

pub const ENTRY: Entry = Entry {
    name: "partial-tabu",
    role: Role::Find,
    share: |parameters| parameters.breakout_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        if worker.shared.goal() == Goal::AllSolutions || worker.search.objective().is_some() {
            return None;
        }
        Some(Box::new(PartialTabu { conflicts: Conflicts::new(worker)?, walk: None, is_over: false }))
    },
};

struct PartialTabu {
    conflicts: Conflicts,
    /// It starts once the conflicts are known.
    walk: Option<Walk>,
    is_over: bool,
}

impl Subsolver<'_> for PartialTabu {
    fn is_ready(&self, _: &Worker) -> bool {
        !self.is_over
    }

    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let Some(walk) = &mut self.walk else {
            worker.search.restart()?;
            if self.conflicts.probe_next(&mut worker.search.engine) {
                self.walk = Some(Walk::new(&self.conflicts, worker.search.rng.fork()));
            }
            return Ok(());
        };
        let work = walk.run(&self.conflicts, worker.slice(turn));
        worker.spend(work);
        if let Some(choices) = walk.solution() {
            // If the engine refuses it, propagation has missed some conflicts, and another try would fare no better.
            self.is_over = true;
            worker.search.complete(&self.conflicts.atoms(choices))?;
        }
        worker.search.poll()
    }

    /// It grows as the walk comes near to a solution.
    fn priority(&self, _: &Worker) -> f64 {
        self.walk.as_ref().map_or(2.0, |walk| 8.0 / (1.0 + walk.fewest_open as f64))
    }
}
