//! Short dives that set the objective's widest terms to their least, whatever the best solution does. They can reach
//! a good region that is far from it. Compare bound-impact value selection (Fages and Prud'homme, 2017).

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, Greedy};

pub const ENTRY: Entry = Entry {
    name: "greedy",
    role: Role::Improve,
    share: |parameters| parameters.greedy_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| worker.problem.guide.objective.map(|_| Box::new(GreedyDives { runs: 0 }) as _),
};

struct GreedyDives {
    runs: u64,
}

impl Subsolver<'_> for GreedyDives {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let mut limit = worker.luby_limit(worker.parameters.short_dive, self.runs, turn);
        self.runs += 1;
        worker.search.descend(&mut Greedy, &mut Assumptions::default(), &mut limit).map(drop)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.improving_priority()
    }
}
