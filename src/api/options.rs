//! How to search, and when to stop.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cpu_time::ProcessTime;

use super::{Elimination, Error, ErrorKind, Gauge, Log, Number, Variable};
use crate::model::{self, Condition, Tolerances};
use crate::shared::Monitor;
use crate::solver::{GoodEnough, Settings, Target};
use crate::support::with_stack_watched;
use crate::tasks::budget::{Budget, MemoryGuard, TICK};
use crate::tasks::log;
use crate::tasks::proof_files::Files;
use crate::tasks::solve::Request;

/// How to search. Start from [`Options::default`] and set fields.
///
/// The limits on time and memory, and [`Stop`], are heard while a model is compiled too.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Without an objective, go on after the first solution.
    pub all_solutions: bool,
    /// Treat a search annotation as one way of searching among others.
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
    /// Keep a clone of this to see where the search stands.
    pub gauge: Gauge,
    /// The wall time after which search ends.
    pub time_limit: Option<Duration>,
    /// The CPU time after which search ends. It counts all that the process spends meanwhile.
    pub cpu_limit: Option<Duration>,
    /// The mebibytes that the whole process may take. Search gives back memory from 75% of that, and ends at 93%.
    pub memory_limit: Option<u64>,
    /// The number of solutions after which search ends.
    pub solution_limit: Option<u64>,
    /// A goal is left once its bound is at most this much better than the best solution.
    pub absolute_gap: Option<f64>,
    /// A goal is left once that difference is at most this part of the larger of the two, so 0.01 is 1%.
    pub relative_gap: Option<f64>,
    /// Search ends once a solution reaches or beats this in the first goal.
    pub target: Option<Number>,
    /// With a goal, go on to all other optimal solutions.
    pub all_optimal: bool,
    /// Values to try first. They need not be complete, nor part of a solution: the first solution keeps as many of
    /// them as a short search can.
    pub hints: Vec<(Variable, i64)>,
    /// Values that variables must have in this search only. A [`crate::Solver`] can assume any condition.
    pub assumptions: Vec<(Variable, i64)>,
    /// By how much floats may miss an equation or `<=`, as a part of its terms. The default is 1e-7.
    pub float_tolerance: Option<f64>,
    /// By how much a float goal may be off its optimum, as a part of it. The default is 1e-6.
    pub float_gap: Option<f64>,
    /// Where to report progress.
    pub log: Option<Log>,
    /// Write the model to `NAME.opb` and a proof of the answer to `NAME.pbp`, for the checker VeriPB, as
    /// `fzn-fcsp --proof NAME` does. [`Outcome::proved`](crate::Outcome::proved) says what the proof shows.
    ///
    /// Search then uses only the techniques that it can justify. A limit ends the search, and the proof is of what has
    /// been reached. No limit ends the writing, but [`Stop::abandon`] does.
    ///
    /// It is an error of the kind [`ErrorKind::Unsupported`] to ask for a proof with assumptions, floats, several goals,
    /// variables without bounds, an enumeration, a core or a [`Solver`](crate::Solver). An error leaves no unfinished file.
    ///
    /// ```
    /// use fzn_fcsp::{Model, Options};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let folder = folder.path();
    /// let model = Model::parse("var 1..9: x; constraint int_lt(x, 5); solve maximize x;")?;
    /// let mut options = Options::default();
    /// options.proof = Some(folder.join("answer"));
    /// assert_eq!(model.run(&options)?.proved.as_deref(), Some("optimum 4"));
    /// assert!(folder.join("answer.opb").exists() && folder.join("answer.pbp").exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub proof: Option<PathBuf>,
}

/// Ends searches from another thread. Clones are the same signal.
///
/// ```
/// use fzn_fcsp::{Model, Options, Status};
///
/// let mut model = Model::new();
/// model.variable("x", 0..=1_000_000_000_000);
/// let mut options = Options::default();
/// options.all_solutions = true;
///
/// let stop = options.stop.clone();
/// std::thread::spawn(move || stop.request());
/// assert!(matches!(model.run(&options)?.status, Status::Satisfied | Status::Unknown));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<Signals>);

#[derive(Debug, Default)]
struct Signals {
    ends_search: AtomicBool,
    ends_proof: AtomicBool,
}

impl Stop {
    /// Ends every search that has this signal, now or later.
    pub fn request(&self) {
        self.0.ends_search.store(true, Relaxed);
    }

