//! From a [`Model`] to an engine, and the way back to its solutions: presolve, eliminate, lower.

mod record;
mod watch;

use std::sync::Arc;
use std::time::Instant;

pub use record::{Compiled, Record};
pub use watch::Watch;

use crate::engine::Engine;
use crate::functional::{self, Cluster, Report, Scope};
use crate::lower::{self, Guide, Lowered, Roots, TooLarge};
use crate::model::{Infeasible, Model};
use crate::parameters::Parameters;
use crate::presolve::{self, Postsolve};
use crate::shared::{Monitor, Stage};
use crate::symmetry;
use watch::Keeps;

/// Resolution hides symmetries. A group of two to this power is worth more.
const MIN_SYMMETRY: f64 = 4.0;

/// Which solutions search is going to look for, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Purpose {
    /// Every solution is wanted, so the outputs must be told apart.
    pub enumerate: bool,
    /// Search is free, and so can use an LP relaxation.
    pub free: bool,
    /// Any one optimal solution will do.
    pub drop_dominated: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Infeasible,
    TooLarge(TooLarge),
}

impl From<Infeasible> for Failure {
    fn from(_: Infeasible) -> Self {
        Self::Infeasible
    }
}

/// What every engine that searches one model shares, and none changes.
pub struct Problem {
    /// The model after presolve and elimination. Its first variables are those of the original.
    pub model: Model,
    pub guide: Guide,
    pub roots: Roots,
    /// The number of the engine's variables. Search may add more, which are its own.
    pub variables: usize,
    /// How far it was eliminated, so that parts of it can be compiled alike.
    pub scope: Scope,
    clusters: Vec<Cluster>,
    postsolve: Postsolve,
    watch: Option<Arc<Watch>>,
}

impl Problem {
    /// The value of each of the model's variables in a solution that an engine has just found.
    pub fn values(&self, assignment: &[i64]) -> Vec<i64> {
        let values = self.roots.solution(&self.model, assignment);
        self.watch.iter().for_each(|watch| watch.note_solution(&self.model, &values));
        values
    }

    /// Turns a solution of this model into one of the model that was compiled.
    pub fn restore(&self, values: &mut [i64]) {
        self.postsolve.restore(&self.model, values);
        self.clusters.iter().rev().for_each(|cluster| cluster.restore(&self.model, values));
        if !self.clusters.is_empty() {
            self.model.extend(values);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Compiler<'a> {
    pub scope: Scope,
    pub parameters: &'a Arc<Parameters>,
    /// It is told of each stage, and of the rewrites that fire.
    pub monitor: &'a Monitor,
    pub watch: Option<&'a Arc<Watch>>,
    pub record: Option<&'a Record>,
}

impl Compiler<'_> {
    pub fn presolve(&self, original: &Model) -> Result<Model, Infeasible> {
        self.monitor.enter(Stage::Presolve);
        let begin = |step, model: &Model| self.begin(step, Keeps::Outputs, model);
        self.ended(
            self.monitor.counting(|tally| presolve::run_in_steps(original, self.parameters, tally, begin)),
        )
    }

    /// `model` must be presolved, and its domains bounded. Unless `keeps_solutions`, one solution of many is enough.
    pub fn eliminate(
        &self,
        model: &mut Model,
        keeps_solutions: bool,
        report: &mut Report,
    ) -> Result<(), Infeasible> {
        self.monitor.enter(Stage::Elimination);
        self.begin("elimination", Keeps::Outputs, model);
        let start = Instant::now();
        let mut outcome = functional::eliminate(model, self.scope, self.parameters, report);
        if outcome.is_ok() && self.scope == Scope::Full {
            self.begin(
                "tabulating clusters",
                if keeps_solutions { Keeps::Outputs } else { Keeps::Optimum },
                model,
            );
            outcome = functional::eliminate_clusters(model, keeps_solutions, self.parameters, report);
        }
        self.monitor.update(|statistics| {
            statistics.elimination_time += start.elapsed();
            (statistics.functional, statistics.bifunctional) = (report.findings.len(), report.bifunctional());
            statistics.eliminated = report.eliminated;
            statistics.rules.0.extend(&report.rules.0);
        });
        self.ended(outcome)?;
        self.begin("recovering at-most-one", Keeps::Outputs, model);
        self.monitor.counting(|tally| presolve::recover_at_most_one(model, self.parameters, tally));
        Ok(())
    }

    /// `model` must be presolved, and its domains bounded.
    pub fn compile(&self, mut model: Model, purpose: Purpose) -> Result<(Engine, Problem), Failure> {
        let mut report = Report::default();
        self.eliminate(&mut model, !purpose.drop_dominated, &mut report)?;
        if purpose.drop_dominated {
            self.begin("dropping dominated values", Keeps::Optimum, &model);
            self.monitor
                .counting(|tally| presolve::drop_dominated_values(&mut model, self.parameters, tally));
        }
        let mut postsolve = Postsolve::default();
        // With an objective, LNS and local search need to know which Booleans are computed from others.
        if purpose.drop_dominated && model.objective.is_none() {
            self.begin("simplifying clauses", Keeps::Optimum, &model);
            let is_symmetric =
                |model: &Model| symmetry::detect(model, &[], self.parameters).bits >= MIN_SYMMETRY;
            postsolve = self.monitor.counting(|tally| {
                presolve::simplify_clauses(&mut model, self.parameters, tally, is_symmetric)
            });
        }
        self.monitor.enter(Stage::Lowering);
        self.begin("lowering", Keeps::Outputs, &model);
        let journal = self.record.map(|record| record.journal.clone());
        let lowered =
            lower::lower_with_journal(&model, purpose.enumerate, purpose.free, self.parameters, journal);
        let Lowered { mut engine, guide, roots, meanings } = lowered.map_err(Failure::TooLarge)?;
        if let Some(record) = self.record {
            record.compiled.get_or_init(|| Compiled {
                model: model.without_constraints(),
                introduced: report.introduced,
                meanings,
            });
        }
        self.watch.inspect(|watch| watch.attach(&mut engine, &roots, &model, self.parameters));
        let variables = engine.store.vars().len();
        self.monitor.update(|statistics| {
            statistics.variables = variables;
            statistics.propagators = engine.propagator_names().len();
        });
        Ok((
            engine,
            Problem {
                model,
                guide,
                roots,
                variables,
                scope: self.scope,
                clusters: report.clusters,
                postsolve,
                watch: self.watch.cloned(),
            },
        ))
    }

    fn begin(&self, step: &'static str, keeps: Keeps, model: &Model) {
        self.watch.inspect(|watch| watch.begin(step, keeps, model));
    }

    fn ended<T>(&self, outcome: Result<T, Infeasible>) -> Result<T, Infeasible> {
        outcome.inspect_err(|_| _ = self.watch.inspect(|watch| watch.refuted()))
    }
}
