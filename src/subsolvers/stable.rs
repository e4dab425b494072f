//! VSIDS with Luby restarts and target phases: the *stable* mode of SAT solvers (Oh, 2015; Biere and Fleury, 2020).
//! It is good at finding solutions, and takes over the proof once they have stopped coming.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, Polarity, Vsids};

pub const ENTRY: Entry = Entry {
    name: "stable",
    role: Role::Default,
    share: |parameters| parameters.vsids_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |_| Some(Box::new(Stable { runs: 0 })),
};

struct Stable {
    runs: u64,
}

impl Subsolver<'_> for Stable {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        if self.runs.is_multiple_of(worker.parameters.target_runs) {
            worker.search.reset_target();
        }
        let polarity = if worker.has_incumbent() {
            Polarity { flips: worker.shared.worker, ..Polarity::default() }
        } else {
            Polarity { follows_target: true, ..Polarity::default() }
        };
        let mut limit = worker.luby_limit(worker.parameters.luby_unit, self.runs, turn);
        self.runs += 1;
        worker.search.descend(&mut Vsids(polarity), &mut Assumptions::default(), &mut limit).map(drop)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.learning_priority()
            + worker.parameters.proof_boost * worker.proof_prospect() * worker.search.glue.quality
    }
}
