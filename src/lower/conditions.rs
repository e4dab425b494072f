//! The conditions of a query in an engine's terms. Each engine makes the literals that it needs for them.

use itertools::Itertools;

use super::Roots;
use crate::engine::{Atom, Engine};
use crate::model::{Condition, Model};

/// A hole of up to this many values is stated by their literals, which propagate more and are made only once.
const MAX_LISTED: u64 = 64;

impl Roots {
    /// Atoms that hold together only if `condition` does, and can be made true whenever it does. The condition is on a
    /// root, and the engine at its own root.
    pub fn atoms_of(
        &self,
        engine: &mut Engine,
        model: &Model,
        Condition { var, set }: &Condition,
    ) -> Vec<Atom> {
        if set.is_empty() {
            return vec![Atom::FALSE];
        }
        let (view, mut lits) = (self.view(*var), Vec::new());
        let excluded = model.domains[*var].difference(set);
        for (below, above) in set.ranges().iter().tuple_windows() {
            let hole = excluded.intersection(&crate::model::Domain::range(below.1 + 1, above.0 - 1));
            if hole.size() <= MAX_LISTED {
                lits.extend(hole.values().map(|value| !engine.equality(view, value)));
            } else {
                let (is_outside, sides) =
                    (engine.new_bool(), [view.at_most(below.1), view.at_least(above.0)]);
                let sides = sides.map(|atom| engine.lit(atom));
                engine.add_clause(sides.into_iter().chain([!is_outside]));
                lits.push(is_outside);
            }
        }
        let bounds = [view.at_least(set.min()), view.at_most(set.max())];
        let holes = lits.into_iter().map(|lit| engine.store.atom(lit));
        bounds.into_iter().chain(holes).filter(|&atom| !engine.store.holds(atom)).collect()
    }
}
