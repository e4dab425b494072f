//! Tree search on one engine: the learning loop, assumptions, branchers, phases and restarts.
//!
//! It knows of no portfolio. Solutions and clauses come and go through a [`Host`].

mod annotation;
mod assumed;
mod branchers;
mod dive;
mod diving;
mod dom_wdeg;
mod hints;
mod inprocessing;
mod lp_branching;
mod phases;
mod pseudo_costs;
mod reliability;
mod restarts;
#[cfg(test)]
mod tests;
mod tournament;
mod tree;

use std::sync::Arc;

pub use annotation::Annotation;
pub use branchers::{Brancher, DomWdeg, FloatLed, Greedy, InputOrder, Vsids};
pub use dive::{Assumptions, Outcome};
pub use dom_wdeg::Weights;
pub use lp_branching::{LpRule, LpSearch};
pub use phases::{Bias, Polarity};
pub use restarts::{GlueTrend, Limit, annotated_limit, luby};
pub use tree::Tree;

use crate::engine::{Atom, Cell, End, Engine, Var};
use crate::floats::FloatSearch;
use crate::lower::Guide;
use crate::model::VarChoice;
use crate::parameters::Parameters;
use assumed::Base;
use inprocessing::Inprocessing;
use phases::Phases;
use tournament::Tournament;

/// What others have found out about the objective.
#[derive(Default)]
pub struct Imported {
    /// The best solution with the code of its cost, if it is new.
    pub best: Option<(Arc<[i64]>, i64)>,
    /// It holds in every solution that is better than the best.
    pub bound: Option<Atom>,
}

/// Whoever a search works for.
pub trait Host {
    /// Called at a restart. It may return the engine to the root, and add clauses.
    fn import(&mut self, engine: &mut Engine) -> Imported;

    /// A clause that the constraints imply for all solutions better than the best.
    fn export(&mut self, clause: &mut dyn ExactSizeIterator<Item = Atom>, glue: u16);

    /// Every variable of the engine is fixed, as in `assignment`, and `floats` has a point for the rest.
    fn solution(
        &mut self,
        engine: &mut Engine,
        assignment: &Arc<[i64]>,
        floats: Option<&FloatSearch>,
    ) -> Result<(), End>;

    /// Called at every step. Says whether to go on.
    fn poll(&mut self, engine: &mut Engine) -> Result<(), End>;
}

pub struct Search<'a> {
    pub engine: Engine,
    pub guide: &'a Guide,
    pub parameters: &'a Parameters,
    pub rng: fastrand::Rng,
    pub host: Box<dyn Host + 'a>,
    /// It completes each assignment of the integers, if the problem has floats.
    pub floats: Option<FloatSearch<'a>>,
    /// Whether that follows the model's search on floats, until there is a solution. From then on, halving in a fixed
    /// order would gain one tolerance at a time.
    pub follows_float_stages: bool,
    /// The solution to improve on, by [`Var::id`]. It guides the choice of values.
    pub incumbent: Option<Arc<[i64]>>,
    /// Whether it demands a better objective than the incumbent's: branch and bound.
    pub demands_better: bool,
    pub weights: Weights,
    pub glue: GlueMeans,
    /// The most work that a dive has taken to reach a solution.
    leaf_work: u64,
    base: Option<Base>,
    inprocessing: Inprocessing,
    phases: Phases,
    cursors: Cursors,
    /// One for each long stage of the annotation that chooses among its variables.
    tournaments: Vec<Option<Tournament>>,
}

/// Moving averages on learnt clauses, which tell whether learning pays on this problem.
#[derive(Clone, Copy, Debug)]
pub struct GlueMeans {
    /// Of glue / decision level. Near 1, a clause names every decision, and prunes no more than backtracking.
    pub per_level: f64,
    /// Of `1 / (1 + (glue / fair_glue)²)` under plain VSIDS. Near 0, clauses are too weak for a proof.
    pub quality: f64,
}

/// Positions in lists, before which all is decided. They move back on backtracking.
struct Cursors {
    variable: Cell,
    objective_term: Cell,
    assumption: Cell,
    stage: Cell,
    /// One for each stage of the annotation.
    in_stage: Vec<Cell>,
}

/// What is left of a search between two queries: its engine, and what it knows of branching.
pub struct Experience {
    pub engine: Engine,
    rng: fastrand::Rng,
    weights: Weights,
    glue: GlueMeans,
    inprocessing: Inprocessing,
    cursors: Cursors,
    tournaments: Vec<Option<Tournament>>,
}

impl Experience {
    /// The engine must be at its root.
    pub fn new(mut engine: Engine, guide: &Guide, parameters: &Parameters, rng: fastrand::Rng) -> Self {
        let mut cell = || engine.store.new_cell(0);
        let cursors = Cursors {
            variable: cell(),
            objective_term: cell(),
            assumption: cell(),
            stage: cell(),
            in_stage: guide.stages.iter().map(|_| cell()).collect(),
        };
        let tournaments = guide.stages.iter().map(|stage| {
            let players = if stage.var_choice == VarChoice::InputOrder { &[] } else { &stage.vars[..] };
            Tournament::new(&mut engine.store, players, parameters.scanned_variables)
        });
        Self {
            tournaments: tournaments.collect(),
            weights: Weights::by_degree(&mut engine, guide, parameters),
            glue: GlueMeans { per_level: 0.3, quality: 0.5 },
            inprocessing: Inprocessing::default(),
            engine,
            rng,
            cursors,
        }
    }
}

impl<'a> Search<'a> {
    /// The engine must be at its root.
    pub fn new(
        engine: Engine,
        guide: &'a Guide,
        parameters: &'a Parameters,
        rng: fastrand::Rng,
        host: Box<dyn Host + 'a>,
    ) -> Self {
        Self::resume(Experience::new(engine, guide, parameters, rng), guide, parameters, host)
    }

    /// Goes on at the root, with no assumptions and no solution.
    pub fn resume(
        Experience { mut engine, rng, weights, glue, inprocessing, cursors, tournaments }: Experience,
        guide: &'a Guide,
        parameters: &'a Parameters,
        host: Box<dyn Host + 'a>,
    ) -> Self {
        engine.backtrack(0);
        Self {
            phases: Phases::new(&engine.store, guide),
            floats: None,
            follows_float_stages: false,
            incumbent: None,
            demands_better: true,
            leaf_work: 0,
            base: None,
            engine,
            guide,
            parameters,
            rng,
            host,
            weights,
            glue,
            inprocessing,
            cursors,
            tournaments,
        }
    }

    /// The trail stays as the last dive has left it.
    pub fn suspend(self) -> Experience {
        let Self { engine, rng, weights, glue, inprocessing, cursors, tournaments, .. } = self;
        Experience { engine, rng, weights, glue, inprocessing, cursors, tournaments }
    }

    /// The work so far. Budgets count this and never time, so that a search repeats exactly.
    pub fn clock(&self) -> u64 {
        self.engine.store.work
    }

    /// The variable that is minimised.
    pub fn objective(&self) -> Option<Var> {
        self.guide.objective.map(|view| view.var)
    }

    /// That variable's value in the incumbent.
    pub fn incumbent_value(&self) -> Option<i64> {
        self.objective()?.value_in(self.incumbent.as_ref()?)
    }

    pub fn poll(&mut self) -> Result<(), End> {
        self.host.poll(&mut self.engine)
    }

    /// Lets the next trail without a conflict become the target phase, however short it is.
    pub fn reset_target(&mut self) {
        self.phases.reset_target();
    }
}
