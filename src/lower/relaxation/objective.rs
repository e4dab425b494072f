//! The costs of the relaxation: the terms of the objective's sum, each in the columns that the rows know it by.

use rustc_hash::FxHashMap;

use super::Relaxing;
use crate::engine;
use crate::lower::ObjectiveSum;
use crate::lp::{Column, Expression, Program, RealRow};
use crate::model::{Constraint, Guard, Linear, Map, Relation};

impl Relaxing<'_, '_> {
    /// Gives the program its costs, unless their numbers are too large. Returns the position of the equation that they
    /// make needless, if there is one. As a row it would be dense, and each rise of the objective's bound would leave the
    /// simplex with a whole face of optima.
    pub(super) fn minimize(&mut self, sum: &ObjectiveSum) -> Option<Option<usize>> {
        let model = self.lowering.model;
        let Some((goal, objective)) = model.objective.zip(self.objective) else { return Some(None) };
        let lookups = model.vars().filter(|&var| !matches!(model.map(var), Map::Affine { .. }));
        let viewed = lookups.filter_map(|var| Some((self.lowering.views[var]?, var)));
        let sources: FxHashMap<_, _> = viewed.map(|(view, var)| (view.var.unsigned(), (view, var))).collect();
        let indicators: FxHashMap<_, _> =
            self.lowering.indicators.iter().map(|(&lit, &view)| (view.var.unsigned(), (view, lit))).collect();
        let mut cost = Expression::constant(sum.constant);
        for &(weight, var) in &sum.terms {
            let source = sources.get(&var.unsigned()).copied();
            let (view, expression) = match (indicators.get(&var.unsigned()), source) {
                (_, Some((view, source))) if view.scale == 1 => (view, self.value(source)),
                (Some(&(view, lit)), _) => {
                    source.into_iter().for_each(|source| self.needs_column(source.1));
                    (view, Expression::lit(self.store(), lit))
                }
                _ => (var.into(), Expression::view(var.into())),
            };
            let weight = if view.var == var { weight } else { -weight };
            cost = cost.plus(weight, &expression).plus(-weight, &Expression::constant(view.offset));
        }
        if !Program::fits(self.store(), &cost) {
            return None;
        }
        let costs = RealRow { terms: vec![(1.0.into(), cost)], ..RealRow::default() };
        self.program.minimize(&self.lowering.engine.store, Column::Var(objective), 1.0, &costs);
        let definition = self.definition(objective);
        if definition.is_none() {
            self.needs_column(goal.var);
        }
        Some(definition)
    }

    /// The only constraint on the objective, if that is an equation which the costs have taken the place of.
    fn definition(&mut self, objective: engine::Var) -> Option<usize> {
        let model = self.lowering.model;
        let root = model.root(model.objective?.var);
        let star = || model.vars().filter(|&var| model.root(var) == root);
        let is_affine = star().all(|var| matches!(model.map(var), Map::Affine { .. }));
        if self.program.has(objective) || !is_affine || star().map(|var| self.uses[var]).sum::<u32>() != 1 {
            return None;
        }
        let is_definition = |constraint: &Constraint| match constraint {
            Constraint::Linear(Linear { terms, relation: Relation::Eq, guard: Guard::Always, .. }) => {
                terms.iter().any(|term| model.root(term.1) == root)
            }
            _ => false,
        };
        model.constraints.iter().position(is_definition)
    }
}
