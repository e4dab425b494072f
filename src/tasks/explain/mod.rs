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
mod wording;

pub use labels::Source;
pub use parts::Parts;
pub use wording::NO_VERDICT;

use crate::shared::Monitor;
use crate::solver::{Limits, Query, Settings};
use crate::tasks::cores::{self, BUDGET_FACTOR, Core, Interruption, Subset, Test};
use crate::tasks::solve;

/// It names groups by their positions in [`Parts`].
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

pub struct Explainer<'a> {
    tester: Tester<'a>,
    /// It hears of each better explanation, and the last is the result.
    report: &'a mut dyn FnMut(Explanation),
}

/// Searches subsets of the groups.
struct Tester<'a> {
    parts: &'a Parts<'a>,
    settings: Settings,
    monitor: &'a Monitor,
}

impl Tester<'_> {
    fn test(&self, groups: &[usize], budget: u64) -> Result<Test, Interruption> {
        let query = Query { limits: Limits { work: Some(budget), ..Limits::default() }, ..Query::default() };
        Test::of(solve::answer(&self.parts.model_of(groups), &query, &self.settings, self.monitor), |_| {
            groups.to_vec()
        })
    }

    /// A part of `groups` that is refuted too, and smaller by a tenth, with the work that this has taken.
    fn smaller_core(&self, groups: &[usize], effort: u64) -> Result<Option<(Subset, u64)>, Interruption> {
        let budget = cores::budget(effort).saturating_mul(BUDGET_FACTOR);
        let guess = core::guess(self.parts, groups, &self.settings, self.monitor, budget);
        let Some(core) = guess.filter(|core| 10 * core.len() < 9 * groups.len()) else { return Ok(None) };
        Ok(if let Test::Refuted(core, effort) = self.test(&core, budget)? {
            Some((core, effort))
        } else {
            None
        })
    }
}

impl<'a> Explainer<'a> {
    pub fn new(
        parts: &'a Parts<'a>,
        settings: &Settings,
        monitor: &'a Monitor,
        report: &'a mut dyn FnMut(Explanation),
    ) -> Self {
        let settings = Settings { free: true, watch: None, ..settings.clone() };
        Self { tester: Tester { parts, settings, monitor }, report }
    }

    /// Reports nothing if it cannot tell whether there is a solution.
    pub fn explain(&mut self, repairs: bool) -> Result<(), Interruption> {
        match self.tester.test(&self.tester.parts.all(), u64::MAX)? {
            Test::Solved(_) => (self.report)(Explanation::Satisfiable),
            Test::Refuted(_, effort) if repairs => self.repair(effort)?,
            Test::Refuted(_, effort) => self.explain_refuted(effort)?,
            Test::Open | Test::Undecidable => {}
        }
        Ok(())
    }

    /// The same for a model that has been refuted with the work `effort`.
    pub fn explain_refuted(&mut self, effort: u64) -> Result<(), Interruption> {
        let Core { members: groups, is_minimal } = self.shrink(self.tester.parts.all(), effort, true)?;
        (self.report)(Explanation::Conflict { groups, is_minimal });
        Ok(())
    }

    /// From groups that cannot hold together to fewer. Unless `is_final`, it keeps what is hard to test, and reports
    /// nothing.
    fn shrink(&mut self, mut groups: Subset, mut effort: u64, is_final: bool) -> Result<Core, Interruption> {
        let Self { tester, report } = self;
        let mut progress = |groups: &[usize]| {
            if is_final {
                report(Explanation::Conflict { groups: groups.to_vec(), is_minimal: false });
            }
        };
        progress(&groups);
        while let Some(smaller) = tester.smaller_core(&groups, effort)? {
            (groups, effort) = smaller;
            progress(&groups);
        }
        cores::shrink(groups, effort, is_final, |groups, budget| tester.test(groups, budget), progress)
    }
}
