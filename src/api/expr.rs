//! Integer and Boolean expressions. They are plain trees until a model takes them.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, RangeInclusive, Rem, Sub};
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::{fmt, mem};

use super::Variable;
use super::float_expr::FloatExpr;
use crate::model::{Constraint, Domain, Operator, Order, Var};

/// The solver walks a formula recursively, so each part that is nested deeper than this gets a variable.
pub(super) const FORMULA_DEPTH: u32 = 200;

/// Runs one level of a recursion over an expression, which may be of any depth. It moves to a new stack if what is left
/// might not do for walking one formula.
pub(super) fn descend<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}

/// An expression with an integer value. A condition has the value 1 if it holds and 0 if not, and any value but 0 counts
/// as true. So a constraint is an expression too, which can be negated, implied or added up like any other.
///
/// It is built from [`Variable`]s and numbers by `+ - * / %`, the logic `! & | ^`, the methods of [`Term`] and the
/// functions of [`crate::globals`]. Division rounds towards zero. An operation that has no value, such as a division by
/// zero or an index outside its list, makes the nearest condition around it false. A clone is cheap, and an
/// expression may be nested to any depth.
///
/// ```
/// use fzn_fcsp::{Model, Term};
///
/// let mut model = Model::new();
/// let [x, y] = ["x", "y"].map(|name| model.variable(name, 0..=9));
/// model.require((2 * x + y).at_most(7) | (x / y).equals(3))?;
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Expr(pub(super) Node);

#[derive(Clone, Debug)]
pub(super) enum Node {
    Constant(i64),
    Variable(Var),
    Call(Arc<Call>),
    /// What was wrong with it. A model reports that when it is given the expression.
    Invalid(&'static str),
}

pub(super) struct Call {
    pub kind: Kind,
    pub args: Vec<Expr>,
    pub depth: u32,
}

impl Drop for Call {
    fn drop(&mut self) {
        let parts = (mem::replace(&mut self.kind, Kind::Operator(Operator::Add)), mem::take(&mut self.args));
        descend(|| drop(parts));
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        descend(|| formatter.debug_tuple("Call").field(&self.kind).field(&self.args).finish())
    }
}

/// Makes a constraint from the variables of the arguments.
#[derive(Clone)]
pub(super) struct Builder(pub Arc<Build>);
type Build = dyn Fn(&[Var]) -> Constraint + Send + Sync + RefUnwindSafe;

impl fmt::Debug for Builder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("global")
    }
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Operator(Operator),
    Constraint(Builder),
    /// Its result comes after its arguments. The first of those are indices into lists of these lengths.
    Function(Builder, Vec<usize>),
    /// `float  order  0`.
    FloatTest(FloatExpr, Order),
    Floor(FloatExpr),
}

impl Expr {
    pub(super) fn invalid(message: &'static str) -> Self {
        Self(Node::Invalid(message))
    }

    pub(super) fn depth(&self) -> u32 {
        if let Node::Call(call) = &self.0 { call.depth } else { 0 }
    }

    pub(super) fn call(kind: Kind, args: Vec<Self>) -> Self {
        let float =
            if let Kind::FloatTest(float, _) | Kind::Floor(float) = &kind { float.depth() } else { 0 };
        let depth = 1 + args.iter().map(Self::depth).fold(float, u32::max);
        Self(Node::Call(Arc::new(Call { kind, args, depth })))
    }

    pub(super) fn apply(operator: Operator, args: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::call(Kind::Operator(operator), args.into_iter().map(Into::into).collect())
    }

    pub(super) fn constraint(
        args: Vec<Self>,
        build: impl Fn(&[Var]) -> Constraint + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self::call(Kind::Constraint(Builder(Arc::new(build))), args)
    }

    /// A chain of one associative operator stays flat, however long it gets, unless its start is used elsewhere.
    fn joined(mut self, operator: Operator, other: Self) -> Self {
        if let Node::Call(call) = &mut self.0
            && matches!(call.kind, Kind::Operator(outer) if outer == operator)
            && let Some(call) = Arc::get_mut(call)
        {
            call.depth = call.depth.max(other.depth() + 1);
            call.args.push(other);
            return self;
        }
        Self::apply(operator, [self, other])
    }
}

impl From<Variable> for Expr {
    fn from(variable: Variable) -> Self {
        Self(Node::Variable(variable.0))
    }
}

impl From<i64> for Expr {
    fn from(value: i64) -> Self {
        if value == i64::MIN {
            Self::invalid("i64::MIN cannot be negated")
        } else {
            Self(Node::Constant(value))
        }
    }
}

