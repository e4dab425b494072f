//! Making a core minimal: from things that cannot hold together, to some of which each is needed for that.
//!
//! It tries to delete a run of them, which doubles after a success and is halved after a failure (Marques-Silva, Janota
//! and Belov, 2013). So `k` of `n` take about `2k·log(n/k)` tests. A refutation that uses fewer than it was given
//! deletes the others too.

use std::ops::ControlFlow::Continue;

use rustc_hash::FxHashSet;

use crate::model::Condition;
use crate::shared::Monitor;
use crate::solver::{Answer, Error, Goal, Limits, Query, Solver, Verdict};

/// The least work that a test gets, and how many times the work of the last refutation it gets.
const MIN_BUDGET: u64 = 200_000;
pub const BUDGET_FACTOR: u64 = 4;

/// Positions in some list of assumptions or constraints.
pub type Subset = Vec<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Core {
    /// In order.
    pub members: Subset,
    /// Whether there is a solution without any one of them.
    pub is_minimal: bool,
}

pub enum Test {
    /// With those of the subset that were needed, and the work that it took.
    Refuted(Subset, u64),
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

impl Test {
    /// `used` says which of the subset an answer's core stands for.
    pub fn of(
        answer: Result<Answer, Error>,
        used: impl FnOnce(Subset) -> Subset,
    ) -> Result<Self, Interruption> {
        match answer {
            Ok(Answer { solution: Some(values), .. }) => Ok(Self::Solved(values)),
            Ok(Answer { verdict: Verdict::Complete, core: Some(core), effort, .. }) => {
                Ok(Self::Refuted(used(core), effort.work))
            }
            Ok(Answer { is_interrupted: true, .. }) => Err(Interruption::Stopped),
            Ok(Answer { verdict: Verdict::Stopped, .. }) => Ok(Self::Open),
            // With fewer constraints, variables can have wider bounds.
            Ok(_) | Err(Error::TooLarge(_)) => Ok(Self::Undecidable),
            Err(error) => Err(Interruption::Failed(error)),
        }
    }
}

/// The work for a test, after a refutation that took `effort`.
pub fn budget(effort: u64) -> u64 {
    MIN_BUDGET.max(effort.saturating_mul(BUDGET_FACTOR))
}

/// `open` has been refuted with the work `effort`. `test` gets a subset and a budget, and `report` each smaller core.
/// If `is_patient`, tests that run out of work come again with more, and otherwise their members stay.
pub fn shrink(
    mut open: Subset,
    mut effort: u64,
    is_patient: bool,
    mut test: impl FnMut(&[usize], u64) -> Result<Test, Interruption>,
    mut report: impl FnMut(&[usize]),
) -> Result<Core, Interruption> {
    let (mut run, mut patience, mut is_minimal) = (open.len().div_ceil(8), 1u64, true);
    let (mut needed, mut hard) = (Vec::new(), Vec::new());
    while !open.is_empty() {
        run = run.clamp(1, open.len());
        let rest = [&needed, &hard, &open[..open.len() - run]].concat();
        match test(&rest, budget(effort).saturating_mul(patience))? {
            Test::Refuted(core, work) => {
                report(&core);
                let core: FxHashSet<_> = core.into_iter().collect();
                for members in [&mut needed, &mut hard, &mut open] {
                    members.retain(|member| core.contains(member));
                }
                (run, effort) = (2 * run, work);
            }
            _ if run > 1 => run /= 2,
            Test::Open if is_patient => hard.extend(open.pop()),
            test => {
                is_minimal &= matches!(test, Test::Solved(_));
                needed.extend(open.pop());
            }
        }
        if open.is_empty() {
            (open, patience) = (std::mem::take(&mut hard), patience.saturating_mul(BUDGET_FACTOR));
        }
    }
    needed.sort_unstable();
    Ok(Core { members: needed, is_minimal })
}

/// A core of the assumptions, which is minimal unless the monitor stops the work. `None` if they are not refuted.
/// `report` hears of each smaller one. `goal` is not optimised: the solver's clauses are kept for that one.
pub fn of_assumptions(
    solver: &mut Solver,
    (goal, assumptions): (Goal, &[Condition]),
    monitor: &Monitor,
    mut report: impl FnMut(&[usize]),
) -> Result<Option<Core>, Error> {
    let mut test = |subset: &[usize], work: u64| {
        let assumptions = &subset.iter().map(|&position| assumptions[position].clone()).collect::<Vec<_>>();
        let limits = Limits { solutions: Some(1), work: Some(work), ..Limits::default() };
        let answer =
            solver.solve(&Query { goal, assumptions, limits, ..Query::default() }, monitor, &mut |_| {
                Continue(())
            });
        Test::of(answer, |core| core.into_iter().map(|position| subset[position]).collect())
    };
    let mut smallest = None;
    let mut note = |members: &[usize]| {
        report(members);
        smallest = Some(members.to_vec());
    };
    let end = test(&(0..assumptions.len()).collect::<Vec<_>>(), u64::MAX).and_then(|first| {
        let Test::Refuted(core, effort) = first else { return Ok(None) };
        note(&core);
        shrink(core, effort, true, test, note).map(Some)
    });
    match end {
        Ok(core) => Ok(core),
        Err(Interruption::Failed(error)) => Err(error),
        Err(Interruption::Stopped) => Ok(smallest.map(|mut members| {
            members.sort_unstable();
            Core { members, is_minimal: false }
        })),
    }
}
