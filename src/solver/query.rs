//! What a solver is asked, what it tells while it works, and what it answers.

use std::ops::ControlFlow;

use crate::lower::TooLarge;
use crate::model::{Condition, Cost, Model, Objective, Var};
use crate::shared::Effort;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    #[default]
    Any,
    /// Each solution that differs in the outputs, once.
    All,
    Best(Objective),
}

impl Goal {
    pub fn objective(self) -> Option<Objective> {
        if let Self::Best(objective) = self { Some(objective) } else { None }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Query<'a> {
    pub goal: Goal,
    /// They hold in this query only.
    pub assumptions: &'a [Condition],
    /// Values to try first, in place of the model's warm start and of earlier solutions.
    pub hint: Option<&'a [(Var, i64)]>,
    pub limits: Limits,
    /// Whether to compile the model for this query alone. That allows every rewrite and takes the assumptions for
    /// facts, so search is faster. But its clauses are not kept, and its core is all of the assumptions.
    pub is_alone: bool,
}

/// When a query ends before it is complete. Limits on time and memory are the monitor's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub solutions: Option<u64>,
    /// Over all workers, as they report it now and then.
    pub work: Option<u64>,
    /// On any one worker.
    pub conflicts: Option<u64>,
    pub good_enough: GoodEnough,
}

/// A solution is good enough once any of these is met.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GoodEnough {
    /// The most by which the bound may be better, and the same as a part of the larger of the two.
    pub absolute_gap: Option<f64>,
    pub relative_gap: Option<f64>,
    /// An objective to reach or beat.
    pub target: Option<Target>,
}

/// Not every integer is a double.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    Integer(i64),
    Float(f64),
}

impl GoodEnough {
    /// With no gap at all it says no, so that the search ends with its verdict.
    pub fn is_met(&self, best: Cost, bound: Option<Cost>) -> bool {
        let is_near = |bound: Cost| {
            self.absolute_gap.is_some_and(|gap| best.gain(bound) <= gap)
                || self.relative_gap.is_some_and(|gap| best.gap(bound) <= gap)
        };
        let is_reached = |target: Target| {
            let order = match target {
                Target::Integer(value) if !best.is_float() => best.value().cmp(&value),
                Target::Integer(value) => best.number().total_cmp(&(value as f64)),
                Target::Float(value) => (best.number() + 0.0).total_cmp(&(value + 0.0)),
            };
            if best.is_maximised() { order.is_ge() } else { order.is_le() }
        };
        bound != Some(best) && (bound.is_some_and(is_near) || self.target.is_some_and(is_reached))
    }
}

/// All that a run tells the outside.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// One that is new, or better than the last. It has passed the check against the model as stated.
    Solution { values: &'a [i64], finder: Finder },
    /// No solution costs less.
    Bound(Cost),
    /// The last solution is optimal, and those that follow are as good.
    Optimum,
    /// What has been spent since the last such event.
    Progress(Effort),
}

/// A worker and its subsolver.
pub type Finder = (usize, &'static str);

/// It hears of each event, from any thread but one at a time, until it breaks.
pub type Sink<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send + 'a);

/// What a sink returns if it is to go on, or not.
pub fn flow(goes_on: bool) -> ControlFlow<()> {
    if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// There is no other solution, or no better one.
    Complete,
    Stopped,
    /// The search is complete only within the bounds that had to be assumed.
    WithinAssumedBounds,
    /// The search has ended, but some floats could be neither refuted nor accepted.
    Undecided,
    /// There are solutions of ever lower cost.
    Unbounded,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub verdict: Verdict,
    /// The last one, which is the best.
    pub solution: Option<Vec<i64>>,
    pub bound: Option<Cost>,
    /// If search has been exhausted without a solution, the positions of assumptions that are enough for that, in order.
    /// It proves what the verdict says.
    pub core: Option<Vec<usize>>,
    pub effort: Effort,
    /// Whether the sink or the monitor has asked for the end, so that no further query is wanted.
    pub is_interrupted: bool,
}

impl Answer {
    /// Whether it is shown that there is no solution.
    pub fn is_refuted(&self) -> bool {
        self.verdict == Verdict::Complete && self.solution.is_none()
    }

    /// Adds a later query of the same task, which has ended with `verdict`. The task is complete if both are.
    pub fn go_on(&mut self, later: &Self, verdict: Verdict) {
        self.effort += later.effort;
        self.is_interrupted = later.is_interrupted;
        if verdict != Verdict::Complete {
            self.verdict = verdict;
        }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("a proof needs bounds on every variable")]
    Unbounded,
    #[error("internal error: a solution failed the final check, on {0}, and was not printed")]
    WrongSolution(String),
    #[error("internal error: every search thread has crashed")]
    Crashed,
}

/// Checks a solution with code that no propagator uses.
pub fn check(model: &Model, assumptions: &[Condition], values: &[i64], tolerance: f64) -> Result<(), Error> {
    use crate::model::check::{Violation, solution_within};
    let culprit = match solution_within(model, values, tolerance) {
        Err(Violation::Domain(var)) => Some(format!("the domain of variable {}", var.0)),
        Err(Violation::Constraint(index)) => {
            Some(format!("constraint {index} ({})", model.constraints[index].name()))
        }
        Ok(()) => {
            let is_broken =
                |condition: &Condition| !model.is_float(condition.var) && !condition.holds(values);
            assumptions.iter().position(is_broken).map(|index| format!("assumption {index}"))
        }
    };
    culprit.map_or(Ok(()), |culprit| Err(Error::WrongSolution(culprit)))
}
