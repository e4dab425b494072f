//! The pipeline: presolve, eliminate, lower, search, extend, check.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use crate::functional::{self, Report, Scope};
use crate::lower::{self, Lowered, TooLarge};
use crate::model::check::{self, Violation};
use crate::model::{Domain, Infeasible, Model, Tally};
use crate::monitor::{Monitor, Stage};
use crate::presolve;
use crate::search::{self, End, Exchange, Listener, Problem, Progress, Settings};

/// Expressions and annotations are walked recursively, to the depth that the readers allow.
pub const STACK_SIZE: usize = 64 << 20;

/// Runs `job` on a thread with that much stack.
pub fn with_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, job);
        thread
            .expect("a thread can be started")
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Go on after the first solution of a satisfaction problem.
    pub enumerate: bool,
    pub free: bool,
    pub threads: usize,
    pub seed: u64,
    pub scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// There is no other solution, or no better one.
    Complete,
    /// The search was stopped.
    Stopped,
    /// The search is complete only within the bounds that had to be assumed.
    WithinAssumedBounds,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("internal error: a solution failed the final check, on {0}, and was not printed")]
    WrongSolution(String),
    #[error("internal error: every search thread has crashed")]
    Crashed,
}

/// Whoever asked for the solutions. Calls come from any thread, one at a time.
pub trait Observer: Sync {
    /// A checked solution that is new, or better than the last. Returns whether to go on.
    fn solution(&self, values: &[i64]) -> bool;

    /// The end, reported before memory is freed, which can take a while.
    fn finish(&self, result: Result<Verdict, Error>);
}

/// A model after presolve and elimination.
pub struct Reduced {
    /// Absent if a rewrite has refuted it.
    pub model: Result<Model, Infeasible>,
    pub report: Report,
    /// The model before its unbounded variables were given bounds, if it had any.
    pub unbounded: Option<Model>,
}

pub fn reduce(original: &Model, scope: Scope, monitor: &Monitor) -> Reduced {
    let (mut tally, mut report, mut unbounded) = (Tally::default(), Report::default(), None);
    monitor.enter(Stage::Presolve);
    let model = presolve::run(original, &mut tally).and_then(|mut model| {
        if !presolve::unbounded(&model).is_empty() {
            unbounded = Some(model.clone());
            presolve::assume_bounds(&mut model, &mut tally)?;
        }
        monitor.enter(Stage::Elimination);
        let start = Instant::now();
        let outcome = functional::eliminate(&mut model, scope, &mut report);
        monitor.update(|statistics| statistics.elimination_time = start.elapsed());
        outcome?;
        presolve::recover_at_most_one(&mut model, &mut tally);
        Ok(model)
    });
    monitor.update(|statistics| {
        (statistics.functional, statistics.bifunctional) = (report.findings.len(), report.bifunctional());
        statistics.eliminated = report.eliminated;
        statistics.rules.0.extend(tally.0.iter().chain(&report.rules.0));
    });
    Reduced { model, report, unbounded }
}

pub fn solve(original: &Model, options: &Options, monitor: &Monitor, observer: &dyn Observer) {
    let Reduced { mut model, unbounded, .. } = reduce(original, options.scope, monitor);
    let Ok(reduced) = &mut model else { return observer.finish(Ok(conclude(unbounded.as_ref(), None))) };
    let enumerate = options.enumerate && original.objective.is_none();
    let free = options.free || options.threads > 1 || reduced.plan.stages.is_empty();
    // An annotation that is followed exactly must meet every value, and an assumed bound is no value to take.
    if free && !enumerate && unbounded.is_none() {
        let mut tally = Tally::default();
        presolve::drop_dominated_values(reduced, &mut tally);
        monitor.update(|statistics| statistics.rules.0.extend(tally.0));
    }
    monitor.enter(Stage::Lowering);
    let lowered = match lower::lower(reduced, enumerate, free) {
        Ok(lowered) => lowered,
        Err(error) => return observer.finish(Err(error.into())),
    };
    monitor.update(|statistics| {
        statistics.variables = lowered.engine.store.vars().len();
        statistics.propagators = lowered.engine.propagator_names().len();
    });
    let Lowered { engine, guide, roots } = lowered;
    let (best, fault, finished) = Default::default();
    let relay = Relay { original, reduced, unbounded, roots, monitor, observer, best, fault, finished };
    let exchange = Exchange::new(&relay);
    // Each solution is to be given once, which one thread alone can promise cheaply.
    let workers = if enumerate { 1 } else { options.threads.max(1) };
    let settings = Settings { free, enumerate, seed: options.seed, worker: 0, workers };
    monitor.enter(Stage::Search);
    search::portfolio(
        engine,
        Problem { model: reduced, roots: &relay.roots, guide: &guide },
        settings,
        &exchange,
    );
    if !relay.finished.load(Relaxed) {
        observer.finish(Err(Error::Crashed));
    }
}

