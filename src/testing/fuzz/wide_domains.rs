//! Scaled and shifted copies of tiny models. Brute force on the original gives the answer, while the engine works on
//! domains of up to 2⁴⁰ values.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;
use itertools::Itertools;

use super::Options;
use super::options::brief_options;
use super::pipeline::tiny_model;
use super::run::{run_within, watch_best};
use super::shrink::shrinking;
use super::{brute_force, projections, seeds};
use crate::model::{
    ANY, Composite, Constraint, Domain, Guard, Linear, Literal, Model, Operation, Relation, Rows, Var,
};

/// A model with the variables and solutions of a tiny one, whose constraints are mostly on `scale·x + shift`.
struct Stretched {
    model: Model,
    rng: Rng,
    scale: i64,
    shift: i64,
    /// For `x` and an offset, the variable that equals `scale·x + offset`.
    copies: BTreeMap<(Var, i64), Var>,
    /// What holds in both cases of this is hidden from presolve, so the domains stay wide.
    case: Literal,
}

impl Stretched {
    fn new(tiny: &Model, seed: u64) -> Self {
        let (mut rng, mut model) = (Rng::with_seed(seed), tiny.without_constraints());
        let scale = [1, 7, 50, 1000, 1 << 20, 1 << 34][rng.usize(..6)];
        let shift = [0, 0, 1000, -(1 << 31), 1 << 45][rng.usize(..5)];
        let case = model.new_bool().is_true();
        let mut this = Self { model, rng, scale, shift, copies: BTreeMap::new(), case };
        for constraint in &tiny.constraints {
            let copy = this.restate(constraint).unwrap_or_else(|| constraint.clone());
            this.model.post(copy);
        }
        if let Some(mut objective) = tiny.objective {
            objective.var = this.shifted(objective.var);
            this.model.objective = Some(objective);
        }
        for stage in 0..tiny.plan.stages.len() {
            this.model.plan.stages[stage].vars = this.all_shifted(&tiny.plan.stages[stage].vars);
        }
        // Constraints that have no scaled form get wide domains this way.
        if this.rng.bool() {
            tiny.vars().filter(|&var| tiny.domains[var].size() > 2).for_each(|var| this.widen(var));
        }
        this
    }

    /// The solution that a solution of the tiny model stands for.
    fn extend(&self, tiny: &[i64]) -> Vec<i64> {
        let mut values = self.model.domains.iter().map(Domain::min).collect_vec();
        values[..tiny.len()].copy_from_slice(tiny);
        self.copies
            .iter()
            .for_each(|(&(var, offset), &copy)| values[copy] = self.scale * values[var] + offset);
        values
    }

    fn hide(&mut self, constraint: impl Fn(Guard) -> Constraint) {
        self.model.constraints.extend([self.case, !self.case].map(Guard::If).map(constraint));
    }

    /// Declares a wider domain, and hides the true one. A size stays natural.
    fn widen(&mut self, var: Var) {
        let (set, margin) = (self.model.domains[var].clone(), [10, 300, 1 << 20][self.rng.usize(..3)]);
        let min = if set.min() < 0 { set.min() - margin } else { 0 };
        self.model.domains[var] = Domain::range(min, set.max() + margin);
        self.hide(|guard| Constraint::Member { var, set: set.clone(), guard });
    }

    fn copy(&mut self, var: Var, offset: i64) -> Var {
        if let Some(&copy) = self.copies.get(&(var, offset)) {
            return copy;
        }
        let copy = self.model.new_var(self.image(&self.model.domains[var], offset));
        let link = Linear::new([(1, copy), (-self.scale, var)], Relation::Eq, offset);
        // Elimination makes a view of a copy that is not hidden.
        if self.rng.u8(..4) == 0 {
            self.model.post(link);
        } else {
            self.hide(|guard| link.clone().guarded(guard).into());
        }
        self.copies.insert((var, offset), copy);
        copy
    }

    /// The images of the values, and all that lies between those of neighbours.
    fn image(&self, set: &Domain, offset: i64) -> Domain {
        let at = |value: i64| self.scale * value + offset;
        Domain::from_ranges(set.ranges().iter().map(|&(min, max)| (at(min), at(max))))
    }

    fn scaled(&mut self, var: Var) -> Var {
        self.copy(var, 0)
    }

    fn shifted(&mut self, var: Var) -> Var {
        self.copy(var, self.shift)
    }

    fn all_shifted(&mut self, vars: &[Var]) -> Vec<Var> {
        vars.iter().map(|&var| self.shifted(var)).collect()
    }

