//! Bounds that creep round a cycle, as those of `2x < 3y` and `3y < 2x` do.
//!
//! Propagation alone would take as many rounds as there are values. After a few, the inequalities behind the
//! latest inferences are added up instead, as in cutting-planes conflict analysis (Jovanović and de Moura,
//! *Cutting to the Chase*, 2013). The variables of the cycle cancel, and what is left is a contradiction or
//! the bound at which the creep would end. Where an inference has several cases, as that of a maximum or an
//! element has, each case is followed and the weakest result holds.
//!
//! A sum of valid inequalities is valid, so the choice of what to add affects only strength.

use super::clauses::Action;
use super::inequality::{Inequality, Linearization};
use super::store::Kind;
use super::{Atom, Engine, Lit, Reason, Status, Var};
use crate::parameters::Technique;

/// Cases within cases are followed recursively, so the stack limits them.
const MAX_NESTING: usize = 500;
/// The bound that stands for a contradiction.
const REFUTED: i128 = i128::MAX;

/// What one call of [`Engine::propagate`] keeps on creeping bounds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Creep {
    /// The length of the trail and the work when the call began.
    pub first_event: u32,
    pub first_work: u64,
    /// The work since then that went into cycles.
    pub spent: u64,
}

/// One attempt to raise the bound of a variable.
struct Derivation<'a> {
    engine: &'a Engine,
    var: Var,
    /// The least bound to infer: two more steps of the creep. Propagation soon reaches less, with shorter reasons.
    worthwhile: i128,
    reason: Vec<Atom>,
    /// Literals of cases that were refuted on their own, each with the atoms that refute it.
    refuted: Vec<(Lit, Vec<Atom>)>,
    budget: u64,
}

impl Engine {
    /// Adds up the inferences behind the latest rise of `var`, and infers the bound or the failure that they prove.
    pub(super) fn break_cycle(&mut self, var: Var) -> Status {
        if self.store.level() == 0 {
            // The root keeps no trail, so the next rounds run on a level that is merged into it later.
            self.store.open_level();
            self.provisional = true;
            return Ok(());
        }
        // The work so far includes `spent`, so this keeps the work on cycles within that on propagation itself.
        let Creep { first_work, spent, .. } = self.creep;
        let budget = (self.store.work - first_work).saturating_sub(2 * spent);
        let (latest, min) = (self.store.sides[var.index()].event, i128::from(self.store.min(var)));
        let step = min - i128::from(self.store.trail[latest as usize].old);
        let (reason, refuted) = Default::default();
        let mut derivation =
            Derivation { engine: self, var, worthwhile: min + 2 * step, reason, refuted, budget };
        let bound = derivation.expand(None, latest, 0);
        let Derivation { reason, refuted, budget: left, .. } = derivation;
        self.store.work += budget - left;
        self.creep.spent += budget - left;
        for (lit, reason) in refuted {
            self.store.infer(self.store.atom(!lit), reason)?;
        }
        match bound {
            Some(REFUTED) => self.store.fail(reason),
            Some(bound) => {
                self.store.infer(var.at_least(bound.min((self.store.max(var) + 1).into()) as i64), reason)
            }
            None => Ok(()),
        }
    }

    /// The linear form of the inference that made an event.
    fn linearize(&self, event: u32) -> Option<Linearization> {
        let (store, event) = (&self.store, self.store.trail[event as usize]);
        match (event.reason, store.sides[event.var.index()].kind()) {
            (Reason::Lazy { propagator, code }, _) => {
                self.propagators[propagator as usize].linearize(store, Some(code as usize), event.var)
            }
            // An eager reason does not name its author, so any propagator that implies as much will do.
            (Reason::Listed { .. }, Kind::Integer(index)) => {
                self.subscribers[index][event.var.index() & 1].iter().find_map(|watch| {
                    let Action::Wake { propagator } = watch.action() else { return None };
                    let form = self.propagators[propagator as usize].linearize(store, None, event.var)?;
                    (form.cases[0].1.bound_on(store, event.var)? >= event.proved.into()).then_some(form)
                })
            }
            _ => None,
        }
    }
}

