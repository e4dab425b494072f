//! Compiling a model with floats: its integer part as any other, and then the floats into the same engine.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Compiler, Failure, Problem};
use crate::engine::{Engine, View};
use crate::floats::{self, Forms, Interval, Operand};
use crate::lower::Guide;
use crate::lp::{Expression, Program};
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
        let mut lowered = floats::lower(engine, &model, integers);
        engine.propagate().map_err(|_| Failure::Infeasible)?;
        guide.continuous = lowered.continuous.clone();
        if let Some(goal) = model.objective.filter(|goal| model.is_float(goal.var)) {
            guide.objective = Some(match lowered.cost(goal) {
                Operand::Integer(view) => view,
                operand => View::from(operand.var()),
            });
        }
        self.relax_floats(engine, guide, &mut lowered, &model);
        problem.variables = self.count(engine);
        problem.floats = Some(Floats { model, lowered });
        Ok(())
    }

    /// Adds the floats to the relaxation of the integer part, and makes the program that completes a leaf.
    fn relax_floats(
        &self,
        engine: &mut Engine,
        guide: &mut Guide,
        lowered: &mut floats::Lowered,
        model: &Model,
    ) {
        let cost = model.objective.filter(|goal| model.is_float(goal.var)).map(|goal| lowered.cost(goal));
        let lits: FxHashMap<_, _> = lowered.conditions().map(|atom| (atom, engine.lit(atom))).collect();
        let (store, forms) = (&engine.store, std::mem::take(&mut guide.forms));
        // A search that follows the envelopes of curves needs the rows on integers too.
        let integers = guide.relaxation.as_deref().filter(|_| lowered.has_curves());
        let leaf_forms = if integers.is_some() { forms.clone() } else { Forms::default() };
        let mut leaves = integers.map_or_else(|| Program::new(self.parameters.clone()), Program::clone);
        lowered.extend_program(&mut leaves, (store, &leaf_forms), cost, &|_| None);
        if let Some(program) = guide.relaxation.as_mut().map(Arc::make_mut) {
            lowered.extend_program(program, (store, &forms), cost, &|atom| {
                Some(Expression::lit(store, !lits[&atom]))
            });
            program.is_plain &= lowered.is_plain();
        }
        lowered.leaves = Some((leaves.into(), leaf_forms));
    }
}
