//! Probing (Savelsbergh, 1994), once for each variable. Both halves of its domain are propagated. A half that fails
//! is learnt from, and a bound that follows from both halves holds at the root.

use std::ops::Range;

use itertools::Itertools;

use super::{Entry, Footprint, Lasting, Role, Subsolver, Turn, Worker};
use crate::engine::{End, Var};
use crate::parameters::{Justification, Obstacle};
use crate::search::Search;

pub const ENTRY: Entry = Entry {
    name: "probing",
    role: Role::Prove,
    share: |parameters| parameters.probing_share,
    footprint: Footprint::Engine,
    takes_floats: true,
    justification: Justification::Impossible(Obstacle::LeavesNoClauses),
    build: |worker| Some(Box::new(Probing { left: 0..worker.problem.variables, last_success: None })),
};

struct Probing {
    /// By [`Var::id`].
    left: Range<usize>,
    /// The end of the last turn in which it raised a bound.
    last_success: Option<u64>,
}

impl Subsolver<'_> for Probing {
    fn is_ready(&self, _: &Worker) -> bool {
        !self.left.is_empty()
    }

    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let before = worker.search.engine.statistics.probed;
        self.left.next().map_or(Ok(()), |id| probe(&mut worker.search, Var::from_id(id)))?;
        if worker.search.engine.statistics.probed > before {
            self.last_success = Some(turn.overrun);
        }
        worker.search.poll()
    }

    fn priority(&self, worker: &Worker) -> f64 {
        if self.last_success >= Some(worker.clock()) { 2.0 } else { 1.0 }
    }

    fn outlive_query(self: Box<Self>) -> Option<Lasting> {
        Some(self)
    }
}

fn probe(search: &mut Search, var: Var) -> Result<(), End> {
    search.restart_at_root()?;
    let engine = &mut search.engine;
    engine.store.work += 8;
    if engine.store.is_fixed(var) || search.guide.continuous.contains(&var.id()) {
        return Ok(());
    }
    let (lower_half, mut common) = (engine.store.lower_half(var), Vec::new());
    for half in [lower_half, !lower_half] {
        engine.backtrack(0);
        engine.decide(half);
        if engine.propagate().is_err() {
            engine.statistics.probed += 1;
            return search.learn().and_then(|_| search.restart_at_root());
        }
        let store = &engine.store;
        if half == lower_half {
            common = store.risen().map(|var| store.min_atom(var)).collect_vec();
        }
        common.iter_mut().for_each(|atom| atom.bound = atom.bound.min(store.min(atom.var)));
    }
    engine.backtrack(0);
    for atom in common {
        if !engine.store.holds(atom) {
            engine.statistics.probed += 1;
            search.host.export(&mut std::iter::once(atom), 1);
            engine.require(atom);
        }
    }
    Ok(())
}
