//! Solving with options and a callback.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use itertools::Itertools;

use super::outcome::goal_vars;
use super::{Elimination, Error, Event, Model, Number, Outcome, Solution, Statistics, Status, Variable};
use crate::model::{self, Linear, Relation, Tolerances};
use crate::shared::Monitor;
use crate::tasks::explain::{Explainer, Explanation, Interruption, Parts};
use crate::tasks::solve::{self, Observer, Verdict, wait_for, with_stack};

/// How to search. Start from [`Options::default`] and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Without an objective, go on after the first solution.
    pub all_solutions: bool,
    /// Treat a FlatZinc search annotation as one way of searching among others.
    pub free_search: bool,
    /// The threads to search on. 0, the default, is taken as 1. More than one implies free search.
    pub threads: usize,
    /// One thread and one seed give the same search every time.
    pub seed: u64,
    /// Make a search on several threads repeat exactly too, at some cost in speed.
    pub deterministic: bool,
    /// Which variables to eliminate before search.
    pub elimination: Elimination,
    /// Keep a clone of this to end the search early.
    pub stop: Stop,
    /// The wall time after which search ends. A model that is still being compiled is finished first.
    pub time_limit: Option<Duration>,
    /// The number of solutions after which search ends.
    pub solution_limit: Option<u64>,
    /// With a goal, go on to all other optimal solutions.
    pub all_optimal: bool,
    /// Values to try first. They need not be complete, nor part of a solution.
    pub hints: Vec<(Variable, i64)>,
    /// Values that variables must have in this search only. See [`Model::core`].
    pub assumptions: Vec<(Variable, i64)>,
    /// By how much floats may miss an equation or `<=`, as a part of its terms or of 1. The default is 1e-7.
    pub float_tolerance: Option<f64>,
    /// By how much a float goal may be off its optimum, as a part of it or of 1. The default is 1e-6.
    pub float_gap: Option<f64>,
}