/// Like [`solve`], for a caller that can wait until all is over.
pub fn solve_with(
    original: &Model,
    options: &Options,
    monitor: &Monitor,
    on_solution: impl FnMut(&[i64]) -> bool + Send,
) -> Result<Verdict, Error> {
    struct Waiter<F>(Mutex<F>, OnceLock<Result<Verdict, Error>>);

    impl<F: FnMut(&[i64]) -> bool + Send> Observer for Waiter<F> {
        fn solution(&self, values: &[i64]) -> bool {
            self.0.lock().is_ok_and(|mut on_solution| on_solution(values))
        }

        fn finish(&self, result: Result<Verdict, Error>) {
            assert!(self.1.set(result).is_ok(), "a run ends once");
        }
    }

    let waiter = Waiter(Mutex::new(on_solution), OnceLock::new());
    solve(original, options, monitor, &waiter);
    waiter.1.into_inner().expect("every run ends")
}

/// What an exhausted search shows, given the objective value of the best solution.
fn conclude(unbounded: Option<&Model>, best: Option<i64>) -> Verdict {
    let Some(model) = unbounded else { return Verdict::Complete };
    let better = match model.objective.zip(best) {
        Some((objective, best)) if objective.maximize => Domain::at_least(best + 1),
        Some((_, best)) => Domain::at_most(best - 1),
        None => Domain::all(),
    };
    if presolve::bounds_are_implied(model.clone(), &better) {
        Verdict::Complete
    } else {
        Verdict::WithinAssumedBounds
    }
}

/// Turns what search finds into checked solutions of the model as it was read.
struct Relay<'a> {
    original: &'a Model,
    reduced: &'a Model,
    unbounded: Option<Model>,
    roots: lower::Roots,
    monitor: &'a Monitor,
    observer: &'a dyn Observer,
    best: Mutex<Option<i64>>,
    fault: Mutex<Option<Error>>,
    finished: AtomicBool,
}

impl Listener for Relay<'_> {
    fn solution(&self, assignment: &[i64], worker: usize, strategy: &'static str) -> bool {
        let mut values = self.roots.solution(self.reduced, assignment);
        values.truncate(self.original.domains.len());
        if let Err(violation) = check::solution(self.original, &values) {
            let culprit = match violation {
                Violation::Domain(var) => format!("the domain of variable {}", var.0),
                Violation::Constraint(index) => {
                    format!("constraint {index} ({})", self.original.constraints[index].name())
                }
            };
            *self.fault.lock().unwrap_or_else(PoisonError::into_inner) = Some(Error::WrongSolution(culprit));
            return false;
        }
        let cost = self.original.objective.map(|objective| values[objective.var.index()]);
        *self.best.lock().unwrap_or_else(PoisonError::into_inner) = cost;
        self.monitor.update(|statistics| {
            statistics.objective = cost;
            *statistics.finders.entry((worker, strategy)).or_default() += 1;
        });
        self.observer.solution(&values)
    }

    fn progress(&self, slot: usize, progress: Progress) {
        let maximize = self.original.objective.is_some_and(|objective| objective.maximize);
        self.monitor.update(|statistics| statistics.note_progress(slot, progress, maximize));
    }

    fn finish(&self, end: End) {
        self.finished.store(true, Relaxed);
        let best = *self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let verdict =
            if end == End::Exhausted { conclude(self.unbounded.as_ref(), best) } else { Verdict::Stopped };
        if verdict == Verdict::Complete {
            self.monitor.update(|statistics| statistics.bound = best);
        }
        self.observer.finish(
            self.fault.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(verdict), Err),
        );
    }

    fn should_stop(&self) -> bool {
        self.monitor.stop.load(Relaxed)
    }

    fn pressure(&self) -> u64 {
        self.monitor.pressure.load(Relaxed)
    }
}
