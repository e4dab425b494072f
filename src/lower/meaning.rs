//! What the engine's variables stand for in the model. A proof needs that to read the engine's journal.

use super::Lowering;
use crate::engine::{self, Atom, Lit, View};
use crate::model::{Domain, Var};

#[derive(Clone, Debug)]
pub enum Meaning {
    Same(Var, engine::Var),
    /// The atom holds exactly when the variable is in the set.
    Member(Var, Domain, Atom),
}

impl Lowering<'_> {
    /// The view of a new variable that equals `var`.
    pub(super) fn same(&mut self, var: Var, fresh: engine::Var) -> View {
        self.meanings.iter_mut().for_each(|meanings| meanings.push(Meaning::Same(var, fresh)));
        fresh.into()
    }

    /// Passes on a literal that says that `var` is in `set`.
    pub(super) fn tie(&mut self, var: Var, set: &Domain, lit: Lit) -> Lit {
        let meaning = || Meaning::Member(var, set.clone(), self.engine.store.atom(lit));
        self.meanings.iter_mut().for_each(|meanings| meanings.push(meaning()));
        lit
    }
}
