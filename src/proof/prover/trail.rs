//! The bounds of the formula's variables, and how they came about.

use crate::proof::encoding::{Formula, Int, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Assumed,
    Clause(u32),
    /// The row, whose conditions hold, bounds one of its terms.
    Term(u32),
    /// The row's sum is too large, so its last open condition is false.
    Condition(u32),
}

/// One rise of a lower bound.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub var: Var,
    pub old: Int,
    pub bound: Int,
    /// The event before this one on `var`. Event 0 stands for the bounds that the bits give.
    pub previous: u32,
    pub level: u32,
    pub reason: Reason,
}

/// Level 0 is the root. Level 1 denies the lemma that is being justified, and each higher one is a decision.
pub struct Trail {
    /// By [`Var::index`], the lower bound and the event that gave it.
    mins: Vec<Int>,
    latest: Vec<u32>,
    pub events: Vec<Event>,
    /// The number of events when each level was opened.
    pub levels: Vec<usize>,
}

impl Trail {
    pub fn new(formula: &Formula) -> Self {
        let start =
            Event { var: Var::from_id(0), old: 0, bound: 0, previous: 0, level: 0, reason: Reason::Assumed };
        let mut trail =
            Self { latest: Vec::new(), mins: Vec::new(), events: vec![start], levels: Vec::new() };
        trail.grow(formula);
        trail
    }

    /// Takes in the formula's new variables.
    pub fn grow(&mut self, formula: &Formula) {
        let vars =
            (self.mins.len() / 2..formula.variables.len()).map(Var::from_id).flat_map(|var| [var, -var]);
        self.mins.extend(vars.map(|var| formula.min(var)));
        self.latest.resize(self.mins.len(), 0);
    }

    pub fn min(&self, var: Var) -> Int {
        self.mins[var.index()]
    }

    pub fn max(&self, var: Var) -> Int {
        -self.min(-var)
    }

    pub fn is_open(&self, var: Var) -> bool {
        self.min(var) < self.max(var)
    }

    pub fn holds(&self, (var, bound): (Var, Int)) -> bool {
        self.min(var) >= bound
    }

    pub fn event(&self, event: u32) -> &Event {
        &self.events[event as usize]
    }

    /// The time of the next event.
    pub fn now(&self) -> u32 {
        self.events.len() as u32
    }

    pub fn open_level(&mut self) {
        self.levels.push(self.events.len());
    }

    /// The bound must be above the lower one, and not above the upper one.
    pub fn raise(&mut self, (var, bound): (Var, Int), reason: Reason) {
        debug_assert!(self.min(var) < bound && bound <= self.max(var));
        let old = std::mem::replace(&mut self.mins[var.index()], bound);
        let previous = std::mem::replace(&mut self.latest[var.index()], self.events.len() as u32);
        self.events.push(Event { var, old, bound, previous, level: self.levels.len() as u32, reason });
    }

    pub fn truncate(&mut self, height: usize) {
        for event in self.events.drain(height..).rev() {
            (self.mins[event.var.index()], self.latest[event.var.index()]) = (event.old, event.previous);
        }
    }

    /// The last event on `var` before `time`.
    pub fn before(&self, var: Var, time: u32) -> u32 {
        let mut event = self.latest[var.index()];
        while event >= time {
            event = self.event(event).previous;
        }
        event
    }

    /// The first event that made a bound hold, which it did at `time`. At the root, any will do.
    pub fn cause(&self, (var, bound): (Var, Int), time: u32) -> u32 {
        let mut event = self.before(var, time);
        while self.event(event).level > 0 && self.event(event).old >= bound {
            event = self.event(event).previous;
        }
        event
    }
}
