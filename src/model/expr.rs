//! Integer expressions over numbered arguments, so that many constraints can share one.

use itertools::Itertools;
use smallvec::SmallVec;

use super::Operation;

/// XCSP3's operators. Truth values are the integers 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Neg,
    Abs,
    Sqr,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    Dist,
    Min,
    Max,
    Lt,
    Le,
    Ge,
    Gt,
    /// All equal.
    Eq,
    /// Pairwise distinct.
    Ne,
    /// The first operand equals one of the others.
    In,
    Not,
    And,
    Or,
    /// An odd number are true.
    Xor,
    /// All true or all false.
    Iff,
    Imp,
    If,
}

impl Operator {
    /// Whether the result is a truth value.
    pub fn is_predicate(self) -> bool {
        use Operator::*;
        matches!(self, Lt | Le | Ge | Gt | Eq | Ne | In | Not | And | Or | Xor | Iff | Imp)
    }

    /// `None` where the result is undefined or passes 128 bits.
    pub fn apply(self, v: &[i128]) -> Option<i128> {
        let mut truths = v.iter().map(|&value| value != 0);
        Some(match self {
            Self::Neg => v[0].checked_neg()?,
            Self::Abs => v[0].checked_abs()?,
            Self::Sqr => v[0].checked_mul(v[0])?,
            Self::Add => v.iter().try_fold(0, |sum, &value| value.checked_add(sum))?,
            Self::Sub => v[0].checked_sub(v[1])?,
            Self::Mul => v.iter().try_fold(1, |product, &value| value.checked_mul(product))?,
            Self::Div => Operation::Div.apply(v[0], v[1])?,
            Self::Mod => Operation::Mod.apply(v[0], v[1])?,
            Self::Pow => Operation::Pow.apply(v[0], v[1])?,
            Self::Dist => v[0].checked_sub(v[1])?.checked_abs()?,
            Self::Min => *v.iter().min()?,
            Self::Max => *v.iter().max()?,
            Self::Lt => (v[0] < v[1]).into(),
            Self::Le => (v[0] <= v[1]).into(),
            Self::Ge => (v[0] >= v[1]).into(),
            Self::Gt => (v[0] > v[1]).into(),
            Self::Eq => v.iter().all_equal().into(),
            Self::Ne => (1..v.len()).all(|i| !v[..i].contains(&v[i])).into(),
            Self::In => v[1..].contains(&v[0]).into(),
            Self::Not => (v[0] == 0).into(),
            Self::And => truths.all(|truth| truth).into(),
            Self::Or => truths.any(|truth| truth).into(),
            Self::Xor => truths.fold(false, |odd, truth| odd != truth).into(),
            Self::Iff => truths.all_equal().into(),
            Self::Imp => (v[0] == 0 || v[1] != 0).into(),
            Self::If => v[if v[0] != 0 { 1 } else { 2 }],
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Constant(i64),
    Arg(usize),
    Call(Operator, Vec<Expr>),
}

impl Expr {
    /// The value, or `None` if any operand is undefined, even one that a condition does not choose.
    pub fn evaluate(&self, arg: &impl Fn(usize) -> i64) -> Option<i128> {
        match self {
            Self::Constant(value) => Some((*value).into()),
            Self::Arg(index) => Some(arg(*index).into()),
            Self::Call(operator, operands) => match &operands[..] {
                [a] => operator.apply(&[a.evaluate(arg)?]),
                [a, b] => operator.apply(&[a.evaluate(arg)?, b.evaluate(arg)?]),
                _ => operator.apply(
                    &operands
                        .iter()
                        .map(|operand| operand.evaluate(arg))
                        .collect::<Option<SmallVec<[_; 8]>>>()?,
                ),
            },
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Call(_, operands) => 1 + operands.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }
}
