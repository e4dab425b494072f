//! Choosing views, encodings and propagators for a presolved model.

mod arithmetic;
mod boolean;
mod element;
mod guide;
mod linear;
mod objective;
mod permutation;
mod roles;
mod scheduling;
mod table;
mod variables;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use guide::{Guide, Stage};
pub use objective::ObjectiveSum;

use crate::engine::{Engine, Lit, View};
use crate::model::{Constraint, Domain, Guard, Linear, Model, Relation, Var};
use variables::Encoding;

/// A constraint whose arithmetic would not fit.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the values in a {0} constraint are too large to compute with")]
pub struct TooLarge(&'static str);

/// An engine that holds the model's constraints, with what search needs to know of the model.
pub struct Lowered {
    pub engine: Engine,
    pub guide: Arc<Guide>,
    pub roots: Roots,
}

/// The view of each root.
pub struct Roots(Vec<(Var, View)>);

impl Roots {
    /// The value of each of the model's variables in an assignment of the engine's.
    pub fn solution(&self, model: &Model, assignment: &[i64]) -> Vec<i64> {
        let mut values = vec![0; model.domains.len()];
        self.0.iter().for_each(|&(var, view)| values[var] = view.value_in(assignment));
        model.extend(&mut values);
        values
    }
}

struct Lowering<'a> {
    model: &'a Model,
    engine: Engine,
    /// Eliminated variables get a view only if a constraint needs their bounds.
    views: Vec<Option<View>>,
    /// For Booleans, the literal that says "true".
    truths: Vec<Option<Lit>>,
    encodings: FxHashMap<Var, Arc<Encoding>>,
    /// Literals that say that a root is in a set.
    sets: FxHashMap<(Var, Domain), Lit>,
    indicators: FxHashMap<Lit, View>,
    tables: table::Cache,
    /// The roots whose bounds some constraint computes with.
    numeric: Vec<bool>,
    /// The roots in an all-different constraint.
    distinct: Vec<bool>,
    /// The variables that stand for the start of a task.
    starts: Vec<bool>,
}

/// Lowers a model that has no composite constraints and only bounded domains. With `enumerate`,
/// every output variable gets a view, so that solutions can be told apart.
pub fn lower(model: &Model, enumerate: bool) -> Result<Lowered, TooLarge> {
    let mut lowering = Lowering::new(model);
    let roots =
        model.vars().filter(|&var| model.root(var) == var).map(|var| (var, lowering.view(var))).collect();
    model.constraints.iter().try_for_each(|constraint| lowering.post(constraint))?;
    lowering.finish_tables();
    let guide = Arc::new(lowering.guide(enumerate));
    let mut engine = lowering.engine;
    if engine.propagate().is_ok() {
        engine.track_sizes();
    }
    Ok(Lowered { engine, guide, roots: Roots(roots) })
}

impl<'a> Lowering<'a> {
    fn new(model: &'a Model) -> Self {
        let count = model.domains.len();
        let (mut numeric, mut distinct) = (vec![false; count], vec![false; count]);
        for constraint in &model.constraints {
            let computes = match constraint {
                Constraint::Linear(Linear { terms, relation, .. }) => {
                    terms.len() > 2 || (terms.len() == 2 && *relation == Relation::Le)
                }
                Constraint::Arithmetic { .. } | Constraint::Abs { .. } | Constraint::Extremum { .. } => true,
                Constraint::Cumulative { .. } | Constraint::NoOverlap { .. } => true,
                _ => false,
            };
            if let Constraint::AllDifferent { vars, .. } = constraint {
                vars.iter().for_each(|&var| distinct[model.root(var)] = true);
            }
            if computes {
                constraint.for_each_var(|var| numeric[model.root(var)] |= model.domains[var].size() > 2);
            }
        }
        Self {
            model,
            engine: Engine::default(),
            views: vec![None; count],
            truths: vec![None; count],
            encodings: FxHashMap::default(),
            sets: FxHashMap::default(),
            indicators: FxHashMap::default(),
            tables: table::Cache::default(),
            numeric,
            distinct,
            starts: vec![false; count],
        }
    }

    fn post(&mut self, constraint: &Constraint) -> Result<(), TooLarge> {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear)?,
            Constraint::Member { var, set, guard } => self.guarded_member(*var, set, *guard),
            Constraint::Clause(literals) => self.clause(literals),
            Constraint::Or { literals, result } => self.or(literals, *result),
            Constraint::Xor(literals) => self.xor(literals),
            &Constraint::Arithmetic { operation, x, y, z } => self.arithmetic(operation, x, y, z)?,
            &Constraint::Abs { x, y } => self.abs(x, y),
            Constraint::Extremum { maximum, vars, result } => self.extremum(*maximum, vars, *result),
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            Constraint::Table { vars, rows, allowed } => self.table(vars, rows, *allowed),
            Constraint::AllDifferent { vars, except } => self.all_different(vars, except),
            Constraint::Inverse { forward, backward, first } => self.inverse(forward, backward, *first),
            Constraint::Subcircuit { successors, first } => self.subcircuit(successors, *first),
            Constraint::Cumulative { tasks, capacity } => self.cumulative(tasks, *capacity)?,
            Constraint::NoOverlap { shapes, strict } => self.no_overlap(shapes, *strict)?,
            Constraint::Composite(_) => unreachable!("presolve expands composite constraints"),
        }
        Ok(())
    }

    /// The literals under which a guarded condition must be true, and must be false.
    fn sides_of(&mut self, guard: Guard) -> (Lit, Lit) {
        let lit = guard.literal().map_or(Lit::TRUE, |literal| self.literal(literal));
        (lit, if matches!(guard, Guard::Iff(_)) { !lit } else { Lit::FALSE })
    }

    fn size(&self, var: Var) -> u64 {
        self.model.domains[var].size()
    }
}
