//! The current domains, and the trail that records how they came about.
//!
//! Every change is a rise of one lower bound. A literal is only a cache of an atom's truth: it has
//! no event of its own, so it can be created, and dropped again, at any time.

use super::clauses::ClauseRef;
use super::debug_solution::DebugSolution;
use super::integer::Integer;
use super::journal::Recorder;
use super::past::Bookmarks;
use super::{Atom, Lit, Var, View};

/// An inference contradicted the domains. The store holds the details for analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict;

pub type Status = Result<(), Conflict>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Decision,
    /// This literal alone.
    Implied(Lit),
    /// The clause, whose first literal is the consequence.
    Clause(ClauseRef),
    /// An eager explanation: a range of the store's stack of atoms.
    Listed {
        start: u32,
        end: u32,
    },
    /// A lazy explanation: the propagator gives it if analysis asks.
    Lazy {
        propagator: u32,
        code: u32,
    },
}

/// One rise of a lower bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub var: Var,
    /// The event before this one on `var`. Event 0 stands for all that holds at the root.
    pub previous: u32,
    pub old: i64,
    /// What the reason shows. The new bound is higher if this value is a hole.
    pub proved: i64,
    pub reason: Reason,
    pub level: u32,
}

/// One side of a variable: that of `x` or that of `-x`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Side {
    pub min: i64,
    pub event: u32,
    kind: u32,
}

pub(super) enum Kind {
    /// The literal that says that this side has risen.
    Boolean(Lit),
    /// The position in [`Store::integers`].
    Integer(usize),
}

impl Side {
    pub fn new(min: i64, kind: Kind) -> Self {
        let kind = match kind {
            Kind::Boolean(lit) => lit.0 << 1,
            Kind::Integer(index) => (index as u32) << 1 | 1,
        };
        Self { min, event: 0, kind }
    }

    pub fn kind(self) -> Kind {
        if self.kind & 1 == 0 {
            Kind::Boolean(Lit(self.kind >> 1))
        } else {
            Kind::Integer(self.kind as usize >> 1)
        }
    }
}

/// The atom that a literal stands for and, while it is true, the event that made it so.
#[derive(Clone, Copy, Debug)]
pub(super) struct Meaning {
    pub bound: i64,
    pub var: Var,
    pub event: u32,
}

/// A trailed (reversible) number: it is restored on backtracking.
#[derive(Clone, Copy, Debug)]
pub struct Cell(u32);

/// The heights of the stacks when a decision was taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub trail: usize,
    holes: usize,
    listed: usize,
    cells: usize,
}

#[derive(Clone, Debug)]
pub struct Store {
    pub(super) sides: Vec<Side>,
    pub(super) root_mins: Vec<i64>,
    pub(super) integers: Vec<Integer>,
    pub(super) meanings: Vec<Meaning>,
    /// For each literal: 1 if true, -1 if false, and otherwise 0.
    pub(super) truth: Vec<i8>,
    pub(super) trail: Vec<Event>,
    /// The variables that have lost a value, of those that ask for it. The trail has only the value's literal.
    pub(super) holes: Vec<Var>,
    pub(super) bookmarks: Bookmarks,
    pub(super) levels: Vec<Level>,
    /// How many of the levels hold assumptions: 0 or 1.
    pub(super) base: usize,
    pub(super) listed: Vec<Atom>,
    cells: Vec<i64>,
    saved_cells: Vec<(Cell, i64)>,
    /// Changes that propagation has yet to act on.
    pub(super) fresh_lits: Vec<Lit>,
    pub(super) fresh_bounds: Vec<Var>,
    /// The inference that failed.
    pub(super) failure: (Atom, Reason),
    /// The propagator that is running.
    pub(super) running: u32,
    pub(super) debug_solution: Option<Box<DebugSolution>>,
    /// Present if the run is to be proved.
    pub(super) recorder: Option<Box<Recorder>>,
    /// Effort so far, in steps of roughly equal cost. Budgets count this and never the clock.
    pub work: u64,
}

impl Store {
    pub(super) fn new() -> Self {
        let root = Event {
            var: Var::ZERO,
            previous: 0,
            old: i64::MIN,
            proved: 0,
            reason: Reason::Decision,
            level: 0,
        };
        Self {
            sides: [Lit::FALSE, Lit::TRUE].map(|lit| Side::new(0, Kind::Boolean(lit))).into(),
            root_mins: vec![0, 0],
            integers: Vec::new(),
            meanings: [Atom::FALSE, Atom::TRUE]
                .map(|Atom { var, bound }| Meaning { bound, var, event: 0 })
                .into(),
            truth: vec![-1, 1],
            trail: vec![root],
            holes: Vec::new(),
            bookmarks: Bookmarks::default(),
            levels: Vec::new(),
            base: 0,
            listed: Vec::new(),
            cells: Vec::new(),
            saved_cells: Vec::new(),
            fresh_lits: Vec::new(),
            fresh_bounds: Vec::new(),
            failure: (Atom::FALSE, Reason::Decision),
            running: 0,
            debug_solution: None,
            recorder: None,
            work: 0,
        }
    }

