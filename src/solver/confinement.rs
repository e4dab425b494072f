//! The bounds that are assumed for integers where [windows](super::windows) cannot be used, and when no claim rests on them.

use std::sync::Mutex;

use crate::floats;
use crate::model::{Domain, Infeasible, Model, Objective, Tally};
use crate::presolve;
use crate::support::lock;

/// Products of two such values fit.
pub const ASSUMED_BOUND: i64 = 1 << 30;

pub struct Confinement {
    /// The presolved integer part, without those bounds.
    part: Model,
    /// The greatest cost at which they are known to be idle, and the least at which they are known not to be.
    known: Mutex<(Option<i64>, Option<i64>)>,
}

impl Confinement {
    /// `None` if it needs none.
    pub fn of(part: &Model) -> Option<Self> {
        (!part.is_bounded()).then(|| Self { part: part.clone(), known: Mutex::default() })
    }

    /// Whether every solution that costs less lies within the bounds. `model` is the one with the floats, if any.
    pub fn is_idle(&self, model: Option<&Model>, goal: Objective, cost: i64) -> bool {
        let (idle, binding) = &mut *lock(&self.known);
        if Some(cost) > *idle && Some(cost) != *binding {
            *(if self.is_implied(model, goal, cost).unwrap_or(true) { &mut *idle } else { binding }) =
                Some(cost);
        }
        Some(cost) <= *idle
    }

    fn is_implied(&self, model: Option<&Model>, goal: Objective, cost: i64) -> Result<bool, Infeasible> {
        let (mut part, mut model) = (self.part.clone(), model.cloned());
        match model.as_mut().filter(|model| model.is_float(goal.var)) {
            Some(model) => model.restrict(goal.var, &goal.within(cost))?,
            None => part.restrict(goal.var, &goal.within(cost - 1))?,
        };
        for _ in 0..2 {
            presolve::narrow(&mut part, &mut Tally::default())?;
            model.iter().try_for_each(|model| floats::bounds(model, &mut part).map(drop))?;
        }
        let inside = Domain::range(-ASSUMED_BOUND, ASSUMED_BOUND);
        let mut open = self.part.vars().filter(|&var| !self.part.domains[var].is_bounded());
        Ok(open.all(|var| part.domains[var].difference(&inside).is_empty()))
    }
}
