//! Clause learning that branches on the model's own variables by dom/wdeg (Boussemart et al., 2004), with Luby
//! restarts. Each run starts from another end of the domains.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, Bias, DomWdeg};

pub const ENTRY: Entry = Entry {
    name: "dom-wdeg",
    role: Role::Find,
    share: |parameters| parameters.dom_wdeg_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| (!worker.problem.guide.variables.is_empty()).then(|| Box::new(Weighted { runs: 0 }) as _),
};

struct Weighted {
    runs: u64,
}

impl Subsolver<'_> for Weighted {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let mut limit = worker.luby_limit(worker.parameters.luby_unit.div_ceil(2), self.runs, turn);
        let mut brancher = DomWdeg(Bias::of_run(self.runs));
        self.runs += 1;
        worker.search.descend(&mut brancher, &mut Assumptions::default(), &mut limit).map(drop)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.learning_priority() * worker.structure_priority()
    }
}