    /// The number of decisions in force.
    pub fn level(&self) -> usize {
        self.levels.len()
    }

    /// The memory that the current branch takes.
    pub fn trail_bytes(&self) -> usize {
        size_of_val(&self.trail[..]) + size_of_val(&self.listed[..])
    }

    pub fn vars(&self) -> impl ExactSizeIterator<Item = Var> + use<> {
        (0..self.sides.len() as u32).step_by(2).map(Var)
    }

    pub fn min(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        view.at(self.sides[view.var.index()].min)
    }

    pub fn max(&self, view: impl Into<View>) -> i64 {
        -self.min(-view.into())
    }

    pub fn root_min(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        view.at(self.root_mins[view.var.index()])
    }

    pub fn root_max(&self, view: impl Into<View>) -> i64 {
        -self.root_min(-view.into())
    }

    pub fn is_fixed(&self, var: Var) -> bool {
        self.min(var) == self.max(var)
    }

    pub fn value(&self, view: View) -> Option<i64> {
        self.is_fixed(view.var).then(|| self.min(view))
    }

    /// The atom that states the current lower bound.
    pub fn min_atom(&self, view: impl Into<View>) -> Atom {
        let var = view.into().var;
        var.at_least(self.min(var))
    }

    pub fn max_atom(&self, view: impl Into<View>) -> Atom {
        self.min_atom(-view.into())
    }

    /// The atom that keeps an open variable in the lower half of its range.
    pub fn lower_half(&self, var: Var) -> Atom {
        var.at_most(self.min(var) + (self.max(var) - self.min(var)) / 2)
    }

    pub fn holds(&self, atom: Atom) -> bool {
        self.min(atom.var) >= atom.bound
    }

    pub fn is_true(&self, lit: Lit) -> bool {
        self.truth[lit.index()] > 0
    }

    pub fn is_false(&self, lit: Lit) -> bool {
        self.truth[lit.index()] < 0
    }

    pub fn is_open(&self, lit: Lit) -> bool {
        self.truth[lit.index()] == 0
    }

    pub fn atom(&self, lit: Lit) -> Atom {
        let Meaning { var, bound, .. } = self.meanings[lit.index()];
        Atom { var, bound }
    }

