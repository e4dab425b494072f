//! Tabulation (Akgün et al., 2018): an expression on up to three small variables becomes a table, if it would propagate
//! weakly when flattened. A table is domain consistent, and shows elimination the functions in it.

use std::sync::Arc;

use itertools::iproduct;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{Constraint, Domain, Expr, Infeasible, LIMIT, Model, NoValue, Operator, Rows, Var};
use crate::parameters::Parameters;

/// What an argument is, as far as the table depends on it.
#[derive(PartialEq, Eq, Hash)]
enum Slot {
    Constant(i64),
    Column(usize),
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    expr: *const Expr,
    slots: SmallVec<[Slot; 4]>,
    domains: SmallVec<[Domain; 3]>,
    computed: bool,
}

pub struct Tabulator<'a> {
    parameters: &'a Parameters,
    tables: FxHashMap<Key, (Arc<Rows>, bool)>,
    work: u64,
}

impl<'a> Tabulator<'a> {
    pub fn new(parameters: &'a Parameters) -> Self {
        Self { parameters, tables: FxHashMap::default(), work: 0 }
    }

    /// Posts the formula as a table if that pays, and says whether it did.
    pub fn tabulate(
        &mut self,
        model: &mut Model,
        expr: &Expr,
        args: &[Var],
        result: Option<Var>,
    ) -> Result<bool, Infeasible> {
        if args.iter().all(|&arg| model.value(arg).is_some()) {
            return decide(model, expr, args, result);
        }
        let (expr, result) = match result {
            None => {
                as_definition(model, expr, args).map_or((expr, None), |(expr, result)| (expr, Some(result)))
            }
            _ => (expr, result),
        };
        let open = |index: usize| model.value(args[index]).is_none();
        if irregularity(expr, &open).0 < 2 {
            return Ok(false);
        }
        // The most assignments to try, by the number of variables that they range over.
        let pairs = self.parameters.tabulate_pairs;
        let limits = [1, 4 * pairs, pairs, pairs / 4];
        let mut vars = SmallVec::<[Var; 4]>::new();
        let mut slots = SmallVec::new();
        for (index, &arg) in args.iter().enumerate() {
            if vars.len() >= limits.len() {
                return Ok(false);
            }
            slots.push(if open(index) && mentions(expr, index) {
                Slot::Column(vars.iter().position(|&var| var == arg).unwrap_or_else(|| {
                    vars.push(arg);
                    vars.len() - 1
                }))
            } else {
                Slot::Constant(if open(index) { 0 } else { model.domains[arg].min() })
            });
        }
        let size = vars.iter().fold(1u64, |size, &var| size.saturating_mul(model.domains[var].size()));
        let limit = limits.get(vars.len()).copied().unwrap_or(0);
        if vars.is_empty()
            || size > limit
            || (result.is_some() && size > self.parameters.tabulate_function_rows)
        {
            return Ok(false);
        }
        let domains = vars.iter().map(|&var| model.domains[var].clone()).collect();
        let key = Key { expr, slots, domains, computed: result.is_some() };
        let Some((rows, allowed)) = self.rows(expr, key, size) else { return Ok(false) };
        if let Some(result) = result {
            model.restrict(result, &rows.column(vars.len()).unwrap_or_default())?;
            vars.push(result);
        }
        model.post(Constraint::Table { vars, rows, allowed });
        Ok(true)
    }

