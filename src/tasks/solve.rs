//! The pipeline: presolve, eliminate, lower, search, extend, check.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::compile::{Compiler, Failure, Problem, Purpose, Record, Watch};
use crate::functional::{Report, Scope};
use crate::lower::TooLarge;
use crate::model::check::{self, Violation};
use crate::model::{Infeasible, Model, Tolerances};
use crate::parameters::Parameters;
use crate::portfolio::{self, Settings};
use crate::shared::{Bounds, End, Goal, Listener, Monitor, Progress, Solution, Stage};
use crate::subsolvers::Entry;
use crate::tasks::{floats, goals, prove, restarts, unbounded};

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
    /// Whether a run on several threads must repeat exactly.
    pub deterministic: bool,
    /// The subsolvers of free search. If it is empty, all run.
    pub subsolvers: Vec<&'static Entry>,
    pub seed: u64,
    pub scope: Scope,
    pub parameters: Arc<Parameters>,
    /// A known solution that nothing may exclude. It serves one run.
    pub watch: Option<Arc<Watch>>,
    pub tolerances: Tolerances,
    /// How many more optimal solutions are wanted after the first.
    pub further_optima: u64,
    /// Where to keep what a proof needs. It serves one run.
    pub record: Option<Arc<Record>>,
}

impl Options {
    pub(super) fn compiler<'a>(&'a self, monitor: &'a Monitor) -> Compiler<'a> {
        let (watch, record) = (self.watch.as_ref(), self.record.as_deref());
        Compiler { scope: self.scope, parameters: &self.parameters, monitor, watch, record }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// There is no other solution, or no better one.
    Complete,
    /// The search was stopped.
    Stopped,
    /// The search is complete only within the bounds that had to be assumed.
    WithinAssumedBounds,
    /// The search has ended, but some floats could be neither refuted nor accepted.
    Undecided,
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
    /// A solution that is new, or better than the last. Returns whether to go on.
    fn solution(&self, values: &[i64]) -> bool;

    /// The last solution is optimal, and those that follow are as good.
    fn optimum(&self) {}

    /// The end, reported before memory is freed, which can take a while.
    fn finish(&self, result: Result<Verdict, Error>);

    /// Asked now and then during search, after the statistics have been brought up to date.
    fn gives_up(&self) -> bool {
        false
    }
}

/// A model after presolve and elimination.
pub struct Reduced {
    /// Absent if a rewrite has refuted it.
    pub model: Result<Model, Infeasible>,
    pub report: Report,
}

/// The presolved model, or if it has floats, its integer part.
pub fn presolved(model: &Model, options: &Options, monitor: &Monitor) -> Result<Model, Infeasible> {
    match model.has_floats() {
        true => options.compiler(monitor).presolve(&crate::floats::integer_part(model)?),
        false => options.compiler(monitor).presolve(model),
    }
}

/// The model as search would get it. Variables that narrowing does not bound get the widest box.
pub fn reduce(original: &Model, scope: Scope, monitor: &Monitor) -> Reduced {
    let (options, mut report) = (Options { scope, ..Options::default() }, Report::default());
    let compiler = options.compiler(monitor);
    let model = presolved(original, &options, monitor).and_then(unbounded::within_limit);
    let model = model.and_then(|mut model| compiler.eliminate(&mut model, true, &mut report).map(|()| model));
    Reduced { model, report }
}

pub fn solve(original: &Model, options: &Options, monitor: &Monitor, observer: &dyn Observer) {
    let checker = Checker::new(original, options, monitor, observer);
    monitor.update(|statistics| {
        statistics.is_float = original.objective.is_some_and(|own| original.is_float(own.var))
    });
    if !original.later_goals.is_empty() || (options.further_optima > 0 && original.objective.is_some()) {
        checker.finish(goals::solve(original, options, monitor, &checker));
    } else {
        solve_for_objective(original, options, monitor, &checker);
    }
}

/// Solves a model that has no later goals. The solutions are not checked, and auxiliary variables may follow the
/// model's own.
pub(super) fn solve_for_objective(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) {
    if !model.plan.hooks.is_empty() {
        return observer.finish(restarts::solve(model, options, monitor, observer));
    }
    if model.has_floats() {
        return observer.finish(floats::solve(model, options, monitor, observer));
    }
    match options.compiler(monitor).presolve(model) {
        Err(Infeasible) => observer.finish(Ok(Verdict::Complete)),
        Ok(model) if model.is_bounded() => solve_bounded(model, Bounds::Implied, options, monitor, observer),
        Ok(model) => {
            // Assumed bounds exclude solutions on purpose.
            options.watch.iter().for_each(|watch| watch.retire());
            observer.finish(unbounded::solve(model, options, monitor, observer));
        }
    }
}

/// The same for a presolved model whose domains are all bounded.
pub fn solve_bounded(
    model: Model,
    bounds: Bounds,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) {
    monitor.update(|statistics| statistics.begin_search(bounds));
    let enumerate = options.enumerate && model.objective.is_none();
    let free =
        options.free || options.threads > 1 || !options.subsolvers.is_empty() || model.plan.stages.is_empty();
    // An annotation that is followed exactly must meet every value, and an assumed bound is no value to take.
    let drop_dominated = free && !enumerate && bounds == Bounds::Implied && options.record.is_none();
    let purpose = Purpose { enumerate, free, drop_dominated };
    let (engine, problem) = match options.compiler(monitor).compile(model, purpose) {
        Ok(compiled) => compiled,
        Err(Failure::Infeasible) => return observer.finish(Ok(Verdict::Complete)),
        Err(Failure::TooLarge(error)) => return observer.finish(Err(error.into())),
    };
    let goal = match problem.model.objective {
        Some(_) => Goal::Optimum,
        None if enumerate => Goal::AllSolutions,
        None => Goal::OneSolution,
    };
    // Each solution is to be given once, which one thread alone can promise cheaply.
    let workers = if enumerate { 1 } else { options.threads.max(1) };
    let &Options { deterministic, seed, ref parameters, .. } = options;
    let subsolvers = &if options.record.is_some() {
        prove::subsolvers(&options.subsolvers)
    } else {
        options.subsolvers.clone()
    };
    let relay = Relay { problem: &problem, monitor, observer, finished: false.into() };
    monitor.enter(Stage::Search);
    portfolio::run(
        engine,
        &problem,
        Settings { goal, free, subsolvers, workers, deterministic, seed, parameters },
        &relay,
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
    wait_for(|waiter| solve(original, options, monitor, waiter), on_solution, || false)
}

/// Gives `search` an observer that is made of two closures, and returns its end.
pub fn wait_for(
    search: impl FnOnce(&dyn Observer),
    on_solution: impl FnMut(&[i64]) -> bool + Send,
    gives_up: impl Fn() -> bool + Sync,
) -> Result<Verdict, Error> {
    struct Waiter<F, G>(Mutex<F>, G, OnceLock<Result<Verdict, Error>>);

    impl<F: FnMut(&[i64]) -> bool + Send, G: Fn() -> bool + Sync> Observer for Waiter<F, G> {
        fn solution(&self, values: &[i64]) -> bool {
            self.0.lock().is_ok_and(|mut on_solution| on_solution(values))
        }

        fn finish(&self, result: Result<Verdict, Error>) {
            assert!(self.2.set(result).is_ok(), "a run ends once");
        }

        fn gives_up(&self) -> bool {
            self.1()
        }
    }

    let waiter = Waiter(Mutex::new(on_solution), gives_up, OnceLock::new());
    search(&waiter);
    waiter.2.into_inner().expect("every run ends")
}

/// Passes on only what is a solution of the model as it was read.
pub(super) struct Checker<'a> {
    original: &'a Model,
    tolerance: f64,
    monitor: &'a Monitor,
    observer: &'a dyn Observer,
    fault: OnceLock<Error>,
}

impl<'a> Checker<'a> {
    pub fn new(
        original: &'a Model,
        options: &Options,
        monitor: &'a Monitor,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            original,
            tolerance: options.tolerances.feasibility,
            monitor,
            observer,
            fault: OnceLock::new(),
        }
    }
}

