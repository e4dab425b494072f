//! The choice of the next decision. A brancher has the first say, then VSIDS, and then the order of declaration.

use super::{Annotation, Bias, Polarity, Search};
use crate::engine::{Atom, Cell, Conflict, Engine, Store, Var};

pub trait Brancher {
    /// An open atom, or `None` to leave the choice to VSIDS.
    fn decide(&mut self, search: &mut Search) -> Option<Atom>;

    fn polarity(&self) -> Polarity {
        Polarity::default()
    }

    /// Whether it leaves every choice to VSIDS.
    fn is_vsids(&self) -> bool {
        false
    }

    /// Reasons at a fixpoint, before a decision, unless the work has reached `deadline`. Says whether it inferred
    /// anything.
    fn infer(&mut self, _engine: &mut Engine, _deadline: u64) -> Result<bool, Conflict> {
        Ok(false)
    }

    /// Whether the relaxation of the floats is solved at every node, and has the first say.
    fn is_led_by_floats(&self) -> bool {
        false
    }

    fn note_conflict(&mut self, _store: &Store) {}

    fn note_restart(&mut self) {}
}

/// The literals of recent conflicts.
#[derive(Default)]
pub struct Vsids(pub Polarity);

impl Brancher for Vsids {
    fn decide(&mut self, _: &mut Search) -> Option<Atom> {
        None
    }

    fn polarity(&self) -> Polarity {
        self.0
    }

    fn is_vsids(&self) -> bool {
        true
    }
}

/// The roundings that the relaxation of the floats suggests, and then VSIDS.
pub struct FloatLed;

impl Brancher for FloatLed {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        search.floats.as_ref()?.follow_relaxation(&search.engine.store)
    }

    fn polarity(&self) -> Polarity {
        Polarity { follows_target: true, ..Polarity::default() }
    }

    fn is_led_by_floats(&self) -> bool {
        true
    }
}

/// The model's own variables, by [`super::Weights`].
pub struct DomWdeg(pub Bias);

impl Brancher for DomWdeg {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        search.weights.choose(&mut search.engine.store).map(|var| search.choose_value(var, self.polarity()))
    }

    fn polarity(&self) -> Polarity {
        Polarity { bias: self.0, ..Polarity::default() }
    }
}

/// The variables as the model declares them.
pub struct InputOrder;

impl Brancher for InputOrder {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        search.first_open(self.polarity())
    }
}

/// The objective's terms at their least, the widest first, with no regard to the incumbent.
pub struct Greedy;

impl Brancher for Greedy {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        let terms = &search.guide.objective_sum.terms;
        let is_done = |store: &Store, position: usize| store.is_fixed(terms[position].1);
        advance(&mut search.engine.store, search.cursors.objective_term, terms.len(), is_done)
            .map(|position| search.lowest(terms[position].1))
    }

    fn polarity(&self) -> Polarity {
        Polarity { ignores_incumbent: true, ..Polarity::default() }
    }
}

/// Moves `cursor` to the first of `length` positions that is not done, if there is one.
pub(super) fn advance(
    store: &mut Store,
    cursor: Cell,
    length: usize,
    is_done: impl Fn(&Store, usize) -> bool,
) -> Option<usize> {
    let start = store.read(cursor) as usize;
    let position = (start..length).find(|&position| !is_done(store, position)).unwrap_or(length);
    if position > start {
        store.work += (position - start) as u64 / 2;
        store.write(cursor, position as i64);
    }
    (position < length).then_some(position)
}

impl Search<'_> {
    /// The next decision, or `None` once every variable is fixed.
    pub fn choose(&mut self, brancher: &mut dyn Brancher) -> Option<Atom> {
        let polarity = brancher.polarity();
        brancher
            .decide(self)
            .or_else(|| {
                self.engine
                    .most_active(&self.guide.continuous)
                    .map(|lit| self.choose_sign(self.engine.store.atom(lit), polarity))
            })
            .or_else(|| self.first_open(polarity))
    }

    /// The variables that no conflict has touched, the modeller's first and the objective last.
    fn first_open(&mut self, polarity: Polarity) -> Option<Atom> {
        if self.incumbent.is_none()
            && !self.phases.is_hinted
            && let Some(atom) = Annotation.decide(self)
        {
            return Some(atom);
        }
        let (objective, continuous, store) =
            (self.objective(), &self.guide.continuous, &mut self.engine.store);
        let is_done = |store: &Store, id: usize| {
            store.is_fixed(Var::from_id(id))
                || objective.is_some_and(|var| var.id() == id)
                || continuous.contains(&id)
        };
        match advance(store, self.cursors.variable, store.vars().len(), is_done) {
            Some(id) => Some(self.choose_value(Var::from_id(id), polarity)),
            None => objective
                .filter(|&var| !store.is_fixed(var) && !continuous.contains(&var.id()))
                .map(|var| self.lowest(var)),
        }
    }
}
