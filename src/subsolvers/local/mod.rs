//! Local search on the compiled model. It moves only the roots that follow from no others, and the engine retraces what
//! it finds, so it has to be trusted with nothing.

mod annealing;
mod breakout;
mod evaluate;
mod focus;
mod groups;
mod moves;
mod network;
mod rearrange;
mod remedy;
mod repair;
mod rules;
mod state;
mod tables;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::shared::Goal;
use annealing::Annealing;
use breakout::Breakout;
use network::Network;

pub const BREAKOUT: Entry = Entry {
    name: "breakout",
    role: Role::Find,
    share: |parameters| parameters.breakout_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        if worker.shared.goal() == Goal::AllSolutions {
            return None;
        }
        Some(Box::new(Breakout::new(network(worker)?, worker.search.rng.fork())))
    },
};

pub const ANNEALING: Entry = Entry {
    name: "annealing",
    role: Role::Improve,
    share: |parameters| parameters.annealing_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        if worker.shared.goal() != Goal::Optimum {
            return None;
        }
        let annealing = Annealing::new(network(worker)?, worker.search.rng.fork());
        annealing.is_useful().then(|| Box::new(annealing) as _)
    },
};

fn network<'a>(worker: &Worker<'a>) -> Option<Rc<Network<'a>>> {
    Network::new(worker.model(), worker.structure(), worker.parameters).map(Rc::new)
}

/// Lets `run` move from the best solution, on the worker's clock and up to a reading of it. What it returns is retraced.
fn advance(
    worker: &mut Worker,
    turn: Turn,
    run: impl FnOnce(Option<&[i64]>, &mut u64, u64) -> Option<Vec<i64>>,
) -> Result<(), End> {
    let (best, end) = (worker.shared.best(), worker.clock() + worker.slice(turn));
    let found = run(best.as_ref().map(|best| &*best.values), &mut worker.search.engine.store.work, end);
    found.map_or(Ok(()), |values| {
        worker.retrace(worker.problem.model.roots().map(|root| (root, values[root])))
    })
}

impl Subsolver<'_> for Breakout<'_> {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        advance(worker, turn, |best, work, end| self.run(best, work, end))
    }

    fn priority(&self, worker: &Worker) -> f64 {
        let finding = worker.structure_priority() * (0.7 + 3.0 * self.momentum().powi(2));
        worker.improving_priority() * if worker.has_incumbent() { 0.25 } else { finding }
    }
}

impl Subsolver<'_> for Annealing<'_> {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        advance(worker, turn, |best, work, end| self.run(best?, work, end))
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.improving_priority() * (0.2 + 4.0 * self.credit)
    }
}
