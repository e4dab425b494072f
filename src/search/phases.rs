//! Which value to try first.
//!
//! Once there is a solution, it is that one's: solution-based phase saving (Demirović, Chu and Stuckey, 2018).
//! Before, it is the target phase, from the longest trail that had no conflict (Biere and Fleury, 2020), or else a
//! hint, or the sign that the literal last had.

use super::Search;
use super::annotation::value_of_rank;
use crate::engine::{Atom, Store, Var};
use crate::lower::Guide;

/// A bound beyond this was assumed, not declared, and is a poor first guess.
const HUGE: i64 = 1 << 48;

/// The value to try first, where neither a solution nor a hint suggests one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bias {
    #[default]
    Low,
    High,
    Random,
}

impl Bias {
    /// Mostly low, with the others in turn for variety.
    pub fn of_run(run: u64) -> Self {
        [Self::Low, Self::Low, Self::High, Self::Low, Self::Random][run as usize % 5]
    }
}

/// How one dive chooses values.
#[derive(Clone, Copy, Debug, Default)]
pub struct Polarity {
    pub bias: Bias,
    pub ignores_incumbent: bool,
    pub follows_target: bool,
    /// If bit `k` is set, VSIDS takes the opposite sign on levels `2k` and `2k + 1`. Workers that share clauses agree
    /// on what is active, and with different patterns they refute different cases.
    pub flips: usize,
}

pub(super) struct Phases {
    /// By [`Var::id`]: the hint, or else the end that the objective prefers.
    hints: Vec<Option<i64>>,
    pub is_hinted: bool,
    /// By [`Var::index`], the lower bound on the target trail; and the length of that.
    target: Vec<i64>,
    target_length: usize,
}

impl Phases {
    pub fn new(store: &Store, guide: &Guide) -> Self {
        let hints = store.vars().map(|var| (store.min(var) < -HUGE).then_some(0)).collect();
        let mut phases = Self { hints, is_hinted: false, target: Vec::new(), target_length: 0 };
        let costs =
            guide.objective_sum.terms.iter().map(|term| term.1).chain(guide.objective.map(|view| view.var));
        let cheapest = costs.map(|var| var.at_least(store.min(var))).filter(|atom| atom.bound > -HUGE);
        cheapest.for_each(|atom| phases.prefer(atom));
        phases
    }

    /// The atom's bound becomes the first value to try for its variable.
    pub fn prefer(&mut self, Atom { var, bound }: Atom) {
        if let Some(hint) = self.hints.get_mut(var.id()) {
            *hint = Some(if var.is_negated() { -bound } else { bound });
        }
    }

    pub fn reset_target(&mut self) {
        self.target_length = 0;
    }

    pub fn note_conflict(&mut self, store: &Store, polarity: Polarity) {
        let trail = store.settled();
        if polarity.follows_target && trail.len() > self.target_length {
            self.target_length = trail.len();
            self.target.resize(2 * store.vars().len(), i64::MIN);
            for Atom { var, bound } in trail {
                self.target[var.index()] = bound;
                self.target[(-var).index()] = self.target[(-var).index()].min(-bound);
            }
        }
    }

    fn is_on_target(&self, atom: Atom) -> bool {
        self.target.get(atom.var.index()).is_some_and(|&min| min >= atom.bound)
    }
}

impl Search<'_> {
    fn incumbent_phase(&self, var: Var, polarity: Polarity) -> Option<i64> {
        var.value_in(self.incumbent.as_ref().filter(|_| !polarity.ignores_incumbent)?)
    }

    /// `atom` or its negation. It comes with the sign that it last had.
    pub(super) fn choose_sign(&self, atom: Atom, polarity: Polarity) -> Atom {
        let keep = match (self.objective(), self.incumbent_phase(atom.var, polarity)) {
            (Some(objective), _) if objective.id() == atom.var.id() => objective != atom.var,
            (_, Some(value)) => value >= atom.bound,
            _ => !(polarity.follows_target && self.phases.is_on_target(!atom)),
        };
        let flip = polarity
            .flips
            .checked_shr(self.engine.store.level() as u32 / 2)
            .is_some_and(|bits| bits & 1 == 1);
        if keep != flip { atom } else { !atom }
    }

    /// A step towards the value that the incumbent or a hint suggests for an unsigned variable.
    pub(super) fn choose_value(&mut self, var: Var, polarity: Polarity) -> Atom {
        let (store, is_wide) = (&self.engine.store, self.is_wide(var));
        let guess = self.incumbent_phase(var, polarity).or_else(|| *self.phases.hints.get(var.id())?);
        let guess = guess.or_else(|| match polarity.bias {
            Bias::Low => None,
            // The top of a wide domain is seldom more than a bound that the modeller had to give.
            _ if is_wide => None,
            Bias::High => Some(i64::MAX),
            Bias::Random => Some(value_of_rank(store, var, self.rng.u64(..store.size(var)))),
        });
        match guess {
            Some(value) if value > store.max(var) => self.lowest(-var),
            Some(value) if value == store.min(var) && self.incumbent.is_some() => var.at_most(value),
            Some(value) if value > store.min(var) => match store.find_equality(var, value) {
                Some(lit) if store.is_open(lit) => store.atom(lit),
                Some(_) => self.lowest(var),
                None => var.at_least(value),
            },
            _ => self.lowest(var),
        }
    }

    fn is_wide(&self, var: Var) -> bool {
        self.engine.store.max(var) - self.engine.store.min(var) > self.parameters.wide_domain
    }

    /// The least value, or the lower half of a wide domain that has been in a conflict.
    pub(super) fn lowest(&self, var: Var) -> Atom {
        let store = &self.engine.store;
        if self.is_wide(var) && self.weights.has_failed(var) {
            store.lower_half(var)
        } else {
            var.at_most(store.min(var))
        }
    }
}
