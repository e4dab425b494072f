//! What a search takes for granted in one query: its assumptions, and what it has concluded under them.

use std::collections::BTreeMap;

use super::Search;
use crate::engine::{Atom, End, Var};

/// The content of the engine's base level, which is placed again after each visit to the root.
#[derive(Default)]
pub struct Base {
    assumptions: Vec<Atom>,
    /// Lower bounds that hold in every solution still wanted, such as those on the objective.
    conclusions: BTreeMap<Var, i64>,
    /// Whether a conclusion is not on the base level yet.
    is_behind: bool,
}

impl Search<'_> {
    /// From now on, search assumes `assumptions`, and all that it learns also holds without them and without the
    /// bound on the objective. A search that is never told this takes its conclusions for facts.
    pub fn assume(&mut self, assumptions: Vec<Atom>) -> Result<(), End> {
        self.base = Some(Base { assumptions, ..Base::default() });
        self.engine.backtrack(0);
        self.settle()
    }

    /// `None` if the search takes its conclusions for facts.
    pub fn assumptions(&self) -> Option<&[Atom]> {
        self.base.as_ref().map(|base| &base.assumptions[..])
    }

    /// Notes that `atom` holds in every solution still wanted. Search must be at its base, and then restart.
    #[track_caller]
    pub fn conclude(&mut self, atom: Atom) {
        let Some(base) = &mut self.base else { return self.engine.require(atom) };
        let bound = base.conclusions.entry(atom.var).or_insert(i64::MIN);
        base.is_behind |= atom.bound > *bound;
        *bound = atom.bound.max(*bound);
    }

    /// From the root or the base level, reaches the fixpoint of the base level.
    pub(super) fn settle(&mut self) -> Result<(), End> {
        let Some(base) = &mut self.base else { return self.engine.propagate().map_err(|_| End::Exhausted) };
        let is_at_root = self.engine.store.level() == 0;
        let assumptions = if is_at_root { &base.assumptions[..] } else { &[] };
        let is_behind = std::mem::take(&mut base.is_behind) || is_at_root;
        let conclusions =
            base.conclusions.iter().filter(|_| is_behind).map(|(var, &bound)| var.at_least(bound));
        self.engine.assume(assumptions.iter().copied().chain(conclusions))
    }
}
