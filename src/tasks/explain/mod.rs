//! Why a model has no solution: a minimal unsatisfiable subset (MUS) of its constraints, or a smallest set to drop.
//!
//! `parts` groups the constraints as the modeller wrote them, and `labels` names the groups. Each claim on a subset
//! comes from an ordinary search of that subset, with all of presolve and the portfolio. `core` only guesses one.
//! `minizinc` rewrites a model so that its constraints stay apart when it is flattened.

mod core;
mod labels;
pub mod minizinc;
mod parts;
mod paths;
mod repair;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub use labels::Source;
pub use parts::Parts;

use crate::model::Model;
use crate::shared::Monitor;
use crate::tasks::solve::{self, Error, Options, Verdict, wait_for};

/// The least work that a test of a subset gets, and how many times the work of the last refutation it gets.
const MIN_BUDGET: u64 = 200_000;
const BUDGET_FACTOR: u64 = 4;

/// Groups, by their positions in [`Parts`].
pub type Subset = Vec<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Explanation {
    Satisfiable,
    /// The groups cannot hold together. If that is minimal, without any one of them the rest can.
    Conflict {
        groups: Subset,
        is_minimal: bool,
    },
    /// Without these groups there is a solution.
    Repair {
        groups: Subset,
        solution: Vec<i64>,
        is_smallest: bool,
    },
}

enum Test {
    Refuted,
    Solved(Vec<i64>),
    /// More work may settle it.
    Open,
    /// No search can: it rests on assumed bounds or on floats.
    Undecidable,
}

/// Why the work has ended early.
pub enum Interruption {
    Stopped,
    Failed(Error),
}

pub struct Explainer<'a> {
    parts: &'a Parts<'a>,
    options: Options,
    monitor: &'a Monitor,
    /// It hears of each better explanation, and the last is the result.
    report: &'a mut dyn FnMut(Explanation),
    /// The work of the last refutation.
    effort: u64,
    time_limit: Option<Duration>,
}

impl<'a> Explainer<'a> {
    pub fn new(
        parts: &'a Parts<'a>,
        options: &Options,
        monitor: &'a Monitor,
        report: &'a mut dyn FnMut(Explanation),
    ) -> Self {
        let options =
            Options { enumerate: false, free: true, watch: None, further_optima: 0, ..options.clone() };
        Self { parts, options, monitor, report, effort: 0, time_limit: None }
    }

    /// The same with a limit on the time since the monitor was made.
    pub fn within(self, time_limit: Option<Duration>) -> Self {
        Self { time_limit, ..self }
    }

    /// Reports nothing if it cannot tell whether there is a solution.
    pub fn explain(&mut self, repairs: bool) -> Result<(), Interruption> {
        match self.test(&self.parts.all(), u64::MAX)? {
            Test::Solved(_) => (self.report)(Explanation::Satisfiable),
            Test::Refuted if repairs => self.repair()?,
            Test::Refuted => self.explain_refuted()?,
            Test::Open | Test::Undecidable => {}
        }
        Ok(())
    }

    /// The same for a model that a search on this monitor has just refuted.
    pub fn explain_refuted(&mut self) -> Result<(), Interruption> {
        self.effort = self.effort.max(self.monitor.update(|statistics| statistics.work()));
        let (groups, is_minimal) = self.shrink(self.parts.all(), true)?;
        (self.report)(Explanation::Conflict { groups, is_minimal });
        Ok(())
    }

    fn budget(&self) -> u64 {
        MIN_BUDGET.max(self.effort.saturating_mul(BUDGET_FACTOR))
    }

    fn test(&mut self, groups: &[usize], budget: u64) -> Result<Test, Interruption> {
        let (verdict, solution, work) = self.search(&self.parts.model_of(groups), budget)?;
        Ok(match (solution, verdict) {
            (Some(values), _) => Test::Solved(values),
            (None, Verdict::Complete) => {
                self.effort = work;
                Test::Refuted
            }
            (None, Verdict::Stopped) => Test::Open,
            (None, _) => Test::Undecidable,
        })
    }

    /// The verdict, the last solution and the work.
    fn search(&self, model: &Model, budget: u64) -> Result<(Verdict, Option<Vec<i64>>, u64), Interruption> {
        let (monitor, mut solution) = (Monitor::stopped_by(self.monitor.stop.clone()), None);
        let work = || monitor.update(|statistics| statistics.work());
        let (start, time_limit) = (self.monitor.start, self.time_limit);
        let is_late = || time_limit.is_some_and(|limit| start.elapsed() >= limit);
        let keep = |values: &[i64]| {
            solution = Some(values.to_vec());
            true
        };
        let verdict = wait_for(
            |waiter| solve::solve(model, &self.options, &monitor, waiter),
            keep,
            || work() > budget || is_late(),
        );
        if self.monitor.stop.load(Relaxed) || is_late() {
            return Err(Interruption::Stopped);
        }
        match verdict {
            // Without some constraints, variables can have wider bounds.
            Err(Error::TooLarge(_)) => Ok((Verdict::Undecided, solution, work())),
            _ => Ok((verdict.map_err(Interruption::Failed)?, solution, work())),
        }
    }

    /// From groups that cannot hold together to fewer, and whether those are minimal. Unless `is_final`, it keeps what
    /// is hard to test, and reports nothing.
    ///
    /// It tries to delete a run of groups, which doubles after a success and is halved after a failure
    /// (Marques-Silva, Janota and Belov, 2013). So `k` of `n` groups take about `2k·log(n/k)` tests.
    fn shrink(&mut self, mut open: Subset, is_final: bool) -> Result<(Subset, bool), Interruption> {
        let mut needed = Vec::new();
        let progress = |this: &mut Self, groups: Subset| {
            if is_final {
                (this.report)(Explanation::Conflict { groups, is_minimal: false });
            }
        };
        progress(self, open.clone());
        while let Some(core) = self.smaller_core(&open)? {
            open = core;
            progress(self, open.clone());
        }
        let (mut run, mut patience, mut is_minimal) = (open.len().div_ceil(8), 1u64, true);
        // Those whose tests have run out of work. They come again, with more.
        let mut hard = Vec::new();
        while !open.is_empty() {
            run = run.clamp(1, open.len());
            let rest = [&needed, &hard, &open[..open.len() - run]].concat();
            match self.test(&rest, self.budget().saturating_mul(patience))? {
                Test::Refuted => {
                    open.truncate(open.len() - run);
                    run *= 2;
                    progress(self, rest);
                }
                _ if run > 1 => run /= 2,
                Test::Open if is_final => hard.extend(open.pop()),
                test => {
                    is_minimal &= matches!(test, Test::Solved(_));
                    needed.extend(open.pop());
                }
            }
            if open.is_empty() {
                (open, patience) = (std::mem::take(&mut hard), patience.saturating_mul(BUDGET_FACTOR));
            }
        }
        Ok((needed, is_minimal))
    }

    /// A part of `groups` that is refuted too, and smaller by a tenth.
    fn smaller_core(&mut self, groups: &[usize]) -> Result<Option<Subset>, Interruption> {
        let budget = self.budget().saturating_mul(BUDGET_FACTOR);
        let guess = core::guess(self.parts, groups, &self.options, self.monitor, budget);
        let Some(core) = guess.filter(|core| 10 * core.len() < 9 * groups.len()) else { return Ok(None) };
        Ok(matches!(self.test(&core, budget)?, Test::Refuted).then_some(core))
    }
}
