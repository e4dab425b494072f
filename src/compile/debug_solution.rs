//! A known solution, followed through every rewrite and then handed to the engine, which goes on watching it.
//!
//! After each step the solution must extend to the variables that the step has added. Where a step drops solutions
//! by design, the watch moves to an image: a solution with the same outputs, or one that is no worse. The first
//! step that leaves none is named in a panic.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use itertools::Itertools;

use crate::engine::{Atom, Engine};
use crate::lower::{Needs, Roots, lower};
use crate::model::{Domain, Model, Tally, Var, check, roles};
use crate::parameters::Parameters;
use crate::presolve;

/// What a step promises to keep of each solution.
#[derive(Clone, Copy, Debug)]
pub(super) enum Keeps {
    /// The outputs and the objective.
    Outputs,
    /// An objective at least as good.
    Optimum,
}

#[derive(Debug)]
pub struct DebugSolution {
    state: Mutex<State>,
    retired: Arc<AtomicBool>,
}

#[derive(Debug)]
struct State {
    /// A solution of the model before the current step.
    values: Vec<i64>,
    step: &'static str,
    keeps: Keeps,
}

/// Why a solution has no extension.
#[derive(PartialEq)]
enum Lost {
    Excluded,
    /// Its auxiliary variables are too large for search, so nothing can be said.
    OutOfRange,
}

