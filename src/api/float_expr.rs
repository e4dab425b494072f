//! Expressions on floats.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;
use std::{fmt, mem};

use super::expr::{Expr, Kind, descend, operators};
use crate::model::{Function, Order, Var};

/// A float variable of one [`crate::Model`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FloatVariable(pub(super) Var);

/// An expression with a real value, built from [`FloatVariable`]s, numbers and [`crate::Term::to_float`] by `+ - * /`
/// and the methods of [`FloatTerm`]. Each of its operations must have a value in every solution, even under a condition
/// that is false.
///
/// ```
/// use fzn_fcsp::{FloatTerm, Model};
///
/// let mut model = Model::new();
/// let [x, y] = ["x", "y"].map(|name| model.float(name, 0.0..=2.0));
/// model.require((x * x + y.sin()).at_most(1.5))?;
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone)]
pub struct FloatExpr {
    pub(super) node: Arc<FloatNode>,
    depth: u32,
}

#[derive(Clone, Debug)]
pub(super) enum FloatNode {
    Constant(f64),
    Variable(Var),
    Integer(Expr),
    Sum(Vec<(f64, FloatExpr)>),
    Apply(Function, Vec<FloatExpr>),
    /// The index is counted from 0.
    Element(Expr, Vec<FloatExpr>),
}

impl Drop for FloatNode {
    fn drop(&mut self) {
        match self {
            Self::Sum(terms) => descend(|| drop(mem::take(terms))),
            Self::Apply(_, items) | Self::Element(_, items) => descend(|| drop(mem::take(items))),
            Self::Constant(_) | Self::Variable(_) | Self::Integer(_) => {}
        }
    }
}

impl fmt::Debug for FloatExpr {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        descend(|| self.node.fmt(formatter))
    }
}

impl FloatExpr {
    pub(super) fn new(node: FloatNode) -> Self {
        let deepest = |items: &[Self]| items.iter().map(Self::depth).max().unwrap_or(0);
        let depth = match &node {
            FloatNode::Constant(_) | FloatNode::Variable(_) => 0,
            FloatNode::Integer(integer) => integer.depth(),
            FloatNode::Sum(terms) => terms.iter().map(|term| term.1.depth).max().unwrap_or(0),
            FloatNode::Apply(_, args) => deepest(args),
            FloatNode::Element(index, items) => index.depth().max(deepest(items)),
        };
        Self { node: Arc::new(node), depth: depth + 1 }
    }

    pub(super) fn of_integer(integer: Expr) -> Self {
        Self::new(FloatNode::Integer(integer))
    }

    pub(super) fn depth(&self) -> u32 {
        self.depth
    }

    fn apply<const N: usize>(function: Function, args: [Self; N]) -> Self {
        Self::new(FloatNode::Apply(function, args.into()))
    }

    /// A chain of additions stays flat, however long it gets, unless its start is used elsewhere.
    fn plus(mut self, factor: f64, other: Self) -> Self {
        if let Some(FloatNode::Sum(terms)) = Arc::get_mut(&mut self.node) {
            self.depth = self.depth.max(other.depth + 1);
            terms.push((factor, other));
            return self;
        }
        Self::new(FloatNode::Sum(vec![(1.0, self), (factor, other)]))
    }

    fn times(self, other: Self) -> Self {
        match (&*self.node, &*other.node) {
            (&FloatNode::Constant(factor), _) => Self::new(FloatNode::Sum(vec![(factor, other)])),
            (_, &FloatNode::Constant(factor)) => Self::new(FloatNode::Sum(vec![(factor, self)])),
            _ => Self::apply(Function::Times, [self, other]),
        }
    }

    fn test(self, order: Order) -> Expr {
        Expr::call(Kind::FloatTest(self, order), Vec::new())
    }
}

impl From<FloatVariable> for FloatExpr {
    fn from(variable: FloatVariable) -> Self {
        Self::new(FloatNode::Variable(variable.0))
    }
}

impl From<f64> for FloatExpr {
    fn from(value: f64) -> Self {
        Self::new(FloatNode::Constant(value))
    }
}

impl<T: Clone + Into<FloatExpr>> From<&T> for FloatExpr {
    fn from(item: &T) -> Self {
        item.clone().into()
    }
}

macro_rules! functions {
    ($($method:ident $function:ident),*) => {$(
        #[doc = concat!("As [`f64::", stringify!($method), "`].")]
        fn $method(self) -> FloatExpr {
            FloatExpr::apply(Function::$function, [self.into()])
        }
    )*};
}

/// Comparisons and functions, for float variables and expressions alike. An equation or `<=` holds within
/// [`crate::Options::float_tolerance`].
pub trait FloatTerm: Into<FloatExpr> {
    /// `self = other`.
    fn equals(self, other: impl Into<FloatExpr>) -> Expr {
        (self.into() - other).test(Order::Eq)
    }

    /// `self != other`.
    fn differs_from(self, other: impl Into<FloatExpr>) -> Expr {
        (self.into() - other).test(Order::Ne)
    }

    /// `self <= other`.
    fn at_most(self, other: impl Into<FloatExpr>) -> Expr {
        (self.into() - other).test(Order::Le)
    }

    /// `self >= other`.
    fn at_least(self, other: impl Into<FloatExpr>) -> Expr {
        other.into().at_most(self)
    }

    /// `self < other`.
    fn below(self, other: impl Into<FloatExpr>) -> Expr {
        (self.into() - other).test(Order::Lt)
    }

    /// `self > other`.
    fn above(self, other: impl Into<FloatExpr>) -> Expr {
        other.into().below(self)
    }

    /// The greatest integer that is at most this.
    fn floor(self) -> Expr {
        Expr::call(Kind::Floor(self.into()), Vec::new())
    }

    /// The least integer that is at least this.
    fn ceil(self) -> Expr {
        -(-self.into()).floor()
    }

    /// The nearest integer. A half goes away from zero.
    fn round(self) -> Expr {
        let value: FloatExpr = self.into();
        crate::Term::choose(value.clone().below(0.0), (value.clone() - 0.5).ceil(), (value + 0.5).floor())
    }

    /// As [`f64::powf`].
    fn pow(self, exponent: impl Into<FloatExpr>) -> FloatExpr {
        FloatExpr::apply(Function::Pow, [self.into(), exponent.into()])
    }

    /// The lesser of the two.
    fn min(self, other: impl Into<FloatExpr>) -> FloatExpr {
        FloatExpr::apply(Function::Min, [self.into(), other.into()])
    }

    /// The greater of the two.
    fn max(self, other: impl Into<FloatExpr>) -> FloatExpr {
        FloatExpr::apply(Function::Max, [self.into(), other.into()])
    }

    functions!(abs Abs, sqrt Sqrt, exp Exp, ln Ln, log2 Log2, log10 Log10, sin Sin, cos Cos, tan Tan, asin Asin);
    functions!(acos Acos, atan Atan, sinh Sinh, cosh Cosh, tanh Tanh, asinh Asinh, acosh Acosh, atanh Atanh);
}

impl FloatTerm for FloatExpr {}
impl FloatTerm for &FloatExpr {}
impl FloatTerm for FloatVariable {}

operators! {
    FloatExpr, FloatVariable, f64;
    Add add |a, b| a.plus(1.0, b);
    Sub sub |a, b| a.plus(-1.0, b);
    Mul mul FloatExpr::times;
    Div div |a, b| FloatExpr::apply(Function::Div, [a, b]);
}

impl Neg for FloatExpr {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Neg for FloatVariable {
    type Output = FloatExpr;

    fn neg(self) -> FloatExpr {
        self * -1.0
    }
}
