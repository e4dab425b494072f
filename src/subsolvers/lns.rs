//! Large neighbourhood search (LNS; Shaw, 1998) by assumptions: keep most of the best solution, and search the rest
//! briefly. What is kept is assumed and not imposed, so every clause learnt on the way stays valid.

use super::neighbourhoods::Neighbourhoods;
use super::{Entry, Footprint, Lasting, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::Outcome;

pub const ENTRY: Entry = Entry {
    name: "lns",
    role: Role::Improve,
    share: |parameters| parameters.lns_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| Some(Box::new(Lns(Neighbourhoods::new(&worker.search)?))),
};

struct Lns(Neighbourhoods);

impl Subsolver<'_> for Lns {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let Worker { search, lp, shared, .. } = worker;
        search.restart()?;
        let pool = shared.pool();
        let mate = search.rng.choice(&pool.solutions()[1..]).map(|mate| &*mate.values);
        let mut attempt = self.0.draw(search, lp.as_ref(), mate);
        attempt.limit.deadline = attempt.limit.deadline.min(turn.overrun);
        let outcome = attempt.style.with(lp.as_mut(), |brancher| {
            search.descend(brancher, &mut attempt.assumptions, &mut attempt.limit)
        })?;
        self.0.note(&attempt, outcome, outcome == Outcome::Solution, search.clock());
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.improving_priority()
    }

    fn outlive_query(self: Box<Self>) -> Option<Lasting> {
        Some(self)
    }
}
