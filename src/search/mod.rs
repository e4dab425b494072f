//! Tree search on one engine: the learning loop, assumptions, branchers, phases and restarts.
//!
//! It knows of no portfolio. Solutions and clauses come and go through a [`Host`].

mod annotation;
mod branchers;
mod dive;
mod dom_wdeg;
mod inprocessing;
mod lp_branching;
mod phases;
mod restarts;
#[cfg(test)]
mod tests;
mod tournament;

use std::sync::Arc;

pub use annotation::Annotation;
pub use branchers::{Brancher, DomWdeg, Greedy, InputOrder, Vsids};
pub use dive::{Assumptions, Outcome};
pub use dom_wdeg::Weights;
pub use lp_branching::{LpRule, LpSearch};
pub use phases::{Bias, Polarity};
pub use restarts::{GlueTrend, Limit, annotated_limit, luby};

use crate::engine::{Atom, Cell, End, Engine, Var};
use crate::lower::Guide;
use crate::model::VarChoice;
use crate::parameters::Parameters;
use inprocessing::Inprocessing;
use phases::Phases;
use tournament::Tournament;

/// Whoever a search works for.
pub trait Host {
    /// Called at the root, to add to the engine what has become known. Returns the best solution, if it is new.
    fn import(&mut self, engine: &mut Engine) -> Option<Arc<[i64]>>;

    /// A clause that the constraints imply for all solutions better than the best.
    fn export(&mut self, clause: &mut dyn ExactSizeIterator<Item = Atom>, glue: u16);

    /// Every variable of the engine is fixed, as in `assignment`.
    fn solution(&mut self, engine: &mut Engine, assignment: &Arc<[i64]>) -> Result<(), End>;

    /// Called at every step. Says whether to go on.
    fn poll(&mut self, engine: &mut Engine) -> Result<(), End>;
}

pub struct Search<'a> {
    pub engine: Engine,
    pub guide: &'a Guide,
    pub parameters: &'a Parameters,
    pub rng: fastrand::Rng,
    pub host: Box<dyn Host + 'a>,
    /// The solution to improve on, by [`Var::id`]. It guides the choice of values.
    pub incumbent: Option<Arc<[i64]>>,
    /// Whether the root demands a better objective than the incumbent's: branch and bound.
    pub demands_better: bool,
    pub weights: Weights,
    pub glue: GlueMeans,
    /// The most work that a dive has taken to reach a solution.
    leaf_work: u64,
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

impl<'a> Search<'a> {
    /// The engine must be at its root.
    pub fn new(
        mut engine: Engine,
        guide: &'a Guide,
        parameters: &'a Parameters,
        rng: fastrand::Rng,
        host: Box<dyn Host + 'a>,
    ) -> Self {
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
            phases: Phases::new(&engine.store, guide),
            glue: GlueMeans { per_level: 0.3, quality: 0.5 },
            incumbent: None,
            leaf_work: 0,
            inprocessing: Inprocessing::default(),
            demands_better: true,
            engine,
            guide,
            parameters,
            rng,
            host,
            cursors,
        }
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
