//! A run of the solver, with all that it has claimed on the way.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use super::{Options, project, projections};
use crate::compile::DebugSolution;
use crate::model::Model;
use crate::shared::{Effort, Monitor, Statistics};
use crate::solver::{Error, Event, Solver, Verdict, flow};
use crate::tasks::solve;

/// Local search, enumeration and creeping bounds meet few conflicts, so a budget limits them too.
const WORK_PER_CONFLICT: u64 = 2000;
const CONFLICTS_PER_SOLUTION: u64 = 4;

pub struct Run {
    pub solutions: Vec<Vec<i64>>,
    /// The position of the first optimal solution, if further ones were asked for.
    pub first_optimum: Option<usize>,
    /// Every bound on the objective that the run has told, as a value of its variable.
    pub bounds: BTreeSet<i64>,
    pub verdict: Result<Verdict, Error>,
    pub statistics: Statistics,
}

pub fn run(model: &Model, options: &Options) -> Run {
    run_within(model, options, u64::MAX)
}

/// A run that is stopped at its first check-in after so many conflicts.
pub fn run_within(model: &Model, options: &Options, conflicts: u64) -> Run {
    let (mut solutions, mut first_optimum) = (Vec::new(), None);
    let (mut bounds, mut spent) = (BTreeSet::new(), Effort::default());
    let (monitor, is_racing) = (Monitor::default(), options.threads > 1 && !options.deterministic);
    let mut solver = Solver::new(Cow::Borrowed(model), options.settings());
    let answer = solve::solve(&mut solver, &options.request(model), &monitor, &mut |event| {
        match event {
            Event::Solution { values, .. } => {
                // Other workers then have solutions waiting, which shows any race over who may give one.
                if is_racing && solutions.is_empty() {
                    std::thread::sleep(Duration::from_micros(300));
                }
                solutions.push(values.to_vec());
            }
            Event::Bound(bound) => _ = bounds.insert(bound.value()),
            Event::Progress(effort) => spent += effort,
            Event::Optimum => first_optimum = Some(solutions.len() - 1),
        }
        let others = (spent.work / WORK_PER_CONFLICT).max(CONFLICTS_PER_SOLUTION * solutions.len() as u64);
        flow(spent.conflicts.max(others) < conflicts)
    });
    Run {
        solutions,
        first_optimum,
        bounds,
        verdict: answer.map(|answer| answer.verdict),
        statistics: monitor.statistics(),
    }
}

pub fn cost(model: &Model, values: &[i64]) -> Option<i64> {
    model.objective.map(|objective| objective.cost(values))
}

/// A watch on one of the best of `solutions`, since it ends once search has found one as good.
pub fn watch_best(model: &Model, solutions: &[Vec<i64>], seed: u64) -> Option<Arc<DebugSolution>> {
    let best = solutions.iter().min_set_by_key(|values| cost(model, values));
    fastrand::Rng::with_seed(seed).choice(best).map(|values| Arc::new(DebugSolution::new(values.clone())))
}

impl Run {
    pub fn is_complete(&self) -> bool {
        matches!(self.verdict, Ok(Verdict::Complete))
    }

    pub fn conflicts(&self) -> u64 {
        self.statistics.total().engine.conflicts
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
