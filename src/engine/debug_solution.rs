//! The debug solution: a known solution that no reason, learnt clause or root bound may exclude.
//!
//! It checks what a comparison of final answers cannot, at any size. The first fault is a panic that names its
//! source. The checks run only in a build with debug assertions.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::{Atom, Engine, Lit, Reason, Store, Var};

#[derive(Clone, Debug)]
pub(super) struct DebugSolution {
    /// By [`Var::id`].
    values: Vec<Option<i64>>,
    /// Set once search may exclude the solution, having found it or one as good.
    retired: Arc<AtomicBool>,
    /// Inferences that are false in the solution, each with its reason and time. Some atom of each reason must be too.
    pub suspects: Vec<(Atom, Reason, u32)>,
}

impl DebugSolution {
    fn value(&self, var: Var) -> Option<i64> {
        self.values.get(var.id())?.map(|value| if var.is_negated() { -value } else { value })
    }

    fn rejects(&self, atom: Atom) -> bool {
        self.value(atom.var).is_some_and(|value| value < atom.bound)
    }

    #[track_caller]
    fn check(&self, is_excluded: bool, source: impl FnOnce() -> String) {
        assert!(!is_excluded || self.retired.load(SeqCst), "the known solution is excluded by {}", source());
    }
}

impl Store {
    fn debug_solution(&self) -> Option<&DebugSolution> {
        self.debug_solution.as_deref().filter(|_| cfg!(debug_assertions))
    }

    /// `holds` says whether a claim of `author` is true of the known solution, given its values.
    pub fn check_known_solution(
        &self,
        author: &str,
        holds: impl FnOnce(&dyn Fn(Var) -> Option<i64>) -> Option<bool>,
    ) {
        if let Some(known) = self.debug_solution() {
            known.check(holds(&|var| known.value(var)) == Some(false), || author.into());
        }
    }

    /// Notes an inference that is about to be made, or to fail.
    #[inline]
    pub(super) fn suspect(&mut self, Atom { var, bound }: Atom, reason: Reason) {
        let Some(value) = self.debug_solution().and_then(|known| known.value(var)) else { return };
        if value < bound && reason != Reason::Decision {
            // Analysis may ask for any weaker bound, and the weakest has the reason most likely to be wrong.
            let current = if bound > self.max(var) { self.max(var) } else { self.min(var) };
            let suspect = (var.at_least(value.max(current) + 1), reason, self.trail.len() as u32);
            self.debug_solution.iter_mut().for_each(|known| known.suspects.push(suspect));
        }
    }
}

impl Engine {
    /// Watches an assignment of all variables, which satisfies the constraints, until `retired` is set.
    pub fn watch(&mut self, values: &[i64], retired: Arc<AtomicBool>) {
        let values = values.iter().copied().map(Some).collect();
        self.store.debug_solution = Some(Box::new(DebugSolution { values, retired, suspects: Vec::new() }));
    }

    /// For an engine that is about to lose solutions by design.
    pub fn forget_debug_solution(&mut self) {
        self.store.debug_solution = None;
    }

    /// Gives a new variable the value that `define` computes from the others' values in the known solution.
    #[track_caller]
    pub fn extend_debug_solution(
        &mut self,
        var: Var,
        define: impl FnOnce(&dyn Fn(Var) -> Option<i64>) -> Option<i64>,
    ) {
        let Some(known) = &mut self.store.debug_solution else { return };
        let value = define(&|var| known.value(var));
        known.values.resize(known.values.len().max(var.id() + 1), None);
        known.values[var.id()] = value;
        for side in [var, -var] {
            self.check_atoms("a bound of a new variable", &[self.store.min_atom(side)]);
        }
    }

    /// One of `atoms` is claimed to hold in every solution.
    #[track_caller]
    pub(super) fn check_atoms(&self, kind: &str, atoms: &[Atom]) {
        if let Some(known) = self.store.debug_solution() {
            let place = std::panic::Location::caller();
            known.check(atoms.iter().all(|&atom| known.rejects(atom)), || format!("{kind} ({place})"));
        }
    }

    #[track_caller]
    pub(super) fn check_clause(&self, kind: &str, lits: &[Lit]) {
        if self.store.debug_solution().is_some() {
            self.check_atoms(kind, &lits.iter().map(|&lit| self.store.atom(lit)).collect::<Vec<_>>());
        }
    }

    /// Checks the inferences since the last call. The eager ones are `author`'s.
    #[inline]
    pub(super) fn check_reasons(&mut self, author: impl FnOnce(&Self) -> &'static str) {
        if self.store.debug_solution().is_none_or(|known| known.suspects.is_empty()) {
            return;
        }
        let (mut known, work) = (self.store.debug_solution.take().expect("it has suspects"), self.store.work);
        let author = author(self);
        for (atom, reason, time) in std::mem::take(&mut known.suspects) {
            let start = self.analysis.facts.len();
            if self.store.level() > 0 {
                self.push_reason(reason, atom, time);
            }
            let facts = self.analysis.facts.split_off(start);
            let mut antecedents =
                facts.iter().map(|fact| self.store.trail[fact.event as usize].var.at_least(fact.bound));
            known.check(antecedents.all(|atom| known.rejects(!atom)), || {
                let author = match reason {
                    Reason::Lazy { propagator, .. } => self.propagators[propagator as usize].name(),
                    Reason::Listed { .. } => author,
                    _ => "a clause",
                };
                format!("an inference of {author}, on level {}", self.store.level())
            });
        }
        (self.store.debug_solution, self.store.work) = (Some(known), work);
    }
}
