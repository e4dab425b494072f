//! The next decision.

use super::Searcher;
use super::annotated::{advance, value_of_rank};
use super::relaxed::Branching;
use super::strategy::Strategy;
use crate::engine::{Atom, Store, Var};
use crate::lower::Guide;

/// Each binary digit of a worker's number turns this many decisions round.
const LEVELS_PER_DIGIT: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// The model's annotation, to the letter.
    Annotated,
    /// The variables as the model declares them.
    Ordered,
    /// The literals of recent conflicts.
    Activity,
    /// Variables by weighted degree.
    Weighted,
    /// The objective's terms at their least, the largest first, with no regard to the best solution.
    Greedy,
    /// With the linear relaxation solved at each node.
    Relaxed(Branching),
}

/// The value to try first, where neither a solution nor a hint suggests one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bias {
    Low,
    High,
    Random,
}

impl Bias {
    pub fn of_run(run: u64) -> Self {
        [Self::Low, Self::Low, Self::High, Self::Low, Self::Random][run as usize % 5]
    }
}

/// A domain wider than this that has been in a conflict is halved, not tried value by value.
const WIDE: i64 = 256;
/// A bound beyond this was assumed, not declared, and is a poor first guess.
const HUGE: i64 = 1 << 48;

/// For each variable a value to try first: a warm start, or else the end that the objective prefers.
pub fn hints(store: &Store, guide: &Guide) -> Vec<Option<i64>> {
    let mut hints: Vec<_> = store.vars().map(|var| (store.min(var) < -HUGE).then_some(0)).collect();
    let cheapest =
        guide.objective_sum.terms.iter().map(|term| term.1).chain(guide.objective.map(|view| view.var));
    let cheapest = cheapest.map(|var| var.at_least(store.min(var))).filter(|atom| atom.bound > -HUGE);
    for Atom { var, bound } in
        cheapest.chain(guide.warm_start.iter().map(|(view, value)| view.at_least(*value)))
    {
        hints[var.id()] = Some(if var.is_negated() { -bound } else { bound });
    }
    hints
}

impl Searcher<'_> {
    /// `None` once every variable is fixed.
    pub(super) fn choose(&mut self, style: Style) -> Option<Atom> {
        self.follows_best = style != Style::Greedy;
        let preferred = match style {
            Style::Greedy => self.cheapest_term(),
            Style::Annotated => self.follow_annotation(),
            Style::Ordered => self.next_open(),
            Style::Activity => None,
            Style::Relaxed(branching) => self.follow_relaxation(branching),
            Style::Weighted => self.weighted.choose(&mut self.engine.store).map(|var| self.aim(var)),
        };
        preferred.or_else(|| self.most_active()).or_else(|| self.next_open())
    }

    fn cheapest_term(&mut self) -> Option<Atom> {
        let terms = &self.guide.objective_sum.terms;
        let is_done = |store: &Store, position: usize| store.is_fixed(terms[position].1);
        advance(&mut self.engine.store, self.first_open_term, terms.len(), is_done)
            .map(|position| self.lowest(terms[position].1))
    }

    /// The value of `var` in the solution that is being followed.
    fn followed(&self, var: Var) -> Option<i64> {
        var.value_in(self.best.as_ref().filter(|_| self.follows_best)?)
    }

    fn most_active(&mut self) -> Option<Atom> {
        let lit = self.engine.most_active()?;
        let atom = self.engine.store.atom(lit);
        let keep = match self.objective() {
            Some(objective) if objective.id() == atom.var.id() => objective != atom.var,
            _ => match self.followed(atom.var) {
                Some(value) => value >= atom.bound,
                None => !self.target.rejects(atom),
            },
        };
        Some(if keep != self.departs() { atom } else { !atom })
    }

    /// Workers that share clauses agree on what is active, and would all prove the same case. So each turns
    /// its own pattern of the first decisions round.
    fn departs(&self) -> bool {
        let digit = self.engine.store.level() / LEVELS_PER_DIGIT;
        self.link.strategy == Strategy::Stable
            && self.best.is_some()
            && self.settings.worker.checked_shr(digit as u32).is_some_and(|pattern| pattern & 1 == 1)
    }

    /// The variables that no conflict has touched, the modeller's first and the objective last.
    fn next_open(&mut self) -> Option<Atom> {
        if self.best.is_none()
            && self.guide.warm_start.is_empty()
            && let Some(atom) = self.follow_annotation()
        {
            return Some(atom);
        }
        let (objective, store) = (self.objective(), &mut self.engine.store);
        let is_done = |store: &Store, id: usize| {
            store.is_fixed(Var::from_id(id)) || objective.is_some_and(|var| var.id() == id)
        };
        match advance(store, self.first_open, store.vars().len(), is_done) {
            Some(id) => Some(self.aim(Var::from_id(id))),
            None => objective.filter(|&var| !store.is_fixed(var)).map(|var| self.lowest(var)),
        }
    }

    /// A step towards the value that the best solution or a hint suggests for an unsigned variable.
    fn aim(&mut self, var: Var) -> Atom {
        let store = &self.engine.store;
        let guess = self.followed(var).or_else(|| *self.hints.get(var.id())?);
        let guess = guess.or_else(|| match self.bias {
            Bias::Low => None,
            // The top of a wide domain is seldom more than a bound that the modeller had to give.
            _ if store.max(var) - store.min(var) > WIDE => None,
            Bias::High => Some(i64::MAX),
            Bias::Random => Some(value_of_rank(store, var, self.rng.u64(..store.size(var)))),
        });
        match guess {
            Some(value) if value > store.max(var) => self.lowest(-var),
            Some(value) if value == store.min(var) && self.best.is_some() => var.at_most(value),
            Some(value) if value > store.min(var) => match store.find_equality(var, value) {
                Some(lit) if store.is_open(lit) => store.atom(lit),
                Some(_) => self.lowest(var),
                None => var.at_least(value),
            },
            _ => self.lowest(var),
        }
    }

    fn lowest(&self, var: Var) -> Atom {
        let (min, max) = (self.engine.store.min(var), self.engine.store.max(var));
        var.at_most(if max - min > WIDE && self.weighted.has_failed(var) {
            min + (max - min) / 2
        } else {
            min
        })
    }
}
