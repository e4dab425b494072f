//! A run of the solver, with all that it has claimed on the way.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use itertools::Itertools;

use super::{project, projections};
use crate::compile::Watch;
use crate::model::Model;
use crate::shared::{Monitor, Statistics};
use crate::tasks::solve::{self, Error, Observer, Options, Verdict};

/// Local search, enumeration and creeping bounds meet few conflicts, so a budget limits them too.
const WORK_PER_CONFLICT: u64 = 2000;
const CONFLICTS_PER_SOLUTION: u64 = 4;

pub struct Run {
    pub solutions: Vec<Vec<i64>>,
    /// The position of the first optimal solution, if further ones were asked for.
    pub first_optimum: Option<usize>,
    /// Every bound on the objective that the statistics have shown.
    pub bounds: BTreeSet<i64>,
    pub verdict: Result<Verdict, Error>,
    pub statistics: Statistics,
}

pub fn run(model: &Model, options: &Options) -> Run {
    run_within(model, options, u64::MAX)
}

/// A run that is stopped at its first check-in after so many conflicts.
pub fn run_within(model: &Model, options: &Options, conflicts: u64) -> Run {
    let (monitor, record) = Default::default();
    let recorder =
        Recorder { monitor, record, conflicts, is_racing: options.threads > 1 && !options.deterministic };
    solve::solve(model, options, &recorder.monitor, &recorder);
    let Record { solutions, first_optimum, bounds, verdict } = recorder.record.into_inner().unwrap();
    Run {
        solutions,
        first_optimum,
        bounds,
        verdict: verdict.expect("every run ends"),
        statistics: recorder.monitor.statistics(),
    }
}

pub fn cost(model: &Model, values: &[i64]) -> Option<i64> {
    model.objective.map(|objective| objective.cost(values))
}

/// A watch on one of the best of `solutions`, since it ends once search has found one as good.
pub fn watch_best(model: &Model, solutions: &[Vec<i64>], seed: u64) -> Option<Arc<Watch>> {
    let best = solutions.iter().min_set_by_key(|values| cost(model, values));
    fastrand::Rng::with_seed(seed).choice(best).map(|values| Arc::new(Watch::new(values.clone())))
}

impl Run {
    pub fn is_complete(&self) -> bool {
        matches!(self.verdict, Ok(Verdict::Complete))
    }

    pub fn conflicts(&self) -> u64 {
        self.statistics.total(|worker| worker.engine.conflicts)
    }

    /// Checks every claim against some `known` solutions, of which only the outputs and the objective are read.
    pub fn check(&self, model: &Model, options: &Options, known: &[Vec<i64>]) {
        assert!(matches!(self.verdict, Ok(_) | Err(Error::TooLarge(_))), "{:?}", self.verdict);
        if model.objective.is_some() {
            return self.check_costs(model, known.iter().filter_map(|values| cost(model, values)).min());
        }
        let found = projections(model, &self.solutions);
        assert_eq!(found.len(), self.solutions.len(), "a repeated solution");
        assert!(options.enumerate || found.len() <= 1, "a second solution");
        let is_found = |values: &Vec<i64>| found.contains(&project(model, values));
        assert!(!self.is_complete() || known.iter().all(is_found), "a lost solution");
    }

    /// Checks the claims on the objective, given that some solution costs `known`.
    pub fn check_costs(&self, model: &Model, known: Option<i64>) {
        let objective = model.objective.expect("it has costs");
        let costs = self.solutions.iter().map(|values| objective.cost(values)).collect_vec();
        assert!(costs.is_sorted_by(|a, b| a > b), "solutions must improve: {costs:?}");
        let Some(&least) = known.iter().chain(&costs).min() else { return };
        let is_sound = |&bound: &i64| if objective.maximize { -bound <= least } else { bound <= least };
        assert!(
            self.bounds.iter().all(is_sound),
            "the cost {least} beats one of the bounds {:?}",
            self.bounds
        );
        assert!(!self.is_complete() || costs.last() == Some(&least), "a false optimum");
    }
}

#[derive(Default)]
struct Record {
    solutions: Vec<Vec<i64>>,
    first_optimum: Option<usize>,
    bounds: BTreeSet<i64>,
    verdict: Option<Result<Verdict, Error>>,
}

struct Recorder {
    monitor: Monitor,
    record: Mutex<Record>,
    conflicts: u64,
    is_racing: bool,
}

impl Recorder {
    fn note<T>(&self, change: impl FnOnce(&mut Record) -> T) -> T {
        let mut record = self.record.lock().unwrap();
        record.bounds.extend(self.monitor.update(|statistics| statistics.bound));
        change(&mut record)
    }
}

impl Observer for Recorder {
    fn solution(&self, values: &[i64]) -> bool {
        self.note(|record| {
            // Other workers then have solutions waiting, which shows any race over who may give one.
            if self.is_racing && record.solutions.is_empty() {
                std::thread::sleep(Duration::from_micros(300));
            }
            record.solutions.push(values.to_vec());
            CONFLICTS_PER_SOLUTION * (record.solutions.len() as u64) < self.conflicts
        })
    }

    fn optimum(&self) {
        self.note(|record| record.first_optimum = Some(record.solutions.len() - 1));
    }

    fn finish(&self, result: Result<Verdict, Error>) {
        self.note(|record| assert!(record.verdict.replace(result).is_none(), "a run ends once"));
    }

    fn gives_up(&self) -> bool {
        let spent = |statistics: &mut Statistics| {
            statistics.total(|worker| worker.engine.conflicts).max(statistics.work() / WORK_PER_CONFLICT)
        };
        self.note(|_| self.monitor.update(spent) > self.conflicts)
    }
}
