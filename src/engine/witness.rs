//! The debug solution: a known solution that no reason, learnt clause or root bound may exclude.
//!
//! It checks what a comparison of final answers cannot, at any size. The first fault is a panic that names its
//! source. The checks run only in a build with debug assertions.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::{Atom, Engine, Lit, Reason, Store, Var};

#[derive(Clone, Debug)]
pub(super) struct Witness {
    /// By [`Var::id`].
    values: Vec<Option<i64>>,
    /// Set once search may exclude the solution, having found it or one as good.
    retired: Arc<AtomicBool>,
    /// Inferences that are false in the solution, each with its reason and time. Some atom of each reason must be too.
    pub suspects: Vec<(Atom, Reason, u32)>,
}

impl Witness {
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
    fn witness(&self) -> Option<&Witness> {
        self.witness.as_deref().filter(|_| cfg!(debug_assertions))
    }

    /// `holds` says whether a claim of `author` is true of the known solution, given its values.
    pub fn check_known_solution(
        &self,
        author: &str,
        holds: impl FnOnce(&dyn Fn(Var) -> Option<i64>) -> Option<bool>,
    ) {
        if let Some(witness) = self.witness() {
            witness.check(holds(&|var| witness.value(var)) == Some(false), || author.into());
        }
    }

    /// Notes an inference that is about to be made, or to fail.
    #[inline]
    pub(super) fn suspect(&mut self, Atom { var, bound }: Atom, reason: Reason) {
        let Some(value) = self.witness().and_then(|witness| witness.value(var)) else { return };
        if value < bound && reason != Reason::Decision {
            // Analysis may ask for any weaker bound, and the weakest has the reason most likely to be wrong.
            let current = if bound > self.max(var) { self.max(var) } else { self.min(var) };
            let suspect = (var.at_least(value.max(current) + 1), reason, self.trail.len() as u32);
            self.witness.iter_mut().for_each(|witness| witness.suspects.push(suspect));
        }
    }
}

impl Engine {
    /// Watches an assignment of all variables, which satisfies the constraints, until `retired` is set.
    pub fn watch(&mut self, values: &[i64], retired: Arc<AtomicBool>) {
        let values = values.iter().copied().map(Some).collect();
        self.store.witness = Some(Box::new(Witness { values, retired, suspects: Vec::new() }));
    }

    /// For an engine that is about to lose solutions by design.
    pub fn forget_witness(&mut self) {
        self.store.witness = None;
    }

    /// Gives a new variable the value that `define` computes from the others' values in the known solution.
    #[track_caller]
    pub fn extend_witness(
        &mut self,
        var: Var,
        define: impl FnOnce(&dyn Fn(Var) -> Option<i64>) -> Option<i64>,
    ) {
        let Some(witness) = &mut self.store.witness else { return };
        let value = define(&|var| witness.value(var));
        witness.values.resize(witness.values.len().max(var.id() + 1), None);
        witness.values[var.id()] = value;
        for side in [var, -var] {
            self.check_atoms("a bound of a new variable", &[self.store.min_atom(side)]);
        }
    }

    /// One of `atoms` is claimed to hold in every solution.
    #[track_caller]
    pub(super) fn check_atoms(&self, kind: &str, atoms: &[Atom]) {
        if let Some(witness) = self.store.witness() {
            let place = std::panic::Location::caller();
            witness.check(atoms.iter().all(|&atom| witness.rejects(atom)), || format!("{kind} ({place})"));
        }
    }

    #[track_caller]
    pub(super) fn check_clause(&self, kind: &str, lits: &[Lit]) {
        if self.store.witness().is_some() {
            self.check_atoms(kind, &lits.iter().map(|&lit| self.store.atom(lit)).collect::<Vec<_>>());
        }
    }

    /// Checks the inferences since the last call. The eager ones are `author`'s.
    #[inline]
    pub(super) fn check_reasons(&mut self, author: impl FnOnce(&Self) -> &'static str) {
        if self.store.witness().is_none_or(|witness| witness.suspects.is_empty()) {
            return;
        }
        let (mut witness, work) = (self.store.witness.take().expect("it has suspects"), self.store.work);
        let author = author(self);
        for (atom, reason, time) in std::mem::take(&mut witness.suspects) {
            let start = self.analysis.facts.len();
            if self.store.level() > 0 {
                self.push_reason(reason, atom, time);
            }
            let facts = self.analysis.facts.split_off(start);
            let mut antecedents =
                facts.iter().map(|fact| self.store.trail[fact.event as usize].var.at_least(fact.bound));
            witness.check(antecedents.all(|atom| witness.rejects(!atom)), || {
                let author = match reason {
                    Reason::Lazy { propagator, .. } => self.propagators[propagator as usize].name(),
                    Reason::Listed { .. } => author,
                    _ => "a clause",
                };
                format!("an inference of {author}, on level {}", self.store.level())
            });
        }
        (self.store.witness, self.store.work) = (Some(witness), work);
    }
}
