//! The engine of lazy clause generation (LCG; Ohrimenko, Stuckey and Codish, 2009): a conflict-driven clause learning
//! (CDCL) solver over integer bounds, in which every propagator explains its inferences.
//!
//! It knows no constraint and no format. Constraints are [`Propagator`]s and clauses, and a search
//! drives it through [`Engine::decide`], [`Engine::propagate`] and [`Engine::resolve_conflict`].
//!
//! To read it, start with `atom` and `store` for the domains and the trail, go on to `propagate` and `clauses`, and
//! end with `analyze`, `minimize` and `reduce` for learning.

mod activity;
mod analyze;
mod atom;
#[cfg(test)]
mod audit;
mod base;
mod cells;
mod clauses;
mod cycles;
mod debug_solution;
mod inequality;
mod integer;
mod journal;
mod ladder;
mod minimize;
mod past;
mod propagate;
mod propagator;
mod reduce;
mod store;
#[cfg(test)]
mod tests;
mod values;
mod variables;
mod vivify;

use std::ops::Range;
use std::sync::Arc;

pub use atom::{Atom, Lit, Var, View};
pub use cells::Bound;
pub use inequality::{Inequality, Linearization};
pub use journal::{Combination, Journal, Quantity, Source, Split, Sum};
pub use past::Past;
pub use propagator::{Cost, Propagator, Subscriptions, Trigger};
pub use store::{Cell, Conflict, Reason, Status, Store};

use crate::parameters::Parameters;
use activity::Activity;
use analyze::Analysis;
use clauses::{Action, Arena, ClauseRef, Quality, Watch, Watches};
use cycles::Creep;
use propagator::Queue;
use reduce::Reduction;
use store::Kind;

#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub decisions: u64,
    pub conflicts: u64,
    pub propagations: u64,
    pub learnt_literals: u64,
    pub peak_depth: u64,
    /// Counted by search.
    pub restarts: u64,
    /// The bounds that probing has raised, also counted by search.
    pub probed: u64,
    pub vivified: u64,
}

impl Statistics {
    /// Combines each count with that of `other`, and keeps the greater depth.
    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            decisions: combine(self.decisions, other.decisions),
            conflicts: combine(self.conflicts, other.conflicts),
            propagations: combine(self.propagations, other.propagations),
            learnt_literals: combine(self.learnt_literals, other.learnt_literals),
            restarts: combine(self.restarts, other.restarts),
            probed: combine(self.probed, other.probed),
            vivified: combine(self.vivified, other.vivified),
            peak_depth: self.peak_depth.max(other.peak_depth),
        }
    }
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        *self = self.zip(other, u64::wrapping_add);
    }
}

/// Why a search has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// There is no other solution, or no better one.
    Exhausted,
    Stopped,
    /// This search has left to free its memory, and others go on.
    Retired,
}

#[derive(Clone)]
pub struct Engine {
    pub store: Store,
    pub statistics: Statistics,
    /// The statistics at the last call of [`Self::uncounted`].
    counted: Statistics,
    parameters: Arc<Parameters>,
    clauses: Arena,
    /// For each literal, what to do when it becomes true.
    watches: Vec<Watches>,
    /// For both sides of each integer variable, the propagators to tell when it rises.
    subscribers: Vec<[Watches; 2]>,
    /// The variable and value behind each equality literal.
    links: Vec<(Var, i64)>,
    propagators: Vec<Box<dyn Propagator>>,
    queue: Queue,
    activity: Activity,
    analysis: Analysis,
    reduction: Reduction,
    /// Whether there has been a conflict at the root.
    refuted: bool,
    /// The assumptions behind the last conflict on the base level.
    core: Option<Vec<Atom>>,
    /// Binary clauses are only watches, where the learnt ones look like the others.
    learnt_binaries: Vec<[Lit; 2]>,
    /// The number of calls to propagate so far.
    fixpoints: u32,
    /// Whether the only level was opened to keep a trail for [`cycles`], and is to be merged into the root.
    provisional: bool,
    creep: Creep,
    /// Propagators that a creeping bound woke but that were not run, each with the level on which that happened.
    postponed: Vec<(u32, u32)>,
}

