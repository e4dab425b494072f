//! The annotation, or else the variables as declared, with no restarts but those between turns. It has an engine of
//! its own: clauses learnt under one order fit together, and those of other subsolvers would displace them.

use super::link::Imports;
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Annotation, Assumptions, Brancher, InputOrder, Limit, Search};

pub const ENTRY: Entry = Entry {
    name: "fixed-order",
    role: Role::Prove,
    share: |parameters| parameters.fixed_order_share,
    footprint: Footprint::Engine,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| Some(Box::new(FixedOrder(worker.copy(Imports::Binaries)?))),
};

struct FixedOrder<'a>(Search<'a>);

impl<'a> Subsolver<'a> for FixedOrder<'a> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        let brancher: &mut dyn Brancher =
            if self.0.guide.stages.is_empty() { &mut InputOrder } else { &mut Annotation };
        let mut limit = Limit::conflicts(u64::MAX).until(turn.end);
        worker.run_on(&mut self.0, |search| {
            search.descend(brancher, &mut Assumptions::default(), &mut limit).map(drop)
        })
    }

    /// The order of declaration says less than an annotation does.
    fn priority(&self, worker: &Worker) -> f64 {
        if self.0.guide.stages.is_empty() { 0.3 * worker.structure_priority() } else { 1.0 }
    }
}
