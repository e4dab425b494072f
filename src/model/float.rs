//! Floats. A float variable is a [`Var`] whose values are the codes of doubles, which [`Double`] numbers in order.
//! So domains, solutions and objectives need no second kind.

use num_rational::BigRational;

use super::{Domain, Guard, ROUNDING, Reading, Var};
pub use crate::support::Double;

impl Double {
    /// The domain of the finite doubles from `min` to `max`.
    pub fn range(min: f64, max: f64) -> Domain {
        Domain::range(Self::new(min.max(f64::MIN)).0, Self::new(max.min(f64::MAX)).0)
    }
}

/// An argument of a float constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Real {
    Constant(Double),
    Integer(Var),
    Float(Var),
}

impl Real {
    pub fn constant(value: f64) -> Self {
        Self::Constant(Double::new(value))
    }

    pub fn var(self) -> Option<Var> {
        match self {
            Self::Constant(_) => None,
            Self::Integer(var) | Self::Float(var) => Some(var),
        }
    }

    pub fn value(self, value: &impl Fn(Var) -> i64) -> f64 {
        match self {
            Self::Constant(constant) => constant.get(),
            Self::Integer(var) => value(var) as f64,
            Self::Float(var) => Double(value(var)).get(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    Le,
    Lt,
    Eq,
    Ne,
}

impl Order {
    /// `x  self  0` is false if `sign·x  order  0`.
    pub fn negation(self) -> (f64, Self) {
        match self {
            Self::Le => (-1.0, Self::Lt),
            Self::Lt => (-1.0, Self::Le),
            Self::Eq => (1.0, Self::Ne),
            Self::Ne => (1.0, Self::Eq),
        }
    }

    pub fn is_strict(self) -> bool {
        matches!(self, Self::Lt | Self::Ne)
    }
}

/// `Σ terms  order  0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FloatSum {
    pub terms: Vec<(Double, Real)>,
    pub order: Order,
    pub guard: Guard,
}

impl FloatSum {
    pub fn new(terms: impl IntoIterator<Item = (f64, Real)>, order: Order, guard: Guard) -> Self {
        let terms = terms.into_iter().map(|(factor, real)| (Double::new(factor), real)).collect();
        Self { terms, order, guard }
    }

    /// The sign and the order of `sign·Σ terms  order  0`, if its guard demands that.
    pub fn demand(&self, value: &impl Fn(Var) -> i64) -> Option<(f64, Order)> {
        let is_true =
            self.guard.literal().is_none_or(|literal| (value(literal.var) != 0) == literal.positive);
        match self.guard {
            _ if is_true => Some((1.0, self.order)),
            Guard::Iff(_) => Some(self.order.negation()),
            _ => None,
        }
    }

    /// By how much an equation or a `<=` may be missed. Only the free floats get the tolerance, so that a big M on an
    /// integer buys none. The other terms may be off by their rounding errors.
    fn slack(&self, value: &impl Fn(Var) -> i64, is_free: &impl Fn(Var) -> bool, tolerance: f64) -> f64 {
        let error =
            |constant: Double| if Reading::of(constant.get()).is_rounded { 2.0 * ROUNDING } else { 0.0 };
        let slack = |&(factor, real): &(Double, Real)| {
            let part = match real {
                Real::Constant(constant) => error(constant),
                Real::Integer(_) => 0.0,
                Real::Float(var) if is_free(var) => tolerance,
                Real::Float(_) if real.value(value).fract() == 0.0 => f64::EPSILON,
                Real::Float(_) => NOISE,
            };
            (part + error(factor)) * (factor.get() * real.value(value)).abs()
        };
        self.terms.iter().map(slack).sum()
    }

    fn exact_total(&self, value: &impl Fn(Var) -> i64) -> BigRational {
        let exact = |real: Real| match real {
            Real::Integer(var) => BigRational::from_integer(value(var).into()),
            _ => Reading::of(real.value(value)).exact(),
        };
        let terms = self.terms.iter().filter(|term| term.1.value(value) != 0.0);
        terms.map(|&(factor, real)| Reading::of(factor.get()).exact() * exact(real)).sum()
    }

    fn holds(&self, value: &impl Fn(Var) -> i64, is_free: &impl Fn(Var) -> bool, tolerance: f64) -> bool {
        let Some((sign, order)) = self.demand(value) else { return true };
        let products = self.terms.iter().map(|(factor, real)| factor.get() * real.value(value));
        let (total, size) = (products.clone().sum::<f64>(), products.map(f64::abs).sum::<f64>());
        if !size.is_finite() {
            return false;
        }
        // Doubles decide, unless their errors could change the outcome.
        let error = (NOISE + self.terms.len() as f64 * f64::EPSILON) * size + f64::MIN_POSITIVE;
        let exceeds = |sign: f64, limit: f64| match sign * total - limit {
            excess if excess.abs() > error => excess > 0.0,
            _ => {
                let total = self.exact_total(value);
                Some(if sign > 0.0 { total } else { -total }) > BigRational::from_float(limit)
            }
        };
        let slack = || self.slack(value, is_free, tolerance);
        match order {
            Order::Le => sign * total < -error || !exceeds(sign, slack()),
            Order::Eq => !exceeds(total.signum(), slack()) && !exceeds(-total.signum(), slack()),
            Order::Lt => exceeds(-sign, 0.0),
            Order::Ne => exceeds(1.0, 0.0) || exceeds(-1.0, 0.0),
        }
    }
}

/// The first three take two arguments, `Min` and `Max` any number, and the others one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Times,
    Div,
    Pow,
    Min,
    Max,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

impl Function {
    /// The functions of one argument, with their usual names.
    pub const UNARY: [(&str, Self); 18] = [
        ("abs", Self::Abs),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log2", Self::Log2),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
    ];

    /// NaN or infinite where it has no value.
    pub fn apply(self, args: &[f64]) -> f64 {
        let Some(&x) = args.first() else { return f64::NAN };
        match self {
            Self::Times => x * args[1],
            Self::Div => x / args[1],
            Self::Pow => x.powf(args[1]),
            Self::Min => args.iter().copied().fold(x, f64::min),
            Self::Max => args.iter().copied().fold(x, f64::max),
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FloatConstraint {
    Sum(FloatSum),
    /// `result = function(args)`, which must have a value.
    Apply {
        function: Function,
        args: Vec<Real>,
        result: Real,
    },
    /// `result = array[index - 1]`.
    Element {
        index: Var,
        array: Vec<Real>,
        result: Real,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    /// By how much a solution may miss an equation or a `<=`, as a part of its terms with free floats.
    pub feasibility: f64,
    /// By how much a solution may be better than one that is called optimal, as a part of its value.
    pub gap: f64,
}

impl Tolerances {
    /// The values that a tolerance may have.
    pub const RANGE: std::ops::RangeInclusive<f64> = 1e-12..=0.1;
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { feasibility: 1e-7, gap: 1e-6 }
    }
}

/// The error of a float that has been computed in several steps, as a part of it.
pub const NOISE: f64 = 1.0 / (1u64 << 44) as f64;

impl FloatConstraint {
    /// `result = function(args)`, as a sum if it only multiplies or divides by a constant.
    pub fn apply(function: Function, args: Vec<Real>, result: Real) -> Self {
        let terms = match (function, &args[..]) {
            (Function::Times, &[Real::Constant(factor), x] | &[x, Real::Constant(factor)]) => {
                [(factor.get(), x), (-1.0, result)]
            }
            (Function::Div, &[x, Real::Constant(divisor)]) if divisor.0 != 0 => {
                [(divisor.get(), result), (-1.0, x)]
            }
            _ => return Self::Apply { function, args, result },
        };
        Self::Sum(FloatSum::new(terms, Order::Eq, Guard::Always))
    }

    /// `sign·y <= sign·x + shift < sign·y + 1`. With a sign of 1 and no shift, an integer `y` is the floor of `x`.
    pub fn rounding(x: Real, y: Real, sign: f64, shift: f64, guard: Guard) -> [Self; 2] {
        let one = Real::constant(1.0);
        let below = FloatSum::new([(sign, y), (-sign, x), (-shift, one)], Order::Le, guard);
        let above = FloatSum::new([(sign, x), (-sign, y), (shift - 1.0, one)], Order::Lt, guard);
        [below, above].map(Self::Sum)
    }

    pub fn reals(&self) -> Vec<Real> {
        match self {
            Self::Sum(FloatSum { terms, guard, .. }) => {
                let guard = guard.literal().map(|literal| Real::Integer(literal.var));
                terms.iter().map(|term| term.1).chain(guard).collect()
            }
            Self::Apply { args, result, .. } => [args, &[*result][..]].concat(),
            Self::Element { index, array, result } => [array, &[Real::Integer(*index), *result][..]].concat(),
        }
    }

    /// Whether it is a function that no rows can state.
    pub fn is_curved(&self) -> bool {
        matches!(self, Self::Apply { function, .. } if !matches!(function, Function::Abs | Function::Min | Function::Max))
    }

    /// The result of a function or an element.
    pub fn result(&self) -> Option<Real> {
        match self {
            Self::Sum(_) => None,
            Self::Apply { result, .. } | Self::Element { result, .. } => Some(*result),
        }
    }

    /// The solution checker's definition. Nothing here is shared with the propagators. `is_free` tells the floats that
    /// the integers do not determine.
    pub fn holds(&self, value: &impl Fn(Var) -> i64, is_free: &impl Fn(Var) -> bool, tolerance: f64) -> bool {
        let is_near = |result: &Real, wanted: f64, leeway: f64| {
            wanted.is_finite() && (result.value(value) - wanted).abs() <= tolerance * wanted.abs() + leeway
        };
        match self {
            Self::Sum(sum) => sum.holds(value, is_free, tolerance),
            Self::Apply { function, args, result } => {
                let scaled = |scale: f64| args.iter().map(|arg| scale * arg.value(value)).collect::<Vec<_>>();
                let [wanted, below, above] =
                    [1.0, 1.0 - NOISE, 1.0 + NOISE].map(|scale| function.apply(&scaled(scale)));
                // No double is a root of the sine but 0, so the arguments may be off by their rounding errors.
                let leeway = (below - wanted).abs().max((above - wanted).abs()).max(0.0);
                is_near(result, wanted, leeway.min(tolerance))
            }
            Self::Element { index, array, result } => {
                let item = usize::try_from(value(*index) - 1).ok().and_then(|position| array.get(position));
                item.is_some_and(|item| is_near(result, item.value(value), 0.0))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_keep_the_order_and_the_value() {
        let values = [f64::MIN, -2.5, -1e-300, 0.0, 5e-324, 0.1, 1.0, 1e21, f64::MAX];
        assert!(values.map(Double::new).is_sorted_by(|a, b| a < b));
        assert_eq!(values.map(|value| Double::new(value).get()), values);
        assert_eq!(Double::new(-0.0).to_string(), "0.0");
    }

    #[test]
    fn a_difference_that_only_rounding_makes_is_not_strict() {
        let terms = [0.1, 0.2, -0.3].map(|value| (-1.0, Real::constant(value)));
        let holds = |order| {
            FloatConstraint::Sum(FloatSum::new(terms, order, Guard::Always)).holds(&|_| 0, &|_| true, 1e-7)
        };
        assert_eq!([Order::Le, Order::Lt, Order::Eq, Order::Ne].map(holds), [true, false, true, false]);
    }

    #[test]
    fn neither_a_big_m_nor_a_small_size_buys_slack() {
        let (free, switch) = (Var(0), Var(1));
        let holds = |terms: &[(f64, Real)], x: f64| {
            let value = |var| Double::new(if var == free { x } else { 1.0 }).0;
            FloatSum::new(terms.to_vec(), Order::Le, Guard::Always).holds(&value, &|var| var == free, 1e-7)
        };
        let big =
            [(-1.0, Real::Float(free)), (1e9, Real::Float(switch)), (-1.0, Real::constant(1e9 - 0.001))];
        let small = [(-1.0, Real::Float(free)), (1.0, Real::constant(1e-9))];
        assert!(holds(&big, 0.001) && !holds(&big, 0.0009) && holds(&small, 1e-9) && !holds(&small, 0.0));
    }
}
