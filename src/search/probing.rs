//! Probing: both halves of a domain are tried, and whatever follows from each holds at the root.

use itertools::Itertools;

use super::{End, Searcher};
use crate::engine::Var;

impl Searcher<'_> {
    /// Says whether it raised a bound.
    pub(super) fn probe(&mut self, var: Var) -> Result<bool, End> {
        self.restart()?;
        let store = &mut self.engine.store;
        store.work += 8;
        if store.is_fixed(var) {
            return Ok(false);
        }
        let (lower_half, mut common) = (var.at_most(store.min(var).midpoint(store.max(var) - 1)), Vec::new());
        for half in [lower_half, !lower_half] {
            self.engine.backtrack(0);
            self.engine.decide(half);
            if self.engine.propagate().is_err() {
                self.link.probed += 1;
                return self.learn().and_then(|_| self.restart()).map(|()| true);
            }
            let store = &self.engine.store;
            if half == lower_half {
                common = store.risen().map(|var| store.min_atom(var)).collect_vec();
            }
            common.iter_mut().for_each(|atom| atom.bound = atom.bound.min(store.min(atom.var)));
        }
        self.engine.backtrack(0);
        let before = self.link.probed;
        for atom in common {
            if !self.engine.store.holds(atom) {
                self.link.probed += 1;
                self.link.share([atom][..].into());
                self.engine.require(atom);
            }
        }
        Ok(self.link.probed > before)
    }
}
