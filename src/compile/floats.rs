//! Compiling a model with floats: its integer part as any other, and then the floats into the same engine.

use rustc_hash::FxHashMap;

use super::{Compiler, Failure, Problem};
use crate::engine::{Engine, View};
use crate::floats::{self, Interval, Operand};
use crate::model::{Model, Var};
use crate::presolve;

pub struct Floats {
    /// The model with its floats. The problem's own has only the integer part.
    pub model: Model,
    pub lowered: floats::Lowered,
}

impl Compiler<'_> {
    /// The presolved integer part, and bounds for the floats and for the integers in their constraints.
    pub fn presolve_integers(&self, model: &Model) -> Result<(Model, FxHashMap<Var, Interval>), Failure> {
        let mut part = floats::integer_part(model)?;
        let shown = model.outputs.iter().copied().chain(part.objective.map(|objective| objective.var));
        part.plan.exposed.extend(shown.filter(|&var| !model.is_float(var)));
        let mut part = self.presolve(&part)?;
        let mut bounds = floats::bounds(model, &mut part)?;
        if !part.is_bounded() {
            self.monitor.counting(|tally| presolve::narrow(&mut part, tally))?;
            bounds = floats::bounds(model, &mut part)?;
        }
        Ok((part, bounds))
    }

    /// `engine` and `problem` are those of the model's integer part.
    pub fn add_floats(
        &self,
        engine: &mut Engine,
        problem: &mut Problem,
        model: Model,
    ) -> Result<(), Failure> {
        self.poll()?;
        let guide = &mut problem.guide;
        let integers = guide.exposed.iter().map(|(&var, &view)| (var, Operand::Integer(view))).collect();
        let lowered = floats::lower(engine, &model, integers);
        engine.propagate().map_err(|_| Failure::Infeasible)?;
        guide.continuous = lowered.continuous.clone();
        if let Some(goal) = model.objective.filter(|goal| model.is_float(goal.var)) {
            guide.objective = Some(match lowered.cost(goal) {
                Operand::Integer(view) => view,
                operand => View::from(operand.var()),
            });
            // The relaxation of the integer part knows nothing of this objective.
            guide.relaxation = None;
        }
        problem.variables = self.count(engine);
        problem.floats = Some(Floats { model, lowered });
        Ok(())
    }
}
