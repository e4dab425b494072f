//! From a [`Model`] to an engine, and the way back to its solutions: presolve, eliminate, lower.

mod debug_solution;
mod extension;
mod floats;
mod record;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub use debug_solution::DebugSolution;
pub use extension::Addition;
pub use floats::Floats;
pub use record::{Compiled, Record};

use crate::engine::{Atom, Engine, Store};
use crate::functional::{self, Cluster, Report, Scope};
pub use crate::lower::Failure;
use crate::lower::{self, Guide, Lowered, Needs, Roots, Sequel};
use crate::model::{Condition, Cost, Model, Objective, Var};
use crate::parameters::{Parameters, Technique};
pub use crate::presolve::Completion;
use crate::presolve::{self, Postsolve, Step};
use crate::shared::{Monitor, Stage};
use crate::structure::Structure;
use crate::symmetry;
use debug_solution::Keeps;

/// Resolution hides symmetries. A group of two to this power is worth more.
const MIN_SYMMETRY: f64 = 4.0;

/// Which solutions search is going to look for, and how.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Purpose {
    /// Every solution is wanted, so the outputs must be told apart.
    pub enumerate: bool,
    /// Search is free, and so can use an LP relaxation.
    pub free: bool,
    /// Any one optimal solution will do.
    pub drop_dominated: bool,
    /// It is to serve many queries, between which constraints may be added.
    pub lasting: bool,
    /// It is the integer part of a model with floats.
    pub has_floats: bool,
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
    pub floats: Option<Floats>,
    structure: OnceLock<Structure>,
    clusters: Vec<Cluster>,
    postsolve: Postsolve,
    /// Present if it was compiled to last.
    sequel: Option<Sequel>,
    watch: Option<Arc<DebugSolution>>,
}

impl Problem {
    /// It is found when it is first needed, which for a sub-model is never.
    pub fn structure(&self) -> &Structure {
        self.structure.get_or_init(|| Structure::of(&self.model))
    }

    /// The value of each of the model's variables in a solution that an engine has just found.
    pub fn values(&self, assignment: &[i64]) -> Vec<i64> {
        let values = self.roots.solution(&self.model, assignment);
        self.watch.iter().for_each(|watch| watch.note_solution(&self.model, &values));
        values
    }

    /// The objective, with the model that has it.
    pub fn goal(&self) -> Option<(&Model, Objective)> {
        let model = self.floats.as_ref().map_or(&self.model, |floats| &floats.model);
        Some((model, model.objective?))
    }

    /// Without an objective, all solutions cost the same.
    pub fn cost_of(&self, values: &[i64]) -> Cost {
        self.goal().map_or(Cost::default(), |(model, objective)| Cost::of(model, objective, values))
    }

    /// The least cost that an engine's base level allows.
    pub fn least_cost(&self, store: &Store) -> Option<Cost> {
        let (model, objective) = self.goal()?;
        let code = match &self.floats {
            Some(floats) => floats.lowered.least_cost(store, objective),
            None => store.base_min(self.guide.objective?),
        };
        Some(Cost::new(model, objective, code))
    }

    /// The atom that states a bound on the cost. Each engine finds its own bounds on a float.
    pub fn at_least(&self, bound: Cost) -> Option<Atom> {
        self.guide.objective.filter(|_| !bound.is_float()).map(|objective| objective.at_least(bound.code))
    }

    /// The atoms for a condition on a root or a float. The engine must be at its own root.
    pub fn atoms_of(&self, engine: &mut Engine, condition: &Condition) -> Vec<Atom> {
        match self.floats.as_ref().filter(|floats| floats.model.is_float(condition.var)) {
            Some(floats) => floats.lowered.atoms_of(condition).into(),
            None => self.roots.atoms_of(engine, &self.model, condition),
        }
    }

    /// The value that a store gives a float or an exposed variable.
    pub fn value(&self, store: &Store, var: Var) -> Option<i64> {
        match self.floats.as_ref().filter(|floats| floats.model.is_float(var)) {
            Some(floats) => floats.lowered.value(store, var),
            None => store.value(self.guide.exposed[&var]),
        }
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
    pub watch: Option<&'a Arc<DebugSolution>>,
    pub record: Option<&'a Record>,
}

impl Compiler<'_> {
    pub fn presolve(&self, original: &Model) -> Result<Model, Failure> {
        self.monitor.enter(Stage::Presolve);
        let hear = |step: Step| match step {
            Step::Begins(technique, model) => self.begin(technique, Keeps::Outputs, model),
            Step::Continues => self.poll(),
            Step::Completed(completions) => {
                self.record.map(|record| record.completions.set(completions));
                Ok(())
            }
        };
        self.ended(
            self.monitor.counting(|tally| presolve::run_in_steps(original, self.parameters, tally, hear)),
        )
    }