    fn shift_all<'a>(&mut self, vars: impl IntoIterator<Item = &'a mut Var>) {
        vars.into_iter().for_each(|var| *var = self.shifted(*var));
    }

    fn scale_all<'a>(&mut self, vars: impl IntoIterator<Item = &'a mut Var>) {
        vars.into_iter().for_each(|var| *var = self.scaled(*var));
    }

    /// A constraint on the copies that says the same, if there is one.
    fn restate(&mut self, constraint: &Constraint) -> Option<Constraint> {
        let (mut copy, scale, shift) = (constraint.clone(), self.scale, self.shift);
        match &mut copy {
            Constraint::Linear(Linear { terms, relation, rhs, .. }) => {
                let slack = if *relation == Relation::Le { self.rng.i64(0..scale) } else { 0 };
                let factors: i128 = terms.iter().map(|term| i128::from(term.0)).sum();
                *rhs = (i128::from(scale * *rhs + slack) + factors * i128::from(shift)).try_into().ok()?;
                self.shift_all(terms.iter_mut().map(|term| &mut term.1));
            }
            Constraint::Member { var, set, .. } => {
                (*var, *set) = (self.shifted(*var), self.image(set, shift))
            }
            Constraint::Arithmetic { operation: Operation::Times, x, z, .. } => self.scale_all([x, z]),
            Constraint::Arithmetic { operation: Operation::Mod, x, y, z } => self.scale_all([x, y, z]),
            Constraint::Arithmetic { operation: Operation::Div, x, y, .. } | Constraint::Abs { x, y } => {
                self.scale_all([x, y]);
            }
            Constraint::Extremum { vars, result, .. } => self.shift_all(vars.iter_mut().chain([result])),
            Constraint::Element { array, result, .. } => {
                self.shift_all(Arc::make_mut(array).iter_mut().chain([result]));
            }
            Constraint::Table { vars, rows, .. } => {
                let cells = rows.iter().flat_map(|row| row.cells());
                let cells = cells.map(|cell| if cell == ANY { ANY } else { scale * cell + shift }).collect();
                *rows = Arc::new(Rows::new(vars.len(), cells));
                self.shift_all(vars);
            }
            Constraint::AllDifferent { vars, except } => {
                *except = self.image(except, shift);
                self.shift_all(vars);
            }
            Constraint::Cumulative { tasks, capacity } => {
                self.shift_all(tasks.iter_mut().map(|task| &mut task.start));
                let sizes = tasks.iter_mut().flat_map(|task| [&mut task.duration, &mut task.demand]);
                self.scale_all(sizes.chain([capacity]));
            }
            Constraint::NoOverlap { shapes, .. } => {
                for (origin, length) in shapes.iter_mut().flat_map(|shape| &mut shape.sides) {
                    (*origin, *length) = (self.shifted(*origin), self.scaled(*length));
                }
            }
            Constraint::Composite(composite) => match &mut **composite {
                Composite::Count { vars, values, .. }
                | Composite::Cardinality { vars, values, .. }
                | Composite::Lex { left: vars, right: values, .. } => {
                    self.shift_all(vars.iter_mut().chain(values))
                }
                Composite::NValues { vars, except, .. } => {
                    (*vars, *except) = (self.all_shifted(vars), self.image(except, shift));
                }
                Composite::Position { vars, value, .. } => self.shift_all(vars.iter_mut().chain([value])),
                Composite::Reified { constraint, .. } => *constraint = self.restate(constraint)?,
                _ => return None,
            },
            _ => return None,
        }
        Some(copy)
    }
}

#[test]
fn scaling_and_shifting_change_no_answer() {
    let settled = seeds(1000).share(|seed| {
        shrinking(&tiny_model(seed), |tiny| {
            let (stretched, expected) = (Stretched::new(tiny, seed), brute_force(tiny));
            let (model, all) =
                (&stretched.model, expected.iter().map(|tiny| stretched.extend(tiny)).collect_vec());
            let options = Options { watch: watch_best(model, &all, seed), ..brief_options(seed) };
            let run = run_within(model, &options, 500);
            run.check(model, &options, &all);
            assert!(
                projections(tiny, &run.solutions).is_subset(&projections(tiny, &expected)),
                "a non-solution"
            );
            run.is_complete() || !run.solutions.is_empty()
        })
    });
    assert!(settled > 0.9, "only {settled} of the models got a solution or a verdict");
}
