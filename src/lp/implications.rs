//! What follows from each value of a Boolean column, found by probing (Savelsbergh, 1994). So cuts can use whatever the
//! propagators know.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::column::Column;
use super::program::Program;
use crate::engine::{Conflict, Engine};

/// The most bounds that are kept for one value, and for all.
const MAX_OWN: usize = 2000;
const MAX_TOTAL: usize = 2_000_000;

/// A column or its negation. As a literal, it says that this is at its upper bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signed {
    pub column: u32,
    pub is_negated: bool,
}

impl std::ops::Not for Signed {
    type Output = Self;

    fn not(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

#[derive(Default)]
pub struct Implications {
    /// For each literal, in order, the lower bounds that it implies.
    bounds: FxHashMap<Signed, Box<[(Signed, f64)]>>,
    total: usize,
}

impl Implications {
    pub fn of(&self, literal: Signed) -> &[(Signed, f64)] {
        self.bounds.get(&literal).map_or(&[], |bounds| bounds)
    }

    /// The lower bound that a literal is known to imply.
    pub fn bound(&self, literal: Signed, of: Signed) -> Option<f64> {
        let bounds = self.of(literal);
        bounds.binary_search_by_key(&of, |entry| entry.0).ok().map(|position| bounds[position].1)
    }

    /// Probes an open Boolean column at the root, unless that has been done. Says whether a value has failed, and then
    /// leaves its negation to be propagated.
    pub fn probe(&mut self, engine: &mut Engine, program: &Program, column: u32) -> Result<bool, Conflict> {
        let boolean = program.columns[column as usize];
        let up = boolean.at_least(&engine.store, boolean.bounds(&engine.store).1);
        for (atom, is_negated) in [(up, false), (!up, true)] {
            let literal = Signed { column, is_negated };
            if self.total > MAX_TOTAL || self.bounds.contains_key(&literal) {
                continue;
            }
            engine.decide(atom);
            if engine.propagate().is_err() {
                return engine.resolve_conflict().map(|_| true).ok_or(Conflict);
            }
            let implied = engine.store.risen().take(MAX_OWN).filter_map(|var| {
                let mut kinds = [Column::Var, Column::Real].into_iter();
                let &other = kinds.find_map(|kind| program.positions.get(&kind(var.unsigned())))?;
                let bound = program.columns[other as usize].lower(engine.store.min(var));
                (other != column).then_some((Signed { column: other, is_negated: var.is_negated() }, bound))
            });
            let implied: Box<[_]> = implied.sorted_unstable_by_key(|entry| entry.0).dedup().collect();
            engine.retract(0);
            engine.store.work += 8 * implied.len() as u64;
            self.total += implied.len();
            self.bounds.insert(literal, implied);
        }
        Ok(false)
    }
}
