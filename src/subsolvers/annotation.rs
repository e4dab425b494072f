//! The search that the model's annotation describes: as one subsolver with Luby restarts, or alone and to the letter.

use std::convert::Infallible;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::Justification;
use crate::search::{Annotation, Assumptions, Limit, Outcome, Search, annotated_limit};

pub const ENTRY: Entry = Entry {
    name: "annotation",
    role: Role::Prove,
    share: |parameters| parameters.annotation_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Propagation,
    build: |worker| (!worker.problem.guide.stages.is_empty()).then(|| Box::new(Annotated { runs: 0 }) as _),
};

struct Annotated {
    runs: u64,
}

impl Subsolver<'_> for Annotated {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let mut limit = worker.luby_limit(worker.parameters.luby_unit, self.runs, turn);
        self.runs += 1;
        worker.search.descend(&mut Annotation, &mut Assumptions::default(), &mut limit).map(drop)
    }
}

/// Fixed search: the annotation and its restarts, and nothing else.
pub fn follow_exactly(search: &mut Search) -> Result<Infallible, End> {
    for run in 0.. {
        let mut limit = Limit::conflicts(annotated_limit(search.guide.restarts, run));
        while search.dive(&mut Annotation, &mut Assumptions::default(), &mut limit)? == Outcome::Solution {}
    }
    unreachable!("runs outlast any clock")
}