impl Derivation<'_> {
    /// Replaces the variable of `event` in `sum` by what bounds it, and goes on with earlier events.
    /// Returns the bound that this proves, if it is worthwhile.
    fn expand(&mut self, mut sum: Option<Inequality>, mut event: u32, nesting: usize) -> Option<i128> {
        let store = &self.engine.store;
        loop {
            let pivot = store.trail[event as usize].var;
            let Some(Linearization { conditions, mut cases }) = self.engine.linearize(event) else {
                // The variable stays, and counts at its bound.
                event = match self.next_event(sum.as_ref()?, event) {
                    Some(earlier) => earlier,
                    None => return self.conclude(sum.as_ref()?),
                };
                continue;
            };
            let size = sum.as_ref().map_or(0, |sum| sum.terms.len());
            self.pay(cases.iter().map(|case| size + case.1.terms.len()).sum())?;
            for (_, case) in &mut cases {
                if let Some(sum) = &sum {
                    let is_on_cycle = |var: Var| var == pivot || var.id() == self.var.id();
                    if !self.engine.parameters.allows(Technique::CancellingSums)
                        && !sum.opposed(case).all(is_on_cycle)
                    {
                        return None;
                    }
                    *case = sum.resolve(case, pivot)?;
                }
            }
            self.reason.extend(conditions);
            if cases.len() != 1 {
                return self.split(cases, event, nesting);
            }
            let sum = sum.insert(cases.pop()?.1);
            match self.next_event(sum, event) {
                Some(earlier) => event = earlier,
                None => return self.conclude(sum),
            }
        }
    }

    /// The weakest bound over all cases.
    fn split(&mut self, cases: Vec<(Option<Lit>, Inequality)>, event: u32, nesting: usize) -> Option<i128> {
        if nesting >= MAX_NESTING {
            return None;
        }
        let (common, mut weakest) = (self.reason.len(), Some(REFUTED));
        for (lit, case) in cases {
            let start = self.reason.len();
            let bound = match self.next_event(&case, event) {
                Some(earlier) => self.expand(Some(case), earlier, nesting + 1),
                None => self.conclude(&case),
            };
            // An outermost case that is refuted makes its literal false, even if other cases prove nothing.
            match lit.filter(|_| nesting == 0) {
                Some(lit) if bound == Some(REFUTED) => {
                    self.refuted.push((lit, [&self.reason[..common], &self.reason[start..]].concat()));
                }
                None if bound.is_none() => return None,
                _ => {}
            }
            weakest = weakest.min(bound);
        }
        weakest
    }

    /// The latest event before `time` on a term that has moved more than once in this propagation.
    /// There is none to look for once the sum is violated.
    fn next_event(&mut self, sum: &Inequality, time: u32) -> Option<u32> {
        let (store, first) = (&self.engine.store, self.engine.creep.first_event);
        self.pay(sum.terms.len())?;
        if sum.slack(store)? < 0 {
            return None;
        }
        let events =
            sum.terms.iter().filter(|term| term.1 != -self.var).map(|term| store.before(term.1, time).1);
        let has_moved_twice = |event: u32| {
            store.trail[store.sides[store.trail[event as usize].var.index()].event as usize].previous >= first
        };
        events.filter(|&event| event >= first && has_moved_twice(event)).max()
    }

    /// What `sum` proves with its other terms at their lower bounds.
    fn conclude(&mut self, sum: &Inequality) -> Option<i128> {
        let store = &self.engine.store;
        let (bound, except) = if sum.slack(store)? < 0 {
            (REFUTED, None)
        } else {
            (sum.bound_on(store, self.var)?, Some(-self.var))
        };
        self.reason.extend(sum.support(store, except));
        (bound >= self.worthwhile).then_some(bound)
    }

    fn pay(&mut self, terms: usize) -> Option<()> {
        let left = self.budget.checked_sub(2 + terms as u64);
        self.budget = left.unwrap_or(0);
        left.map(drop)
    }
}
