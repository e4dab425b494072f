//! Branch and bound with the LP relaxation solved at each node, and clause learning from its conflicts.
//! Three branching rules take turns: diving for solutions, pseudo-costs for proofs, and VSIDS.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::{Justification, Obstacle};
use crate::search::{Assumptions, Limit, LpRule, luby};

pub const ENTRY: Entry = Entry {
    name: "lp",
    role: Role::Prove,
    share: |parameters| parameters.lp_share,
    footprint: Footprint::Engine,
    takes_floats: true,
    justification: Justification::Impossible(Obstacle::Counts),
    build: |worker| worker.lp.is_some().then(|| Box::new(LpBranching { runs: 0 }) as _),
};

struct LpBranching {
    runs: u64,
}

impl Subsolver<'_> for LpBranching {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let unit = worker.parameters.luby_unit;
        let rules = [(LpRule::Diving, unit.div_ceil(10)), (LpRule::PseudoCost, unit), (LpRule::Vsids, unit)];
        let (rule, conflicts) = rules[self.runs as usize % rules.len()];
        let mut limit =
            Limit::conflicts(conflicts * luby(self.runs / rules.len() as u64)).until(turn.overrun);
        self.runs += 1;
        let lp = worker.lp.as_mut().expect("it is built only with a relaxation");
        worker.search.dive(lp.branching(rule), &mut Assumptions::default(), &mut limit).map(drop)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.lp_priority()
    }
}
