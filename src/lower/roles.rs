//! Which variables the model computes from others. Those are poor ones for a neighbourhood to fix.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{Constraint, Guard, Linear, Model, Relation, Rows, Var};

/// For each root, whether some constraint computes it from other variables.
pub fn computed(model: &Model) -> Vec<bool> {
    let mut computed = vec![false; model.domains.len()];
    let mut functional = FxHashMap::<*const Rows, bool>::default();
    for constraint in &model.constraints {
        let output = match constraint {
            Constraint::Element { result, .. } | Constraint::Extremum { result, .. } => Some(*result),
            Constraint::Arithmetic { z: result, .. } | Constraint::Abs { y: result, .. } => Some(*result),
            Constraint::Or { result, .. } | Constraint::Linear(Linear { guard: Guard::Iff(result), .. }) => {
                Some(result.var)
            }
            Constraint::Linear(linear @ Linear { relation: Relation::Eq, guard: Guard::Always, .. }) => {
                total(model, linear)
            }
            Constraint::Table { vars, rows, allowed: true } if vars.len() > 2 => {
                let determines_last = || {
                    rows.iter()
                        .map(|row| row.cells().take(vars.len() - 1).collect::<SmallVec<[_; 3]>>())
                        .all_unique()
                };
                let is_function = *functional.entry(Arc::as_ptr(rows)).or_insert_with(determines_last);
                vars.last().copied().filter(|_| is_function)
            }
            _ => None,
        };
        if let Some(var) = output.filter(|&var| model.map(var).is_injective(&model.domains[model.root(var)]))
        {
            computed[model.root(var)] = true;
        }
    }
    computed
}

/// The total of an equation on three or more terms: the only negative one, or else the widest.
fn total(model: &Model, linear: &Linear) -> Option<Var> {
    let size = |var: Var| model.domains[var].size();
    let widest = linear.terms.iter().map(|term| term.1).max_set_by_key(|&var| size(var));
    let negative = linear.terms.iter().filter(|term| term.0 < 0).map(|term| term.1).exactly_one().ok();
    negative.or(widest.into_iter().exactly_one().ok()).filter(|_| linear.terms.len() > 2)
}
