//! Compiles a model, and times the simplex on its LP relaxation.

use crate::compile::{Compiler, Purpose};
use crate::functional::Scope;
use crate::lp;
use crate::model::Model;
use crate::shared::Monitor;

/// `None` if the model has no objective, or gets no relaxation.
pub fn relax(model: &Model) -> Option<String> {
    let (parameters, monitor) = (&Default::default(), &Monitor::default());
    let compiler = Compiler { scope: Scope::Full, parameters, monitor, watch: None, record: None };
    let model = compiler.presolve(model).ok().filter(Model::is_bounded)?;
    let purpose = Purpose { free: true, drop_dominated: true, ..Purpose::default() };
    let (engine, problem) = compiler.compile(model, purpose).ok()?;
    lp::benchmark(&engine.store, &problem.guide.relaxation?).ok()
}
