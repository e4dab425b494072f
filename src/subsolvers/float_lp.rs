//! Spatial branch and bound that solves the relaxation of the floats at each node, and rounds the integers as that
//! suggests. It has what the relaxation of the whole model lacks: envelopes of curves, and rationals for ties.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::{Justification, Obstacle};
use crate::search::{Assumptions, FloatLed};

pub const ENTRY: Entry = Entry {
    name: "float-lp",
    role: Role::Default,
    share: |parameters| parameters.float_lp_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Impossible(Obstacle::NeedsFloats),
    build: |worker| {
        worker
            .search
            .floats
            .as_ref()
            .is_some_and(|floats| worker.lp.is_none() || !floats.is_mip())
            .then(|| Box::new(FloatBranching { runs: 0 }) as _)
    },
};

struct FloatBranching {
    runs: u64,
}

impl Subsolver<'_> for FloatBranching {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let mut limit = worker.luby_limit(worker.parameters.luby_unit, self.runs, turn);
        self.runs += 1;
        worker.search.reset_target();
        worker.search.descend(&mut FloatLed, &mut Assumptions::default(), &mut limit).map(drop)
    }
}
