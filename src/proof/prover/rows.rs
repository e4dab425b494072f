//! Conditional linear inequalities, propagated on bounds.

use std::cmp::Reverse;

use num_integer::Integer;

use super::trail::{Event, Reason};
use super::{Conflict, Prover, Status};
use crate::proof::encoding::{Int, Row, Var};
use crate::proof::steps::Step;

/// A variable that rises this often in one propagation is checked for a cycle, and again at each doubling.
const CREEP: u32 = 8;
/// After this many rises, it is left to search.
const MAX_RISES: u32 = 1 << 10;

pub struct Inequality {
    /// Its terms are in the order of how far they can move the sum, the farthest first.
    pub row: Row,
    pub step: Step,
    /// By how much the sum can rise from its minimum, after the events that have been counted.
    pub slack: Int,
    /// How far the first term can move it.
    reach: Int,
    is_queued: bool,
}

#[derive(Default)]
pub struct Rows {
    pub all: Vec<Inequality>,
    /// By variable, its rows, each with the coefficient. That of a condition is 0.
    pub uses: Vec<Vec<(u32, u64)>>,
    /// The first event that has not been counted.
    pub head: usize,
    pub queue: Vec<u32>,
    /// By variable, a call of `propagate`, and how often rows have raised the variable in it.
    rises: Vec<(u32, u32)>,
    pub call: u32,
}

impl Rows {
    pub fn new(variables: usize) -> Self {
        Self {
            uses: vec![Vec::new(); 2 * variables],
            rises: vec![(0, 0); 2 * variables],
            head: 1,
            ..Self::default()
        }
    }

    pub fn grow(&mut self, variables: usize) {
        self.uses.resize(2 * variables, Vec::new());
        self.rises.resize(2 * variables, (0, 0));
    }

    pub fn rises(&self, var: Var) -> u32 {
        Some(self.rises[var.index()]).filter(|rises| rises.0 == self.call).map_or(0, |rises| rises.1)
    }

    /// Takes back the events from `height` on.
    pub fn undo(&mut self, events: &[Event], height: usize) {
        for event in &events[height.min(self.head)..self.head] {
            for &(row, factor) in &self.uses[event.var.index()] {
                self.all[row as usize].slack += Int::from(factor) * (event.bound - event.old);
            }
        }
        self.head = self.head.min(height);
        self.queue.drain(..).for_each(|row| self.all[row as usize].is_queued = false);
    }
}

