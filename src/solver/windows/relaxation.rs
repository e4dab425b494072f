//! A bounded relaxation of a model with unbounded variables: if it has no solution, the model has none.
//!
//! Each variable is clamped to a window, so that an end stands for itself and every value beyond.
//! Clamping raises a variable only at the low end and lowers it only at the high end. So
//! `Σ aᵢxᵢ <= c` still holds unless some `xᵢ` with `aᵢ > 0` is at its low end, or one with `aᵢ < 0` at
//! its high end. That says little where two variables pass their ends together, so the rows from
//! which they are projected out are added. A constraint with no such reading is dropped.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::window::Window;
use crate::model::{
    Constraint, Domain, Guard, Infeasible, Linear, Literal, Model, Operation, Relation, Tally, Var,
};
use crate::presolve;
use crate::presolve::linear_bounds::projection::project;
use crate::presolve::linear_bounds::rows::{self, Linearisation, Row};

/// Every solution of `model`, once clamped to `window`, extends to a solution of the result.
pub fn relax(model: &Model, window: &Window) -> Result<Model, Infeasible> {
    let mut linear = Linearisation::of(model);
    let projected = project(&linear.model, &linear.rows);
    linear.rows.extend(projected);
    // Linearising adds unbounded variables of its own, which only the projection has a use for.
    let is_known = |var: Var| window.0.contains_key(&var) || linear.model.domains[var].is_bounded();
    linear.rows.retain(|row| row.terms.iter().all(|term| is_known(term.1)));
    for var in linear.model.vars() {
        let domain = &mut linear.model.domains[var];
        if !domain.is_bounded() {
            *domain = window.0.get(&var).map_or(Domain::single(0), |ends| ends.clamp(domain));
        }
    }
    let mut relaxation = Relaxation { linear, window, at_end: FxHashMap::default() };
    for constraint in &model.constraints {
        if rows::is_bounded(model, constraint) {
            relaxation.linear.model.post(constraint.clone());
        } else {
            relaxation.add(constraint);
        }
    }
    std::mem::take(&mut relaxation.linear.rows).into_iter().for_each(|row| relaxation.post(row));
    let mut relaxed = relaxation.linear.model;
    presolve::narrow(&mut relaxed, &mut Tally::default()).map(|()| relaxed)
}

struct Relaxation<'a> {
    linear: Linearisation,
    window: &'a Window,
    at_end: FxHashMap<(Var, i64), Literal>,
}

impl Relaxation<'_> {
    /// The literal that says that `var` is at its high or its low end, if it has that end.
    fn at_end(&mut self, var: Var, high: bool) -> Option<Literal> {
        let ends = self.window.0.get(&var)?;
        let end = if high { ends.high } else { ends.low }?;
        Some(*self.at_end.entry((var, end)).or_insert_with(|| self.linear.is_in(var, Domain::single(end))))
    }

    fn post(&mut self, Row { when, terms, rhs }: Row) {
        let mut excuses = when.iter().map(|&literal| !literal).collect_vec();
        excuses.extend(terms.iter().filter_map(|&(factor, var)| self.at_end(var, factor < 0)));
        let model = &mut self.linear.model;
        let guard = match excuses[..] {
            [] => Guard::Always,
            [excuse] => Guard::If(!excuse),
            _ => {
                let is_excused = model.new_bool().is_true();
                model.post(Constraint::Or { literals: excuses.into(), result: is_excused });
                Guard::If(!is_excused)
            }
        };
        model.post(Linear::new(terms, Relation::Le, rhs).guarded(guard));
    }

    /// What the rows do not say of a constraint on a clamped variable.
    fn add(&mut self, constraint: &Constraint) {
        match *constraint {
            Constraint::Member { var, ref set, guard } => {
                for (when, holds) in rows::cases(guard) {
                    let set = self.window.0[&var].clamp(&if holds { set.clone() } else { set.complement() });
                    self.linear.model.post(Constraint::Member {
                        var,
                        set,
                        guard: when.map_or(Guard::Always, Guard::If),
                    });
                }
            }
            Constraint::AllDifferent { ref vars, ref except } => {
                let ends = vars.iter().filter_map(|var| self.window.0.get(var));
                let except = except.union(&ends.flat_map(|ends| [ends.low, ends.high]).flatten().collect());
                self.linear.model.post(Constraint::AllDifferent { vars: vars.clone(), except });
            }
            Constraint::Arithmetic { operation, x, y, z } => self.arithmetic(operation, x, y, z),
            _ => {}
        }
    }

    /// Clamping keeps signs, so the operation is defined on the clamped operands. Its result is `z`
    /// where neither is at an end.
    fn arithmetic(&mut self, operation: Operation, x: Var, y: Var, z: Var) {
        let model = &mut self.linear.model;
        let results = model.interval(x).apply(operation, model.interval(y)).domain();
        if !results.is_bounded() {
            return;
        }
        let result = model.new_var(results);
        model.post(Constraint::Arithmetic { operation, x, y, z: result });
        let ends = [x, y].into_iter().cartesian_product([false, true]);
        let inside = ends.filter_map(|(var, high)| Some(!self.at_end(var, high)?)).collect_vec();
        for (sign, side) in [(1, Domain::at_least(0)), (-1, Domain::at_most(0))] {
            let row = |when| Row { when, terms: vec![(sign, result), (-sign, z)], rhs: 0 };
            self.post(row(inside.clone()));
            // Clamping moves factors towards zero, so the true product is at least as far from it.
            if operation == Operation::Times {
                let is_on_side = self.linear.is_in(result, side);
                self.post(row(vec![is_on_side]));
            }
        }
    }
}
