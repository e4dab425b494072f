//! Branch and bound with the LP relaxation solved at each node, and clause learning from its conflicts.
//! Three branching rules take turns: diving for solutions, pseudo-costs for proofs, and VSIDS. It restarts as the other
//! searches do, and so keeps no tree.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, Limit, LpRule, luby};

pub const ENTRY: Entry = Entry {
    name: "lp",
    role: Role::Prove,
    share: |parameters| parameters.lp_share,
    footprint: Footprint::Relaxation,
    takes_floats: true,
    justification: Justification::Sums,
    build: |worker| worker.lp.is_some().then(|| Box::new(LpBranching { runs: 0 }) as _),
};

struct LpBranching {
    runs: u64,
}

impl Subsolver<'_> for LpBranching {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let unit = worker.parameters.luby_unit;
        let rules = [(LpRule::Diving, unit.div_ceil(10)), (LpRule::PseudoCost, unit), (LpRule::Vsids, unit)];
        // With continuous columns, proofs are left to the tree, and a dive gets the time to reach its leaf.
        let leads = worker.lp_lead() > 0.0
            && worker.lp.as_ref().is_some_and(|lp| lp.relaxation.program().has_reals());
        let (rule, conflicts) = rules[if leads { 0 } else { self.runs as usize % rules.len() }];
        let lp = worker.lp.as_mut().expect("it is built only with a relaxation");
        let deadline = turn.overrun + if leads { 4 * lp.relaxation.root_work() } else { 0 };
        let mut limit = Limit::conflicts(conflicts * luby(self.runs / rules.len() as u64)).until(deadline);
        self.runs += 1;
        worker.search.dive(lp.branching(rule), &mut Assumptions::default(), &mut limit).map(drop)
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.lp_priority()
            + worker.lp_lead()
                * if worker.has_incumbent() { 0.02 + 1.5 / (4.0 + self.runs as f64) } else { 1.0 }
    }
}