impl Observer for Checker<'_> {
    fn solution(&self, values: &[i64]) -> bool {
        let values = &values[..self.original.domains.len()];
        if let Err(violation) = check::solution_within(self.original, values, self.tolerance) {
            let culprit = match violation {
                Violation::Domain(var) => format!("the domain of variable {}", var.0),
                Violation::Constraint(index) => {
                    format!("constraint {index} ({})", self.original.constraints[index].name())
                }
            };
            _ = self.fault.set(Error::WrongSolution(culprit));
            return false;
        }
        let cost = self.original.objective.map(|objective| values[objective.var.index()]);
        self.monitor.update(|statistics| statistics.objective = cost);
        self.observer.solution(values)
    }

    fn optimum(&self) {
        self.observer.optimum();
    }

    fn finish(&self, result: Result<Verdict, Error>) {
        if matches!(result, Ok(Verdict::Complete)) {
            self.monitor.update(|statistics| statistics.bound = statistics.objective);
        }
        self.observer.finish(self.fault.get().cloned().map_or(result, Err));
    }

    fn gives_up(&self) -> bool {
        self.observer.gives_up()
    }
}

/// Tells the observer and the monitor what the portfolio finds.
struct Relay<'a> {
    problem: &'a Problem,
    monitor: &'a Monitor,
    observer: &'a dyn Observer,
    finished: AtomicBool,
}

impl Listener for Relay<'_> {
    fn solution(&self, solution: &Solution, worker: usize) -> bool {
        self.monitor.update(|statistics| {
            *statistics.finders.entry((worker, solution.author)).or_default() += 1;
            statistics.last_finder = solution.author;
        });
        let mut values = solution.values.to_vec();
        self.problem.restore(&mut values);
        self.observer.solution(&values)
    }

    fn progress(&self, worker: usize, progress: &Progress) {
        let maximize = self.problem.model.objective.is_some_and(|objective| objective.maximize);
        self.monitor.update(|statistics| statistics.note_progress(worker, progress, maximize));
    }

    fn finish(&self, end: End) {
        self.finished.store(true, Relaxed);
        self.observer.finish(Ok(if end == End::Exhausted { Verdict::Complete } else { Verdict::Stopped }));
    }

    fn should_stop(&self) -> bool {
        self.monitor.stop.load(Relaxed) || self.observer.gives_up()
    }

    fn pressure(&self) -> u64 {
        self.monitor.pressure.load(Relaxed)
    }
}