impl DebugSolution {
    /// `values` is a solution of the model as it was read.
    pub fn new(values: Vec<i64>) -> Self {
        Self {
            state: State { values, step: "reading", keeps: Keeps::Outputs }.into(),
            retired: Arc::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the watch. It is for when bounds are assumed, or search has found a solution that displaces this one.
    pub fn retire(&self) {
        self.retired.store(true, SeqCst);
    }

    /// Search may exclude all that is no better than a solution that it has found, or has the same outputs.
    pub(super) fn note_solution(&self, model: &Model, found: &[i64]) {
        let known = &self.state().values;
        let is_displaced = match model.objective {
            Some(objective) => objective.cost(found) <= objective.cost(known),
            None => model.outputs.iter().all(|var| found[var.index()] == known[var.index()]),
        };
        if is_displaced {
            self.retire();
        }
    }

    /// Checks the step that has made `model`, and notes that `step` is next.
    pub(super) fn begin(&self, step: &'static str, keeps: Keeps, model: &Model) {
        if self.retired.load(SeqCst) {
            return;
        }
        let mut state = self.state();
        match state.image(model) {
            Ok(values) => *state = State { values, step, keeps },
            Err(Lost::OutOfRange) => self.retire(),
            Err(Lost::Excluded) => panic!("the known solution is excluded by {}", state.step),
        }
    }

    /// The current step claims that there is no solution.
    pub(super) fn refuted(&self) {
        assert!(self.retired.load(SeqCst), "the known solution is excluded by {}", self.state().step);
    }

    /// Extends the solution to the variables of `engine`, which watches it from then on.
    pub(super) fn attach(
        &self,
        engine: &mut Engine,
        roots: &Roots,
        model: &Model,
        parameters: &Arc<Parameters>,
    ) {
        if self.retired.load(SeqCst) {
            return;
        }
        let values = &self.state().values;
        let atoms = |roots: &Roots| roots.atoms(model, model.roots().map(|root| (root, values[root])));
        if let Some(assignment) = complete(engine.clone(), &atoms(roots), &[]) {
            return engine.watch(&assignment, self.retired.clone());
        }
        let is_kept = |&count: &usize| {
            let mut part = model.without_constraints();
            part.constraints.extend_from_slice(&model.constraints[..count]);
            let lowered = lower(&part, Needs::default(), parameters).expect("the whole model was lowered");
            complete(lowered.engine, &atoms(&lowered.roots), &[]).is_some()
        };
        let index = (1..=model.constraints.len()).collect_vec().partition_point(is_kept);
        let culprit =
            model.constraints.get(index).map_or("the search's views", |constraint| constraint.name());
        panic!(
            "the known solution is excluded by the encoding or root propagation of {culprit} (constraint {index})"
        );
    }
}

impl State {
    /// The solution itself on the variables of `model`, or else the image that the last step has promised.
    fn image(&self, model: &Model) -> Result<Vec<i64>, Lost> {
        let mut defined = self.values.clone();
        if defined.len() == model.domains.len() && check::solution(model, &defined).is_ok() {
            model.extend(&mut defined);
            if defined == self.values {
                return Ok(defined);
            }
        }
        let exactly = |var: Var| (var, Domain::single(self.values[var]));
        let known = || model.vars().take(self.values.len());
        self.extension(model, known().map(exactly)).or_else(|lost| match self.keeps {
            _ if lost == Lost::OutOfRange => Err(lost),
            Keeps::Outputs => {
                let visible =
                    model.outputs.iter().copied().chain(model.objective.map(|objective| objective.var));
                self.extension(model, visible.map(exactly))
            }
            // The choices whose values are left stay. The others, and what is computed, may change.
            Keeps::Optimum => {
                let is_computed = roles::computed(model);
                let is_free = |var: Var| model.root(var) != var || is_computed[var];
                let kept =
                    known().filter(|&var| !is_free(var) && model.domains[var].contains(self.values[var]));
                let no_worse = model.objective.map(|objective| {
                    let bound = if objective.maximize { Domain::at_least } else { Domain::at_most };
                    (objective.var, bound(self.values[objective.var]))
                });
                self.extension(model, kept.map(exactly).chain(no_worse))
            }
        })
    }

    /// A solution of `model` within the given domains, and otherwise near the known one.
    fn extension(&self, model: &Model, pins: impl Iterator<Item = (Var, Domain)>) -> Result<Vec<i64>, Lost> {
        let mut pinned = model.clone();
        for (var, allowed) in pins {
            let root = model.root(var);
            let allowed =
                model.map(var).preimage(&allowed.intersection(&model.domains[var]), &model.domains[root]);
            pinned.restrict(root, &allowed).map_err(|_| Lost::Excluded)?;
        }
        pinned.follow_roots(|_| true);
        if pinned.domains.iter().any(Domain::is_empty) {
            return Err(Lost::Excluded);
        }
        // Before elimination, the model may not have been narrowed yet, and lowering relies on that.
        if pinned.definitions.iter().all(Option::is_none) {
            presolve::narrow(&mut pinned, &mut Tally::default()).map_err(|_| Lost::Excluded)?;
        }
        if !pinned.is_bounded() {
            return Err(Lost::OutOfRange);
        }
        let lowered = lower(&pinned, Needs::default(), &Arc::default()).map_err(|_| Lost::OutOfRange)?;
        let hint = |var: Var| pinned.domains[var].nearest(self.values.get(var.index()).copied().unwrap_or(0));
        let hints = lowered.roots.atoms(&pinned, pinned.roots().map(|root| (root, hint(root))));
        let assignment = complete(lowered.engine, &[], &hints).ok_or(Lost::Excluded)?;
        Ok(lowered.roots.solution(&pinned, &assignment))
    }
}

/// An assignment with all of `required` true, by the plainest clause learning. It tries `hints` first.
fn complete(mut engine: Engine, required: &[Atom], hints: &[Atom]) -> Option<Vec<i64>> {
    required.iter().for_each(|&atom| engine.require(atom));
    let (vars, mut position) = (engine.store.vars().collect_vec(), 0);
    loop {
        if engine.propagate().is_err() {
            engine.resolve_conflict()?;
            position = 0;
            continue;
        }
        let store = &engine.store;
        let choice = |position: usize| {
            let lower_half =
                |var| Some(var).filter(|&var| !store.is_fixed(var)).map(|var| store.lower_half(var));
            match hints.get(position) {
                Some(&hint) => Some(hint).filter(|&hint| !store.holds(hint) && !store.holds(!hint)),
                None => lower_half(vars[position - hints.len()]),
            }
        };
        let Some((next, atom)) =
            (position..hints.len() + vars.len()).find_map(|next| Some((next, choice(next)?)))
        else {
            return Some(engine.assignment());
        };
        position = next;
        engine.decide(atom);
    }
}
