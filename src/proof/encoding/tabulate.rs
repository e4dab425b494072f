//! A non-linear expression on a few small variables as a table, by evaluating it. Elimination then sees its functions.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::{Constraint, Domain, Expr, LIMIT, Model, NoValue, Operator, Rows, Var};

/// By the number of columns, the most assignments to try.
const MAX_ASSIGNMENTS: [u64; 4] = [0, 1 << 14, 1 << 14, 1 << 12];

/// The expression, the column and the domain of each argument, and the domain of the result.
type Key = (Arc<Expr>, Vec<(Option<usize>, Domain)>, Option<Domain>);

/// Each table, with whether its rows are the allowed ones.
#[derive(Default)]
pub struct Tables(FxHashMap<Key, Option<(Arc<Rows>, bool)>>);

fn is_nonlinear(expr: &Expr, is_open: &impl Fn(usize) -> bool) -> bool {
    use Operator::*;
    let Expr::Call(operator, operands) = expr else { return false };
    let varies = |operand: &&Expr| {
        matches!(operand, Expr::Call(..)) || matches!(operand, &&Expr::Arg(arg) if is_open(arg))
    };
    matches!(operator, Abs | Sqr | Div | Mod | Pow | Dist | Min | Max | If)
        || (*operator == Mul && operands.iter().filter(varies).count() > 1)
        || operands.iter().any(|operand| is_nonlinear(operand, is_open))
}

impl Tables {
    /// The table for "`expr` equals `result`, or without one is true", if it is worth one.
    pub fn find(
        &mut self,
        model: &Model,
        expr: &Arc<Expr>,
        args: &[Var],
        result: Option<Var>,
    ) -> Option<Constraint> {
        let vars = args.iter().copied().filter(|&var| model.value(var).is_none()).unique().collect_vec();
        let size = vars.iter().fold(1, |size, &var| model.domains[var].size().saturating_mul(size));
        let is_small = size <= *MAX_ASSIGNMENTS.get(vars.len() + usize::from(result.is_some()))?;
        if !is_small || vars.is_empty() || !is_nonlinear(expr, &|arg| vars.contains(&args[arg])) {
            return None;
        }
        let slots =
            args.iter().map(|&arg| (vars.iter().position(|&var| var == arg), model.domains[arg].clone()));
        let key = (expr.clone(), slots.collect(), result.map(|result| model.domains[result].clone()));
        let domains = vars.iter().map(|&var| &model.domains[var]).collect_vec();
        let (rows, allowed) = self.0.entry(key).or_insert_with_key(|key| rows(key, &domains)).clone()?;
        Some(Constraint::Table { vars: vars.into_iter().chain(result).collect(), rows, allowed })
    }
}

/// `None` if some value is too large.
fn rows((expr, slots, result): &Key, domains: &[&Domain]) -> Option<(Arc<Rows>, bool)> {
    let (mut allowed, mut forbidden) = (Vec::new(), Vec::new());
    for row in domains.iter().map(|domain| domain.values()).multi_cartesian_product() {
        let arg = |index: usize| slots[index].0.map_or_else(|| slots[index].1.min(), |column| row[column]);
        match (expr.evaluate(&arg), result) {
            (Err(NoValue::TooLarge), _) => return None,
            (Ok(value), Some(result)) if value.unsigned_abs() > LIMIT as u128 => {
                if !result.is_bounded() {
                    return None;
                }
            }
            (Ok(value), Some(_)) => allowed.extend(row.iter().copied().chain([value as i64])),
            (Ok(0) | Err(NoValue::Undefined), _) => forbidden.extend(&row),
            (Ok(_), None) => allowed.extend(&row),
        }
    }
    let is_allowed = result.is_some() || allowed.len() <= 8 * forbidden.len();
    let arity = domains.len() + usize::from(result.is_some());
    Some((Arc::new(Rows::new(arity, if is_allowed { allowed } else { forbidden })), is_allowed))
}
