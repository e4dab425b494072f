//! Following a hint, and repairing one that is no solution.
//!
//! The hinted values are assumed in order, and one that those before it rule out is dropped. That keeps a maximal set of
//! them, but can leave a rest that is too hard for a short search. The values behind its conflicts are then given up too.

use rustc_hash::FxHashSet;

use super::{Annotation, Assumptions, Limit, Outcome, Search};
use crate::engine::{Atom, End};

impl Search<'_> {
    /// A short search for a solution that keeps as many of `atoms` as it can, the earlier ones first. They also become
    /// the values that later dives try first.
    pub fn follow_hint(&mut self, atoms: Vec<Atom>) -> Result<(), End> {
        atoms.iter().for_each(|&atom| self.phases.prefer(atom));
        self.phases.is_hinted = true;
        let mut kept = Assumptions::lenient(atoms);
        for _ in 0..self.parameters.hint_rounds {
            if self.dive_leniently(&mut kept)? == Outcome::Solution {
                break;
            }
            let culprits = self.decisions_behind_last_conflict();
            let before = kept.atoms.len();
            kept.atoms.retain(|atom| !culprits.contains(atom));
            if kept.atoms.len() == before {
                break;
            }
        }
        Ok(())
    }

    /// Never ends in `Refuted`.
    fn dive_leniently(&mut self, kept: &mut Assumptions) -> Result<Outcome, End> {
        let mut limit = Limit::conflicts(self.parameters.hint_conflicts);
        loop {
            kept.lenient = true;
            match self.dive(&mut Annotation, kept, &mut limit)? {
                Outcome::Refuted(_) => {}
                outcome => return Ok(outcome),
            }
        }
    }

    fn decisions_behind_last_conflict(&mut self) -> FxHashSet<Atom> {
        let store = &self.engine.store;
        let asserted =
            self.engine.last_learnt().iter().find(|&&lit| store.is_true(lit)).map(|&lit| store.atom(lit));
        asserted.into_iter().flat_map(|atom| self.engine.decisions_behind(atom)).collect()
    }
}
