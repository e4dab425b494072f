//! The model as read, as pseudo-Boolean constraints. Whoever believes a proof believes this folder, so it is kept plain,
//! and uses nothing of presolve or the propagators. `docs/proofs.md` describes what it writes.
//!
//! `decompose` leaves a model of primitive constraints, which is also the one that is solved. It takes the meaning of the
//! others from `definitions` and `expressions`, in terms of the functions in `builder`. `primitives` states what is left
//! as a [`Formula`] on integers, and `opb` writes that out in bits. `range` tells whether those bits can hold every solution.

mod builder;
mod decompose;
mod definitions;
mod expressions;
mod formula;
mod opb;
mod primitives;
mod range;
mod tabulate;

pub use formula::{Constraint, Formula, Int, Kind, Lit, Row, Sum, Var, simplified};
pub use opb::{Numbering, Text};
pub use primitives::Distinct;

use super::Error;
use crate::model::Model;

pub struct Encoding {
    /// The model in primitive constraints. Its first variables are those of the original.
    pub model: Model,
    pub formula: Formula,
    /// Minimised.
    pub objective: Option<Var>,
    /// The all-different constraints, and those within circuits.
    pub distinct: Vec<Distinct>,
}

impl Encoding {
    pub fn of(original: &Model) -> Result<Self, Error> {
        if original.has_floats() {
            return Err(Error::Unsupported("floats"));
        }
        if !original.later_goals.is_empty() {
            return Err(Error::Unsupported("several objectives"));
        }
        if !original.plan.hooks.is_empty() {
            return Err(Error::Unsupported("on_restart"));
        }
        let model = decompose::decompose(original).ok_or(Error::TooLarge)?;
        let (formula, distinct) = primitives::encode(&model).ok_or(Error::TooLarge)?;
        let objective = model.objective.map(|goal| Var::of(goal.var).signed(!goal.maximize));
        Ok(Self { model, formula, objective, distinct })
    }

    /// Whether the formula is known to have every solution of the model. If not, it has those whose values, intermediate
    /// ones too, are within `±LIMIT`.
    pub fn is_whole(&self) -> bool {
        range::is_within_limit(&self.model)
    }
}