impl Prover<'_> {
    /// Divides a row by the greatest common divisor of its coefficients, and rounds its constant.
    pub(super) fn tighten(&mut self, mut row: Row, step: Step) -> (Row, Step) {
        let divisor = row.sum.terms.iter().fold(0, |divisor, term| term.0.gcd(&divisor));
        // The coefficient of a condition that is also a term would spoil the rounding.
        let is_term = |var: Var| row.sum.terms.iter().any(|term| term.1.id() == var.id());
        if divisor <= 1 || row.conditions.iter().any(|&condition| is_term(self.formula.atom(condition).0)) {
            return (row, step);
        }
        row.sum.terms.iter_mut().for_each(|term| term.0 /= divisor);
        row.sum.constant = Integer::div_ceil(&row.sum.constant, &divisor.into());
        (row, self.steps.sum([(1, step)], divisor))
    }

    pub(super) fn reach(&self, (factor, var): (u64, Var)) -> Int {
        Int::from(factor) * (self.formula.max(var) - self.formula.min(var))
    }

    /// Adds a row, which is propagated with the next events.
    pub fn add_row(&mut self, row: Row, step: Step) {
        let ((mut row, step), number) = (self.tighten(row, step), self.rows.all.len() as u32);
        row.sum.terms.sort_by_key(|&term| Reverse(self.reach(term)));
        let counted = |var: Var| match self.trail.before(var, self.rows.head as u32) {
            0 => self.formula.min(var),
            event => self.trail.event(event).bound,
        };
        let slack =
            -row.sum.constant - row.sum.times(1).map(|(factor, var)| factor * counted(var)).sum::<Int>();
        let conditions = row.conditions.iter().map(|&condition| (0, self.formula.atom(condition).0));
        for (factor, var) in row.sum.terms.iter().copied().chain(conditions) {
            self.rows.uses[var.index()].push((number, factor));
        }
        let reach = row.sum.terms.first().map_or(0, |&term| self.reach(term));
        self.rows.all.push(Inequality { row, step, slack, reach, is_queued: true });
        self.rows.queue.push(number);
    }

    /// Removes all but the first `count` rows. None may be queued.
    pub(super) fn truncate_rows(&mut self, count: usize) {
        for Inequality { row, .. } in self.rows.all.drain(count..) {
            let conditions = row.conditions.iter().map(|&condition| self.formula.atom(condition).0);
            row.sum
                .terms
                .iter()
                .map(|term| term.1)
                .chain(conditions)
                .for_each(|var| _ = self.rows.uses[var.index()].pop());
        }
    }

    /// Brings each slack up to date, and queues the rows that may propagate.
    pub(super) fn count_events(&mut self) {
        let Self { rows, trail, .. } = self;
        for event in &trail.events[std::mem::replace(&mut rows.head, trail.events.len())..] {
            for &(number, factor) in &rows.uses[event.var.index()] {
                let row = &mut rows.all[number as usize];
                row.slack -= Int::from(factor) * (event.bound - event.old);
                if row.slack < row.reach && !std::mem::replace(&mut row.is_queued, true) {
                    rows.queue.push(number);
                }
            }
        }
    }

    /// Lets the rows see the events so far, but not those that they add.
    pub(super) fn propagate_rows(&mut self) -> Status {
        self.count_events();
        let queue = std::mem::take(&mut self.rows.queue);
        queue.iter().for_each(|&row| self.rows.all[row as usize].is_queued = false);
        // A row that is violated already gives the shortest justification.
        let is_violated =
            |row: &Inequality| row.slack < 0 && row.row.conditions.iter().all(|&lit| self.is_true(lit));
        if let Some(&row) = queue.iter().find(|&&row| is_violated(&self.rows.all[row as usize])) {
            return Err(Conflict::Row(row));
        }
        queue.into_iter().try_for_each(|row| self.propagate_row(row))
    }

    fn propagate_row(&mut self, number: u32) -> Status {
        let Inequality { ref row, slack, .. } = self.rows.all[number as usize];
        let mut open = row.conditions.iter().filter(|&&condition| !self.is_true(condition));
        match (open.next(), open.next()) {
            (None, _) if slack < 0 => Err(Conflict::Row(number)),
            (None, _) => self.bound_terms(number),
            (Some(&condition), None) if slack < 0 => {
                self.assign(!condition, Reason::Condition(number));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn bound_terms(&mut self, number: u32) -> Status {
        let (slack, mut creeping) = (self.rows.all[number as usize].slack, None);
        for position in 0..self.rows.all[number as usize].row.sum.terms.len() {
            let (factor, var) = self.rows.all[number as usize].row.sum.terms[position];
            if self.reach((factor, var)) <= slack {
                break;
            }
            if Int::from(factor) * (self.trail.max(var) - self.trail.min(var)) <= slack {
                continue;
            }
            // If `var` has risen since the slack was counted, this is weaker than it could be, and the row comes again.
            let rises = self.rows.rises(-var) + 1;
            if rises <= MAX_RISES {
                creeping = creeping.or((rises >= CREEP && rises.is_power_of_two()).then(|| self.trail.now()));
                self.rows.rises[(-var).index()] = (self.rows.call, rises);
                self.trail
                    .raise((-var, -self.trail.min(var) - slack / Int::from(factor)), Reason::Term(number));
            }
        }
        creeping.into_iter().for_each(|event| self.add_up_cycle(event));
        Ok(())
    }
}
