//! A compiled problem, and what its solutions, its bounds and its end say of the model.

use std::borrow::Cow;

use super::confinement::{ASSUMED_BOUND, Confinement};
use super::{Settings, Verdict, windows};
use crate::compile::{Failure, Problem, Purpose};
use crate::engine::{Engine, Store};
use crate::floats::Doubt;
use crate::model::{Condition, Cost, Model, Var};
use crate::shared::Monitor;
use crate::subsolvers::Assumed;

pub struct Translation {
    pub problem: Problem,
    /// For each variable of the model, that of the problem.
    pub places: Vec<Var>,
    /// Present if integers were given [`ASSUMED_BOUND`].
    pub confined: Option<Confinement>,
}

/// Why there is nothing to search.
pub enum Unready {
    Failure(Failure),
    /// There is no solution within [`ASSUMED_BOUND`].
    InfeasibleWithinBounds,
    /// The presolved model has variables without bounds.
    Unbounded(Box<Model>),
}

impl<F: Into<Failure>> From<F> for Unready {
    fn from(failure: F) -> Self {
        Self::Failure(failure.into())
    }
}

impl Translation {
    pub fn new(
        model: Cow<Model>,
        mut purpose: Purpose,
        settings: &Settings,
        monitor: &Monitor,
    ) -> Result<(Engine, Self), Unready> {
        let (compiler, has_floats) = (settings.compiler(monitor), model.has_floats());
        let part =
            if has_floats { compiler.presolve_integers(&model)?.0 } else { compiler.presolve(&model)? };
        if !part.is_bounded() && !has_floats && model.plan.hooks.is_empty() {
            return Err(Unready::Unbounded(part.into()));
        }
        let confined = Confinement::of(&part);
        let is_confined = confined.is_some();
        // The integer part alone does not show which values are dominated.
        purpose.drop_dominated &= !has_floats && !is_confined;
        purpose.has_floats = has_floats;
        let compiled = windows::within(part, ASSUMED_BOUND).map_err(Failure::from).and_then(|part| {
            let (mut engine, mut problem) = compiler.compile(part, purpose)?;
            let places = model.vars().collect();
            if has_floats {
                compiler.add_floats(&mut engine, &mut problem, model.into_owned())?;
            }
            Ok((engine, Self { problem, places, confined }))
        });
        compiled.map_err(|failure| match failure {
            Failure::Infeasible if is_confined => Unready::InfeasibleWithinBounds,
            _ => failure.into(),
        })
    }

    pub fn has_doubt(&self) -> bool {
        self.problem
            .floats
            .as_ref()
            .is_some_and(|floats| floats.lowered.doubt() != Doubt::NONE || floats.lowered.has_overflowed())
    }

    /// Whether a solution that is better than the best may lie beyond the assumed bounds.
    fn rests_on_assumed_bounds(&self, best: Option<Cost>) -> bool {
        let (model, best) =
            (self.problem.floats.as_ref().map(|floats| &floats.model), self.problem.goal().zip(best));
        self.confined.as_ref().is_some_and(|confined| {
            best.is_none_or(|((_, goal), best)| !confined.is_idle(model, goal, best.code))
        })
    }

    /// The cost that no solution of the model beats, when search has shown `bound` for those better than `best`.
    pub fn proven(&self, assumed: &Assumed, bound: Cost, best: Option<Cost>) -> Option<Cost> {
        match (self.problem.floats.as_ref().zip(assumed.rules.as_ref()), self.problem.goal()) {
            _ if self.rests_on_assumed_bounds(best) => None,
            (Some((floats, rules)), Some((_, goal))) => {
                let code = rules.bound(goal, bound.code, floats.lowered.doubt(), best.map(|best| best.code));
                code.map(|code| bound.with_code(code))
            }
            _ => Some(best.map_or(bound, |best| best.min(bound))),
        }
    }

    /// What it means that nothing is left to search.
    pub fn verdict(&self, assumed: &Assumed, best: Option<Cost>) -> Verdict {
        let is_assumed = self.rests_on_assumed_bounds(best);
        let best = self.problem.goal().zip(best).map(|((_, goal), best)| (goal, best.code));
        let mut floats = self.problem.floats.iter().zip(&assumed.rules);
        if best.is_some() && self.problem.floats.as_ref().is_some_and(|floats| floats.lowered.is_unbounded())
        {
            Verdict::Unbounded
        } else if is_assumed {
            Verdict::WithinAssumedBounds
        } else if floats.all(|(floats, rules)| {
            rules.is_proved(floats.lowered.doubt(), best)
                && (best.is_some() || !floats.lowered.has_overflowed())
        }) {
            Verdict::Complete
        } else {
            Verdict::Undecided
        }
    }

    /// The values that a store gives those of `vars` that it fixes. They are floats, or exposed.
    pub fn fixed(&self, store: &Store, vars: impl Iterator<Item = Var>) -> Vec<Condition> {
        vars.filter_map(|var| Some(Condition::equals(var, self.problem.value(store, var)?))).collect()
    }

    /// The same condition on a root of the problem, or on its float.
    pub fn on_root(&self, Condition { var, set }: &Condition) -> Condition {
        let placed = Condition { var: self.places[*var], set: set.clone() };
        let is_float = self.problem.floats.as_ref().is_some_and(|floats| floats.model.is_float(*var));
        if is_float { placed } else { placed.on_root(&self.problem.model) }
    }

    /// The solution of the model that a solution of the problem stands for.
    pub fn restore(&self, values: &[i64]) -> Vec<i64> {
        let mut values = values.to_vec();
        self.problem.restore(&mut values);
        self.places.iter().map(|&place| values[place]).collect()
    }
}
