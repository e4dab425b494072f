//! What the text inside an element stands for: items of lists, expressions and conditions.

use std::sync::Arc;

use crate::model::{Expr, Operator, Var};

/// One item of a list.
#[derive(Clone, Debug)]
pub enum Item {
    Int(i64),
    Var(Var),
    Range(i64, i64),
    /// `%3`.
    Parameter(usize),
    /// `%...`.
    Rest,
    Formula(Arc<Formula>),
}

/// An expression whose arguments are `leaves`.
#[derive(Debug)]
pub struct Formula {
    pub expr: Arc<Expr>,
    pub leaves: Vec<Item>,
}

impl Formula {
    /// The formula with `rest` in place of each `%...`, unless an operator then has the wrong number of operands.
    pub fn with_rest(&self, rest: &[Item]) -> Option<Self> {
        let (first, is_rest) = (self.leaves.len(), |leaf: &Item| matches!(leaf, Item::Rest));
        let own = self.leaves.iter().map(|leaf| if is_rest(leaf) { &Item::Int(0) } else { leaf });
        let expr = self.spread(&self.expr, &(first..first + rest.len()))?;
        Some(Self { expr: Arc::new(expr), leaves: own.chain(rest).cloned().collect() })
    }

    fn spread(&self, expr: &Expr, rest: &std::ops::Range<usize>) -> Option<Expr> {
        let Expr::Call(operator, written) = expr else { return Some(expr.clone()) };
        let mut operands = Vec::new();
        for operand in written {
            match *operand {
                Expr::Arg(leaf) if matches!(self.leaves[leaf], Item::Rest) => {
                    operands.extend(rest.clone().map(Expr::Arg))
                }
                _ => operands.push(self.spread(operand, rest)?),
            }
        }
        let counts =
            OPERATORS.iter().find(|entry| entry.1 == *operator).map_or(1..=MANY, |entry| entry.2..=entry.3);
        counts.contains(&operands.len()).then_some(Expr::Call(*operator, operands))
    }
}

#[derive(Clone, Debug)]
pub enum Condition {
    Compare(Operator, Item),
    /// Whether the value must be in the set, or out of it.
    Within(bool, Vec<Item>),
}

pub fn operator(name: &str) -> Option<(Operator, usize, usize)> {
    OPERATORS.iter().find(|entry| entry.0 == name).map(|&(_, operator, least, most)| (operator, least, most))
}

const MANY: usize = usize::MAX;

/// Each operator with the least and the most operands that it takes.
#[rustfmt::skip]
pub const OPERATORS: [(&str, Operator, usize, usize); 25] = {
    use Operator::*;
    [
        ("eq", Eq, 2, MANY), ("ne", Ne, 2, MANY), ("le", Le, 2, 2), ("lt", Lt, 2, 2), ("ge", Ge, 2, 2), ("gt", Gt, 2, 2),
        ("add", Add, 1, MANY), ("sub", Sub, 2, 2), ("mul", Mul, 1, MANY), ("div", Div, 2, 2), ("mod", Mod, 2, 2),
        ("pow", Pow, 2, 2), ("neg", Neg, 1, 1), ("abs", Abs, 1, 1), ("sqr", Sqr, 1, 1), ("dist", Dist, 2, 2),
        ("min", Min, 1, MANY), ("max", Max, 1, MANY), ("not", Not, 1, 1), ("and", And, 1, MANY), ("or", Or, 1, MANY),
        ("xor", Xor, 1, MANY), ("iff", Iff, 2, MANY), ("imp", Imp, 2, 2), ("if", If, 3, 3),
    ]
};
