//! Objective shaving: search with the objective assumed near its lower bound, where propagation is strongest.
//!
//! A refutation raises the bound, and the next window is twice as wide. A window that takes too long is halved. Where the
//! bound is nearly tight, this also finds the optimum without going through the solutions above it. It may also find
//! the first solution, since a plan with a short horizon has few ways to go wrong.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::{End, Var};
use crate::parameters::Justification;
use crate::search::{Assumptions, Limit, Outcome, Vsids, luby};

pub const ENTRY: Entry = Entry {
    name: "shaving",
    role: Role::Prove,
    share: |parameters| parameters.shaving_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::Propagation,
    build: |worker| Some(Box::new(Shaving { objective: worker.search.objective()?, width: 1, runs: 0 })),
};

/// Before the first solution, a window that takes too long at this part of the range starts wide again.
const NARROWEST: i64 = 16;

struct Shaving {
    objective: Var,
    /// The values in the window.
    width: i64,
    /// The dives that have run out of conflicts.
    runs: u64,
}

impl Subsolver<'_> for Shaving {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let (has_incumbent, search) = (worker.has_incumbent(), &mut worker.search);
        search.restart()?;
        let (min, max) = (search.engine.store.min(self.objective), search.engine.store.max(self.objective));
        self.width = self.width.min((max - min) / 2).max(1);
        let window = self.objective.at_most(min + self.width - 1);
        let mut limit = Limit::conflicts(worker.parameters.luby_unit * luby(self.runs)).until(turn.overrun);
        match search.dive(&mut Vsids::default(), &mut Assumptions::strict([window]), &mut limit)? {
            Outcome::Refuted(_) => self.width *= 2,
            Outcome::OutOfBudget if !has_incumbent && self.width <= (max - min) / NARROWEST => {
                (self.width, self.runs) = ((max - min) / 4, self.runs + 1)
            }
            Outcome::OutOfBudget => (self.width, self.runs) = (self.width / 2, self.runs + 1),
            Outcome::Solution => {}
        }
        Ok(())
    }
}