    /// The same, and also gives up a proof that is not yet whole. No file of it is left.
    pub fn abandon(&self) {
        self.0.ends_proof.store(true, Relaxed);
        self.request();
    }

    /// Whether this signal has been given.
    pub fn is_requested(&self) -> bool {
        self.0.ends_search.load(Relaxed)
    }
}

impl Options {
    pub(super) fn settings(&self) -> Result<Settings, Error> {
        let usual = Tolerances::default();
        let [feasibility, gap] =
            [self.float_tolerance.unwrap_or(usual.feasibility), self.float_gap.unwrap_or(usual.gap)];
        if ![feasibility, gap].iter().all(|part| Tolerances::RANGE.contains(part)) {
            return Err(Error::invalid("a tolerance must be from 1e-12 to 0.1"));
        }
        Ok(Settings {
            free: self.free_search,
            threads: self.threads,
            seed: self.seed,
            deterministic: self.deterministic,
            scope: self.elimination.scope(),
            tolerances: Tolerances { feasibility, gap },
            ..Settings::default()
        })
    }

    /// `assumptions` come before those of the options.
    pub(super) fn request(
        &self,
        model: &model::Model,
        mut assumptions: Vec<Condition>,
    ) -> Result<Request, Error> {
        for &(Variable(var), value) in self.hints.iter().chain(&self.assumptions) {
            if var.index() >= model.domains.len() || model.is_float(var) || value == i64::MIN {
                return Err(Error::invalid(
                    "a hint or an assumption needs a variable of this model, and a value above i64::MIN",
                ));
            }
        }
        let target = self.target.map(|target| match target {
            Number::Integer(value) => Target::Integer(value),
            Number::Float(value) => Target::Float(value),
        });
        let are_gaps_valid = self.absolute_gap.iter().chain(&self.relative_gap).all(|&gap| gap >= 0.0);
        if !are_gaps_valid || matches!(target, Some(Target::Float(value)) if value.is_nan()) {
            return Err(Error::invalid("a gap must be at least 0, and a target must be a number"));
        }
        assumptions
            .extend(self.assumptions.iter().map(|&(Variable(var), value)| Condition::equals(var, value)));
        let hints = self.hints.iter().map(|&(Variable(var), value)| (var, value));
        Ok(Request {
            enumerate: self.all_solutions,
            further_optima: if self.all_optimal { u64::MAX } else { 0 },
            hint: (!self.hints.is_empty())
                .then(|| hints.chain(model.plan.warm_start.iter().copied()).collect()),
            good_enough: GoodEnough {
                absolute_gap: self.absolute_gap,
                relative_gap: self.relative_gap,
                target,
            },
            assumptions,
            ..Request::of(model)
        })
    }

    /// An error if a proof is wanted, since none covers `what`.
    pub(super) fn refuse_proof(&self, what: &str) -> Result<(), Error> {
        match self.proof {
            Some(_) => Err(Error::new(ErrorKind::Unsupported, format!("proofs do not cover {what}"))),
            None => Ok(()),
        }
    }

    /// Runs `job` on another thread, has the monitor stop it at a limit, and writes its log.
    pub(super) fn supervise<T: Send>(
        &self,
        monitor: &Monitor,
        proof: Option<&Files>,
        job: impl FnOnce() -> T + Send,
    ) -> T {
        let mut budget = Budget {
            wall_time: self.time_limit,
            cpu_time: self.cpu_limit.map(|limit| limit.saturating_add(ProcessTime::now().as_duration())),
            memory: self.memory_limit.map(MemoryGuard::new),
        };
        let mut look = || {
            if self.stop.0.ends_proof.load(Relaxed) {
                proof.into_iter().for_each(Files::discard);
            }
            if self.stop.is_requested() || budget.is_out_of_time(monitor) || budget.is_out_of_memory(monitor)
            {
                monitor.stop.store(true, Relaxed);
            }
        };
        look();
        let (running, ended) = mpsc::channel::<()>();
        let mut log = log::Log::default();
        let watch = || {
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                look();
                self.log.iter().for_each(|output| output.write(&log.tick(monitor)));
            }
        };
        // A panic in the user's log waits for the job, which nothing else would then stop.
        let watch = || {
            if let Err(panic) = catch_unwind(AssertUnwindSafe(watch)) {
                monitor.stop.store(true, Relaxed);
                resume_unwind(panic);
            }
        };
        let result = with_stack_watched(move || (job(), drop(running)).0, watch);
        if let Some(output) = &self.log {
            output.write(&log.close(monitor));
        }
        result
    }
}
