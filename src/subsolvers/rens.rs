//! Relaxation enforced neighbourhood search (RENS; Berthold, 2014): the best rounding of the LP relaxation's solution.
//!
//! Columns are assumed to stay between the integers next to their values at the root. Each has a chance to be exempt,
//! which grows when the roundings are exhausted and shrinks when they are too many. It needs no solution.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Assumptions, Limit, LpRule, Outcome};

pub const ENTRY: Entry = Entry {
    name: "rens",
    role: Role::Find,
    share: |parameters| parameters.rens_share,
    footprint: Footprint::Relaxation,
    takes_floats: true,
    justification: Justification::Sums,
    build: |worker| {
        (worker.lp.is_some() && worker.search.objective().is_some())
            .then(|| Box::new(Rens { exempt: 0.01 }) as _)
    },
};

struct Rens {
    exempt: f64,
}

impl Subsolver<'_> for Rens {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let Worker { search, lp, parameters, .. } = worker;
        let lp = lp.as_mut().expect("it is built only with a relaxation");
        search.restart()?;
        // Until the root is solved there are no roundings, and the dive solves it.
        let roundings = lp.relaxation.root_roundings(&search.engine.store);
        let mut kept: Vec<_> = roundings.filter(|_| search.rng.f64() > self.exempt).collect();
        search.rng.shuffle(&mut kept);
        search.engine.store.work += 4 * lp.relaxation.columns() as u64;
        let mut assumptions = Assumptions::lenient(kept.into_iter().flatten());
        let mut limit = Limit::conflicts(parameters.luby_unit).until(turn.overrun);
        match search.dive(lp.branching(LpRule::PseudoCost), &mut assumptions, &mut limit)? {
            Outcome::Solution => {}
            Outcome::Refuted(_) => self.exempt = (self.exempt * parameters.lns_growth).min(0.9),
            Outcome::OutOfBudget => self.exempt = (self.exempt / parameters.lns_growth).max(0.001),
        }
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.lp_priority() * worker.improving_priority()
    }
}
