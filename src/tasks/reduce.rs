//! A model after presolve and elimination, as search would get it.

use crate::functional::{Report, Scope};
use crate::model::Model;
use crate::shared::Monitor;
use crate::solver::{Settings, within_limit};

pub struct Reduced {
    /// Each is absent if a rewrite has refuted the model. Of a model with floats, they are its integer part.
    pub presolved: Option<Model>,
    pub model: Option<Model>,
    pub report: Report,
}

/// Variables that narrowing does not bound get the widest box.
pub fn reduce(original: &Model, scope: Scope) -> Reduced {
    let (settings, monitor, mut report) =
        (Settings { scope, ..Settings::default() }, Monitor::default(), Report::default());
    let compiler = settings.compiler(&monitor);
    let presolved = match original.has_floats() {
        true => crate::floats::integer_part(original).ok().and_then(|part| compiler.presolve(&part).ok()),
        false => compiler.presolve(original).ok(),
    };
    let mut model = presolved.clone().and_then(|model| within_limit(model).ok());
    model.take_if(|model| compiler.eliminate(model, true, &mut report).is_err());
    Reduced { presolved, model, report }
}