    /// `model` must be presolved, and its domains bounded. Unless `keeps_solutions`, one solution of many is enough.
    pub fn eliminate(
        &self,
        model: &mut Model,
        keeps_solutions: bool,
        report: &mut Report,
    ) -> Result<(), Failure> {
        self.monitor.enter(Stage::Elimination);
        self.begin(Technique::Elimination, Keeps::Outputs, model)?;
        let (start, stop) = (Instant::now(), &self.monitor.stop);
        let mut outcome = functional::eliminate(model, self.scope, self.parameters, report, stop);
        if outcome.is_ok() && self.scope == Scope::Full && self.parameters.allows(Technique::Clusters) {
            let keeps = if keeps_solutions { Keeps::Outputs } else { Keeps::Optimum };
            self.begin(Technique::Clusters, keeps, model)?;
            outcome = functional::eliminate_clusters(model, keeps_solutions, self.parameters, report, stop);
        }
        self.monitor.update(|statistics| {
            statistics.elimination_time += start.elapsed();
            (statistics.functional, statistics.bifunctional) = (report.findings.len(), report.bifunctional());
            statistics.eliminated = report.eliminated;
            statistics.rules.0.extend(&report.rules.0);
        });
        self.ended(outcome.map_err(Failure::from))?;
        if self.parameters.allows(Technique::IntervalEnds) {
            self.begin(Technique::IntervalEnds, Keeps::Outputs, model)?;
            self.monitor.counting(|tally| presolve::share_interval_ends(model, tally));
        }
        if self.parameters.allows(Technique::AtMostOneCliques) {
            self.begin(Technique::AtMostOneCliques, Keeps::Outputs, model)?;
            self.monitor.counting(|tally| presolve::recover_at_most_one(model, self.parameters, tally));
        }
        Ok(())
    }

    /// `model` must be presolved, and its domains bounded.
    pub fn compile(&self, mut model: Model, purpose: Purpose) -> Result<(Engine, Problem), Failure> {
        let mut report = Report::default();
        self.eliminate(&mut model, !purpose.drop_dominated, &mut report)?;
        if purpose.drop_dominated && self.parameters.allows(Technique::Dominance) {
            self.begin(Technique::Dominance, Keeps::Optimum, &model)?;
            self.monitor
                .counting(|tally| presolve::drop_dominated_values(&mut model, self.parameters, tally));
        }
        let mut postsolve = Postsolve::default();
        // With an objective, LNS and local search need to know which Booleans are computed from others.
        if purpose.drop_dominated
            && model.objective.is_none()
            && self.parameters.allows(Technique::Resolution)
        {
            self.begin(Technique::Resolution, Keeps::Optimum, &model)?;
            let is_symmetric =
                |model: &Model| symmetry::detect(model, &[], self.parameters).bits >= MIN_SYMMETRY;
            postsolve = self.monitor.counting(|tally| {
                presolve::simplify_clauses(&mut model, self.parameters, tally, is_symmetric)
            });
        }
        // Those are safe now, and search has no more reason to branch on them than on others.
        model.plan.frozen.clear();
        self.monitor.enter(Stage::Lowering);
        self.begin(Technique::Lowering, Keeps::Outputs, &model)?;
        let needs = Needs {
            outputs: purpose.enumerate,
            relaxation: purpose.free,
            floats: purpose.has_floats,
            sequel: purpose.lasting,
            journal: self.record.map(|record| &record.journal),
            stop: Some(&self.monitor.stop),
        };
        let Lowered { mut engine, guide, roots, meanings, sequel } =
            lower::lower(&model, needs, self.parameters)?;
        if let Some(record) = self.record {
            record.compiled.get_or_init(|| Compiled {
                model: model.without_constraints(),
                introduced: report.introduced,
                meanings,
            });
        }
        self.watch.inspect(|watch| watch.attach(&mut engine, &roots, &model, self.parameters));
        let variables = self.count(&engine);
        Ok((
            engine,
            Problem {
                model,
                guide,
                roots,
                variables,
                scope: self.scope,
                floats: None,
                structure: OnceLock::new(),
                clusters: report.clusters,
                postsolve,
                sequel,
                watch: self.watch.cloned(),
            },
        ))
    }

    /// Notes the size of an engine, and returns the number of its variables.
    fn count(&self, engine: &Engine) -> usize {
        let (variables, propagators) = (engine.store.vars().len(), engine.propagator_names().len());
        self.monitor
            .update(|statistics| (statistics.variables, statistics.propagators) = (variables, propagators));
        variables
    }

    fn poll(&self) -> Result<(), Failure> {
        if self.monitor.stop.load(Relaxed) { Err(Failure::Stopped) } else { Ok(()) }
    }

    fn begin(&self, technique: Technique, keeps: Keeps, model: &Model) -> Result<(), Failure> {
        assert!(self.parameters.allows(technique), "{} is switched off", technique.name());
        self.poll()?;
        self.watch.inspect(|watch| watch.begin(technique.name(), keeps, model));
        Ok(())
    }

    fn ended<T>(&self, outcome: Result<T, Failure>) -> Result<T, Failure> {
        if let (Err(Failure::Infeasible), Some(watch)) = (&outcome, self.watch) {
            watch.refuted();
        }
        outcome
    }
}
