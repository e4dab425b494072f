//! The base level: the assumptions of a query, all on the first level (Hickey and Bacchus, 2019).
//!
//! They are decisions, so a learnt clause names what it needs of them and holds in every later query (Eén and
//! Sörensson, 2003). A conflict on that level ends the query. The assumptions behind it are its *core*.

use super::clauses::Quality;
use super::{Atom, End, Engine, Lit, Store, View};

impl Store {
    /// The level to which a restart returns: 1 while assumptions are in force, and otherwise 0.
    pub fn base(&self) -> usize {
        self.base
    }

    /// Whether search has decided nothing beyond the assumptions.
    pub fn is_at_base(&self) -> bool {
        self.level() == self.base
    }

    /// The lower bound on the base level.
    pub fn base_min(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        if self.base == 0 {
            return self.root_min(view);
        }
        let side = self.sides[view.var.index()];
        let (mut min, mut event) = (side.min, &self.trail[side.event as usize]);
        while event.level as usize > self.base {
            (min, event) = (event.old, &self.trail[event.previous as usize]);
        }
        view.at(min)
    }

    pub fn base_max(&self, view: impl Into<View>) -> i64 {
        -self.base_min(-view.into())
    }

    pub fn holds_at_base(&self, atom: Atom) -> bool {
        self.base_min(atom.var) >= atom.bound
    }
}

impl Engine {
    /// Adds `atoms` to the base level, which it opens if the engine is at the root, and propagates each in turn.
    pub fn assume(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Result<(), End> {
        debug_assert!(self.store.is_at_base());
        self.propagate_base()?;
        if self.store.base == 0 {
            self.store.open_level();
            self.store.base = 1;
        }
        for atom in atoms {
            self.store.work += 1;
            if self.store.holds(!atom) {
                let mut core = self.decisions_behind(!atom);
                core.push(atom);
                self.note_core(core);
                return Err(End::Exhausted);
            }
            if !self.store.holds(atom) {
                self.store.set(atom, super::Reason::Decision).expect("the atom is open");
                self.propagate_base()?;
            }
        }
        Ok(())
    }

    fn propagate_base(&mut self) -> Result<(), End> {
        self.propagate().map_err(|_| {
            self.resolve_conflict();
            End::Exhausted
        })
    }

    /// Leaves the base level, and learns that these assumptions cannot all hold.
    pub(super) fn note_core(&mut self, core: Vec<Atom>) {
        self.backtrack(0);
        self.add_lemma(&core.iter().map(|&atom| !atom).collect::<Vec<_>>());
        self.core = Some(core);
    }

    /// The assumptions that have exhausted this engine since the last call, if any have.
    pub fn take_core(&mut self) -> Option<Vec<Atom>> {
        let core = self.core.take();
        if self.refuted { Some(Vec::new()) } else { core }
    }

    /// Takes over what `other` has learnt of the first `common` variables, which mean the same to both. At the root.
    pub fn inherit(&mut self, other: &Self, common: usize) {
        self.refuted |= other.refuted;
        for var in other.store.vars().take(common).flat_map(|var| [var, -var]) {
            self.require(var.at_least(other.store.root_min(var)));
        }
        let binaries =
            other.learnt_binaries.iter().map(|lits| (&lits[..], Quality::used(2, &other.parameters)));
        let longer =
            other.learnt_clauses().map(|clause| (other.clauses.lits(clause), other.clauses.quality(clause)));
        for (lits, quality) in binaries.chain(longer) {
            let atoms = lits.iter().map(|&lit| other.store.atom(lit));
            if quality != Quality::SUBSUMED && atoms.clone().all(|atom| atom.var.id() < common) {
                let lits: Vec<Lit> = atoms.map(|atom| self.unpinned_lit(atom)).collect();
                self.add_root_clause(lits, quality);
            }
        }
    }
}