    /// The variables whose lower bounds have risen since the last decision, some perhaps twice.
    pub fn risen(&self) -> impl Iterator<Item = Var> + '_ {
        self.trail[self.levels.last().map_or(1, |level| level.trail)..].iter().map(|event| event.var)
    }

    /// A point in the history of the current branch. Its first number is never 0.
    pub fn moment(&self) -> [usize; 2] {
        [self.trail.len(), self.holes.len()]
    }

    /// The variables whose bounds have moved since then, or which have lost a value after [`Self::log_holes`].
    pub fn changed_since(&self, [events, holes]: [usize; 2]) -> impl Iterator<Item = Var> + '_ {
        self.trail[events..].iter().map(|event| event.var).chain(self.holes[holes..].iter().copied())
    }

    pub fn log_holes(&mut self, var: Var) {
        if let Kind::Integer(index) = self.sides[var.index()].kind() {
            self.integers[index].logs_holes = true;
        }
    }

    /// What was inferred before the last decision, in order.
    pub fn settled(&self) -> impl ExactSizeIterator<Item = Atom> + '_ {
        let events = &self.trail[1..self.levels.last().map_or(1, |level| level.trail)];
        events.iter().map(|event| event.var.at_least(event.proved))
    }

    /// The position on the trail at which a true literal became true.
    pub fn time_of(&self, lit: Lit) -> u32 {
        self.meanings[lit.index()].event
    }

    /// A reason that several inferences can share.
    pub fn reason(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Reason {
        let start = self.listed.len() as u32;
        if !self.levels.is_empty() {
            self.listed.extend(atoms);
        }
        Reason::Listed { start, end: self.listed.len() as u32 }
    }

    /// A reason that the running propagator will spell out from `code` if analysis needs it.
    pub fn lazy(&self, code: usize) -> Reason {
        Reason::Lazy { propagator: self.running, code: code as u32 }
    }

    /// Makes `atom` true because all of `because` are.
    pub fn infer(&mut self, atom: Atom, because: impl IntoIterator<Item = Atom>) -> Status {
        if self.holds(atom) {
            return Ok(());
        }
        let reason = self.reason(because);
        self.set(atom, reason)
    }

    pub fn fail(&mut self, because: impl IntoIterator<Item = Atom>) -> Status {
        self.infer(Atom::FALSE, because)
    }

    pub fn assign(&mut self, lit: Lit, reason: Reason) -> Status {
        if self.is_true(lit) { Ok(()) } else { self.set(self.atom(lit), reason) }
    }

    pub fn set(&mut self, atom: Atom, reason: Reason) -> Status {
        let Atom { var, bound } = atom;
        let side = self.sides[var.index()];
        if bound <= side.min {
            return Ok(());
        }
        self.suspect(atom, reason);
        if bound > self.max(var) {
            self.failure = (atom, reason);
            if self.levels.is_empty() {
                self.record_bound(atom);
            }
            return Err(Conflict);
        }
        let level = self.levels.len() as u32;
        let event = if level == 0 { 0 } else { self.trail.len() as u32 };
        let mut settle = |lit: Lit| {
            self.truth[lit.index()] = 1;
            self.truth[(!lit).index()] = -1;
            self.meanings[lit.index()].event = event;
            self.fresh_lits.push(lit);
        };
        let min = match side.kind() {
            Kind::Boolean(lit) => {
                settle(lit);
                bound
            }
            Kind::Integer(index) => {
                let integer = &self.integers[index];
                let min = integer.snap(var, bound);
                integer.passed(var, side.min, min).for_each(settle);
                if integer.announced[var.index() & 1] == side.min {
                    self.fresh_bounds.push(var);
                }
                min
            }
        };
        self.sides[var.index()] = Side { min, event, ..side };
        if level == 0 {
            self.root_mins[var.index()] = min;
            self.record_bound(atom);
        } else {
            self.trail.push(Event { var, previous: side.event, old: side.min, proved: bound, reason, level });
        }
        self.work += 2;
        Ok(())
    }

    pub fn new_cell(&mut self, value: i64) -> Cell {
        self.cells.push(value);
        Cell(self.cells.len() as u32 - 1)
    }

    pub fn read(&self, cell: Cell) -> i64 {
        self.cells[cell.0 as usize]
    }

    pub fn write(&mut self, cell: Cell, value: i64) {
        let old = std::mem::replace(&mut self.cells[cell.0 as usize], value);
        if !self.levels.is_empty() {
            self.saved_cells.push((cell, old));
        }
    }

    /// A write that is often of the value that the cell has already.
    pub fn update(&mut self, cell: Cell, value: i64) {
        if self.read(cell) != value {
            self.write(cell, value);
        }
    }

    pub(super) fn open_level(&mut self) {
        self.levels.push(Level {
            trail: self.trail.len(),
            holes: self.holes.len(),
            listed: self.listed.len(),
            cells: self.saved_cells.len(),
        });
    }

    /// Makes all that the only level holds part of the root.
    pub(super) fn merge_into_root(&mut self) {
        for event in self.trail.split_off(1) {
            self.record_bound(event.var.at_least(event.proved));
            let side = &mut self.sides[event.var.index()];
            (side.event, self.root_mins[event.var.index()]) = (0, side.min);
        }
        self.meanings.iter_mut().for_each(|meaning| meaning.event = 0);
        self.levels.clear();
        self.holes.clear();
        self.listed.clear();
        self.saved_cells.clear();
    }

    /// Undoes all but the first `level` decisions, and reports each literal that is no longer true.
    pub(super) fn backtrack(&mut self, level: usize, mut released: impl FnMut(Lit)) {
        let Some(&heights) = self.levels.get(level) else { return };
        let mut release = |lit: Lit| {
            self.truth[lit.index()] = 0;
            self.truth[(!lit).index()] = 0;
            released(lit);
        };
        for event in self.trail.drain(heights.trail..).rev() {
            let side = &mut self.sides[event.var.index()];
            match side.kind() {
                Kind::Boolean(lit) => release(lit),
                Kind::Integer(index) => {
                    let integer = &mut self.integers[index];
                    integer.announced[event.var.index() & 1] = event.old;
                    integer.passed(event.var, event.old, side.min).for_each(&mut release);
                }
            }
            (side.min, side.event) = (event.old, event.previous);
        }
        for (cell, old) in self.saved_cells.drain(heights.cells..).rev() {
            self.cells[cell.0 as usize] = old;
        }
        self.debug_solution.iter_mut().for_each(|known| known.suspects.clear());
        self.holes.truncate(heights.holes);
        self.listed.truncate(heights.listed);
        self.levels.truncate(level);
        self.base = self.base.min(level);
        self.fresh_lits.clear();
        self.fresh_bounds.clear();
    }
}
