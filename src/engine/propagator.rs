//! What the engine asks of a constraint, and the queue in which constraints wait.

use std::collections::VecDeque;

use dyn_clone::DynClone;

use super::{Atom, Conflict, Linearization, Lit, Past, Status, Store, Var};

/// Cheaper propagators reach their fixpoint before dearer ones run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    Constant,
    Linear,
    Quadratic,
    Heavy,
}

/// A change that a propagator wants to hear of.
#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    /// The lower bound rises.
    Min(Var),
    /// The literal becomes true.
    True(Lit),
}

/// The triggers of one propagator. Those with a code go through [`Propagator::advise`].
#[derive(Clone, Debug, Default)]
pub struct Subscriptions(pub(super) Vec<(Trigger, Option<u32>)>);

impl Subscriptions {
    pub fn on_min(&mut self, var: Var) {
        self.0.push((Trigger::Min(var), None));
    }

    pub fn on_bounds(&mut self, var: Var) {
        self.on_min(var);
        self.on_min(-var);
    }

    pub fn on_true(&mut self, lit: Lit) {
        self.0.push((Trigger::True(lit), None));
    }

    pub fn advise(&mut self, trigger: Trigger, code: usize) {
        self.0.push((trigger, Some(code as u32)));
    }
}

/// A clone shares whatever never changes, such as the rows of a table.
pub trait Propagator: DynClone + Send {
    fn name(&self) -> &'static str;

    fn cost(&self) -> Cost;

    /// Whether it is one linear inequality, whose reasons a proof can find again by itself.
    fn is_linear(&self) -> bool {
        false
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions);

    /// Filters the domains. The first call is at the root. Its own changes wake a propagator again,
    /// so it need not reach a fixpoint, but it must fail if its variables are fixed to a non-solution.
    fn propagate(&mut self, store: &mut Store) -> Status;

    /// The advisor (Lagerkvist and Schulte, 2007). It hears that the trigger with `code` has fired, and by how much its
    /// bound has risen, and returns whether the propagator needs to run. This can come before the first run.
    fn advise(&mut self, _store: &mut Store, _code: usize, _rise: i64) -> Result<bool, Conflict> {
        Ok(true)
    }

    /// The lazy explanation: appends atoms that held in `past` and imply `atom`, which is the inference that was made
    /// with `Store::lazy(code)` or a weaker bound on the same variable.
    fn explain(&mut self, _past: Past, _code: usize, _atom: Atom, _reason: &mut Vec<Atom>) {
        unreachable!("{} gives no lazy reasons", self.name())
    }

    /// Inequalities behind its rises of `var`, for cutting short a cycle that they are on. Each has a term `-var`,
    /// and the conditions hold now. `code` is that of a lazy reason; without one, the rise may be another's.
    fn linearize(&self, _store: &Store, _code: Option<usize>, _var: Var) -> Option<Linearization> {
        None
    }
}

dyn_clone::clone_trait_object!(Propagator);

#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    waiting: [VecDeque<u32>; 4],
    /// For each propagator, its cost and whether it is waiting.
    states: Vec<(Cost, bool)>,
}

impl Queue {
    pub fn register(&mut self, cost: Cost) {
        self.states.push((cost, false));
    }

    pub fn push(&mut self, propagator: u32) {
        let (cost, waiting) = &mut self.states[propagator as usize];
        if !std::mem::replace(waiting, true) {
            self.waiting[*cost as usize].push_back(propagator);
        }
    }

    pub fn pop(&mut self) -> Option<u32> {
        let propagator = self.waiting.iter_mut().find_map(VecDeque::pop_front)?;
        self.states[propagator as usize].1 = false;
        Some(propagator)
    }

    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }
}