impl<T: Clone + Into<Expr>> From<&T> for Expr {
    fn from(item: &T) -> Self {
        item.clone().into()
    }
}

/// Comparisons and other operations, for variables and expressions alike.
pub trait Term: Into<Expr> {
    /// `self = other`.
    fn equals(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Eq, [self.into(), other.into()])
    }

    /// `self != other`.
    fn differs_from(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Ne, [self.into(), other.into()])
    }

    /// `self <= other`.
    fn at_most(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Le, [self.into(), other.into()])
    }

    /// `self >= other`.
    fn at_least(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Ge, [self.into(), other.into()])
    }

    /// `self < other`.
    fn below(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Lt, [self.into(), other.into()])
    }

    /// `self > other`.
    fn above(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Gt, [self.into(), other.into()])
    }

    /// It is one of the values.
    fn among(self, values: impl IntoIterator<Item = i64>) -> Expr {
        let set: Domain = values.into_iter().collect();
        Expr::constraint(vec![self.into()], move |vars| Constraint::member(vars[0], set.clone()))
    }

    /// It is within the range.
    fn within(self, range: RangeInclusive<i64>) -> Expr {
        self.within_any([range])
    }

    /// It is within one of the ranges.
    fn within_any(self, ranges: impl IntoIterator<Item = RangeInclusive<i64>>) -> Expr {
        let set = Domain::from_ranges(ranges.into_iter().map(RangeInclusive::into_inner));
        Expr::constraint(vec![self.into()], move |vars| Constraint::member(vars[0], set.clone()))
    }

    /// If this is true, so is `other`.
    fn implies(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Imp, [self.into(), other.into()])
    }

    /// Both are true or both are false.
    fn iff(self, other: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Iff, [self.into(), other.into()])
    }

    /// `then` if this is true, and else `otherwise`. Both must have a value.
    fn choose(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::If, [self.into(), then.into(), otherwise.into()])
    }

    /// The absolute value.
    fn abs(self) -> Expr {
        Expr::apply(Operator::Abs, [self])
    }

    /// The power. Under a negative exponent it is `1 / self.pow(-exponent)`.
    fn pow(self, exponent: impl Into<Expr>) -> Expr {
        Expr::apply(Operator::Pow, [self.into(), exponent.into()])
    }

    /// The same number as a float.
    fn to_float(self) -> FloatExpr {
        FloatExpr::of_integer(self.into())
    }
}

impl Term for Expr {}
impl Term for &Expr {}
impl Term for Variable {}

/// Binary operators on a kind of expression, its variables and its numbers.
macro_rules! operators {
    ($expr:ident, $variable:ident, $number:ident; $($trait:ident $method:ident $combine:expr;)*) => {$(
        impl<T: Into<$expr>> $trait<T> for $expr {
            type Output = $expr;

            fn $method(self, other: T) -> $expr {
                let combine: fn($expr, $expr) -> $expr = $combine;
                combine(self, other.into())
            }
        }

        impl<T: Into<$expr>> $trait<T> for $variable {
            type Output = $expr;

            fn $method(self, other: T) -> $expr {
                $expr::from(self).$method(other)
            }
        }

        impl $trait<$expr> for $number {
            type Output = $expr;

            fn $method(self, other: $expr) -> $expr {
                $expr::from(self).$method(other)
            }
        }

        impl $trait<$variable> for $number {
            type Output = $expr;

            fn $method(self, other: $variable) -> $expr {
                $expr::from(self).$method(other)
            }
        }
    )*};
}
pub(super) use operators;

operators! {
    Expr, Variable, i64;
    Add add |a, b| a.joined(Operator::Add, b);
    Sub sub |a, b| a.joined(Operator::Add, -b);
    Mul mul |a, b| a.joined(Operator::Mul, b);
    Div div |a, b| Expr::apply(Operator::Div, [a, b]);
    Rem rem |a, b| Expr::apply(Operator::Mod, [a, b]);
    BitAnd bitand |a, b| a.joined(Operator::And, b);
    BitOr bitor |a, b| a.joined(Operator::Or, b);
    BitXor bitxor |a, b| a.joined(Operator::Xor, b);
}

macro_rules! unary_operators {
    ($($type:ty),*) => {$(
        impl Neg for $type {
            type Output = Expr;

            fn neg(self) -> Expr {
                Expr::apply(Operator::Neg, [self])
            }
        }

        impl Not for $type {
            type Output = Expr;

            fn not(self) -> Expr {
                Expr::apply(Operator::Not, [self])
            }
        }
    )*};
}

unary_operators!(Expr, Variable);