    /// The rows, and whether they are the allowed ones. Of a loose relation the others are listed.
    fn rows(&mut self, expr: &Expr, key: Key, size: u64) -> Option<(Arc<Rows>, bool)> {
        if let Some(table) = self.tables.get(&key) {
            return Some(table.clone());
        }
        self.work += size * expr.size() as u64;
        if self.work > self.parameters.tabulate_work {
            return None;
        }
        let (arity, mut allowed, mut forbidden) = (key.domains.len(), Vec::new(), Vec::new());
        let columns = [0, 1, 2]
            .map(|column| key.domains.get(column).map_or(vec![0], |domain| domain.values().collect()));
        for row in iproduct!(&columns[0], &columns[1], &columns[2]).map(|(&a, &b, &c)| [a, b, c]) {
            let value = expr.evaluate(&|index| match key.slots[index] {
                Slot::Constant(value) => value,
                Slot::Column(column) => row[column],
            });
            match value {
                Err(NoValue::TooLarge) => return None,
                Ok(value) if key.computed => {
                    allowed.extend_from_slice(&row[..arity]);
                    allowed.push(i32::try_from(value).ok()?.into());
                }
                Ok(value) if value != 0 => allowed.extend_from_slice(&row[..arity]),
                _ => forbidden.extend_from_slice(&row[..arity]),
            }
        }
        let ratio = if arity == 2 { 1 } else { self.parameters.forbidden_ratio };
        let positive = key.computed || arity == 1 || allowed.len() <= ratio * forbidden.len();
        let rows = Arc::new(Rows::new(
            arity + usize::from(key.computed),
            if positive { allowed } else { forbidden },
        ));
        Some(self.tables.entry(key).or_insert((rows, positive)).clone())
    }
}

/// Settles a formula whose arguments are fixed, and says whether it could. Flattening would need a variable
/// for each value on the way, which may not fit one.
fn decide(model: &mut Model, expr: &Expr, args: &[Var], result: Option<Var>) -> Result<bool, Infeasible> {
    match (expr.evaluate(&|index| model.domains[args[index]].min()), result) {
        (Err(NoValue::TooLarge), _) => Ok(false),
        (Err(NoValue::Undefined), _) | (Ok(0), None) => Err(Infeasible),
        (Ok(_), None) => Ok(true),
        (Ok(value), Some(_)) if value.unsigned_abs() > LIMIT as u128 => Ok(false),
        (Ok(value), Some(result)) => model.restrict(result, &Domain::single(value as i64)).map(|_| true),
    }
}

/// Reads `eq(y, f(...))` as a definition of the open variable `y`.
fn as_definition<'e>(model: &Model, expr: &'e Expr, args: &[Var]) -> Option<(&'e Expr, Var)> {
    let Expr::Call(Operator::Eq, operands) = expr else { return None };
    match &operands[..] {
        [Expr::Arg(index), other] | [other, Expr::Arg(index)] if model.value(args[*index]).is_none() => {
            Some((other, args[*index]))
        }
        _ => None,
    }
}

fn mentions(expr: &Expr, arg: usize) -> bool {
    match expr {
        Expr::Call(_, operands) => operands.iter().any(|operand| mentions(operand, arg)),
        _ => *expr == Expr::Arg(arg),
    }
}

/// A score for what bounds propagation would lose, and the occurrences of open variables. A non-linear operator scores
/// 2, and `=` or `!=` between variables 1. Sums, orderings and logic lose nothing. A score of 2 is worth a table.
fn irregularity(expr: &Expr, open: &impl Fn(usize) -> bool) -> (usize, usize) {
    let Expr::Call(operator, operands) = expr else {
        return (0, matches!(expr, Expr::Arg(index) if open(*index)).into());
    };
    let (mut score, mut vars, mut varying) = (0, 0, 0);
    for (inner, count) in operands.iter().map(|operand| irregularity(operand, open)) {
        (score, vars, varying) = (score + inner, vars + count, varying + usize::from(count > 0));
    }
    let of_operator = match operator {
        Operator::Abs | Operator::Dist | Operator::Sqr | Operator::Div | Operator::Mod | Operator::Pow
            if vars > 0 =>
        {
            2
        }
        Operator::Mul if varying > 1 => 2,
        Operator::Eq | Operator::Ne if vars > 1 => 1,
        _ => 0,
    };
    (score + of_operator, vars)
}