/// Ends searches from another thread. Clones are the same signal.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use fzn_fcsp::{Model, Options, Status};
///
/// let mut model = Model::new();
/// model.variable("x", 0..=1_000_000_000_000);
/// let mut options = Options::default();
/// options.all_solutions = true;
///
/// let stop = options.stop.clone();
/// std::thread::spawn(move || stop.request());
/// let status = model.solve(&options, |_| ControlFlow::Continue(()))?;
/// assert!(matches!(status, Status::Satisfied | Status::Unknown));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Ends every search that has this signal, now or later. One that is still presolving does that first.
    pub fn request(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Options {
    fn inner(&self) -> Result<solve::Options, Error> {
        let usual = Tolerances::default();
        let [feasibility, gap] =
            [self.float_tolerance.unwrap_or(usual.feasibility), self.float_gap.unwrap_or(usual.gap)];
        if ![feasibility, gap].iter().all(|part| Tolerances::RANGE.contains(part)) {
            return Err(Error::invalid("a tolerance must be from 1e-12 to 0.1"));
        }
        Ok(solve::Options {
            enumerate: self.all_solutions,
            free: self.free_search,
            threads: self.threads,
            seed: self.seed,
            deterministic: self.deterministic,
            scope: self.elimination.scope(),
            tolerances: Tolerances { feasibility, gap },
            further_optima: if self.all_optimal { u64::MAX } else { 0 },
            ..Default::default()
        })
    }

    fn is_late(&self, monitor: &Monitor) -> bool {
        self.time_limit.is_some_and(|limit| monitor.start.elapsed() >= limit)
    }
}

/// What has been passed to the caller, who is called by one thread at a time.
struct Told<F> {
    on_event: F,
    values: Option<Vec<i64>>,
    solutions: u64,
    bound: Option<i64>,
    has_broken: bool,
}

impl<F: FnMut(Event<'_>) -> ControlFlow<()>> Told<F> {
    /// Says whether to go on.
    fn tell(&mut self, event: Event) -> bool {
        self.has_broken = self.has_broken || (self.on_event)(event).is_break();
        !self.has_broken
    }

    fn tell_bound(&mut self, monitor: &Monitor) -> bool {
        let (bound, is_float) = monitor.update(|statistics| (statistics.bound, statistics.is_float));
        match bound.filter(|&bound| self.bound.replace(bound) != Some(bound)) {
            Some(bound) => self.tell(Event::Bound(Number::of(bound, is_float))),
            None => !self.has_broken,
        }
    }
}

impl Model {
    /// Searches, and calls `on_solution` with each new or better solution until that breaks.
    ///
    /// The calls come from other threads, one at a time. It is an error if the model's arithmetic is
    /// too large to compute with.
    pub fn solve(
        &self,
        options: &Options,
        mut on_solution: impl FnMut(Solution<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Status, Error> {
        let on_event = |event: Event<'_>| match event {
            Event::Solution(solution) => on_solution(solution),
            Event::Bound(_) => ControlFlow::Continue(()),
        };
        self.run_with(options, on_event).map(|outcome| outcome.status)
    }

    /// Searches, and returns the best solution with all that is known.
    pub fn run(&self, options: &Options) -> Result<Outcome, Error> {
        self.run_with(options, |_| ControlFlow::Continue(()))
    }

    /// The same, and calls `on_event` with each solution and bound as it comes, until that breaks. The calls come from
    /// other threads, one at a time.
    pub fn run_with(
        &self,
        options: &Options,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()> + Send,
    ) -> Result<Outcome, Error> {
        let monitor = Monitor::stopped_by(options.stop.0.clone());
        let (model, inner, goals) =
            (self.with_hints_and_assumptions(options)?, options.inner()?, goal_vars(&self.inner));
        let told = Mutex::new(Told { on_event, values: None, solutions: 0, bound: None, has_broken: false });
        let on_solution = |values: &[i64]| {
            told.lock().is_ok_and(|mut told| {
                (told.values, told.solutions) = (Some(values.to_vec()), told.solutions + 1);
                told.tell(Event::Solution(Solution { values, goals: &goals }))
                    && Some(told.solutions) != options.solution_limit
            })
        };
        let gives_up =
            || options.is_late(&monitor) || !told.lock().is_ok_and(|mut told| told.tell_bound(&monitor));
        let search = |waiter: &dyn Observer| solve::solve(&model, &inner, &monitor, waiter);
        let verdict = with_stack(|| wait_for(search, on_solution, gives_up)).map_err(Error::in_search)?;
        let (mut told, counts) =
            (told.into_inner().unwrap_or_else(PoisonError::into_inner), monitor.statistics());
        told.tell_bound(&monitor);
        let status = match (verdict, told.values.is_some()) {
            (Verdict::Complete, true) if !goals.is_empty() => Status::Optimal,
            (Verdict::Complete, true) => Status::AllSolutions,
            (Verdict::Complete, false) => Status::Unsatisfiable,
            (_, true) => Status::Satisfied,
            (_, false) => Status::Unknown,
        };
        let statistics = Statistics {
            time: monitor.start.elapsed(),
            solutions: told.solutions,
            nodes: counts.total(|worker| worker.engine.decisions),
            failures: counts.total(|worker| worker.engine.conflicts),
            propagations: counts.total(|worker| worker.engine.propagations),
            eliminated_variables: counts.eliminated as u64,
        };
        let bound = counts.bound.map(|bound| Number::of(bound, counts.is_float));
        Ok(Outcome { status, bound, statistics, values: told.values, goals })
    }

    /// The positions of some of [`Options::assumptions`] that leave no solution, in order. Unless a limit ends the
    /// work early, without any one of them there is a solution. `None` if that is not shown of all of them together.
    ///
    /// ```
    /// use fzn_fcsp::{Model, Options, Term};
    ///
    /// let mut model = Model::new();
    /// let x = model.variable("x", 0..=9);
    /// let mut options = Options::default();
    /// for wish in [x.below(3), x.differs_from(5), x.above(6)] {
    ///     options.assumptions.push((model.define(wish)?, 1));
    /// }
    /// assert_eq!(model.core(&options)?, Some(vec![0, 2]));
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn core(&self, options: &Options) -> Result<Option<Vec<usize>>, Error> {
        let monitor = Monitor::stopped_by(options.stop.0.clone());
        let (model, inner, mut core) = (self.with_hints_and_assumptions(options)?, options.inner()?, None);
        let ended = with_stack(|| {
            let parts = Parts::of_constraints(&model, self.inner.constraints.len()..model.constraints.len());
            let mut report = |explanation| {
                if let Explanation::Conflict { groups, .. } = explanation {
                    core = Some(groups.into_iter().sorted().collect());
                }
            };
            Explainer::new(&parts, &inner, &monitor, &mut report).within(options.time_limit).explain(false)
        });
        if let Err(Interruption::Failed(error)) = ended { Err(Error::in_search(error)) } else { Ok(core) }
    }

    /// Each assumption is one more constraint.
    fn with_hints_and_assumptions(&self, options: &Options) -> Result<Cow<'_, model::Model>, Error> {
        let mut model = Cow::Borrowed(&self.inner);
        for &(Variable(var), value) in options.hints.iter().chain(&options.assumptions) {
            if var.index() >= model.domains.len() || model.is_float(var) || value == i64::MIN {
                return Err(Error::invalid(
                    "a hint or an assumption needs a variable of this model, and a value above i64::MIN",
                ));
            }
        }
        for &(Variable(var), value) in &options.hints {
            model.to_mut().plan.warm_start.push((var, value));
        }
        for &(Variable(var), value) in &options.assumptions {
            model.to_mut().post(Linear::new([(1, var)], Relation::Eq, value));
        }
        Ok(model)
    }
}
