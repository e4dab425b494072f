//! The solver: it owns a model, its compiled problem and the workers, and answers one [`Query`] after another.
//!
//! A model is compiled in one of two ways. For a query *alone*, every rewrite is allowed and the engines take the
//! assumptions and the bound on the objective for facts. To *last*, no solution is dropped and all that is particular to
//! a query goes on the engines' base level. Learnt clauses, the LP and the scheduler's weights then serve the next one.
//!
//! `searches` chooses between those, `compiled` keeps a problem in step with the model, `run` searches it, and `team`
//! takes turns among subsolvers.
//! `windows` and `readings` turn a query on variables without bounds, or on floats, into queries to other solvers.

mod compiled;
mod confinement;
mod memory;
mod placement;
mod query;
mod readings;
mod run;
mod scheduler;
mod searches;
mod settings;
mod team;
mod tracker;
mod translation;
mod windows;

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;

pub use query::{Answer, Error, Event, Goal, GoodEnough, Limits, Query, Sink, Target, Verdict, check, flow};
pub use settings::Settings;
pub use windows::within_limit;

use crate::model::{Condition, Cost, Model, Var};
use crate::shared::Monitor;
use compiled::Compiled;
use memory::Memory;
use readings::Readings;
use run::Run;
use searches::Searches;
use tracker::Tracker;

pub struct Solver<'m> {
    model: Cow<'m, Model>,
    settings: Settings,
    has_answered: bool,
    searches: Searches,
    /// Absent if floats are compiled as they stand: in the solver of one reading, and under restart hooks.
    readings: Option<Readings>,
    memory: Memory,
}

impl<'m> Solver<'m> {
    /// The model's goals play no part: each query has its own.
    pub fn new(model: Cow<'m, Model>, settings: Settings) -> Self {
        let (has_answered, searches, memory) = Default::default();
        let readings = model.plan.hooks.is_empty().then(Readings::default);
        Self { model, settings, has_answered, searches, readings, memory }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes how later queries search. Learnt clauses stay unless the model must be compiled in another way.
    pub fn configure(&mut self, settings: Settings) {
        let old = std::mem::replace(&mut self.settings, settings);
        let (new, model) = (&self.settings, &*self.model);
        let compiling =
            |settings: &Settings| (settings.is_free_on(model), settings.scope, settings.tolerances);
        let is_alike = compiling(&old) == compiling(new) && old.parameters == new.parameters;
        self.searches.lasting.take_if(|_| !is_alike);
        if !is_alike
            || (old.threads, old.seed, old.deterministic) != (new.threads, new.seed, new.deterministic)
        {
            self.searches.lasting.iter_mut().for_each(|compiled| compiled.rebuild_workers(new));
            self.readings.iter_mut().for_each(|readings| *readings = Readings::default());
        }
    }

    /// The model, to add variables and constraints to. What it has must stay as it is.
    pub fn grow(&mut self) -> &mut Model {
        self.readings.iter_mut().for_each(|readings| *readings = Readings::default());
        self.model.to_mut()
    }

    /// A first query without assumptions is most often the only one, and so is solved alone. So is an enumeration,
    /// whose blocking clauses must not outlive it.
    pub fn solve(&mut self, query: &Query, monitor: &Monitor, sink: Sink) -> Result<Answer, Error> {
        let is_first = !std::mem::replace(&mut self.has_answered, true);
        let is_only = is_first && query.assumptions.is_empty();
        let query = &Query { is_alone: query.is_alone || is_only || query.goal == Goal::All, ..*query };
        let Self { model, settings, searches, readings, memory, .. } = self;
        let mut sink = |event: Event| sink(event);
        let mut tracker = Tracker::new(model, query, &mut sink);
        let run = Run { settings, monitor, memory };
        let (verdict, core) = match readings.as_mut().filter(|_| model.has_floats()) {
            // An easy query would be answered before it looked, and a loop over such queries would never stop.
            _ if monitor.stop.load(Relaxed) => (Verdict::Stopped, None),
            Some(readings) => readings.solve(&run, &mut tracker)?,
            None => searches.solve(run, &mut tracker)?,
        };
        settings.watch = None;
        let answer = tracker.answer(verdict, core, monitor.stop.load(Relaxed));
        memory.note(query, &answer, settings.parameters.remembered_values);
        Ok(answer)
    }

    /// What propagation alone makes of as many of the query's assumptions as it can take, from the first: whether that
    /// is all, and the values of those of the hooks' variables that it fixes. No learnt clause has a part in it.
    pub fn propagate(&mut self, query: &Query, monitor: &Monitor) -> (bool, Vec<Condition>) {
        self.has_answered = true;
        self.searches.lasting =
            Compiled::lasting(self.searches.lasting.take(), &self.model, query, &self.settings, monitor).ok();
        let vars = self.model.plan.hooked();
        self.searches
            .lasting
            .as_mut()
            .map(|compiled| compiled.propagate(query.assumptions, vars))
            .unwrap_or_default()
    }

    /// A bound on the last query's objective that holds without its assumptions.
    pub fn root_bound(&self) -> Option<Cost> {
        self.searches.lasting.as_ref()?.root_bound()
    }

    /// Those of `vars`, which are among the hooks' variables, that were fixed when the last query ended.
    pub fn last_values(&self, vars: impl Iterator<Item = Var>) -> Vec<Condition> {
        self.searches.lasting.as_ref().map(|compiled| compiled.last_values(vars)).unwrap_or_default()
    }
}