impl Engine {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        let mut activity = Activity::new(parameters.vsids_decay);
        activity.reset(Lit::FALSE);
        Self {
            store: Store::new(),
            statistics: Statistics::default(),
            counted: Statistics::default(),
            clauses: Arena::default(),
            watches: vec![Watches::new(); 2],
            subscribers: Vec::new(),
            links: Vec::new(),
            propagators: Vec::new(),
            queue: Queue::default(),
            activity,
            analysis: Analysis::default(),
            reduction: Reduction::new(&parameters),
            refuted: false,
            core: None,
            learnt_binaries: Vec::new(),
            fixpoints: 0,
            provisional: false,
            creep: Creep::default(),
            postponed: Vec::new(),
            parameters,
        }
    }

    /// What the statistics have gained since the last call, for adding up those of several engines.
    pub fn uncounted(&mut self) -> Statistics {
        self.statistics.zip(std::mem::replace(&mut self.counted, self.statistics), u64::wrapping_sub)
    }

    pub fn propagator_names(&self) -> impl ExactSizeIterator<Item = &'static str> + '_ {
        self.propagators.iter().map(|propagator| propagator.name())
    }

    /// Adds a constraint, at the root.
    pub fn add_propagator(&mut self, propagator: impl Propagator + 'static) {
        debug_assert_eq!(self.store.level(), 0);
        let id = self.propagators.len() as u32;
        let mut subscriptions = Subscriptions::default();
        propagator.subscribe(&mut subscriptions);
        for (trigger, code) in subscriptions.0 {
            let list = match trigger {
                Trigger::True(lit) if self.store.is_open(lit) => &mut self.watches[lit.index()],
                Trigger::Min(var) if !self.store.is_fixed(var) => {
                    match self.store.sides[var.index()].kind() {
                        Kind::Boolean(lit) => &mut self.watches[lit.index()],
                        Kind::Integer(index) => &mut self.subscribers[index][var.index() & 1],
                    }
                }
                _ => continue,
            };
            list.push(Watch::new(match code {
                Some(code) => Action::Advise { propagator: id, code },
                None => Action::Wake { propagator: id },
            }));
        }
        self.queue.register(propagator.cost());
        self.queue.push(id);
        self.propagators.push(Box::new(propagator));
    }

    /// Adds a clause, at the root.
    pub fn add_clause(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.add_root_clause(lits, Quality::PERMANENT);
    }

    /// Adds a clause that the constraints imply, at the root. It may be forgotten again.
    #[track_caller]
    pub fn add_lemma(&mut self, atoms: &[Atom]) {
        self.check_atoms("a lemma", atoms);
        self.store.record_shortening(atoms.iter().copied());
        let lits: Vec<Lit> = atoms.iter().map(|&atom| self.unpinned_lit(atom)).collect();
        self.add_root_clause(lits, Quality::used(atoms.len().min(u16::MAX.into()) as u16, &self.parameters));
        self.reduce_if_due();
    }

    fn add_root_clause(&mut self, lits: impl IntoIterator<Item = Lit>, quality: Quality) {
        debug_assert_eq!(self.store.level(), 0);
        let mut lits: smallvec::SmallVec<[Lit; 8]> =
            lits.into_iter().filter(|&lit| !self.store.is_false(lit)).collect();
        lits.sort_unstable();
        lits.dedup();
        if lits.iter().any(|&lit| self.store.is_true(lit)) || lits.windows(2).any(|pair| pair[0] == !pair[1])
        {
            return;
        }
        match lits[..] {
            [] => self.refuted = true,
            [lit] => self.require(self.store.atom(lit)),
            _ => _ = self.attach(&lits, quality),
        }
    }

    /// The clauses of three or more literals, in the order in which they came.
    pub fn clauses(&self) -> impl Iterator<Item = &[Lit]> {
        self.clauses.clauses_from(ClauseRef(0)).map(|clause| self.clauses.lits(clause))
    }

    /// Makes an atom true for good, at the root.
    #[track_caller]
    pub fn require(&mut self, atom: Atom) {
        self.check_atoms("a root bound", &[atom]);
        debug_assert_eq!(self.store.level(), 0);
        self.refuted |= self.store.infer(atom, []).is_err();
    }

    /// Stores a clause, watches its first two literals, and returns its reason for the first.
    fn attach(&mut self, lits: &[Lit], quality: Quality) -> Reason {
        let (actions, reason) = if let [a, b] = *lits {
            if quality != Quality::PERMANENT {
                self.learnt_binaries.push([a, b]);
            }
            ([Action::Imply(b), Action::Imply(a)], Reason::Implied(!b))
        } else {
            let clause = self.clauses.push(lits, quality);
            self.reduction.note(clause, lits.len(), quality);
            ([lits[1], lits[0]].map(|blocker| Action::Long { clause, blocker }), Reason::Clause(clause))
        };
        for (&lit, action) in lits.iter().zip(actions) {
            self.watches[(!lit).index()].push(Watch::new(action));
        }
        reason
    }

    /// Opens a level on which `atom` holds. The atom must be open, and propagation at its fixpoint.
    pub fn decide(&mut self, atom: Atom) {
        debug_assert!(!self.store.holds(atom));
        self.store.open_level();
        self.statistics.decisions += 1;
        self.statistics.peak_depth = self.statistics.peak_depth.max(self.store.level() as u64);
        self.store.set(atom, Reason::Decision).expect("a decision is open");
    }

    /// Opens one level on which all of `atoms` hold. Analysis expects one decision on a level, so no conflict may be
    /// resolved until the next return to the root.
    pub fn assume_all(&mut self, atoms: &[Atom]) -> Status {
        self.store.open_level();
        atoms.iter().try_for_each(|&atom| self.store.set(atom, Reason::Decision))
    }

    /// Takes back the last decision, `atom`, and assumes its negation on the level before. That has no
    /// reason, so no conflict may be resolved until the next return to the root.
    pub fn refute(&mut self, atom: Atom) {
        self.backtrack(self.store.level() - 1);
        self.store.set(!atom, Reason::Decision).expect("the decision was open");
    }

    /// A measure of the memory that a copy takes, in literals.
    pub fn size(&self) -> usize {
        self.watches.len() + 2 * self.propagators.len() + self.clauses.len() / 8
    }

    /// Whether its clauses take half of the words that can be addressed. The rest is for learning.
    pub fn is_full(&self) -> bool {
        self.clauses.len() >= 1 << 31
    }

    /// Undoes all but the first `level` decisions.
    pub fn backtrack(&mut self, level: usize) {
        self.undo(level, Activity::release);
    }

    /// Backtracks without saving phases, for levels on which VSIDS has neither chosen nor learnt.
    pub fn retract(&mut self, level: usize) {
        self.undo(level, |_, _| {});
    }

    fn undo(&mut self, level: usize, release: impl Fn(&mut Activity, Lit)) {
        if level < self.store.level() {
            self.store.backtrack(level, |lit| release(&mut self.activity, lit));
            self.queue.clear();
            while self.postponed.pop_if(|entry| entry.1 as usize > level).is_some() {}
        }
    }

    /// VSIDS: the open literal that was most involved in recent conflicts, in its saved phase. It is on none
    /// of the variables whose ids are `skipped`.
    pub fn most_active(&mut self, skipped: &Range<usize>) -> Option<Lit> {
        let is_skipped = |lit: Lit| !skipped.is_empty() && skipped.contains(&self.store.atom(lit).var.id());
        self.activity.best(|lit| self.store.is_open(lit) && !is_skipped(lit))
    }

    /// The value of every variable, by [`Var::id`], once all are fixed.
    pub fn assignment(&self) -> Vec<i64> {
        self.store.vars().map(|var| self.store.min(var)).collect()
    }
}
