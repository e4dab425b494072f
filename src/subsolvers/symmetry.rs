//! Search with the model's symmetries broken, on an engine of its own. Lex-leader constraints shorten a proof but hide
//! most solutions, so the other subsolvers go without them, and are told of no clause that was learnt here.

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::lower::add_lex_leader;
use crate::parameters::{Justification, Obstacle};
use crate::search::{Assumptions, GlueTrend, Limit, Search, Vsids};
use crate::shared::Goal;
use crate::symmetry;

pub const ENTRY: Entry = Entry {
    name: "symmetry",
    role: Role::Prove,
    share: |parameters| parameters.symmetry_share,
    footprint: Footprint::Engine,
    takes_floats: false,
    justification: Justification::Impossible(Obstacle::DropsSolutions),
    build: |worker| Some(Box::new(LexLeaders::new(worker)?)),
};

/// The logarithm of the order of a group that earns half of the share.
const FAIR_BITS: f64 = 8.0;

struct LexLeaders<'a> {
    search: Search<'a>,
    trend: GlueTrend,
    bits: f64,
}

impl<'a> LexLeaders<'a> {
    fn new(worker: &mut Worker<'a>) -> Option<Self> {
        let Worker { problem, parameters, .. } = *worker;
        if worker.shared.goal() == Goal::AllSolutions {
            return None;
        }
        let found = symmetry::detect(worker.model(), &problem.guide.decision_roots, parameters);
        worker.spend(found.work);
        found.generators.first()?;
        let mut search = worker.copy_with_more_constraints()?;
        search.engine.forget_debug_solution();
        for generator in &found.generators {
            add_lex_leader(
                &mut search.engine,
                worker.model(),
                &problem.roots,
                generator,
                parameters.lex_length,
            );
        }
        Some(Self { search, trend: GlueTrend::new(parameters.restart_margin), bits: found.bits })
    }
}

impl<'a> Subsolver<'a> for LexLeaders<'a> {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        let mut limit =
            Limit { conflicts: worker.parameters.restart_gap, deadline: turn.end, trend: Some(self.trend) };
        worker.run_on(&mut self.search, |search| {
            search.descend(&mut Vsids::default(), &mut Assumptions::default(), &mut limit)
        })?;
        self.trend = limit.trend.unwrap_or(self.trend);
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        let prospect = if worker.has_incumbent() { 0.2 + 3.0 * worker.proof_prospect() } else { 1.0 };
        prospect * self.bits / (self.bits + FAIR_BITS)
    }
}
