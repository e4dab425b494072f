//! VSIDS that restarts whenever the glue of recent clauses rises above its long-run mean (Audemard and Simon, 2012).
//! This is the *focused* mode of SAT solvers, and good at proofs.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, GlueTrend, Limit, Vsids};

pub const ENTRY: Entry = Entry {
    name: "focused",
    role: Role::Prove,
    share: |parameters| parameters.vsids_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| Some(Box::new(Focused(GlueTrend::new(worker.parameters.restart_margin)))),
};

struct Focused(GlueTrend);

impl Subsolver<'_> for Focused {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let mut limit =
            Limit { conflicts: worker.parameters.restart_gap, deadline: turn.end, trend: Some(self.0) };
        worker.search.descend(&mut Vsids::default(), &mut Assumptions::default(), &mut limit)?;
        self.0 = limit.trend.unwrap_or(self.0);
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.learning_priority()
    }
}
