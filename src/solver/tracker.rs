//! Keeps the score of one query: it passes on the events that are news, and ends the query at its limits.

use std::ops::ControlFlow;

use super::{Answer, Event, Query, Sink, Verdict, flow};
use crate::model::{Cost, Model};
use crate::shared::Effort;

pub struct Tracker<'a> {
    pub model: &'a Model,
    pub query: &'a Query<'a>,
    sink: Sink<'a>,
    solution: Option<Vec<i64>>,
    solutions: u64,
    best: Option<Cost>,
    bound: Option<Cost>,
    effort: Effort,
    /// Whether the sink has broken, and whether a limit is reached. After either, no solution is passed on.
    is_interrupted: bool,
    is_satisfied: bool,
    /// Whether a solution has come too late. A verdict may rest on it.
    has_lost: bool,
}

impl<'a> Tracker<'a> {
    pub fn new(model: &'a Model, query: &'a Query<'a>, sink: Sink<'a>) -> Self {
        let (solution, solutions, best, bound, effort, is_interrupted, is_satisfied, has_lost) =
            Default::default();
        Self {
            model,
            query,
            sink,
            solution,
            solutions,
            best,
            bound,
            effort,
            is_interrupted,
            is_satisfied,
            has_lost,
        }
    }

    pub fn is_over(&self) -> bool {
        self.is_interrupted || self.is_satisfied
    }

    pub fn tell(&mut self, event: Event) -> ControlFlow<()> {
        if self.is_news(event) && !self.is_interrupted {
            self.is_interrupted = (self.sink)(event).is_break();
        }
        let limits = &self.query.limits;
        self.is_satisfied |= limits.solutions.is_some_and(|limit| self.solutions >= limit)
            || limits.work.is_some_and(|limit| self.effort.work >= limit)
            || self.best.is_some_and(|best| limits.good_enough.is_met(best, self.bound));
        flow(!self.is_over())
    }

    fn is_news(&mut self, event: Event) -> bool {
        match event {
            Event::Solution { values, .. } => {
                let cost =
                    self.query.goal.objective().map(|objective| Cost::of(self.model, objective, values));
                if self.best.is_some() && cost >= self.best {
                    return false;
                }
                if self.is_over() {
                    self.has_lost = true;
                    return false;
                }
                (self.solution, self.solutions, self.best) =
                    (Some(values.to_vec()), self.solutions + 1, cost);
            }
            Event::Bound(bound) if Some(bound) <= self.bound => return false,
            Event::Bound(bound) => self.bound = Some(bound),
            Event::Progress(effort) => self.effort += effort,
            Event::Optimum => {}
        }
        true
    }

    /// `core` is absent if search cannot say which assumptions it has used.
    pub fn answer(mut self, verdict: Verdict, core: Option<Vec<usize>>, is_stopped: bool) -> Answer {
        let verdict = if self.has_lost { Verdict::Stopped } else { verdict };
        if let (Verdict::Complete, Some(best)) = (verdict, self.best) {
            _ = self.tell(Event::Bound(best));
        }
        let is_refuted = verdict != Verdict::Stopped && self.solution.is_none();
        Answer {
            core: is_refuted.then(|| core.unwrap_or_else(|| (0..self.query.assumptions.len()).collect())),
            is_interrupted: self.is_interrupted || is_stopped,
            bound: self.bound.filter(|_| !is_refuted),
            solution: self.solution,
            effort: self.effort,
            verdict,
        }
    }
}
