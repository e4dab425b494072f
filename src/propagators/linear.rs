//! The half-reified linear inequality `condition -> Σ a·x <= limit`, bounds consistent, with lazy reasons.
//!
//! Coefficients are positive, since a variable carries its sign, and no variable occurs twice.
//! With `slack = limit - Σ a·min(x)`, each `x <= min(x) + slack / a`. A negative slack makes the condition false.

use num_integer::Integer;
use smallvec::SmallVec;

use crate::engine::{
    Atom, Cell, Conflict, Cost, Inequality, Linearization, Lit, Past, Propagator, Status, Store,
    Subscriptions, Trigger, Var,
};

/// `i64` or `i128`. Whoever posts the constraint has shown that no sum overflows it.
pub trait Sum: Copy + Send + 'static + Integer + From<i64> + Into<i128> {}

impl Sum for i64 {}
impl Sum for i128 {}

#[derive(Clone)]
pub struct Linear<S> {
    terms: SmallVec<[(S, Var); 3]>,
    limit: S,
    condition: Lit,
}

impl<S: Sum> Linear<S> {
    pub fn new(terms: impl IntoIterator<Item = (S, Var)>, limit: S, condition: Lit) -> Self {
        Self { terms: terms.into_iter().collect(), limit, condition }
    }

    fn slack(&self, store: &Store) -> S {
        self.terms.iter().fold(self.limit, |slack, &(factor, var)| slack - factor * store.min(var).into())
    }

    fn refute(&self, store: &mut Store) -> Status {
        store.assign(!self.condition, store.lazy(self.terms.len()))
    }

    #[inline]
    fn tighten(&self, store: &mut Store, index: usize, slack: S) -> Status {
        let (factor, var) = self.terms[index];
        let min = store.min(var);
        if factor * (store.max(var) - min).into() <= slack {
            return Ok(());
        }
        let room: i128 = if factor.is_one() { slack } else { slack / factor }.into();
        store.set(var.at_most(min + room as i64), store.lazy(index))
    }
}

impl<S: Sum> Propagator for Linear<S> {
    fn name(&self) -> &'static str {
        if size_of::<S>() > 8 { "wide linear" } else { "linear" }
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.terms.iter().for_each(|term| subscriptions.on_min(term.1));
        subscriptions.on_true(self.condition);
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if store.is_false(self.condition) {
            return Ok(());
        }
        let slack = self.slack(store);
        if slack < S::zero() {
            self.refute(store)
        } else if store.is_true(self.condition) {
            (0..self.terms.len()).try_for_each(|index| self.tighten(store, index, slack))
        } else {
            Ok(())
        }
    }

    /// With `atom` false, the lower bounds of the terms would add up to `limit + 1 + spare`. The reason is lifted by
    /// spending `spare`: first on dropping terms, from the last one back, and then on weakening the bounds of the rest.
    fn explain(&mut self, past: Past, code: usize, atom: Atom, reason: &mut Vec<Atom>) {
        let mut spare = S::zero() - S::one() - self.limit;
        if let Some(&(factor, _)) = self.terms.get(code) {
            spare = spare + factor * (!atom).bound.into();
            reason.push(past.store.atom(self.condition));
        }
        let mut risen = SmallVec::<[(S, Atom); 32]>::new();
        for (_, &(factor, var)) in self.terms.iter().enumerate().rev().filter(|(index, _)| *index != code) {
            let min = past.min(var);
            spare = spare + factor * min.into();
            if min > past.store.root_min(var) {
                risen.push((factor, var.at_least(min)));
            }
        }
        risen.retain(|&mut (factor, atom)| {
            let gain = factor * (atom.bound - past.store.root_min(atom.var)).into();
            let needed = gain > spare;
            if !needed {
                spare = spare - gain;
            }
            needed
        });
        for (factor, mut atom) in risen {
            if spare >= factor {
                let steps = spare / factor;
                spare = spare - steps * factor;
                atom.bound -= steps.into() as i64;
            }
            reason.push(atom);
        }
    }

    fn linearize(&self, store: &Store, code: Option<usize>, _: Var) -> Option<Linearization> {
        self.terms.get(code?)?;
        let terms = self.terms.iter().map(|&(factor, var)| (factor.into(), var)).collect();
        Some(Linearization::implied(
            [store.atom(self.condition)],
            Inequality { terms, limit: self.limit.into() },
        ))
    }
}

/// A linear inequality with its slack kept up to date, so that most changes cost O(1).
#[derive(Clone)]
pub struct LongLinear {
    /// Sorted by falling `spans`.
    linear: Linear<i64>,
    /// The most that each term can vary.
    spans: Box<[i64]>,
    slack: Cell,
    started: bool,
}

impl LongLinear {
    pub fn new(store: &mut Store, mut linear: Linear<i64>) -> Self {
        let span = |&(factor, var): &(i64, Var)| factor * (store.max(var) - store.min(var));
        linear.terms.sort_by_key(|term| -span(term));
        let spans = linear.terms.iter().map(span).collect();
        Self { linear, spans, slack: store.new_cell(0), started: false }
    }
}

impl Propagator for LongLinear {
    fn name(&self) -> &'static str {
        "long linear"
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (index, term) in self.linear.terms.iter().enumerate() {
            subscriptions.advise(Trigger::Min(term.1), index);
        }
        subscriptions.on_true(self.linear.condition);
    }

    fn advise(&mut self, store: &mut Store, code: usize, rise: i64) -> Result<bool, Conflict> {
        // A false condition stays false for as long as this change lasts.
        if store.is_false(self.linear.condition) {
            return Ok(false);
        }
        let slack = store.read(self.slack) - self.linear.terms[code].0 * rise;
        store.write(self.slack, slack);
        Ok(slack < if store.is_true(self.linear.condition) { self.spans[0] } else { 0 })
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if !std::mem::replace(&mut self.started, true) {
            store.write(self.slack, self.linear.slack(store));
        }
        let slack = store.read(self.slack);
        if slack < 0 {
            return self.linear.refute(store);
        }
        if store.is_true(self.linear.condition) {
            let tight = self.spans.partition_point(|&span| span > slack);
            store.work += tight as u64 / 2;
            (0..tight).try_for_each(|index| self.linear.tighten(store, index, slack))?;
        }
        Ok(())
    }

    fn explain(&mut self, past: Past, code: usize, atom: Atom, reason: &mut Vec<Atom>) {
        self.linear.explain(past, code, atom, reason);
    }

    fn linearize(&self, store: &Store, code: Option<usize>, var: Var) -> Option<Linearization> {
        self.linear.linearize(store, code, var)
    }
}
